# Tests between nested fits.

#' @rdname fit_methods
#' @export
anova.coxrs_fit <- function(object, ..., method = "asymptotic", nsim = 99, seed = NULL) {
  fits <- list(object, ...)
  check_names(fits[names(fits) != ""])
  for (fit in fits) check_class(fit, "...", "coxrs_fit", "fits from `fit_process()`")
  if (length(fits) < 2) fail("`anova()` compares two or more fits. Add one with a larger trend.")
  by_bootstrap <- check_choice(method, "method", c("asymptotic", "bootstrap")) == "bootstrap"
  nsim <- check_count(nsim, "nsim", most = 1e5)
  tests <- rbind(NA, do.call(rbind, Map(compare_fits, fits[-length(fits)], fits[-1])))
  table <- data.frame(
    model = vapply(fits, function(fit) fit$model$family, ""),
    formula = vapply(fits, function(fit) deparse1(stats::formula(fit)), ""),
    df = tests[, 1], statistic = tests[, 2],
    p.value = stats::pchisq(tests[, 2], tests[, 1], lower.tail = FALSE)
  )
  if (any(tests[-1, 3] > 0)) table$mc.error <- tests[, 3]
  if (by_bootstrap) {
    chances <- mapply(
      bootstrap_chance, fits[-length(fits)], fits[-1], tests[-1, 2], MoreArgs = list(nsim, seed)
    )
    table$p.value <- c(NA, chances)
  }
  table
}

# The share of patterns from the smaller fit, the data among them, whose statistic is at least
# `observed`.
bootstrap_chance <- function(first, second, observed, nsim, seed) {
  size <- function(fit) length(coef(fit)) + length(free_parameters(fit$specified))
  fits <- list(first, second)[order(c(size(first), size(second)))]
  statistics <- bind_refits(refit_simulations(fits[[1]], nsim, seed, function(small) {
    compare_fits(small, refit_quietly(fits[[2]], small$pattern))[2]
  }))
  (1 + sum(statistics >= observed)) / (1 + length(statistics))
}

estimated_terms <- function(fit) {
  trend <- names(coef(fit))[seq_along(coef(fit)) > fit$derived]
  c(trend, if (has_likelihood(fit)) estimated_parameters(fit$specified))
}

# The free parameters that the intercept does not already stand for.
estimated_parameters <- function(model) setdiff(free_parameters(model), level_rule(model)$name)

# The degrees of freedom, the chi-squared statistic and its Monte Carlo error.
compare_fits <- function(small, large) {
  by_ratio <- has_likelihood(small) && has_likelihood(large)
  if (!identical(as.list(small$pattern), as.list(large$pattern))) {
    fail("`anova()` needs fits to the same pattern.")
  }
  if (by_ratio && any(c(class(small), class(large)) == "coxrs_gibbs_fit")) {
    return(compare_gibbs(small, large))
  }
  terms <- if (by_ratio) estimated_terms else function(fit) names(coef(fit))
  if (length(terms(small)) > length(terms(large))) {
    return(compare_fits(large, small))
  }
  extra <- setdiff(terms(large), terms(small))
  if (length(extra) == 0 || !all(terms(small) %in% terms(large))) {
    fail("`anova()` needs nested fits: one must estimate all that the other does, and more.")
  }
  c(length(extra), if (by_ratio) ratio_statistic(small, large) else wald_statistic(large, extra))
}

wald_statistic <- function(fit, terms) {
  spread <- sqrt(diag(vcov(fit))[terms])
  scores <- coef(fit)[terms] / spread
  c(sum(scores * solve(vcov(fit)[terms, terms] / outer(spread, spread), scores)), 0)
}

ratio_statistic <- function(small, large) {
  if (!is_monte_carlo(small) && !is_monte_carlo(large)) {
    return(c(2 * (large$log_likelihood - small$log_likelihood), 0))
  }
  setting <- function(fit) {
    offsets <- attr(fit$trend$terms, "variables")[1 + attr(fit$trend$terms, "offset")]
    list(fit$derived, deparse(offsets), baseline(fit$specified), retention(fit$specified))
  }
  field <- function(fit) {
    list(names(parameters(fit$model)), fit$model$part[c("family", "settings")], fit$settings$grid)
  }
  if (!is_monte_carlo(large) || (is_monte_carlo(small) && !identical(field(small), field(large)))) {
    fail(
      "A likelihood ratio needs fits with the same `grid`, and kind of covariance or kernel."
    )
  }
  if (!isTRUE(all.equal(setting(small), setting(large)))) {
    fail("A likelihood ratio needs fits with the same offset, thinning and given level.")
  }
  2 * unname(log_likelihood_ratio(small, large))
}

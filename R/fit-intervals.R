# Standard errors and limits from a bootstrap's refits, some of which may have run to a boundary.

# The limits reflect the refits' quantiles about the estimate, on the log scale for parameters that
# stay positive, which corrects for the estimator's bias. A value on a boundary says nothing of the
# distance to reflect, so if the estimate or a quantile is one, the limits are the quantiles. The
# exception is a positive parameter that ran off upwards, which reflects to its own bound of zero.
bootstrap_limits <- function(fit, level, nsim, seed) {
  check_enough_simulations(check_count(nsim, "nsim", most = 1e6), level, "pointwise", "An interval")
  found <- bootstrap_estimates(fit, nsim, seed)
  refits <- bind_refits(found)
  boundaries <- lapply(Filter(Negate(is.null), found), attr, "boundary")
  warn_of_runaways(boundaries)
  estimates <- all_estimates(fit)
  stuck <- t(vapply(boundaries, stuck_terms, logical(length(estimates)), fit))
  is_stuck <- stuck_terms(fit$boundary, fit)
  is_parameter <- seq_along(estimates) > length(coef(fit))
  angles <- which(is_parameter & is_angle(names(estimates)))
  for (k in angles) refits[, k] <- centred_angles(refits[, k], estimates[[k]])
  positive <- replace(is_parameter & colSums(rbind(refits, estimates) <= 0) == 0, angles, FALSE)
  table <- t(vapply(seq_along(estimates), function(k) {
    tails <- stats::quantile(refits[, k], c(1 + level, 1 - level) / 2, type = 6, names = FALSE)
    chances <- c(1 - level, if (!positive[k] || is_gibbs_fit(fit)) 1 + level) / 2
    limits <- if (is_stuck[k] || has_stuck_quantile(refits[, k], stuck[, k], chances)) {
      range(tails, estimates[[k]])
    } else if (positive[k]) {
      estimates[[k]]^2 / tails
    } else {
      2 * estimates[[k]] - tails
    }
    c(stats::sd(refits[, k]), limits)
  }, numeric(3)))
  rownames(table) <- names(estimates)
  if (is_gibbs_fit(fit)) table <- gibbs_limits_near_zero(table, fit, refits, level)
  table[length(coef(fit)) + which(!is.na(reported(fit$specified))), ] <- NA
  table
}

# Which of `all_estimates()` mean nothing as distances when those in `boundary` are at a limit. The
# parameters of clustering run off together, along a ridge.
stuck_terms <- function(boundary, fit) {
  if (!is_gibbs_fit(fit) && any(boundary %in% names(reported(fit$model)))) {
    level <- if (level_is_estimated(fit)) c("(Intercept)", "intensity")
    boundary <- c(boundary, names(reported(fit$model)), level)
  }
  names(all_estimates(fit)) %in% c(boundary, sprintf("log(%s)", boundary))
}

# Whether any of some quantiles is read from a refit that is `stuck`.
has_stuck_quantile <- function(values, stuck, chances) {
  places <- (length(values) + 1) * chances
  places <- pmin(pmax(c(floor(places + 1e-9), ceiling(places - 1e-9)), 1), length(values))
  any(stuck[order(values)[places]])
}

warn_of_runaways <- function(boundaries) {
  count <- sum(lengths(boundaries) > 0)
  if (count > 0) {
    caution(
      count, " of ", length(boundaries), " refits ran away to the boundary in ",
      listed(ticked(unique(unlist(boundaries)))), ". Limits that depend on them are rough."
    )
  }
}

# The same table, for the smooth parameters of a Gibbs fit that some refit puts at zero, where a log
# has no standard deviation. Such an estimate is in proportion to a small count of pairs, whose
# spread grows with its mean, so the upper limit is at least that of a Poisson count (Garwood's).
gibbs_limits_near_zero <- function(table, fit, refits, level) {
  for (name in smooth_parameters(fit$specified)) {
    bounds <- fit$settings$start$limits[[name]]
    if (isTRUE(fit$specified$parameters["gamma1"] == 0)) bounds[2] <- Inf
    estimate <- fit$model$parameters[[name]]
    values <- refits[, name]
    at_zero <- c(estimate, values) <= max(bounds[1], 1e-300) * (1 + 1e-6)
    if (!any(at_zero) || name == "sigma") next
    tails <- stats::quantile(values, c(1 - level, 1 + level) / 2, type = 6, names = FALSE)
    count <- (estimate / stats::sd(values))^2
    upper <- if (at_zero[1]) {
      limit_of_absence(fit, name, level)
    } else {
      estimate * stats::qgamma((1 + level) / 2, count + 1) / count
    }
    limits <- pmin(range(tails, estimate, upper, na.rm = TRUE), bounds[2])
    spread <- if (at_zero[1]) NA else stats::sd(values)
    table[name, ] <- c(spread, limits)
    table[sprintf("log(%s)", name), ] <- c(spread / estimate, log(limits))
  }
  table
}

# The value of a parameter at which a pattern would have none of its statistic with probability
# (1 - level) / 2. The number of points that add to the statistic has the mean of the conditional
# intensity's integral over where they would, and each pair is two of them.
limit_of_absence <- function(fit, name, level) {
  problem <- fitted_problem(fit)
  problem$engine$boundary <- sub("missing", "free", problem$engine$boundary)
  interaction <- read_interaction(with_parameters(problem$model, stats::setNames(1, name)), name)
  own <- length(problem$columns) + which(interaction$jacobian != 0)
  if (length(own) != 1) {
    return(NA_real_)
  }
  quadrature <- gibbs_quadrature(problem, quadrature_grid(problem, 24), FALSE)
  theta <- c(fit$settings$at[seq_along(problem$columns)], interaction$canonical)
  statistic <- quadrature$matrix[, own]
  expected <- (quadrature$weights * exp(drop(quadrature$matrix %*% theta)))[statistic > 0]
  needed <- -log((1 - level) / 2) * if (startsWith(name, "beta")) 1 else 2
  excess <- function(log) min(sum(expected * exp(log * statistic[statistic > 0])), 1e300) - needed
  if (!isTRUE(excess(30) > 0)) {
    return(Inf)
  }
  if (excess(-700) > 0) 0 else exp(stats::uniroot(excess, c(-700, 30), tol = 1e-8)$root)
}

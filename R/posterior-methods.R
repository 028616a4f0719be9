#' Methods for a posterior
#'
#' Summaries and draws from the result of [sample_posterior()], and the methods that a fit has too.
#'
#' `coef()`, `vcov()` and `confint()` cover the same terms as they do for a fit, and give their
#' posterior means, covariance and equal-tailed intervals. `tidy()` covers every sampled parameter,
#' and its `estimate` is the mean.
#'
#' `fitted()` and `residuals()` use the posterior mean of the intensity, with its random factor and
#' after any thinning. That factor has seen the points, so these residuals are smaller than a fit's.
#' Within a cell of the posterior, residuals follow the trend of the mean coefficients, and so do
#' fitted values if no field was kept. For a Gibbs model both are those of a fit at the posterior
#' means.
#'
#' `rhat` and `ess_bulk` are the rank-normalised diagnostics of Vehtari and others (2021).
#'
#' `update()` samples again, with the same arguments but for those that are replaced.
#'
#' @param object,x A posterior.
#' @param probs The probabilities of the quantiles, or `NULL` for none.
#' @param row.names,optional Not used.
#' @param parm The terms to give intervals for, by name or number. The default is those of `coef()`.
#' @param level,conf.level The probability of the intervals.
#' @param conf.int Whether to include the interval.
#' @param exponentiate Whether to summarise the exponentials of the trend's coefficients.
#' @param type,grid As for [the residuals of a fit][predict.coxrs_fit].
#' @param formula Changes to the formula, as in [update.formula()].
#' @param model,data Replacements for those of [sample_posterior()].
#' @param ... For `update()`, replacements for the other arguments of [sample_posterior()].
#'   Otherwise it must be empty.
#' @return `as.data.frame()` and [posterior::as_draws_df()] give a row for each draw, with `.chain`,
#'   `.iteration`, `.draw`, the sampled parameters, `total` (the integral over the
#' observed window of the intensity, or of a Gibbs model's conditional intensity given the data) and
#' `log_intensity[i]` for row `i` of `monitor`. `as.matrix()` gives the same quantities by draw, and
#' `as.array()` by iteration and chain, which is what bayesplot takes.
#'
#'   `summary()` gives a row for each of those, with `term`, `mean`, `sd`, quantiles, `rhat` and
#'   `ess_bulk`. `tidy()` gives `term`, `estimate`, `std.error`, `conf.low` and `conf.high`.
#'   `glance()` gives one row, with `model`, `method`, `nobs`, `chains`, `draws`, the largest
#'   `rhat`, the smallest `ess_bulk` and whether the chains `converged`.
#' @seealso [predict.coxrs_posterior()], [abundance()], [effect_curve()], [cross_validate()],
#'   [plot.coxrs_posterior()], [simulate.coxrs_posterior()].
#' @references \Vehtari2021
#' @examples
#' pattern <- simulate(model_poisson(function(x, y) 100 * exp(x)), seed = 1)
#' middle <- data.frame(x = 0.5, y = 0.5)
#' post <- sample_posterior(pattern ~ x, model_poisson(), grid = 16, monitor = middle, seed = 1)
#' summary(post)
#' tidy(post, exponentiate = TRUE)
#' posterior::as_draws_df(post)
#' confint(update(post, . ~ . + y))
#' @name posterior_methods
NULL

#' @rdname posterior_methods
#' @export
summary.coxrs_posterior <- function(object, probs = c(0.025, 0.5, 0.975), ...) {
  check_no_dots(...)
  probs <- check_probabilities(probs)
  draws <- check_format(object)$draws
  by_term <- function(f, ...) unname(apply(draws, 2, f, ...))
  quantiles <- lapply(probs, function(p) by_term(stats::quantile, p))
  columns <- c(
    list(term = colnames(draws), mean = by_term(mean), sd = by_term(stats::sd)),
    stats::setNames(quantiles, summary_names(probs)),
    diagnose(draws, object$run$chains)
  )
  new_table(columns, "coxrs_summary", posterior_heading(object))
}

# The generic's argument names are not ours to choose.
# nolint start: object_name_linter.
#' @rdname posterior_methods
#' @export
as.data.frame.coxrs_posterior <- function(x, row.names = NULL, optional = FALSE, ...) {
  # nolint end
  run <- check_format(x)$run
  data.frame(
    .chain = rep(seq_len(run$chains), each = run$draws),
    .iteration = rep(seq_len(run$draws), run$chains),
    .draw = seq_len(nrow(x$draws)), x$draws,
    check.names = FALSE
  )
}

#' @rdname posterior_methods
#' @importFrom posterior as_draws_df
#' @export
as_draws_df.coxrs_posterior <- function(x, ...) {
  check_no_dots(...)
  as_draws_df(as.data.frame(x))
}

#' @importFrom posterior as_draws
#' @export
as_draws.coxrs_posterior <- function(x, ...) as_draws_df(x, ...)

sampler_names <- c(
  hmc = "HMC", mala = "MALA", birth_death = "births and deaths",
  reversible_jump = "reversible jump", exchange = "the exchange algorithm",
  restoration = "Metropolis-Hastings"
)

posterior_heading <- function(posterior) {
  run <- posterior$run
  grid <- own_grid(posterior$grid, posterior$window)
  c(
    paste0(posterior$model$title, ": posterior given ", describe_data(posterior)),
    paste0(
      counted(run$chains, "chain"), " of ", counted(run$draws, "draw"), " by ",
      sampler_names[[run$sampler]], " on ", grid$nx, " x ", grid$ny,
      " cells, with acceptance rate ", sprintf("%.2f", mean(posterior$tuning$acceptance))
    )
  )
}

#' @export
print.coxrs_posterior <- function(x, ...) {
  worst <- worst_mixing(check_format(x)$mixing)
  writeLines(c(
    posterior_heading(x),
    format_cell_value(x$run$cells),
    format_held(x),
    format_priors(x$priors),
    if (x$error > 1e-6) paste("Correlations in the field are right to within", rounded(x$error, 2)),
    format_totals(x),
    if (any(is_total(colnames(x$draws)))) strwrap(held_columns(x), 100, exdent = 2),
    paste0(
      "Largest R-hat ", sprintf("%.3f", worst[["rhat"]]), ", smallest bulk ESS ",
      round(worst[["ess"]])
    ),
    strwrap(mixing_troubles(x))
  ))
  if (length(x$priors) > 0 || is_restored(x)) {
    table <- summary(x)
    attr(table, "about")$title <- "Parameters"
    is_shown <- seq_len(nrow(table)) <= ncol(parameter_table(x))
    print(table[is_shown & !table$term %in% penalised_draws(x), ])
  }
  invisible(x)
}

# The names of the draws of the splines' penalised terms, which mean little one by one.
penalised_draws <- function(posterior) {
  trends <- trends_in(posterior_surfaces(posterior))
  terms <- unique(unlist(lapply(trends, penalised_terms), use.names = FALSE))
  types <- posterior$model$types
  if (is.null(types)) terms else unlist(lapply(types, type_terms, terms))
}

format_totals <- function(posterior) {
  totals <- posterior$draws[, is_total(colnames(posterior$draws)), drop = FALSE]
  if (is_mosaic(posterior$pattern)) totals <- cbind(total = rowSums(totals))
  whole <- if (is_mosaic(posterior$pattern)) "all the replicates" else "the observed window"
  if (has_periods(posterior)) whole <- paste(whole, "and periods")
  whose <- sub("^total$", whole, sub("^(.*):total$", "the window of \\1", colnames(totals)))
  paste0(
    if (is_restored(posterior)) "True points in " else "Total intensity over ", whose, ": ",
    rounded(colMeans(totals), 4), " (sd ",
    rounded(vapply(seq_len(ncol(totals)), function(k) stats::sd(totals[, k]), 0)), ")",
    recycle0 = TRUE
  )
}

format_cell_value <- function(cells) {
  if (!is.null(cells)) {
    meaning <- c(average = "average over it", centre = "value at its centre")[[cells]]
    paste0("A cell holds the field's ", meaning, " (cells = ", quoted(cells), ")")
  }
}

format_held <- function(posterior) {
  values <- reported(posterior$specified)
  # A Gibbs process has its density's steps, such as the range, estimated before it is sampled.
  steps <- if (!is.null(posterior[["gibbs"]])) {
    setdiff(names(values), c(names(posterior$specified$limits), colnames(posterior$draws)))
  }
  if (has_sampled_steps(posterior$specified)) values <- steps <- NULL
  values[steps] <- reported(posterior$model)[steps]
  values <- values[!is.na(values)]
  has_trend <- fixes_level(posterior$specified) && !"(Intercept)" %in% colnames(posterior$draws)
  has_trend <- has_trend && !is_restored(posterior)
  held <- c(if (length(values) > 0) format_parameters(values), if (has_trend) "the trend")
  if (length(held) > 0) {
    c(
      paste("Held fixed:", paste(held, collapse = ", and ")),
      "  Intervals leave out the uncertainty in these, and are too narrow if they were estimated.",
      if (has_trend || !all(names(values) %in% steps)) {
        "  To sample them, give a fit with `fixed = FALSE`, or a formula and a model without them."
      },
      if ("range" %in% intersect(steps, free_parameters(posterior$specified))) {
        "  To sample the range, give it a prior in `priors`."
      }
    )
  }
}

# A posterior that holds a fit's estimates says so with each answer that is worked out from them.
note_if_held <- function(posterior) {
  if (!is.null(posterior[["inputs"]]$freed)) {
    note(
      "This posterior holds the fit's estimates, so these intervals are too narrow. ",
      "`update(posterior, fixed = FALSE)` samples them too."
    )
  }
}

# A line for each distinct prior.
format_priors <- function(priors) {
  centred <- vapply(priors, function(prior) isTRUE(prior$centred), TRUE)
  labels <- paste0(names(priors), ifelse(centred, " at the covariates' means", ""))
  laws <- vapply(priors, format, "")
  lines <- vapply(
    unique(laws), function(law) paste0("Prior on ", listed(labels[laws == law]), ": ", law), ""
  )
  strwrap(lines, 100, exdent = 2)
}

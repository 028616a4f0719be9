#' Envelope tests
#'
#' Compares a summary of the pattern with the same summary of simulations from a model.
#'
#' The global envelope is that of the extreme rank length test (Myllymäki and others, 2017). If the
#' model is true, the curve stays inside it at every distance with probability at least `level`, and
#' it leaves the envelope when the p-value is at most `1 - level`. Tied values get their mean rank.
#' Several statistics combine into one such test. The pointwise envelope holds at that level for one
#' distance chosen in advance; its p-value is still the global one.
#'
#' Distances at which some curve is undefined are dropped, with a message, and so are simulations
#' that have too few points for any curve.
#'
#' @section Fitted models:
#' The test is exact for a model that is given in advance, and for a Poisson process with `n =
#' TRUE`. It is **conservative** when the parameters were estimated from the same pattern, and most
#' so for the summary that they were fitted to: a small p-value can be trusted, but a large one is
#' weak evidence of fit. So check a fit to K with F, G or J too.
#'
#' If the intensity varies, K, L, g and z are the inhomogeneous versions, for the pattern and the
#' simulations alike. For a model they all divide by its intensity. For a fit they divide by the
#' fitted trend, scaled to each pattern's own count.
#'
#' `refit = TRUE` repeats the whole fit on each simulation, and uses that trend. Each simulated K, L
#' or g is then compared with its own fitted curve, as the pattern's is, which removes most of the
#' conservatism.
#'
#' For a posterior the simulations are predictive patterns, and the p-value is a posterior
#' predictive one (Gelman, Meng and Stern, 1996), which is also conservative.
#'
#' @param x A fit, a posterior, or a pattern (see [as_pattern()]).
#' @param statistic One or more of `"K"`, `"L"`, `"g"`, `"F"`, `"G"`, `"J"` and `"z"`. Or a function
#'   that takes a `ppp`, and `r` if it has such an argument, and returns a summary from this
#'   package, an `fv` or a numeric vector.
#' @param model With a pattern, the model or fit to simulate. The default is a Poisson process with
#'   the pattern's number of points.
#' @param nsim The number of simulations.
#' @param type `"global"` or `"pointwise"`.
#' @param r Distances, or a list of them named by statistic. The default is 100 of them, over the
#'   statistic's own default range.
#' @param level The coverage of the envelope.
#' @param n `TRUE` to condition the simulations on the observed number of points, or another number.
#' @param refit Whether to fit the model again to each simulation.
#' @param ... Arguments of the summaries (`correction`, `bandwidth`, `divisor`, `angles`, `pcf`,
#'   `intensity`, `types`, `lag`) and of [simulate()][simulate.coxrs_model] (`grid`, `method`,
#'   `boundary`, `steps`). `types` is one type, a pair, a list of pairs, or `TRUE` for all pairs in
#'   one test; the result then has a `types` column. Pairs are for K, L and g. For `glance()` it
#'   must be empty.
#' @inheritParams simulate_field
#' @return A data frame with columns `r`, `observed`, `mean`, `lower` and `upper`, and `statistic`
#'   if there are several. `glance()` gives `statistic`, `type`, `nsim`, `level` and `p.value`.
#' @references \Gelman1996
#'
#'   \Myllymaki2017
#' @examples
#' pattern <- simulate(model_lgcp(200, cov_exponential(1.5, 0.06)), seed = 1)
#' plot(envelope_test(pattern, "L", nsim = 199, seed = 1))
#'
#' fit <- fit_process(pattern ~ 1, model_lgcp())
#' test <- envelope_test(fit, c("L", "G"), nsim = 199, seed = 1)
#' plot(test)
#' glance(test)
#' @export
envelope_test <- function(x, statistic = "L", model = NULL, nsim = 999,
                          type = c("global", "pointwise"), r = NULL, seed = NULL, level = 0.95,
                          n = NULL, refit = FALSE, ...) {
  type <- if (missing(type)) "global" else check_choice(type, "type", c("global", "pointwise"))
  check_enough_simulations(check_count(nsim, "nsim", most = 1e6), check_share(level, "level"), type)
  check_flag(refit, "refit")
  known <- c(summary_options, "intensity", "types", "lag", simulation_options)
  options <- check_names(list(...), known)
  if (is_surveyed(x)) {
    check_names(c(options, model = model, n = n, refit = if (refit) TRUE))
    return(new_envelope(drop_undefined(survey_curves(x, statistic, r, nsim, seed)), type, level, x))
  }
  seed <- draw_seed(seed)
  if (has_periods(x)) {
    if (refit) fail("`refit = TRUE` is not offered in space and time.")
    found <- period_envelope(x, statistic, model, n, r, nsim, seed, options)
    return(new_envelope(drop_undefined(found$curves), type, level, found$null))
  }
  if (has_periods(model) || !is.null(options$lag)) {
    fail("`lag`, and a `model` that was fitted in time, need a pattern from `space_time()`.")
  }
  null <- null_hypothesis(
    x, model, n, nsim, seed, options[intersect(simulation_options, names(options))]
  )
  options[simulation_options] <- NULL
  window <- window_of(null$pattern)
  options <- as_lengths(options, window)
  r <- if (is.list(r)) lapply(r, as_length, window, "r") else as_length(r, window, "r")
  curves <- if (is.function(statistic)) {
    check_names(c(options, if (refit) list(refit = TRUE)))
    custom_curves(statistic, null, r, nsim, seed)
  } else {
    builtin_curves(statistic, null, r, nsim, seed, refit, options)
  }
  new_envelope(drop_undefined(curves), type, level, null)
}

simulation_options <- c("grid", "method", "boundary", "steps")

check_enough_simulations <- function(nsim, level, type, what = paste("A", type, "envelope")) {
  needed <- ceiling((1 + (type == "pointwise")) / (1 - level) - 1e-8) - 1
  if (nsim < needed) {
    fail(
      what, " at level ", level, " needs at least ", needed, " simulations, not ",
      nsim, ". Raise `nsim`, or lower `level`."
    )
  }
}

# The `pattern`, the `model` and perhaps `fit` that it is tested against, and the engine's
# `process`.
null_hypothesis <- function(x, model, n, nsim, seed, options) {
  holds_pattern <- inherits(x, c("coxrs_fit", "coxrs_posterior"))
  if (inherits(x, "coxrs_model")) fail("`x` must be the pattern. Give the model as `model`.")
  pattern <- if (holds_pattern) check_format(x)$pattern else as_replicated_pattern(x)
  source <- if (!is.null(model)) check_format(model) else if (holds_pattern) x
  if (is.null(source)) {
    source <- model_poisson(mean_spacing(pattern)^-2)
    if (is.null(n)) n <- TRUE
  }
  n <- if (isTRUE(n)) nrow(pattern) else if (!isFALSE(n)) n
  c(list(pattern = pattern), null_source(source, pattern, n, nsim, seed, options))
}

null_source <- function(source, pattern, n, nsim, seed, options) {
  window <- window_of(pattern)
  if (inherits(source, c("coxrs_fit", "coxrs_posterior"))) {
    check_same_space(window, window_of(source$pattern), "The pattern")
  }
  check_same_space(source, window, "`model`")
  if (inherits(source, "coxrs_posterior")) {
    check_names(options)
    return(list(model = source$model, process = predictive_process(source, window, nsim, n, seed)))
  }
  is_fit <- inherits(source, "coxrs_fit")
  model <- check_complete(if (is_fit) source$model else model_for(check_model(source), pattern))
  process <- if (links_replicates(model, window)) {
    separate_process(model, window, n, nsim, seed, options)
  } else if (is_fit) {
    do.call(fitted_process, c(list(replace(source, "pattern", list(pattern)), n = n), options))
  } else {
    do.call(model_process, c(list(model, window, n = n), options))
  }
  list(
    model = model, process = process,
    fit = if (is_fit && identical(source$pattern$x, pattern$x)) source
  )
}

#' @rdname envelope_test
#' @export
glance.coxrs_envelope <- function(x, ...) {
  check_no_dots(...)
  data.frame(statistic = paste(about(x, "statistic"), collapse = ", "), about(x, "test"))
}

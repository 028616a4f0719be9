# The curves of an envelope test in space and time.

period_envelope <- function(x, statistic, model, n, r, nsim, seed, options) {
  holds_pattern <- inherits(x, c("coxrs_fit", "coxrs_posterior"))
  pattern <- if (holds_pattern) check_format(x)$pattern else checked_space_time(x)
  is_option <- names(options) %in% simulation_options
  source <- if (is.null(model) && holds_pattern) x else model
  null <- period_null(source, pattern, n, nsim, seed, options[is_option])
  options <- as_lengths(c(options[!is_option], list(r = r)), window_of(pattern))
  simulations <- function(each) {
    batch <- ceiling(seq_len(nsim) * max(null$process$expected, 1) / 1e6)
    do.call(c, lapply(split(seq_len(nsim), batch), function(indices) {
      shares <- distribute(
        engine_simulate,
        indices = indices, process = null$process, keep_intensity = FALSE, seed = seed
      )
      table <- new_patterns(shares, window_of(pattern), null$process)
      each(lapply(split(seq_len(nrow(table)), table$sim), function(rows) {
        columns <- lapply(table[c("x", "y", "time")], `[`, rows)
        new_space_time(columns, window_of(pattern), periods_of(pattern))
      }))
    }))
  }
  curves <- if (is.function(statistic)) {
    check_names(options[names(options) != "r"])
    of_each <- function(each) simulations(function(batch) lapply(batch, each))
    function_curves(statistic, pattern, of_each, options$r, nsim)
  } else {
    builtin_lag_curves(statistic, null, simulations, nsim, options)
  }
  list(curves = curves, null = null)
}

period_null <- function(source, pattern, n, nsim, seed, options) {
  window <- window_of(pattern)
  periods <- periods_of(pattern)
  if (is.null(source)) {
    source <- model_poisson(mean_spacing(pattern)^-2 / time_lengths(periods)[["span"]])
    if (is.null(n)) n <- TRUE
  }
  n <- if (isTRUE(n)) nrow(pattern) else if (!isFALSE(n)) n
  is_model <- inherits(check_format(source), "coxrs_model")
  if (!is_model && !identical(periods_of(source$pattern)$breaks, periods$breaks)) {
    fail("`model` must be a model, or a fit or a posterior in the pattern's own periods.")
  }
  model <- check_same_space(if (is_model) source else source$model, window, "`model`")
  process <- if (inherits(source, "coxrs_posterior")) {
    check_names(options)
    predictive_periods(source, chosen_periods(NULL, periods), NULL, nsim, n, seed, window)
  } else {
    do.call(period_process, c(list(model, window, periods, n), options))
  }
  check_memory(simulator_bytes(process, nsim), "Use a coarser `grid`.")
  is_fitted <- inherits(source, "coxrs_fit")
  list(pattern = pattern, model = model, process = process, is_fitted = is_fitted)
}

builtin_lag_curves <- function(statistic, null, simulations, nsim, options) {
  if (length(statistic) != 1 || !statistic %in% c("K", "L", "g", "pcf")) {
    refuse("statistic", "one of \"K\", \"L\" and \"g\" in space and time, or a function", statistic)
  }
  statistic <- sub("pcf", "g", statistic)
  check_names(options, c("r", "lag", "intensity", summary_options))
  periods <- periods_of(null$pattern)
  lags <- check_lags(options$lag, statistic, periods)
  warn_of_rounded_times(null$pattern, statistic, lags)
  reader <- intensity_reader(null, options$intensity)
  observed <- reader(null$pattern)
  own <- options[names(options) %in% summary_options]
  spec <- envelope_specs(statistic, observed$pattern, options$r, own)[[1]]
  check_memory(c(replicates = 130 * nsim * length(spec$r) * length(lags)), "Lower `nsim`.")
  curves <- function(patterns) lag_curves(lapply(patterns, reader), spec, lags, periods)
  simulated <- suppressMessages(warn_once(simulations(curves)))
  size <- length(spec$r) * length(lags)
  list(
    statistic = rep(statistic, size), types = rep("", size), r = rep(spec$r, length(lags)),
    lag = rep(lags, each = length(spec$r)), observed = c(curves(list(null$pattern))[[1]]),
    simulated = matrix(unlist(simulated), nsim, byrow = TRUE)
  )
}

# A function that gives what `timed_intensity()` does, for the pattern or a simulation. A fitted
# trend is scaled to each one's count.
intensity_reader <- function(null, intensity) {
  surface <- if (is.null(intensity)) model_intensity(null$model) else intensity
  if (is.numeric(surface)) {
    if (!is.null(intensity)) refuse("intensity", "an image, a function or a fit here", intensity)
    return(homogeneous_intensity)
  }
  laid <- timed_intensity(surface, null$pattern)
  values <- vapply(laid$layers, `[[`, laid$layers[[1]]$values, "values")
  lengths <- period_lengths(periods_of(null$pattern))
  function(pattern) {
    elements <- call_engine(engine_locate, partition = laid$layers[[1]]$partition, points = pattern)
    numbers <- row_periods(pattern)
    found <- matrix(values, ncol = length(lengths))[cbind(elements, numbers)] / lengths[numbers]
    if (identical(pattern, null$pattern)) found <- laid$at_points
    level <- if (null$is_fitted && is.null(intensity)) nrow(pattern) / laid$total else 1
    attr(pattern, "about") <- attr(laid$pattern, "about")
    list(pattern = pattern, at_points = level * found)
  }
}

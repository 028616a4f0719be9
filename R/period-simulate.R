# Simulation in space and time. To the engine, each period is a type of point.

# What `model_process()` gives, for some periods.
period_process <- function(model, window, periods, n = NULL, grid = NULL, method = "auto", ...) {
  check_names(list(...))
  check_period_model(replace(model, c("intensity", "mean"), NA), list())
  check_known(required(model))
  laid <- lay_periods(model_intensity(model), window, periods)
  # The default grid of one pattern would be too fine for many.
  if (is.null(grid) && inherits(model, "coxrs_lgcp")) {
    finest <- max(64, 32 * floor(sqrt(4e6 / length(laid$layers)) / 32))
    cov <- finest_covariance(model)
    grid <- field_grid(NULL, window, cov, finest = min(finest, 1024), warn = FALSE)
  }
  own <- process(model, window, laid, grid, method)
  in_periods(c(process_basics(window, laid, n), own), periods)
}

in_periods <- function(process, periods, numbers = seq_along(midpoints(periods))) {
  c(process, list(times = midpoints(periods)[numbers], periods = periods, numbers = numbers))
}

# The times of simulated points, from the engine's marks. Dates are whole days.
simulated_times <- function(marks, process) {
  numbers <- process$numbers[floor(marks) + 1]
  times <- process$periods$breaks[numbers] + marks %% 1 * period_lengths(process$periods)[numbers]
  as_times(if (process$periods$kind == "Date") floor(times) else times, process$periods)
}

refuse_past_scenario <- function(scenario) {
  if (!is.null(scenario)) {
    fail("`data` gives the covariates of later periods, so `time` must be later.")
  }
}

# What `predictive_process()` gives, for the `chosen` periods of a posterior.
predictive_periods <- function(posterior, chosen, data, nsim, n, seed, window = posterior$window) {
  processes <- period_results(posterior, chosen, data, function(view, scenario) {
    refuse_past_scenario(scenario)
    view$fields <- view$fields[seq_along(posterior$fields)]
    view$model <- with_retention(view$model, view$duration)
    predictive_process(view, window, nsim, NULL, seed)
  })
  gather <- function(name) lapply(processes, `[[`, name)
  laid <- list(layers = do.call(c, gather("trends")))
  expected <- sum(unlist(gather("expected")) * period_lengths(chosen$periods)[chosen$numbers])
  process <- c(
    process_basics(window, laid, n, expected),
    list(kind = "poisson", grid = posterior$grid),
    list(fields = do.call(Map, c(list(c), gather("fields"))))
  )
  in_periods(process, chosen$periods, chosen$numbers)
}

#' @rdname simulate.coxrs_model
#' @export
simulate.coxrs_over_time <- function(object, nsim = 1, seed = NULL, window = NULL, n = NULL,
                                     keep_intensity = FALSE, ..., time = NULL, data = NULL) {
  periods <- periods_of(check_format(object)$pattern)
  nsim <- check_count(nsim, "nsim")
  stream <- draw_seed(seed)
  if (is_surveyed(object)) {
    if (!is.null(c(window, n)) || !isFALSE(keep_intensity)) {
      fail("A survey is simulated on its own design, with no `window`, `n` or `keep_intensity`.")
    }
    return(simulate_counts(object, chosen_periods(time, periods), data, nsim, stream, ...))
  }
  if (inherits(object, "coxrs_posterior")) {
    check_no_dots(...)
    window <- later_window(window, object$window)
    chosen <- chosen_periods(time, periods)
    process <- predictive_periods(object, chosen, data, nsim, n, stream, window)
    return(draw_patterns(process, window, nsim, keep_intensity = keep_intensity, stream = stream))
  }
  if (!is.null(time)) {
    fail("A fit is simulated in its own periods, or in `breaks`. `time` is for a posterior.")
  }
  options <- list(...)
  if (!is.null(options$breaks)) {
    periods <- new_periods(options$breaks, as_times(range(periods$breaks), periods))
  }
  window <- later_window(window, window_of(object$pattern))
  options$breaks <- NULL
  chosen <- chosen_periods(NULL, periods)
  object <- with_covariates(object, timed_scenario(data, object$model$intensity, window, chosen))
  process <- do.call(period_process, c(list(object$model, window, periods, n), options))
  draw_patterns(process, window, nsim, keep_intensity = keep_intensity, stream = stream)
}

simulate_counts <- function(object, chosen, data, nsim, seed, ...) {
  observed <- length(midpoints(periods_of(object$pattern)))
  tables <- period_results(object, chosen, data, function(view, scenario) {
    refuse_past_scenario(scenario)
    if (view$part_number > observed) view$survey$count <- 0
    if (inherits(view, "coxrs_posterior")) {
      kept <- c("fields", "kept_rows")
      view[kept] <- lapply(view[kept], `[`, seq_along(object$fields))
    }
    simulate(view, nsim, seed %% 1e9, ...)
  })
  table <- stack_periods(tables, chosen)
  table <- table[order(table$sim), union(c("sim", "region"), names(table))]
  attr(table, "about")$needed <- about(object$survey, "needed")
  `row.names<-`(`class<-`(table, class(object$survey)), NULL)
}

#' @export
fitted_process.coxrs_over_time <- function(fit, ...) {
  period_process(fit$model, window_of(fit$pattern), periods_of(fit$pattern), ...)
}

#' @export
bootstrap_estimates.coxrs_over_time <- function(fit, nsim, seed) refit_simulations(fit, nsim, seed)

# The periods that a process covers, if they follow one another.
simulated_periods <- function(process) {
  numbers <- process$numbers
  if (length(numbers) > 0 && all(diff(numbers) == 1)) {
    replace(process$periods, "breaks", list(process$periods$breaks[c(numbers, max(numbers) + 1)]))
  }
}

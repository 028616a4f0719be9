#' Maps by period, and forecasts
#'
#' The intensity of a fit or a posterior in [space and time][space_time], for a unit of each.
#'
#' `type = "relative_risk"` is the field's factor over the trend, which has mean one before the data
#' are seen. It shows where a period is worse than its season and its covariates would have it, and
#' `exceed = 2` gives the probability that it is over twice as bad (Diggle, Rowlingson and Su,
#' 2005).
#'
#' A forecast carries each kept field forward under that draw's parameters, several times if fewer
#' than 1000 were kept. Its intervals are for the intensity; `simulate(time = )` adds the Poisson
#' variation. The same posterior always gives the same forecast, so draws are paired across calls.
#' A fit's forecast is its trend.
#'
#' @param object A fit or a posterior in space and time.
#' @param ... The other arguments of [predict.coxrs_fit()] or [predict.coxrs_posterior()].
#' @param time Times, each of which stands for the period that holds it. Those from the last
#'   break on are forecasts. The default is every period that was observed.
#' @param at Locations, in place of a map. A column `time` gives each its own period.
#' @param data Covariates that replace those of the same name. Each may also be a
#'   `function(x, y, t)`, or have an image or a value for each period that is asked for, in
#'   that order.
#' @return The maps or tables of the periods, one under another, with their midpoints as `time`.
#' @references \Diggle2005
#' @examples
#' model <- model_lgcp(80, cov_space_time(cov_gaussian(1, 0.25), time_scale = 4))
#' events <- simulate(model, breaks = 0:5, seed = 1)
#' post <- sample_posterior(events ~ 1, model, grid = 10, draws = 200, seed = 1)
#' plot(predict(post, "relative_risk", exceed = 2, time = 4:7), "exceed_2")
#' predict(post, at = data.frame(x = 0.5, y = 0.5, time = c(4.5, 9.5)))
#' @export
predict.coxrs_over_time <- function(object, ..., time = NULL, at = NULL, data = NULL) {
  own <- if (is.data.frame(at)) at[["time"]]
  if (!is.null(own) && !is.null(time)) {
    fail("Give `time` as an argument or as a column of `at`, not both.")
  }
  periods <- periods_of(check_format(object)$pattern)
  chosen <- chosen_periods(if (is.null(own)) time else own, periods)
  if (inherits(object, "coxrs_posterior") && is.null(at)) {
    check_summary_size(object$part_sizes[1] * length(chosen$numbers), list(probs = 1:3))
  }
  object <- without_need_of(object, names(at), ...)
  table <- over_periods(object, chosen, data, function(view, scenario) {
    if (!is.null(own)) at <- at[chosen$each == view$part_number, names(at) != "time"]
    predict(view, ..., at = at, data = scenario)
  })
  if (!is.null(own)) table <- `row.names<-`(table[order(order(chosen$each)), ], NULL)
  if (is.null(at)) attr(table, "about")$points <- object$pattern
  table
}

# A forecast needs no later values of the covariates that are `given` at its locations, and one of
# the relative risk needs none at all. Their last values then stand in.
without_need_of <- function(x, given, type = NULL, ...) {
  covariates <- Filter(is_by_period, covariates_of(posterior_surfaces(x)))
  if (!identical(type, "relative_risk")) covariates <- covariates[names(covariates) %in% given]
  with_covariates(x, lapply(covariates, replace, "persists", TRUE))
}

# The result of `f(view, scenario)` for each of the `chosen` periods. A view is an ordinary fit or
# posterior, whose intensity is for a unit of time and which has the period's `duration`.
period_results <- function(x, chosen, data, f) {
  window <- if (inherits(x, "coxrs_fit")) window_of(x$pattern) else x$window
  scenario <- timed_scenario(data, posterior_surfaces(x), window, chosen)
  observed <- length(midpoints(periods_of(x$pattern)))
  futures <- if (inherits(x, "coxrs_posterior")) future_factors(x, chosen)
  of_period <- function(number) {
    time <- midpoints(chosen$periods)[number]
    if (number <= observed || is.null(futures)) {
      # A fit's later covariates come from the scenario alone.
      own <- if (inherits(x, "coxrs_fit")) with_covariates(x, scenario) else x
      changes <- if (inherits(x, "coxrs_posterior") && length(scenario) > 0) at_time(scenario, time)
      return(f(period_view(own, chosen$periods, number), changes))
    }
    view <- period_view(with_covariates(x, scenario), chosen$periods, number)
    f(forecast_view(view, futures[[as.character(number)]]), NULL)
  }
  reusing_geometry(message_once(warn_once(lapply(chosen$numbers, of_period))))
}

with_covariates <- function(x, scenario) {
  x$model$intensity <- under_scenario(x$model$intensity, scenario)
  x
}

over_periods <- function(x, chosen, data, f) {
  stack_periods(period_results(x, chosen, data, f), chosen)
}

period_view <- function(x, periods, number) {
  observed <- length(midpoints(periods_of(x$pattern)))
  view <- if (inherits(x, "coxrs_posterior")) posterior_part(x, min(number, observed)) else x
  class(view) <- setdiff(class(view), "coxrs_over_time")
  view$model <- at_time(view$model, midpoints(periods)[number])
  if (!is.null(view$model$part)) view$model$part <- after_lag(view$model$part, 0)
  rows <- if (!is_surveyed(x)) which(row_periods(x$pattern) == number)
  view$pattern <- new_pattern(lapply(x$pattern[c("x", "y")], `[`, rows), window_of(x$pattern))
  if (is_surveyed(x)) view$survey <- counts_in_period(x$survey, number)
  replace(view, c("part_number", "duration"), list(number, period_lengths(periods)[number]))
}

# One table, with the periods' midpoints as `time`.
stack_periods <- function(tables, chosen) {
  times <- as_times(midpoints(chosen$periods)[chosen$numbers], chosen$periods)
  columns <- do.call(Map, c(list(c), lapply(unname(tables), as.list)))
  table <- list2DF(c(list(time = rep(times, vapply(tables, nrow, 0))), columns))
  if (!inherits(tables[[1]], "coxrs_table")) {
    return(table)
  }
  about <- replace(attr(tables[[1]], "about"), "periods", list(chosen$periods))
  structure(table, about = about, class = class(tables[[1]]))
}

# A view whose map is the field's factor, which is recorded after the intensity.
risk_view <- function(view) {
  rows <- length(view$cells$x) + seq_along(view$cells$x)
  moments <- c("factor", "log_factor")
  view[moments] <- lapply(view[moments], lapply, `[`, rows)
  view$histograms <- some_histograms(view$histograms, rows)
  view$cells$trend <- rep(1, length(rows))
  view$model <- with_intensity(view$model, 1, NULL)
  view
}

has_risks <- function(x) {
  !is.null(x[["duration"]]) && inherits(x, "coxrs_posterior") && inherits(x$model, "coxrs_lgcp")
}

#' @export
residuals.coxrs_over_time <- function(object, type = "raw", grid = NULL, ...) {
  chosen <- chosen_periods(NULL, periods_of(check_format(object)$pattern))
  if (is.null(grid) && !is_surveyed(object)) {
    grid <- residual_grid(object$pattern, 10 * length(chosen$numbers))
  }
  table <- over_periods(object, chosen, NULL, function(view, scenario) {
    if (!is_surveyed(view)) view$model <- with_retention(view$model, view$duration)
    residuals(view, type, grid, ...)
  })
  attr(table, "about")[c("points", "survey")] <- list(object$pattern, object[["survey"]])
  table
}

#' @export
fitted.coxrs_over_time <- function(object, ...) {
  chosen <- chosen_periods(NULL, periods_of(check_format(object)$pattern))
  values <- unlist(period_results(object, chosen, NULL, function(view, scenario) {
    stats::fitted(view, ...)
  }))
  if (is_surveyed(object)) values else values[order(order(row_periods(object$pattern)))]
}

period_abundances <- function(posterior, regions, data, probs, time) {
  chosen <- chosen_periods(time, periods_of(posterior$pattern))
  if (!is.null(regions)) regions <- as_regions(regions, posterior$window)
  tables <- period_results(posterior, chosen, data, function(view, scenario) {
    abundance(view, regions, scenario, probs)
  })
  table <- stack_periods(tables, chosen)
  # The first draws of a forecast go on from the kept fields, and so are paired with them.
  rows <- seq_along(posterior$fields)
  paired <- lapply(tables, function(one) about(one, "draws")[rows, , drop = FALSE])
  draws <- `colnames<-`(do.call(cbind, paired), region_labels(table))
  observed <- max(periods_of(posterior$pattern)$breaks)
  attr(table, "about")[c("draws", "means", "observed")] <- list(draws, table$mean, observed)
  table
}

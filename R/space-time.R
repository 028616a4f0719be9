#' Patterns in space and time
#'
#' `space_time()` is the left side of a formula for points that have times. Time is cut into
#' periods. The intensity is constant in time within each, and is for a unit of area and of time.
#' Dates are measured in days. [area_counts()] with `breaks` is the same for counts by area.
#'
#' The model is [model_poisson()] or [model_lgcp()]. The field changes from period to period under
#' [cov_space_time()], lasts under any other covariance, and has both parts under their sum.
#' [fit_process()] fits it to points by minimum contrast on the pairs in the same period and at up
#' to seven lags, with equal weights. Those are one, two and three periods, and four more in
#' geometric steps up to half the span. Periods with few points each make that imprecise.
#'
#' [sample_posterior()] moves the field and the parameters together by Hamiltonian Monte Carlo, at a
#' cost that is linear in the number of periods. Its default grid has from 32 to 64 cells along the
#' longer side, as the field's scale needs, and down to 24 if there are many periods. `total` is the
#' expected count in all of them.
#'
#' @section Periods:
#' A period holds its start and not its end. The last also holds its end, except for dates. Each is
#' taken as observed throughout, so give edges if the records start or stop partway through a month.
#' Periods may be empty or of unequal length. Weeks start on Monday, and date-times are cut in their
#' own time zone.
#'
#' Text is read if it has a year of four digits and the month is a name, or the year comes first, or
#' some day above 12 shows the order. Otherwise it is refused. A time of day that names no zone is
#' in that of the breaks or the pattern, or else in UTC.
#'
#' @section Covariates:
#' `t` in the formula is the midpoint of the period, as a number. For dates that is days since 1970,
#' so `sin(2 * pi * t / 365.25) + cos(2 * pi * t / 365.25)` is a season. A covariate may also be a
#' `function(x, y, t)`, or have one image, raster layer or value for each period, in their order. A
#' trend in which space and time interact needs memory for every pixel in every period.
#'
#' @section Maps and forecasts:
#' [predict()][predict.coxrs_over_time], [abundance()], `residuals()` and `simulate()` give a column
#' `time`. The first two take `time` to choose periods, and so does `simulate()` of a posterior.
#' Later times are forecasts. Their periods follow the calendar, or else have the last one's length.
#' A covariate that was given by period then needs its later values in `data`.
#' [cross_validate()] can score forecasts, and [k_function()] and [envelope_test()] take `lag`.
#'
#' @param x Points, in any form that [as_pattern()] takes. For `plot()`, the result.
#' @param time Numbers, dates or date-times, or the name of a column that holds them.
#' @param breaks The edges of the periods; or their number, to divide the range of the times evenly;
#'   or for dates `"day"`, `"week"`, `"month"`, `"quarter"` or `"year"`.
#' @param window The region that was searched, as in [as_pattern()].
#' @param ... Graphical parameters for the points.
#' @return A pattern with a column `time`. Its plot shows the points and the count in each period.
#' @references \Brix2001
#' @examples
#' model <- model_lgcp(60, cov_space_time(cov_gaussian(1, 0.2), time_scale = 3))
#' events <- space_time(simulate(model, breaks = 0:8, seed = 1), "time", breaks = 0:8)
#' plot(events)
#' fit_process(events ~ t, model_lgcp(cov = cov_space_time(cov_gaussian())))
#'
#' post <- sample_posterior(events ~ 1, model, grid = 12, draws = 200, seed = 1)
#' plot(predict(post, type = "relative_risk", time = 6:9))
#' plot(abundance(post, time = 0:11))
#' @export
space_time <- function(x, time, breaks, window = NULL) {
  if (missing(time)) fail("`time` is missing. Give a column's name, or a vector.")
  if (missing(breaks)) {
    fail("`breaks` is missing. Give edges, a count, or a unit such as \"month\".")
  }
  table <- read_sites(x, "x")
  column <- survey_column(if (inherits(time, "POSIXlt")) as.POSIXct(time) else time, "time", table)
  if (length(table$rows) == 0 && length(breaks) < 2) fail("With no points, `breaks` must be edges.")
  times <- read_times(column, table$rows, time_scale_of(breaks)$zone)
  pattern <- as_pattern(table$x, window)
  # The lone factor of a pattern has been named as its type.
  used <- c(column$column, "time", "type"[!all(column$column %in% names(pattern))])
  others <- as.list(pattern)[!names(pattern) %in% c("x", "y", used)]
  others <- Filter(function(other) !identical(other, time), others)
  columns <- c(as.list(pattern)[c("x", "y")], list(time = times), others)
  events <- new_space_time(columns, window_of(pattern), new_periods(breaks, times))
  check_in_periods(events, table$rows)
  if (is.character(breaks) && length(breaks) == 1) warn_of_idle_ends(events)
  events
}

new_space_time <- function(columns, window, periods) {
  title <- paste("Points in", describe_window(window), "and in", describe_periods(periods))
  new_table(
    columns, c("coxrs_space_time", "coxrs_pattern"), title, window = window, periods = periods
  )
}

check_in_periods <- function(events, rows = seq_len(nrow(events))) {
  if (is.null(events[["time"]])) fail("This pattern has lost its column `time`. Make it again.")
  outside <- which(is.na(row_periods(events)))
  if (length(outside) > 0) {
    ends <- format(as_times(range(periods_of(events)$breaks), periods_of(events)))
    fail(
      "The pattern has ", counted(length(outside), "time"), " outside `breaks`, which run from ",
      ends[1], " up to ", ends[2], ". Row ", rows[outside[1]], " is ",
      format(events$time[outside[1]]), ". Remove them, or widen `breaks`."
    )
  }
  events
}

# A long stretch with no point at either end suggests that it was not observed.
warn_of_idle_ends <- function(events) {
  periods <- periods_of(events)
  times <- range(time_numbers(events$time, periods, "time")) + c(0, periods$kind == "Date")
  idle <- abs(times - range(periods$breaks))
  lengths <- period_lengths(periods)[c(1, length(periods$breaks) - 1)]
  if (any(idle > 0.2 * lengths & idle * nrow(events) > 12 * diff(times))) {
    ends <- format(range(events$time))
    caution(
      "The times run from ", ends[1], " to ", ends[2], ", but the first and last ", periods$unit,
      " count as observed throughout. If they were not, give `breaks` as edges."
    )
  }
}

# A space-time pattern, or one simulation of one, as it stands on the left of a formula.
checked_space_time <- function(x) {
  pattern <- as_pattern(x)
  check_in_periods(new_space_time(as.list(pattern), window_of(pattern), periods_of(x)))
}

#' @rdname space_time
#' @export
plot.coxrs_space_time <- function(x, ...) {
  periods <- periods_of(check_in_periods(x))
  counts <- tabulate(row_periods(x), length(periods$breaks) - 1)
  with_panels(2, NULL, {
    plot.coxrs_pattern(new_pattern(as.list(x)[c("x", "y")], window_of(x)), ...)
    heights <- counts / period_lengths(periods)
    open_time_axes(periods, periods$breaks, range(0, heights), describe_periods(periods), paste(
      "Points per", time_unit(periods)
    ))
    graphics::rect(
      utils::head(periods$breaks, -1), 0, periods$breaks[-1], heights, col = "grey45", border = NA
    )
  })
  invisible(x)
}

time_unit <- function(periods) if (periods$kind == "number") "unit of time" else "day"

# Blank axes whose horizontal one is in numbers, and is labelled with the user's times.
open_time_axes <- function(periods, times, heights, title, label, ...) {
  defaults <- list(x = range(times), y = heights, main = title, xlab = "", ylab = label, xaxt = "n")
  open_axes(defaults, ...)
  ticks <- pretty(as_times(range(times), periods))
  labels <- if (is.null(attr(ticks, "labels"))) format(ticks) else attr(ticks, "labels")
  graphics::axis(1, time_numbers(ticks, periods, "time"), labels)
}

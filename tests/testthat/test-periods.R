events_at <- function(times, breaks, ...) {
  count <- length(times)
  table <- data.frame(x = seq_len(count) / (count + 1), y = 0.5)
  space_time(table, times, breaks, c(0, 1, 0, 1), ...)
}
read_text <- function(text) suppressMessages(events_at(text, c("2004-01-01", "2005-01-01")))$time

test_that("dates are read as people type them", {
  expected <- as.Date(c("2004-01-31", "2004-03-02"))
  forms <- list(
    c("2004-01-31", "2004-03-02"), c("2004/1/31", " 2004/3/2 "), c("31/01/2004", "02/03/2004"),
    c("1/31/2004", "3/2/2004"), c("31.1.2004", "2.3.2004"), c("31 Jan 2004", "2nd March 2004"),
    c("January 31, 2004", "Mar 2, 2004"), c("31-JAN-2004", "02Mar2004")
  )
  for (text in forms) {
    expect_equal(read_text(text), expected)
    expect_equal(read_text(factor(text)), expected)
  }
  expect_equal(
    read_text(c("2004-01-31T23:30:00Z", "2004-02-01 01:30+02:00", "2004-01-31 11:30 pm UTC")),
    rep(as.POSIXct("2004-01-31 23:30", "UTC"), 3)
  )
})

test_that("a day and a month are never swapped in silence", {
  expect_refusal(read_text(c("01/02/2004", "03/04/2004")), "the day or the month first: row 1")
  expect_refusal(read_text(c("13/02/2004", "02/13/2004")), "day first in some rows")
  expect_match(outcome(events_at(c("13/02/2004", "1/3/2004"), 1))$notes, "with the day first")
  for (text in c("31/01/04", "2004-02-30", "yesterday", "", "2004-01-31 25:00")) {
    expect_error(read_text(c("2004-01-01", text)), "row 2", class = "coxrs_error")
  }
  expect_refusal(events_at(c(1, NA), 0:2), "row 2")
})

test_that("a period holds its start, and times outside them all are refused", {
  expect_equal(row_periods(events_at(c(0, 1, 2.5, 3), c(0, 1, 2, 3))), c(1, 2, 3, 3))
  expect_equal(row_periods(events_at(0.3, seq(0, 1, 0.1))), 4)
  expect_refusal(events_at(c(0.5, 3.1), 0:3), "Row 2 is 3.1")
  days <- as.Date(c("2004-01-01", "2004-01-31", "2004-02-01", "2004-04-30"))
  months <- events_at(days, "month")
  expect_equal(row_periods(months), c(1, 1, 2, 4))
  expect_equal(period_lengths(periods_of(months)), c(31, 29, 31, 30))
  expect_refusal(events_at(days, days[c(1, 4)]), "Row 4 is 2004-04-30")
  expect_refusal(events_at(1:2, "month"), "needs dates")
  expect_refusal(events_at(1:2, c(3, 0)), "must increase")
  expect_refusal(events_at(days + c(0, 0, 0, 1e6), "day"), "mistyped")
})

test_that("date-times are cut in their own zone, where a day may have 23 hours", {
  times <- as.POSIXct(c("2021-03-27 23:30", "2021-03-28 00:30"), "Europe/Berlin")
  expect_warning(events <- events_at(times, "day"), "observed throughout")
  expect_equal(row_periods(events), 1:2)
  expect_equal(24 * period_lengths(periods_of(events)), c(24, 23))
})

test_that("later periods follow the calendar, or else the last one's length", {
  months <- periods_of(events_at(as.Date(c("2003-11-01", "2003-12-31")), "month"))
  chosen <- chosen_periods(as.Date("2004-02-29"), months)
  expect_equal(period_lengths(chosen$periods)[chosen$numbers], 29)
  chosen <- chosen_periods(c(7, 2.5), periods_of(events_at(1, c(0, 1, 3))))
  expect_equal(midpoints(chosen$periods)[chosen$numbers], c(2, 8))
  expect_refusal(chosen_periods(as.Date("2003-10-31"), months), "before the first period")
})

test_that("periods and cells count against the memory budget before anything is made", {
  events <- events_at(c(0.5, 1999.5), 0:2000)
  model <- model_lgcp(cov = cov_space_time())
  withr::local_options(coxrs.memory = 1e9)
  expect_refusal(sample_posterior(events ~ 1, model, grid = 128), "longer periods")
})

test_that("counts by period are read from columns, a matrix or a data frame", {
  areas <- spatstat.geom::quadrats(owin(), 2, 1)
  counts <- cbind(c(1, 2), c(3, NA), c(5, 6))
  survey <- area_counts(areas, counts, breaks = c(0, 1, 2, 4))
  expect_equal(survey$count, c(counts))
  expect_equal(survey$time, rep(c(0.5, 1.5, 3), each = 2))
  expect_equal(area_counts(areas, as.data.frame(counts), breaks = c(0, 1, 2, 4)), survey)
  expect_refusal(area_counts(areas, counts, breaks = 0:2), "has 3 columns")
  expect_refusal(area_counts(areas, counts), "give their edges as `breaks`")
  expect_refusal(area_counts(areas, -counts, breaks = 0:3), "row 1")
  expect_refusal(fit_process(survey[-1, ] ~ 1, model_poisson()), "the same areas")
})

test_that("text with a time of day is in the zone of the pattern or the breaks", {
  times <- as.POSIXct("2020-03-02", "America/New_York") + 3600 * 0:71
  edges <- c("2020-03-01 00:00", "2020-03-03 00:00", "2020-03-06 00:00")
  expect_equal(tabulate(row_periods(events_at(times, edges))), c(24, 48))
  as_text <- events_at(format(times, "%a %d %b %Y %H:%M"), times[1] + 86400 * c(-1, 1, 4))
  expect_equal(tabulate(row_periods(as_text)), c(24, 48))
  expect_equal(chosen_periods("2020-03-04 02:00", periods_of(events_at(times, "day")))$numbers, 3)
})

test_that("edges that are whole months apart go on by the calendar", {
  for (step in c("quarter", "6 months", "2 years")) {
    edges <- seq(as.Date("2020-01-01"), by = step, length.out = 9)
    expect_equal(chosen_periods(edges[5:9], new_periods(edges[1:5]))$numbers, 5:9)
    expect_equal(chosen_periods(edges[5:9] - 1, new_periods(edges[1:5]))$numbers, 4:8)
  }
})

test_that("labels are matched to areas, and get a warning if they are out of time order", {
  areas <- list(a = owin(0:1, 0:1), b = owin(1:2, 0:1))
  counts <- data.frame(t1 = 1:2, t10 = 3:4, t2 = 5:6, row.names = c("b", "a"))
  expect_warning(survey <- area_counts(areas, counts, breaks = 3), "\"t10\" before \"t2\"")
  expect_equal(survey$count, c(2, 1, 4, 3, 6, 5))
  survey <- area_counts(areas, counts[c(1, 3, 2)], breaks = 3)
  rain <- c(`2020-03` = 1, `2020-02` = 4, `2020-01` = 2)
  expect_warning(fit_process(survey ~ rain, model_poisson()), "before \"2020-02\"")
})

test_that("counts by period have effect curves, and layers of other dates get a message", {
  areas <- list(a = owin(0:1, 0:1), b = owin(1:2, 0:1))
  months <- seq(as.Date("2020-01-01"), by = "month", length.out = 4)
  survey <- area_counts(areas, rbind(c(4, 9, 15), c(7, 12, 30)), breaks = months)
  fit <- fit_process(survey ~ x + t, model_poisson())
  expect_equal(effect_curve(fit, "x", 1.5)$effect, 0.5 * coef(fit)[["x"]])
  expect_equal(diff(effect_curve(fit, "t", months[1:2])$effect), 31 * coef(fit)[["t"]])

  rain <- stats::setNames(c(1, 4, 2), months[1:3])
  expect_no_message(fit_process(survey ~ rain, model_poisson()))
  names(rain) <- format(months[1:3] - 365)
  expect_message(fit_process(survey ~ rain, model_poisson()), "that of 2019-01-01 is used for")
})

test_that("a contrast in time says when its periods are too short to hold many pairs", {
  model <- model_lgcp(4, cov_space_time(cov_exponential(1, 0.1), 20))
  events <- simulate(model, breaks = 0:100, grid = 32, seed = 1)
  warnings_with <- function(breaks) {
    again <- space_time(as.data.frame(events)[c("x", "y", "time")], "time", breaks, c(0, 1, 0, 1))
    toString(capture_warnings(fit_process(again ~ 1, model_lgcp(cov = cov_space_time()))))
  }
  expect_match(warnings_with(0:100), "Use longer periods")
  expect_no_match(warnings_with(0:10 * 10), "Use longer periods")
})

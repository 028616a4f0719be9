breaks <- c(0, 1, 1.5, 3, 4, 6)
middles <- breaks[-1] - diff(breaks) / 2
changing <- cov_space_time(cov_exponential(0.8, 0.15), 2)
season <- function(x, y, t) 150 * exp(x + 0.5 * sin(t))
events <- simulate(model_lgcp(season, changing), breaks = breaks, seed = 1)

test_that("simulated counts have the exact means and covariances across space and time", {
  cov <- cov_space_time(cov_anisotropic(cov_exponential(0.3, 0.8), 0.3, 45), 2) +
    cov_gaussian(0.15, 0.5)
  model <- model_lgcp(16, cov)
  patterns <- value_of(simulate(model, 20000, breaks = breaks[1:4], grid = 2, seed = 1))
  cells <- expand.grid(x = c(0.25, 0.75), y = c(0.25, 0.75), period = 1:3)
  numbers <- with(patterns, 1 + (x > 0.5) + 2 * (y > 0.5) + 4 * (findInterval(time, breaks) - 1))
  counts <- unclass(table(patterns$sim, numbers))
  means <- 4 * diff(breaks)[cells$period]
  expect_mean(counts, means)
  gap <- function(values) values - values[1]
  along <- with(cells, (gap(x) + gap(y)) / sqrt(2))
  across <- with(cells, (gap(x) - gap(y)) / sqrt(2))
  logs <- 0.3 * exp(-sqrt(along^2 + (across / 0.3)^2) / 0.8 - gap(middles[cells$period]) / 2) +
    0.15 * exp(-(along^2 + across^2) / 0.5^2)
  expected <- means[1] * (means * expm1(logs) + (seq_along(means) == 1))
  expect_mean((counts[, 1] - means[1]) * sweep(counts, 2, means), expected)
})

test_that("K in space and time is the slow sum, and g's integral is that within a period", {
  few <- events[1:400 * 3, ]
  gaps <- lapply(few[c("x", "y", "time")], function(values) abs(outer(values, values, "-")))
  rates <- with(few, season(x, y, middles[findInterval(time, breaks)]))
  weights <- 1 / ((1 - gaps$x) * (1 - gaps$y) * (6 - gaps$time) * outer(rates, rates))
  diag(weights) <- 0
  found <- k_function(few, c(0.05, 0.2), intensity = season, lag = c(0.4, 2))
  slow <- mapply(function(r, lag) {
    sum(weights[gaps$x^2 + gaps$y^2 <= r^2 & gaps$time <= lag])
  }, found$r, found$lag)
  expect_equal(found$value, slow, tolerance = 1e-6)
  expect_equal(found$poisson, 2 * pi * found$r^2 * found$lag)
})

test_that("a model's K and g are their integrals, and a fit's are the means of its simulations", {
  model <- model_lgcp(cov = changing)
  g <- function(r, lag) exp(0.8 * exp(-r / 0.15 - lag / 2))
  found <- pair_correlation(model, c(0.02, 0.2), lag = c(0, 1.5))
  expect_equal(found$value, g(found$r, found$lag))
  in_disc <- Vectorize(function(lag) integrate(function(r) 2 * pi * r * g(r, lag), 0, 0.2)$value)
  expect_equal(
    k_function(model, 0.2, lag = 3)$value, 2 * integrate(in_disc, 0, 3)$value, tolerance = 1e-4
  )
  skip_unless_full()
  fit <- fit_process(events ~ 1, model_lgcp(cov = cov_space_time(cov_gaussian(0.5, 0.1), 2)))
  patterns <- simulate(fit, 300, seed = 1)
  rate <- exp(coef(fit)[[1]])
  for (summary in list(k_function, pair_correlation)) {
    curves <- vapply(seq_len(300), function(k) {
      one <- patterns[patterns$sim == k, ]
      summary(one, 0.12, intensity = function(x, y) rate + 0 * x, lag = c(1, 2))$value
    }, c(0, 0))
    expect_mean(t(curves), summary(fit, 0.12, lag = c(1, 2))$value)
  }
})

test_that("fits with no field equal glm(), however the covariates change in time", {
  east <- owin(c(0.5, 1), 0:1)
  rain <- c(3, 1, 4, 1, 5)
  cells <- expand.grid(east = 0:1, t = middles)
  cells$rain <- rep(rain, each = 2)
  cells$length <- rep(diff(breaks), each = 2)
  cells$count <- c(table(events$x > 0.5, findInterval(events$time, breaks)))
  halves <- list(owin(c(0, 0.5), 0:1), east)
  counts <- area_counts(halves, matrix(cells$count, 2), breaks = breaks)
  images <- lapply(rain, function(value) as_im(function(x, y) value * (x > 0.5), owin(), dimyx = 4))
  data <- list(east = east, rain = rain, images = images, f = function(x, y, t) t * (x > 0.5))
  pairs <- list(
    list(~ east + sin(t) + rain, ~ east + sin(t) + rain), list(~ images, ~ I(east * rain)),
    list(~ f + t, ~ I(east * t) + t)
  )
  for (pair in pairs) {
    reference <- glm(update(pair[[2]], count ~ . + offset(log(length / 2))), poisson, cells)
    for (left in c("events", "counts")) {
      fit <- fit_process(reformulate(deparse(pair[[1]][[2]]), left), model_poisson(), data)
      expect_equal(unname(coef(fit)), unname(coef(reference)), tolerance = 1e-5)
      expect_equal(unname(vcov(fit)), unname(vcov(reference)), tolerance = 1e-3)
    }
  }
})

test_that("contrast fits centre on the truth, and their errors allow for the field", {
  skip_unless_full()
  truth <- model_lgcp(200, cov_space_time(cov_gaussian(0.7, 0.06), 1.5))
  tables <- lapply(1:60, function(seed) {
    one <- simulate(truth, breaks = 0:10, grid = 96, seed = seed)
    tidy(value_of(fit_process(one ~ t + x, model_lgcp(cov = cov_space_time(cov_gaussian())))))
  })
  column <- function(name) t(vapply(tables, `[[`, numeric(6), name))
  expect_mean(log(column("estimate")[, 4:6]), log(c(0.7, 0.06, 1.5)))
  expect_mean((column("estimate")[, 2:3] / column("std.error")[, 2:3])^2, c(1, 1))
})

test_that("an envelope rejects a Poisson process, and has a curve at each lag", {
  fit <- fit_process(events ~ x + sin(t), model_poisson())
  test <- envelope_test(fit, "L", r = 1:10 / 100, lag = c(0.5, 2), nsim = 19, seed = 1)
  expect_equal(glance(test)$p.value, 0.05)
  expect_equal(unique(test$lag), c(0.5, 2))
  curve <- l_function(events, 1:10 / 100, intensity = fit, lag = c(0.5, 2))
  expect_equal(test$observed, curve$value)
  expect_silent(plot(test))
})

test_that("what has no meaning in time, or needs it, is refused with the reason", {
  model <- model_lgcp(100, changing)
  expect_refusal(simulate(model), "needs periods")
  expect_refusal(fit_process(as_pattern(events) ~ 1, model), "needs periods")
  expect_refusal(fit_process(events ~ 1, model_thomas()), "`model_poisson()` or `model_lgcp()`")
  expect_refusal(fit_process(list(events, events) ~ 1, model_poisson()), "cannot have periods")
  expect_refusal(k_function(pines, lag = 1), "`space_time()`")
  expect_refusal(k_function(events, lag = 6), "under the whole span")
  expect_refusal(fit_process(events ~ t + I(2 * t), model_poisson()), "aliased")
  expect_refusal(
    fit_process(events ~ images, model_poisson(), list(images = bei_extra)), "each of 5 periods"
  )
})

test_that("a column of counts by period may change in time, and cannot be called `t`", {
  table <- 5 * matrix(c(2, 4, 6, 8, 8, 6, 4, 2, 1, 9, 1, 9), 4)
  counts <- area_counts(spatstat.geom::quadrats(owin(), 2, 2), table, breaks = 3)
  counts$rain <- sin(1:12)
  counts$after <- counts$time > 1 & counts$x > 0.5
  fit <- fit_process(counts ~ rain + after, model_poisson())
  expect_equal(coef(fit), coef(glm(count ~ rain + after + offset(log(area)), poisson, counts)))
  expect_equal(coef(update(fit, . ~ . + t))[["rain"]], coef(glm(
    count ~ rain + after + time, poisson, counts
  ))[["rain"]])
  counts$t <- 1:12
  expect_refusal(fit_process(counts ~ t, model_poisson()), "`t` in the formula is time")
})

test_that("later values of a covariate go to the times in the order given", {
  fit <- fit_process(events ~ rain, model_poisson(), list(rain = c(3, 1, 4, 1, 5)))
  rate <- function(rain) exp(coef(fit)[[1]] + coef(fit)[[2]] * rain)
  expect_equal(predict(fit, 1, time = c(9, 7), data = list(rain = c(10, 0)))$value, rate(c(0, 10)))
  expect_equal(predict(fit, at = data.frame(x = 0.5, y = 0.5, time = 7, rain = 2))$value, rate(2))
  later <- simulate(fit, 50, breaks = 10:12, data = list(rain = c(0, 9)), seed = 1)
  expect_mean(counts_of(later), sum(rate(c(0, 9))))
  expect_refusal(simulate(fit, breaks = c(0, 6)), "changes within some of these periods")
})

test_that("K warns of rounded times, and takes an intensity in any form", {
  rounded <- space_time(events[c("x", "y")], floor(events$time), 0:6)
  expect_warning(k_function(rounded, 0.1, lag = 1), "up to 50% at a lag of 1")
  expect_silent(pair_correlation(rounded, 0.1, lag = 1))
  fit <- fit_process(events ~ t, model_poisson())
  k <- function(intensity) k_function(events, 0.1, intensity = intensity, lag = 1)$value
  expect_equal(k(predict(fit, 2)), k(fit))
  smooth <- smooth_intensity(events, 0.3, at = "points")
  expect_equal(k(smooth), k(smooth$value / 6))
  expect_warning(k(smooth_intensity(events, 0.3)), "divide it by 6")
})

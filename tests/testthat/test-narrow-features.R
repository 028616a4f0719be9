# Features far narrower than the window, against areas and integrals in closed form.

square <- owin(c(0, 1e4), c(0, 1e4))
slanted <- owin(poly = list(x = c(3000, 3015, 7015, 7000), y = c(0, 0, 1e4, 1e4)))
on_slanted <- function(x, y) abs(x - 3007.5 - 0.4 * y) < 7.5
roadside <- withr::with_seed(1, {
  up <- runif(100, 0, 1e4)
  ppp(
    c(runif(1000, 0, 1e4), runif(100, 3000, 3015) + 0.4 * up), c(runif(1000, 0, 1e4), up),
    window = square
  )
})
on_road <- sum(on_slanted(roadside$x, roadside$y))
log_ratio <- log(on_road / 15e4) - log((1100 - on_road) / (1e8 - 15e4))

test_that("a window as a covariate has its exact area, in every verb", {
  skip_unless_full()
  fit <- fit_process(roadside ~ slanted, model_poisson())
  expect_equal(coef(fit)[[2]], log_ratio, tolerance = 1e-9)
  expect_equal(with(predict(fit, grid = 7), sum(area * value)), 1100, tolerance = 1e-9)
  patterns <- simulate(fit, 200, seed = 1)
  expect_mean(tapply(on_slanted(patterns$x, patterns$y), patterns$sim, sum), on_road)
  gibbs <- fit_process(roadside ~ slanted, model_strauss(gamma = 1, range = 1))
  expect_equal(coef(gibbs)[[2]], log_ratio, tolerance = 1e-6)
  expect_equal(sum(residuals(gibbs)$expected), 1100, tolerance = 1e-6)
  post <- sample_posterior(
    roadside ~ slanted, model_poisson(), priors = list(slantedTRUE = prior_flat()), seed = 1
  )
  exact <- digamma(on_road) - log(15e4) - digamma(1100 - on_road) + log(1e8 - 15e4)
  expect_draws(as.data.frame(post)$slantedTRUE, exact, 0.002)
})

test_that("two windows that cross, and a mask, cut each other exactly", {
  band <- spatstat.geom::as.mask(square, dimyx = 10)
  band$m[-3, ] <- FALSE
  fit <- fit_process(roadside ~ slanted * band, model_poisson())
  counts <- table(on_slanted(roadside$x, roadside$y), abs(roadside$y - 2500) < 500)
  rates <- log(counts / outer(c(1e4 - 15, 15), c(9000, 1000)))
  expect_equal(coef(fit)[[4]], sum(rates * c(1, -1, -1, 1)), tolerance = 1e-8)
})

test_that("a narrow function is found from the points on it, and is remembered by the fit", {
  track <- function(x, y) abs(x - 5003) < 2
  pattern <- spatstat.geom::superimpose(
    roadside, ppp(rep(5002:5004, 20), 1:60 * 160, window = square)
  )
  count <- sum(track(pattern$x, pattern$y))
  fit <- expect_no_warning(fit_process(pattern ~ track, model_poisson()))
  expect_near(coef(fit)[[2]], log(count / 4e4) - log((1160 - count) / (1e8 - 4e4)), 0.003)
  expect_equal(with(predict(fit), sum(area * value)), 1160, tolerance = 1e-3)
})

test_that("a slanted road as a function, and a peak about a point source, are integrated", {
  skip_unless_full()
  expect_near(coef(fit_process(roadside ~ on_slanted, model_poisson()))[[2]], log_ratio, 0.005)
  source <- spatstat.geom::distfun(ppp(4000, 6000, window = square))
  near <- withr::with_seed(2, ppp(rnorm(80, 4000, 4), rnorm(80, 6000, 4), window = square))
  pattern <- spatstat.geom::superimpose(roadside, near)
  fit <- fit_process(pattern ~ exp(-source / 10), model_poisson())
  b <- coef(fit)
  excess <- integrate(function(r) 2 * pi * r * expm1(b[[2]] * exp(-r / 10)), 0, 300)$value
  expect_equal(exp(b[[1]]) * (1e8 + excess), 1180, tolerance = 1e-3)
})

test_that("narrow transects give the right total in a posterior", {
  skip_unless_full()
  seen <- function(x, y) exp(-(pmin(abs(y - 0.25), abs(y - 0.5), abs(y - 0.75)) / 0.003)^2 / 2)
  pattern <- simulate(model_thinned(model_poisson(15000), seen), seed = 1)
  post <- sample_posterior(
    pattern ~ 1, model_thinned(model_poisson(), seen),
    priors = list(`(Intercept)` = prior_flat()), seed = 1
  )
  exact <- nrow(pattern) / (3 * 0.003 * sqrt(2 * pi))
  expect_draws(as.data.frame(post)$total, exact, 0.003 * exact)
})

test_that("a function with too much detail gets a warning with the size of the error", {
  skip_unless_full()
  stripes <- function(x, y) 100 * (abs((x + 0.3 * y) %% 0.02) < 2e-4)
  expect_warning(simulate(model_poisson(stripes), seed = 1), "may be in error by [0-9.]+%")
})

plots <- function(gap) {
  corners <- expand.grid(x = 0:2 * gap, y = 0:2 * gap)
  owin(poly = Map(function(x, y) box(x + c(0, 100), y + c(0, 100)), corners$x, corners$y))
}

test_that("scattered plots have the variance of their count, and the estimates of close ones", {
  close <- simulate(model_thomas(0.002, 3, 10), window = plots(200), seed = 2)
  apart <- function(values) values %% 200 + values %/% 200 * 2e4
  far <- ppp(apart(close$x), apart(close$y), window = plots(2e4))
  # The mean overlap of a plot's side with itself under a normal shift, whose sd is 3 * sqrt(2).
  overlap <- 100 - 6 / sqrt(pi)
  held <- fit_process(far ~ 1, model_thomas(0.002, 3))
  expect_equal(vcov(held)[[1]], 1 / far$n + 9 * overlap^2 / 0.002 / 9e4^2, tolerance = 2e-3)
  for (method in c("composite", "palm")) {
    fits <- lapply(
      list(close, far), function(x) fit_process(x ~ 1, model_thomas(), method = method, rmax = 25)
    )
    expect_near(tidy(fits[[2]])$estimate / tidy(fits[[1]])$estimate, 1, 0.005)
  }
})

test_that("land of zero intensity is outside the window for the edge correction", {
  for (shore in list(windows$rectangle, windows$holed, windows$mask)) {
    inside <- as_ppp(simulate(model_thomas(60, 0.03, 8), window = shore, seed = 1))
    wider <- ppp(inside$x, inside$y, c(-0.2, 1.3), c(0, 1))
    fit <- fit_process(wider ~ offset(log(shore)), model_poisson())
    for (correction in c("translation", "isotropic", "border")) {
      expect_equal(
        k_function(wider, 1:4 / 50, correction, fit)$value,
        k_function(inside, 1:4 / 50, correction, inside$n / area(shore))$value,
        tolerance = 2e-3
      )
    }
  }
  tests <- lapply(list(wider, inside), function(x) {
    envelope_test(fit_process(x ~ offset(log(shore)), model_thomas()), nsim = 19, seed = 1)
  })
  expect_equal(tests[[1]]$observed, tests[[2]]$observed, tolerance = 1e-3)
})

test_that("a lake gives the cluster parameters of the land, as an offset or an empty level", {
  land <- as_ppp(simulate(model_thomas(50, 0.03, 10), seed = 1))
  both <- ppp(land$x, land$y, c(0, 4 / 3), c(0, 1))
  dry <- spatstat.geom::im(matrix(c(1, 1, 1, 0), 1), xrange = c(0, 4 / 3), yrange = c(0, 1))
  expected <- tidy(fit_process(land ~ 1, model_thomas()))$estimate
  expect_near(
    tidy(fit_process(both ~ offset(log(dry)), model_thomas()))$estimate / expected, 1, 0.02
  )
  expect_warning(
    fit <- fit_process(both ~ I(dry == 0), model_thomas()),
    "no points where `I(dry == 0)` is \"TRUE\"", fixed = TRUE
  )
  expect_near(tidy(fit)$estimate[3:4] / expected[2:3], 1, 0.02)
  expect_warning(k_function(both, intensity = 1e-4 + 500 * dry), "On 25% of the window")
})

test_that("a kernel far narrower than a cell still integrates to the count, cell by cell", {
  pattern <- uniform_pattern(200, windows$holed)
  cells <- predict(fit_process(pattern ~ 1, model_poisson()), grid = 12)
  counts <- residuals(fit_process(pattern ~ 1, model_poisson()), grid = 12)$observed
  for (kernel in c("gaussian", "epanechnikov", "disc")) {
    expect_equal(
      smooth_intensity(pattern, 1e-7, kernel, 12)$value * cells$area, counts, tolerance = 1e-6
    )
    expect_equal(
      sum(smooth_intensity(pattern, 0.03, kernel, 12)$value * cells$area), 200, tolerance = 1e-6
    )
  }
})

test_that("a cluster posterior's total is that of a slanting strip, not of the cells it crosses", {
  strip <- spatstat.geom::rotate(owin(c(0, 600), c(0, 3)), pi / 4)
  pattern <- as_pattern(simulate(model_thomas(0.01, 2, 15), window = strip, seed = 3))
  post <- value_of(
    sample_posterior(pattern ~ 1, model_thomas(0.01, 2), grid = 20, draws = 100, seed = 1)
  )
  # With a vague prior on the level, the total has a gamma law whose shape is the count.
  expect_equal(mean(as.data.frame(post)$total), nrow(pattern), tolerance = 0.03)
})

test_that("the zeros of a kernel estimate are not taken for a lake", {
  redwood <- spatstat.data::redwood
  smooth <- smooth_intensity(redwood, 0.1, kernel = "disc")
  at_points <- as.im(smooth)[redwood]
  expected <- k_function(redwood, 0.1, intensity = at_points)
  expect_equal(k_function(redwood, 0.1, intensity = smooth)$value, expected$value)
})

test_that("an envelope's null model must keep out of its intensity's lake", {
  wider <- ppp(pines$x, pines$y, c(0, 2), c(0, 1))
  dry <- spatstat.geom::im(matrix(c(126, 0), 1), xrange = c(0, 2), yrange = c(0, 1))
  expect_refusal(envelope_test(wider, intensity = dry), "`model = model_poisson(intensity)`")
  test <- envelope_test(wider, intensity = dry, model = model_poisson(dry), nsim = 39, seed = 1)
  expect_equal(test$observed, l_function(pines, test$r, intensity = 126)$value, tolerance = 1e-3)
})

test_that("Gibbs patterns in plots that are far apart are those of the plots", {
  model <- model_strauss(50, 0.5, 0.08)
  plots <- owin(poly = lapply(c(0, 1e4), function(at) box(at + 0:1, at + 0:1)))
  apart <- counts_of(simulate(model, 400, window = plots, seed = 1))
  alone <- counts_of(simulate(model, 800, seed = 2))
  expect_mean(apart - alone[1:400] - alone[401:800], 0)
})

# The product-limit and border estimates in plain R.
censored_cdf <- function(distance, depth, r, correction) {
  if (correction == "border") {
    return(vapply(r, function(r) mean(distance[depth >= r] <= r), 0))
  }
  order <- order(pmin(distance, depth), distance > depth)
  survival <- cumprod(1 - (distance <= depth)[order] / rev(seq_along(order)))
  1 - c(1, survival)[findInterval(r, pmin(distance, depth)[order]) + 1]
}

test_that("F, G and J are the product-limit and border estimates on every window", {
  for (window in windows) {
    pattern <- uniform_pattern(150, window)
    outline <- spatstat.geom::edges(spatstat.geom::as.polygonal(window))
    depth <- function(points) spatstat.geom::nncross(points, outline, what = "dist")
    cells <- expand.grid(x = (1:53 - 0.5) / 53, y = (1:47 - 0.5) / 47)
    cells <- ppp(
      window$xrange[1] + cells$x * diff(window$xrange),
      window$yrange[1] + cells$y * diff(window$yrange)
    )[window]
    r <- c(0.1, 0.3, 0.35, 0.7) * sqrt(area(window) / 150)
    for (correction in c("km", "border")) {
      empty <- spatstat.geom::nncross(cells, pattern, what = "dist")
      f <- censored_cdf(empty, depth(cells), r, correction)
      g <- censored_cdf(spatstat.geom::nndist(pattern), depth(pattern), r, correction)
      expect_equal(empty_space(pattern, r, correction, grid = c(53, 47))$value, f)
      expect_equal(nearest_neighbour(pattern, r, correction)$value, g)
      expect_equal(j_function(pattern, r, correction, grid = c(53, 47))$value, (1 - g) / (1 - f))
    }
  }
})

test_that("the defaults follow the data, and agree with spatstat", {
  skip_unless_full()
  f <- empty_space(bei)
  g <- nearest_neighbour(bei)
  expect_near(c(max(f$value), max(g$value)), 0.995, 0.005)
  expect_gt(max(f$r), 2 * max(g$r))
  expect_near(f$value, spatstat.explore::Fest(bei, r = f$r, eps = 0.5)$km, 0.005)
  expect_near(g$value, spatstat.explore::Gest(bei, r = g$r)$km, 0.005)
  far <- spatstat.geom::rescale(spatstat.geom::shift(bei, c(625000, 1011000)), 1000)
  expect_equal(j_function(far)$value, j_function(bei)$value)
  expect_invisible(plot(f))
})

test_that("G is right for a tight cluster with duplicates among scattered points", {
  scattered <- uniform_pattern(3000)
  squeeze <- function(t) c(0.5 + round(t[1:2900], 2) / 1e4, t[-(1:2900)])
  pattern <- suppressWarnings(ppp(squeeze(scattered$x), squeeze(scattered$y)))
  r <- c(0, 1.2e-6, 0.03, 0.1)
  expected <- censored_cdf(
    spatstat.geom::nndist(pattern), spatstat.geom::bdist.points(pattern), r, "km"
  )
  expect_equal(suppressWarnings(nearest_neighbour(pattern, r))$value, expected)
})

test_that("undefined estimates are NA", {
  expect_true(all(is.na(nearest_neighbour(pines[1])$value)))
  expect_equal(unique(empty_space(pines[0], c(0.1, 0.2))$value), 0)
  expect_message(border <- empty_space(pines, c(0.1, 0.6), "border"), "cannot support")
  expect_equal(is.na(border$value), c(FALSE, TRUE))
  expect_refusal(empty_space(pines, method = "laplace"), "`method` applies to the curve of a model")
})

palm_example <- function(scale) model_lgcp(50, cov_circular(4, scale))

test_that("the Laplace and Monte Carlo curves have their recomputed values", {
  cases <- rbind(
    c(0.1, 0.05, 0.136, 0.220, 0.630, 0.687), c(0.1, 0.10, 0.429, 0.595, 0.789, 0.857),
    c(0.3, 0.10, 0.356, 0.430, 0.894, 0.902)
  )
  for (k in 1:3) {
    for (g in 0:1) {
      curve <- function(...) list(empty_space, nearest_neighbour)[[g + 1]](..., r = cases[k, 2])
      model <- palm_example(cases[k, 1])
      expect_near(curve(model, method = "laplace")$value, cases[k, 3 + 2 * g], 6e-4)
      sampled <- curve(model, q = 16, seed = 1)
      # The reference is a plain mean of 20,000 draws, whose standard deviation is under 0.35.
      expect_near(sampled$value, cases[k, 4 + 2 * g], 4 * sqrt(sampled$se^2 + 0.35^2 / 2e4))
    }
  }
})

test_that("the Laplace curves converge in q as recomputed, and both forms of G agree", {
  skip_unless_full()
  r <- seq(0.01, 0.25, length.out = 50)
  laplace <- function(f, q, ...) f(palm_example(0.1), r, method = "laplace", q = q, ...)$value
  gaps <- function(f) vapply(c(4, 8, 12), function(q) max(abs(laplace(f, q) - laplace(f, 16))), 0)
  expect_near(1000 * gaps(nearest_neighbour), c(39, 6.2, 1.4), c(0.5, 0.05, 0.05))
  expect_near(1000 * gaps(j_function), c(492, 78, 15), 0.5)
  expect_near(laplace(j_function, 8, form = "weighted"), laplace(j_function, 8), 1e-4)
})

test_that("the pines' J is as far from its fitted curve as recomputed", {
  r <- seq(0, 0.9, length.out = 50)
  model <- model_lgcp(1.26, cov_exponential(1.935, 0.283))
  fitted <- j_function(model, r, method = "laplace", q = 12)$value
  expect_near(max(abs(j_function(spatstat.data::finpines, r)$value - fitted)), 0.20, 0.01)
})

test_that("importance sampling agrees with simulated patterns, and reaches its accuracy", {
  skip_unless_full()
  r <- c(0, 0.03, 0.07, 0.12)
  model <- model_lgcp(60, cov_exponential(1.5, 0.08))
  for (curve in list(empty_space, nearest_neighbour, j_function)) {
    sampled <- curve(model, r, seed = 1)
    counted <- curve(model, r, method = "simulation", seed = 2)
    expect_lte(max(sampled$se), 0.002)
    expect_near(sampled$value, counted$value, 4 * sqrt(sampled$se^2 + counted$se^2) + 1e-12)
  }
  repeats <- sapply(1:40, function(seed) unlist(j_function(model, 0.07, q = 6, seed = seed)))
  expect_near(sd(repeats["value", ]) / mean(repeats["se", ]), 1, 4 / sqrt(78))
})

test_that("J is NA where empty discs are too rare to sample", {
  model <- model_lgcp(100, cov_exponential(1, 0.1))
  expect_message(curve <- j_function(model, c(0.1, 5), q = 32, seed = 1), "too rare")
  expect_equal(is.na(curve$value), c(FALSE, TRUE))
})

test_that("a model that is not stationary needs a location", {
  model <- model_poisson(function(x, y) 100 * x^2)
  expect_refusal(empty_space(model), "needs a location")
  exact <- 1 - exp(-100 * pi * (0.1^2 * 0.5^2 + 0.1^4 / 4))
  expect_equal(empty_space(model, 0.1, at = c(0.5, 0))$value, exact, tolerance = 1e-5)
  counted <- empty_space(model, 0.1, at = c(0.5, 0), method = "simulation", seed = 1)
  expect_near(counted$value, exact, 4 * counted$se)
  expect_equal(nearest_neighbour(model_poisson(10), 0.1)$value, 1 - exp(-0.1 * pi))
  expect_refusal(empty_space(model_poisson(10), q = 4), "`q` does not apply")
})

test_that("the estimate is a sum of kernels over their masses in a rectangle", {
  mass <- function(t) pnorm((1 - t) / 0.07) - pnorm(-t / 0.07)
  kernels <- function(x, y) {
    t(dnorm(outer(pines$x, x, "-"), sd = 0.07) * dnorm(outer(pines$y, y, "-"), sd = 0.07) /
        mass(pines$x) / mass(pines$y))
  }
  map <- smooth_intensity(pines, 0.07, grid = 10)
  expect_equal(map$value, rowSums(kernels(map$x, map$y)))
  others <- kernels(pines$x, pines$y)
  diag(others) <- 0
  expect_equal(smooth_intensity(pines, 0.07, at = "points")$value, rowSums(others))
})

test_that("every kernel integrates to the number of points on every window", {
  for (window in windows) {
    pattern <- uniform_pattern(20, window)
    cells <- predict(fit_process(pattern ~ 1, model_poisson()), grid = 300)
    for (kernel in c("gaussian", "epanechnikov", "disc")) {
      map <- smooth_intensity(pattern, 0.15, kernel, grid = 300)
      expect_near(sum(map$value * cells$area), 20, 0.02)
    }
  }
})

test_that("a kernel that is far wider than the window gives the mean intensity", {
  for (window in windows) {
    pattern <- uniform_pattern(20, window)
    for (kernel in c("gaussian", "epanechnikov", "disc")) {
      for (bandwidth in c(1e7, 1e300)) {
        map <- smooth_intensity(pattern, bandwidth, kernel, grid = 8)
        expect_near(map$value * spatstat.geom::area(window), 20, 1e-8)
        expect_near(sum(map$value * map$area), 20, 1e-8)
      }
    }
  }
})

test_that("the default bandwidth is close to that of least true error", {
  model <- model_lgcp(2000, cov_gaussian(1, 0.06))
  pattern <- simulate(model, seed = 1, grid = 128, keep_intensity = TRUE)
  truth <- simulated_intensity(pattern)$value
  error <- function(h) mean((smooth_intensity(pattern, h, "disc", grid = 128)$value - truth)^2)
  chosen <- attr(smooth_intensity(pattern, kernel = "disc"), "bandwidth")
  expect_lt(error(chosen), 1.05 * min(vapply(seq(0.015, 0.06, 0.005), error, 0)))
})

test_that("the result serves as an intensity, and plots", {
  at_points <- smooth_intensity(pines, 0.2, at = "points")
  expect_equal(
    k_function(pines, intensity = at_points), k_function(pines, intensity = at_points$value)
  )
  map <- smooth_intensity(pines, 0.2)
  expect_equal(k_function(pines, intensity = map), k_function(pines, intensity = as_im(map)))
  expect_refusal(k_function(pines[-1], intensity = at_points), "other points")
  expect_invisible(plot(at_points))
  expect_equal(unique(smooth_intensity(pines[0], 0.1)$value), 0)
  expect_refusal(smooth_intensity(pines[1]), "at least 2 points")
})

test_that("a map has the values of the sum at its centres, for narrow and wide kernels", {
  pattern <- as_pattern(spatstat.geom::unmark(spatstat.data::urkiola))
  for (bandwidth in c(3, 12, 500)) {
    map <- smooth_intensity(pattern, bandwidth, grid = c(64, 50))
    direct <- smooth_intensity(pattern, bandwidth, at = as.data.frame(map)[c("x", "y")])
    expect_equal(map$value, direct$value, tolerance = 1e-10)
  }
})

test_that("Poisson points fill every kind of window evenly, and stay inside it", {
  for (window in windows) {
    patterns <- simulate(model_poisson(200 / area(window)), 400, seed = 1, window = window)
    expect_true(all(spatstat.geom::inside.owin(patterns$x, patterns$y, window)))
    counts <- counts_of(patterns)
    expect_mean(cbind(counts, (counts - 200)^2), c(200, 200))
    centre <- unlist(spatstat.geom::centroid.owin(window))
    expect_mean(cbind(patterns$x, patterns$y), centre)
  }
})

test_that("functions and images shape the intensity at their own resolution", {
  patterns <- simulate(model_poisson(function(x, y) 600 * x^2), 300, seed = 1)
  expect_mean(counts_of(patterns), 200)
  expect_mean(patterns$x, 3 / 4)
  stripes <- spatstat.geom::im(matrix(c(0, 400), 3, 30, byrow = TRUE), xrange = 0:1, yrange = 0:1)
  model <- model_lgcp(stripes, cov_exponential(0.5, 0.5))
  patterns <- simulate(model, 500, seed = 1, grid = 7)
  expect_true(all(floor(30 * patterns$x) %% 2 == 1))
  expect_mean(counts_of(patterns), 200)
})

test_that("LGCP counts have the mean and variance of the model", {
  model <- model_lgcp(mean = 4, cov = cov_exponential(0.8, 0.1))
  counts <- counts_of(simulate(model, 10000, seed = 1, grid = 32))
  rho <- exp(4.4)
  # The density of the distance between two uniform points in the unit square, for r under 1.
  excess <- function(r) 2 * r * (pi - 4 * r + r^2) * expm1(0.8 * exp(-r / 0.1))
  expect_mean(cbind(counts, (counts - rho)^2), c(rho, rho + rho^2 * integrate(excess, 0, 1)$value))
})

test_that("conditioning on the count tilts the field, both by rejection and by chain", {
  cov <- cov_exponential(0.5, 1.1)
  root <- chol(0.5 * exp(-as.matrix(dist(c(0.25, 0.75))) / 1.1))
  nodes <- as.matrix(expand.grid(seq(-9, 9, 0.05), seq(-9, 9, 0.05)))
  intensity <- 20 * exp(nodes %*% root - 0.25)
  for (n in c(0, 35, 400)) {
    weights <- dpois(n, rowMeans(intensity)) * exp(-rowSums(nodes^2) / 2)
    patterns <- simulate(model_lgcp(20, cov), 2000, 1, n = n, grid = c(2, 1), keep_intensity = TRUE)
    expect_equal(unique(counts_of(patterns)), n)
    logs <- matrix(log(simulated_intensity(patterns)$value), ncol = 2, byrow = TRUE)
    moments <- function(logs) cbind(logs[, 1], (logs[, 1] - logs[, 2])^2)
    expect_mean(moments(logs), colSums(weights * moments(log(intensity))) / sum(weights))
  }
})

test_that("the kept intensity is the one behind each pattern", {
  model <- model_lgcp(2e4, cov_gaussian(1, 0.4))
  patterns <- simulate(model, 3, seed = 1, grid = 4, keep_intensity = TRUE)
  expected <- simulated_intensity(patterns)$value / 16
  counts <- table(ceiling(4 * patterns$x), ceiling(4 * patterns$y), patterns$sim)
  expect_near(as.vector(counts), expected, 4 * sqrt(expected))
  expect_equal(patterns$x, simulate(model, 3, seed = 1, grid = 4)$x)
  expect_refusal(simulated_intensity(simulate(model)), "keep_intensity")
})

test_that("empty patterns are kept", {
  patterns <- simulate(model_poisson(0.5), 20, seed = 1)
  expect_equal(nlevels(patterns$sim), 20)
  expect_equal(unname(sapply(as_ppp_list(patterns), `[[`, "n")), counts_of(patterns))
  expect_equal(as_ppp(simulate(model_lgcp(0, cov_exponential(1, 0.1))))$n, 0)
  expect_refusal(as_ppp(patterns), "as_ppp_list")
  expect_message(plot(patterns), "first 16")
})

test_that("a fit simulates as the model built from its estimates", {
  for (formula in c(bei ~ 1, bei ~ grad, bei ~ x)) {
    fit <- fit_process(formula, model_lgcp(), bei_extra)
    b <- coef(fit)
    intensity <- switch(deparse(formula[[3]]),
      "1" = exp(b[[1]]),
      grad = exp(b[[1]] + b[[2]] * bei_extra$grad),
      x = function(x, y) exp(b[[1]] + b[[2]] * x)
    )
    estimates <- tail(tidy(fit)$estimate, 2)
    model <- model_lgcp(intensity, cov_exponential(estimates[1], estimates[2]))
    expect_equal(simulate(fit, 2, seed = 3), simulate(model, 2, seed = 3, window = bei$window))
  }
})

test_that("bad requests are refused before any work", {
  model <- model_lgcp(100, cov_exponential(1, 0.01))
  expect_refusal(simulate(model, nsim = 2.5), "`nsim` must be a whole number")
  expect_refusal(simulate(model, windwo = owin()), "no argument `windwo`")
  expect_refusal(simulate(model_poisson(1e12)), "the limit is")
  expect_refusal(simulate(model_poisson(1e6), 1e4), "the limit is")
  expect_refusal(simulate(model_poisson()), "no value for `intensity`")
  expect_refusal(simulate(model_poisson(0), n = 3), "cannot be placed")
  expect_refusal(simulate(model_poisson(function(x, y) x - 0.5)), "50% of the window")
  expect_refusal(simulate(model_poisson(function(x, y) max(x, y))), "Vectorize")
  expect_warning(simulate(model, grid = 16), "too coarse")
})

test_that("the pines' mode has its recomputed range", {
  range_on <- function(grid) range(posterior_mode(pines ~ 1, pine_model, grid = grid)$log_intensity)
  expect_near(c(range_on(65), range_on(64)), c(3.532, 7.961, 3.533, 7.953), 5e-4)
  expect_warning(
    mode <- posterior_mode(pines ~ 1, pine_model, grid = 65, jacobian = TRUE), "no estimate"
  )
  expect_equal(round(max(mode$log_intensity) / log(10)), -15)
})

test_that("the pines' posterior has its recomputed summaries", {
  post <- sample_posterior(pines ~ 1, pine_model, grid = 64, seed = 1)
  logs <- predict(post, "log_intensity")
  # Each allowance is four standard errors of a difference between two runs of 4000 draws.
  expect_near(range(logs$mean), c(3.23, 7.60), c(0.11, 0.08))
  expect_near(range(logs$sd^2), c(0.70, 1.82), c(0.09, 0.16))
  expect_near(range(predict(post)$mean), c(55, 2778), c(9, 200))
  expect_near(unlist(summary(post)[1, c("mean", "sd")]), c(125.8, 8.8), c(0.8, 0.6))
  expect_output(print(post), "Largest R-hat 1.00")
})

test_that("both samplers, by both routes, agree with importance sampling on a tiny grid", {
  skip_unless_full()
  # Points are observed on the left 5/6 of a region of 3 x 2 cells, under a trend in x.
  pattern <- uniform_pattern(9, owin(c(0, 2.5), c(0, 2)))
  model <- model_lgcp(function(x, y) 1 + x / 2, cov_exponential(0.8, 1.5))
  cells <- expand.grid(x = 1:3 - 0.5, y = 1:2 - 0.5)
  root <- chol(0.8 * exp(-as.matrix(dist(cells)) / 1.5))
  fields <- withr::with_seed(1, matrix(rnorm(6e6), ncol = 6)) %*% root - 0.4
  counts <- tabulate(ceiling(pattern$x) + 3 * floor(pattern$y), 6)
  totals <- exp(fields) %*% rep(c(1.25, 1.75, 0.5 * 2.125), 2)
  weights <- drop(exp(fields %*% counts - totals))
  logs <- sweep(fields, 2, log(1 + cells$x / 2), "+")
  expected <- colSums(weights * cbind(totals, logs, logs^2)) / sum(weights)
  for (sampler in c("hmc", "mala")) {
    for (method in c("circulant", "cholesky")) {
      post <- sample_posterior(
        pattern ~ 1, model,
        grid = c(3, 2), window = c(0, 3, 0, 2), sampler = sampler, method = method,
        draws = 5000, monitor = cells, seed = 1
      )
      draws <- as.matrix(as.data.frame(post)[-(1:3)])
      draws <- cbind(draws, draws[, -1]^2)
      errors <- apply(draws, 2, function(values) posterior::mcse_mean(matrix(values, ncol = 4)))
      reference_errors <- apply(draws, 2, sd) * sqrt(sum(weights^2)) / sum(weights)
      expect_near(colMeans(draws), expected, 4 * sqrt(errors^2 + reference_errors^2))
    }
  }
})

test_that("the Langevin sampler adapts to its optimal acceptance rate", {
  post <- sample_posterior(
    pines ~ 1, pine_model, grid = 40, sampler = "mala", draws = 400, seed = 1
  )
  expect_near(mean(post$tuning$acceptance), 0.574, 0.03)
})

test_that("streaming summaries equal those of the draws", {
  at <- data.frame(x = c(0.3, 0.61), y = c(0.7, 0.12))
  model <- model_lgcp(function(x, y) 60 + 130 * x, cov_exponential(1, 0.2))
  post <- sample_posterior(pines ~ 1, model, grid = 8, monitor = at, seed = 1)
  draws <- as.matrix(as.data.frame(post)[c("log_intensity[1]", "log_intensity[2]")])
  rows <- ceiling(8 * at$x) + 8 * floor(8 * at$y)
  for (type in c("intensity", "log_intensity")) {
    link <- if (type == "intensity") exp else identity
    map <- predict(post, type, probs = c(0.025, 0.9), exceed = link(4.6))[rows, ]
    expect_equal(map$mean, unname(colMeans(link(draws))))
    expect_equal(map$sd, unname(apply(link(draws), 2, sd)))
    expect_near(map[[8]], colMeans(draws > 4.6), 0.005)
  }
  expect_near(
    rbind(map$q2.5, map$q90), apply(draws, 2, quantile, c(0.025, 0.9)), 0.05 * min(map$sd)
  )
  expect_equal(with(predict(post), sum(mean * area)), summary(post)$mean[1])
  expect_equal(posterior::variables(posterior::as_draws_df(post)), summary(post)$term)
})

test_that("informative data mix, also beyond the observed window", {
  skip_unless_full()
  model <- model_lgcp(1e5, cov_exponential(1, 0.1))
  pattern <- simulate(model, seed = 1, grid = 32, keep_intensity = TRUE)
  truth <- log(simulated_intensity(pattern)$value)
  post <- expect_no_warning(sample_posterior(pattern ~ 1, model, grid = 32, draws = 300, seed = 1))
  logs <- predict(post, "log_intensity")
  expect_mean(((truth - logs$mean) / logs$sd)^2, 1)
  expect_no_warning(
    sample_posterior(pattern ~ 1, model, grid = 24, window = c(0, 1.5, 0, 1), draws = 300, seed = 1)
  )
})

test_that("far from the data the posterior is the prior, and patterns are drawn there too", {
  model <- model_lgcp(300, cov_spherical(1, 0.3))
  post <- sample_posterior(pines ~ 1, model, grid = 30, window = c(0, 3, 0, 1), seed = 1)
  far <- subset(predict(post, "log_intensity"), x > 1.5)
  expect_near(c(mean(far$mean), mean(far$sd)), c(log(300) - 0.5, 1), 0.02)
  patterns <- simulate(post, 500, seed = 1)
  expect_mean(counts_of(subset(patterns, x > 2)), 300)
  expect_mean(counts_of(simulate(post, 500, 2, window = owin())), summary(post)$mean[1])
  expect_message(simulate(post, 1001), "reused")
  expect_refusal(simulate(post, window = c(0, 4, 0, 1)), "must contain `window`")
})

test_that("cells add up to every kind of window, for any number of points", {
  model <- model_lgcp(50, cov_exponential(1, 0.2))
  for (k in seq_along(windows)) {
    pattern <- uniform_pattern(5, windows[[k]])[seq_len(k - 1)]
    post <- sample_posterior(pattern ~ 1, model, grid = 20, draws = 300, seed = 1)
    map <- predict(post)
    expect_equal(sum(map$area), area(windows[[k]]))
    expect_true(all(is.finite(as.matrix(map))))
    patterns <- simulate(post, 50, seed = 1)
    expect_true(all(spatstat.geom::inside.owin(patterns$x, patterns$y, windows[[k]])))
    expect_invisible(plot(post, c("mean", "sd"), points = TRUE))
  }
  expect_invisible(plot(post, type = "trace"))
})

test_that("the posterior does not depend on the origin or the unit", {
  km <- spatstat.geom::rescale(spatstat.geom::shift(bei, c(625000, 1011000)), 1000)
  mode <- function(pattern) posterior_mode(fit_process(pattern ~ x + y, model_lgcp()), grid = 100)
  expect_near(mode(km)$log_intensity - log(1e6), mode(bei)$log_intensity, 1e-4)
})

test_that("poor mixing and bad requests say what to do", {
  expect_warning(sample_posterior(pines ~ 1, pine_model, grid = 40, draws = 10), "Raise `draws`")
  expect_warning(posterior_mode(pines ~ 1, pine_model, grid = 8), "too coarse")
  expect_refusal(sample_posterior(pines ~ 1, pine_model, grid = 2000), "the limit is")
  expect_refusal(sample_posterior(pines ~ 1, pine_model, window = windows$holed), "must contain")
  expect_refusal(sample_posterior(pines ~ 1, pine_model, monitor = c(2, 2)), "`monitor` has 1")
  expect_refusal(sample_posterior(pines ~ 1, pine_model, sampler = "nuts"), "`sampler`")
})

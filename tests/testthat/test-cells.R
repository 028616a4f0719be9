test_that("cells are averages unless the grid is given or the covariance is known", {
  known <- model_lgcp(60, cov_exponential(1, 0.2))
  pattern <- simulate(known, seed = 1)
  quick <- function(...) {
    value_of(sample_posterior(pattern ~ 1, ..., chains = 1, draws = 2, warmup = 0))
  }
  expect_output(print(quick(model_lgcp())), "cells = \"average\"")
  expect_output(print(quick(model_lgcp(), grid = 8)), "cells = \"centre\"")
  expect_output(print(quick(known)), "cells = \"centre\"")
  expect_output(print(quick(known, grid = 8, cells = "average")), "cells = \"average\"")
  expect_error(quick(known, cells = "mean"), "`cells`")
  expect_error(quick(model_thomas(), cells = "average"), "applies to log Gaussian")
  expect_warning(
    sample_posterior(pattern ~ 1, known, grid = 2, cells = "average", seed = 1),
    "at least 10, with `cells = \"average\"`"
  )
})

test_that("with no information, averaged cells have the variance of the field's mean over them", {
  nothing <- as_pattern(data.frame(x = numeric(), y = numeric()), c(0, 1, 0, 1))
  model <- model_lgcp(1e-9, cov_exponential(2, 0.25))
  post <- value_of(sample_posterior(nothing ~ 1, model, grid = 4, cells = "average", seed = 1))
  nodes <- expand.grid(1:40, 1:40) / 160
  variance <- mean(2 * exp(-as.matrix(stats::dist(nodes)) / 0.25))
  map <- predict(post, "log_intensity")
  expect_equal(mean(map$sd^2), variance, tolerance = 0.04)
  expect_lt(abs(mean(map$mean) - log(1e-9) + variance / 2), 0.04)
})

test_that("update() keeps the cells of a likelihood fit, and anova() compares like with like", {
  skip_unless_full()
  pattern <- simulate(model_lgcp(300, cov_exponential(1, 0.2)), seed = 1)
  model <- model_lgcp(cov = cov_exponential(scale = 0.2))
  fit <- value_of(fit_process(
    pattern ~ 1, model, method = "likelihood", grid = 10, cells = "average", draws = 100, seed = 1
  ))
  expect_identical(value_of(update(fit, grid = 12))$settings$cells, "average")
  expect_error(anova(fit, value_of(update(fit, . ~ x, cells = "centre"))), "`cells`")
})

test_that("the map of a rough field is that of independent Poisson-lognormal counts", {
  skip_unless_full()
  # Neighbouring cells have a correlation of 3e-4.
  model <- model_lgcp(1000, cov_exponential(3, 1 / 128))
  pattern <- value_of(simulate(model, grid = 16, seed = 1))
  post <- value_of(sample_posterior(pattern ~ 1, model, grid = 16, draws = 2000, seed = 1))
  map <- predict(post)
  cell <- function(at) floor(16 * at$x) + 16 * floor(16 * at$y)
  counts <- tabulate(match(cell(pattern), cell(map)), 256)
  logs <- seq(-14, 8, 0.01)
  moments <- vapply(counts, function(count) {
    weights <- dnorm(logs, log(1000 / 256) - 1.5, sqrt(3)) * dpois(count, exp(logs))
    256^(1:2) * c(weighted.mean(exp(logs), weights), weighted.mean(exp(2 * logs), weights))
  }, numeric(2))
  sds <- sqrt(moments[2, ] - moments[1, ]^2)
  expect_gt(max(counts), 30)
  expect_near(map$mean, moments[1, ], 5 * sds / sqrt(8000))
  expect_mean(map$sd^2 / sds^2, 1)
})

test_that("many types with sampled parameters share a default grid's cells", {
  side <- function(types, ...) {
    pattern <- simulate(model_poisson(200), seed = 1)
    pattern <- ppp(pattern$x, pattern$y, marks = factor(seq_along(pattern$x) %% types))
    new_layout(posterior_inputs(pattern ~ 1, model_multi_lgcp(), NULL), list(method = "auto", ...))
  }
  expect_equal(vapply(c(2, 3, 6, 12), function(types) side(types)$grid$nx, 0), c(64, 56, 40, 32))
  expect_equal(side(6, cells = "centre")$grid$nx, 64)
})

test_that("an embedding's error is reported if the data could notice it, and the advice cures it", {
  skip_unless_full()
  run <- function(pattern, ...) {
    sample_posterior(pattern ~ 1, model_lgcp(), ess = 100, seed = 1, ...)
  }
  expect_no_warning(run(spatstat.data::cells))
  smooth <- function(...) {
    sample_posterior(
      uniform_pattern(600) ~ 1, model_lgcp(cov = cov_sinc(0.1)), ...,
      priors = list(scale = prior_loguniform(0.2, 0.3)), cells = "average", ess = 100, seed = 1
    )
  }
  expect_warning(smooth(grid = 26), 'method = "cholesky", grid = 24, cells = "average"')
  expect_no_warning(smooth(method = "cholesky", grid = 24))
})

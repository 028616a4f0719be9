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

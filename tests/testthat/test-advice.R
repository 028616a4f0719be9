# Nothing given is dropped in silence, and advice can be followed.

amacrine <- spatstat.data::amacrine

test_that("pooled types, unused marks and superimposed simulations are mentioned", {
  expect_message(fit_process(amacrine ~ 1, model_poisson()), "2 types are pooled")
  expect_match(outcome(short_posterior(amacrine ~ 1, model_poisson()))$notes, "2 types are pooled")
  expect_message(
    fit_process(spatstat.data::spruces ~ 1, model_poisson()), "does not use the pattern's `mark`"
  )
  several <- as.data.frame(simulate(model_poisson(20), 3, seed = 1))
  expect_warning(as_pattern(several, c(0, 1, 0, 1)), "Column `sim` has 3 values")
})

test_that("a covariate of the wrong kind is pointed to the right one", {
  marks <- spatstat.geom::marks
  expect_refusal(fit_process(amacrine ~ marks, model_poisson()), "model_multi_lgcp()")
  faults <- spatstat.geom::psp(0, 0, 1, 1, owin())
  expect_refusal(fit_process(pines ~ faults, model_poisson()), "spatstat.geom::distfun(faults)")
})

test_that("an empty level is named, even if it is the first", {
  soil <- cut(as_im(function(x, y) x, owin(), dimyx = 9), 3, labels = c("bog", "loam", "clay"))
  expect_warning(fit_process(pines[pines$x > 0.4] ~ soil, model_poisson()), "`soil` is \"bog\"")
})

test_that("the grid and the method that a warning names are allowed, and end it", {
  advised <- function(warning) as.numeric(sub(".*(at least|grid =) ([0-9]+).*", "\\2", warning))
  rough <- model_lgcp(100, cov_exponential(1, 0.004))
  expect_no_warning(simulate(rough, grid = advised(outcome(simulate(rough, grid = 8))$warnings)))
  finest <- model_lgcp(100, cov_exponential(1, 1e-4))
  expect_warning(simulate(finest, grid = 8), "No `grid` within the limit")
  long <- model_lgcp(100, cov_sinc(1, 0.02))
  warning <- outcome(simulate(long, grid = 100, method = "circulant"))$warnings
  expect_no_warning(simulate(long, grid = advised(warning), method = "cholesky"))
})

test_that("a field that varies within a cell does not distort the types' shares", {
  skip_unless_full()
  cases <- spatstat.data::humberside
  for (levels in list(c("case", "control"), c("control", "case"))) {
    cases$marks <- factor(cases$marks, levels)
    fit <- value_of(fit_process(cases ~ 1, model_multi_lgcp()))
    shares <- predict(value_of(sample_posterior(fit, chains = 2, draws = 100, seed = 1)), "share")
    expect_near(mean(shares$mean[shares$type == "case"]), mean(cases$marks == "case"), 0.05)
  }
})

test_that("such a field is given the variance of its mean over a cell", {
  found <- outcome(short_posterior(pines ~ 1, model_lgcp(126, cov_gaussian(2, 0.002))))
  # The integral of exp(2 c) - 1 over the plane is a series, and the cell's edges take 2% of it.
  variance <- log1p(pi * 0.002^2 * sum(2^(1:20) / factorial(1:20) / 1:20) / 0.1^2)
  expect_equal(found$value$model$part$parameters[["variance"]], variance, tolerance = 0.03)
  expect_match(found$warnings, "its mean over each cell", all = FALSE)
})

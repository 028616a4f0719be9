test_that("a saved fit and posterior work in a new process, and hold only what they use", {
  make <- function() {
    ballast <- runif(1e6)
    centre <- 0.4
    squared <- function(value) value^2
    ridge <- function(x, y) squared(x - centre)
    degree <- 2
    fit_process(pines ~ ridge + poly(y, degree), model_lgcp())
  }
  fit <- make()
  expect_lt(length(serialize(fit, NULL)), 1e5)
  post <- sample_posterior(fit, grid = 64, draws = 200, keep = 10, seed = 1)
  use <- function(fit, post) {
    plot(fit)
    plot(post)
    list(
      capture.output(fit, post), summary(fit), predict(fit), residuals(fit), glance(fit),
      simulate(fit, seed = 1), coef(update(fit, . ~ . - ridge)), posterior_mode(fit),
      summary(post), predict(post), simulate(post, seed = 1), posterior::as_draws_df(post)
    )
  }
  environment(use) <- globalenv()
  saved <- in_new_process(input$use(input$fit, input$post), list(use = use, fit = fit, post = post))
  environment(use) <- environment()
  expect_equal(saved, use(fit, post))
})

test_that("a model keeps the values that its function had when it was made", {
  rate <- 50
  model <- model_poisson(function(x, y) rate + 0 * x)
  rate <- 0
  expect_gt(nrow(simulate(model, seed = 1)), 0)
})

test_that("an object from a newer format is refused", {
  model <- model_poisson(1)
  model$format_version <- 99L
  expect_refusal(simulate(model), "Update coxrs")
})

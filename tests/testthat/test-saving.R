test_that("a saved fit and posterior work in a new process, and hold only what they use", {
  skip_unless_full()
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
  expect_mean(counts_of(simulate(model, 200, seed = 1)), 50)
})

saved <- readRDS(test_path("saved", "format-1.rds"))

test_that("the saved objects are of format 1, and cover every family", {
  expect_true(all(vapply(saved$objects, `[[`, 0, "format_version") == 1))
  kinds <- list(model = names(families), fit = fitted_families, posterior = sampled_families)
  for (kind in names(kinds)) {
    expect_true(all(paste0(kind, ".", kinds[[kind]]) %in% names(saved$objects)))
  }
})

for (name in names(saved$objects)) {
  test_that(paste("every method opens a saved object, unless its format is newer:", name), {
    object <- saved$objects[[name]]
    expect_equal(exact_results(object), saved$results[[name]], tolerance = 1e-6)
    skip_unless_full()
    newer <- object
    newer$format_version <- 99L
    for (method in methods_of(object)) {
      expect_false(any(is.nan(numbers_in(value_of(method(object))))))
      expect_refusal(method(newer), "Update coxrs")
    }
  })
}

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

saved <- lapply(seq_len(current_format), function(format) {
  readRDS(test_path("saved", sprintf("format-%d.rds", format)))
})

test_that("each format has saved objects, which cover every family", {
  kinds <- list(model = names(families), fit = fitted_families, posterior = sampled_families)
  for (format in seq_along(saved)) {
    expect_true(all(vapply(saved[[format]]$objects, `[[`, 0, "format_version") == format))
  }
  for (kind in names(kinds)) {
    expect_true(all(paste0(kind, ".", kinds[[kind]]) %in% names(saved[[current_format]]$objects)))
  }
})

for (format in seq_along(saved)) {
  for (name in names(saved[[format]]$objects)) {
    test_that(paste("every method opens format", format, "but not a newer one:", name), {
      if (name == "posterior.spline") skip_if_not_installed("mgcv")
      object <- saved[[format]]$objects[[name]]
      expected <- saved[[format]]$results[[name]]
      # A result may have gained columns since.
      found <- Map(`[`, exact_results(object), lapply(expected, names))
      expect_equal(found, expected, tolerance = 1e-6)
      skip_unless_full()
      newer <- object
      newer$format_version <- 99L
      for (method in methods_of(object)) {
        expect_false(any(is.nan(numbers_in(value_of(method(object))))))
        expect_refusal(method(newer), "Update coxrs")
      }
    })
  }
}

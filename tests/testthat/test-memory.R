# Calls that would abort R are refused. Each is given as code, so that another process can run it.

large_calls <- alist(
  replicates = simulate(model_poisson(1), nsim = 2e7),
  points = simulate(model_poisson(9e7)),
  cells = simulate(
    model_multi_lgcp(
      stats::setNames(rep(10, 100), 1:100), cov_exponential(1, 0.005), matrix(1, 100, 1)
    )
  ),
  chains = sample_posterior(
    spatstat.data::redwood ~ 1, model_thomas(20, 0.05, 10),
    grid = 1024, chains = 200, draws = 1, warmup = 0, keep = 0
  ),
  replicates = simulate_field(cov_exponential(1, 0.1), grid = 1024, nsim = 90),
  replicates = envelope_test(spatstat.data::redwood, nsim = 9e5)
)

test_that("a call beyond the budget is refused at once, with what it needs the memory for", {
  withr::local_options(coxrs.memory = 3e9)
  for (k in seq_along(large_calls)) {
    expect_refusal(eval(large_calls[[k]]), paste("mostly for its", names(large_calls)[k]))
  }
  withr::local_options(coxrs.memory = "much")
  expect_refusal(simulate(model_poisson(1)), "coxrs.memory")
})

test_that("a random count far above its mean is refused when it is drawn", {
  withr::local_options(coxrs.memory = 1e7)
  refusals <- lapply(
    1:200,
    function(seed) outcome(simulate(model_mixed_poisson(2e4, 0.02), seed = seed, grid = 1))$error
  )
  expect_match(unlist(refusals), "The simulated patterns need over")
})

test_that("the budget follows a cap on the process", {
  skip_unless_full()
  skip_on_os(c("windows", "mac", "solaris"))
  found <- in_new_process(cap = 4e6, input = large_calls, {
    refusal <- function(call) tryCatch(eval(call), coxrs_error = conditionMessage)
    list(vapply(input, refusal, ""), nrow(simulate(model_poisson(1e7), n = 1e7)))
  })
  expect_match(found[[1]], "the budget is [0-3][.0-9]* GB")
  expect_equal(found[[2]], 1e7)
})

test_that("large inputs reach the workers of a future plan", {
  skip_unless_full()
  skip_if_not_installed("future.apply")
  future::plan(future::multisession, workers = 2)
  # This stands for the default limit. A plan keeps any that was chosen before it was made.
  withr::local_options(future.globals.maxSize = 1e5)
  withr::defer(future::plan(future::sequential))
  model <- model_poisson(bei_extra$grad / 100)
  found <- simulate(model, 2, seed = 1)
  future::plan(future::sequential)
  expect_identical(found, simulate(model, 2, seed = 1))
})

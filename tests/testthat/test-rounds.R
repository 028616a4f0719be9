field_model <- model_lgcp(150, cov_exponential(1, 0.15))
pattern <- simulate(field_model, seed = 1)

test_that("chains run until every term has the effective sample size, in every family", {
  skip_unless_full()
  models <- list(
    model_poisson(), model_lgcp(), model_thomas(scale = 0.05), model_strauss(range = 0.02),
    model_voronoi(10, variance = 1)
  )
  for (model in models) {
    post <- value_of(sample_posterior(pattern ~ 1, model, grid = 12, ess = 150, seed = 1))
    table <- summary(post)
    expect_gte(min(table$ess_bulk, na.rm = TRUE), 150)
    expect_lte(max(table$rhat, na.rm = TRUE), 1 + 8 / 150)
    expect_null(mixing_troubles(post))
    expect_equal(nrow(as.data.frame(post)), 4 * post$run$draws)
    expect_lt(post$run$draws, most_draws(150, 4))
  }
})

test_that("rounds give the chains that one run of their length would", {
  # The Langevin sampler is slow enough to need several rounds.
  arguments <- list(
    pattern ~ 1, model_lgcp(),
    grid = 10, chains = 2, keep = 7, sampler = "mala", thin = 2, seed = 2
  )
  rounds <- value_of(do.call(sample_posterior, c(arguments, ess = 40)))
  expect_gt(rounds$run$draws, first_round(rounds$run))
  whole <- value_of(do.call(sample_posterior, c(arguments, draws = rounds$run$draws)))
  parts <- c("draws", "fields", "histograms", "factor", "tuning")
  expect_identical(rounds[parts], whole[parts])
  expect_length(rounds$fields, 7)
})

test_that("a future plan gives the same rounds", {
  skip_unless_full()
  skip_if_not_installed("future.apply")
  run <- function() {
    value_of(sample_posterior(pattern ~ 1, model_lgcp(), grid = 10, ess = 200, seed = 2))
  }
  alone <- run()
  before <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(before))
  expect_identical(run()[c("draws", "fields", "run")], alone[c("draws", "fields", "run")])
})

test_that("chains that cannot reach `ess` stop at the cap, and name the slow term", {
  said <- capture_warnings(post <- sample_posterior(
    pattern ~ 1, model_lgcp(cov = cov_exponential(scale = 0.2)),
    grid = 10, ess = 5000, draws = 100, seed = 1
  ))
  slowest <- with(summary(post), term[which.min(ess_bulk)])
  expect_match(said, "for `ess = 5000` .* 100 draws that each may take")
  expect_match(said, paste0("The slowest is `", slowest, "`. Raise `draws`"), fixed = TRUE)
  expect_refusal(sample_posterior(pattern ~ 1, model_lgcp(), ess = 100, draws = 1), "at least 10")
  expect_equal(nrow(post$draws), 400)
  for (bad in list(0, -400, NA, "400", c(100, 200), 1e9, 400.5)) {
    expect_error(sample_posterior(pattern ~ 1, model_lgcp(), ess = bad), "`ess`")
  }
})

test_that("a run that is too short for one diagnostic reports the other", {
  expect_warning(
    sample_posterior(pattern ~ 1, model_lgcp(), grid = 16, draws = 5, warmup = 0, seed = 1),
    "not mixed well \\(R-hat up to [0-9.]+\\), so"
  )
})

test_that("`fixed = FALSE` samples what the fit's formula and model would", {
  model <- model_lgcp(cov = cov_exponential(scale = 0.15))
  fit <- fit_process(pattern ~ x, model)
  quick <- function(...) value_of(sample_posterior(..., grid = 10, draws = 20, seed = 1))
  expect_identical(quick(fit, fixed = FALSE)$draws, quick(pattern ~ x, model)$draws)
  expect_output(print(quick(fit)), "and the trend\n  Intervals leave out the uncertainty")
  expect_error(quick(pattern ~ x, model, fixed = FALSE), "applies to a fit")
  expect_error(quick(fit, fixed = NA), "`fixed`")
})

test_that("the progress bar shows the effective sample size so far", {
  skip_unless_full()
  withr::local_options(coxrs.progress = TRUE, cli.progress_show_after = 0)
  given <- posterior_inputs(pattern ~ 1, model_lgcp(), NULL)
  plan <- posterior_plan(given$model, given, list(grid = 16, method = "auto"))
  terms <- plan$terms
  # The bar appears after two seconds.
  plan$terms <- function(draws) {
    if (nrow(draws) == 1500) Sys.sleep(2.1)
    terms(draws)
  }
  run <- list(chains = 1, draws = 3000, warmup = 50, ess = 1000, sampler = "mala", thin = 5)
  # The engine polls R from a context of its own, which no handler outside it can see.
  shown <- capture.output(post <- run_plan(plan, run, NULL, 0, 1), type = "message")
  expect_match(shown, "ESS [0-9]+ of 1000", all = FALSE)
})

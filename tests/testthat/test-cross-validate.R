uniform <- simulate(model_poisson(150), window = c(0, 2, 0, 1), seed = 1)
flat <- sample_posterior(
  uniform ~ 1, model_poisson(), priors = list(`(Intercept)` = prior_flat()), grid = 3, seed = 1
)

test_that("the scores of a uniform intensity are negative binomial", {
  for (method in c("blocks", "thinning")) {
    scores <- cross_validate(flat, 4, method, blocks = 18)
    expect_equal(sum(scores$observed), nrow(uniform))
    seen <- nrow(uniform) - ave(scores$observed, scores$fold, FUN = sum)
    share <- if (method == "blocks") 1 else 1 / 4
    exposure <- 2 - share * ave(scores$area, scores$fold, FUN = sum)
    means <- seen * share * scores$area / exposure
    expect_near(scores$expected, means, 0.01 * means)
    expect_near(scores$score, dnbinom(scores$observed, seen, mu = means, log = TRUE), 0.06)
  }
})

test_that("folds do not depend on workers, and leave the user's random numbers alone", {
  skip_if_not_installed("future.apply")
  withr::local_seed(3)
  before <- .Random.seed
  expected <- cross_validate(flat, 3, blocks = 8)
  expect_identical(.Random.seed, before)
  skip_unless_full()
  future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(future::sequential))
  expect_identical(cross_validate(flat, 3, blocks = 8), expected)
})

test_that("the true model wins, whichever family it is from", {
  skip_unless_full()
  models <- list(poisson = model_poisson(), thomas = model_thomas(), lgcp = model_lgcp())
  pattern <- simulate(model_thomas(25, 0.03, 20), seed = 1)
  scores <- lapply(models, function(model) {
    post <- value_of(
      sample_posterior(pattern ~ 1, model, grid = 48, chains = 2, draws = 200, seed = 1)
    )
    value_of(cross_validate(post, 3, "thinning", blocks = 256))
  })
  table <- do.call(compare_models, scores)
  expect_equal(table$model, c("thomas", "lgcp", "poisson"))
  expect_equal(table$difference[3], sum(scores$poisson$score - scores$thomas$score))
})

test_that("scores that do not compare are refused", {
  scores <- cross_validate(flat, 2, blocks = 8)
  expect_refusal(
    compare_models(a = scores, b = cross_validate(flat, 2, blocks = 8, seed = 2)),
    "different blocks"
  )
  expect_refusal(compare_models(a = scores, b = scores[-1, ]), "different blocks")
  other <- cross_validate(update(flat, uniform[-1, ] ~ .), 2, blocks = 8)
  expect_refusal(
    compare_models(scores, other), "`other` and `scores` are scores of different patterns"
  )
  expect_refusal(compare_models(a = scores), "two or more")
  expect_refusal(cross_validate(flat, 9, blocks = 8), "too few for 9 `folds`")
  expect_refusal(cross_validate(fit_process(uniform ~ 1, model_strauss(range = 0.02))), "Gibbs")
})

# With a range that covers the window, every point is a neighbour of every other, and Geyer's count
# has this law. It has one mode at the empty pattern, and another beyond the saturation.
all_neighbours <- function(beta, gamma, saturation, n = 0:400) {
  logs <- n * log(beta) - lfactorial(n) + n * pmin(n - 1, saturation) * log(gamma)
  exp(logs - max(logs)) / sum(exp(logs - max(logs)))
}

test_that("attracting points leave an empty start that looks settled", {
  chances <- all_neighbours(0.05, 2.1, 6)
  counts <- counts_of(expect_no_warning(simulate(model_geyer(0.05, 2.1, 1.5, 6), 200, seed = 1)))
  expect_mean(cbind(counts, counts > 4), c(sum(0:400 * chances), sum(chances[-(1:5)])))
})

test_that("clumps are as common as in a long run of uniform births and deaths", {
  skip_unless_full()
  # The mean over 640 million steps without the moves for attraction, and its standard error.
  reference <- c(19.81, 0.14)
  counts <- counts_of(expect_no_warning(simulate(model_geyer(10, 2.5, 0.03, 4), 2000, seed = 1)))
  expect_near(mean(counts), reference[1], 4 * sqrt(reference[2]^2 + var(counts) / 2000))
})

test_that("a given count of attracting points has the law that weighting uniform points gives", {
  withr::local_seed(1)
  saturated <- function(x, y) sum(pmin(rowSums(as.matrix(dist(cbind(x, y))) <= 0.2) - 1, 2))
  uniform <- replicate(10000, saturated(runif(5), runif(5)))
  weights <- 1.6^uniform / sum(1.6^uniform)
  expected <- sum(weights * uniform)
  patterns <- simulate(model_geyer(1, 1.6, 0.2, 2), 400, n = 5)
  drawn <- vapply(split(patterns, patterns$sim), function(one) saturated(one$x, one$y), 0)
  error <- sqrt(var(drawn) / 400 + sum(weights^2 * (uniform - expected)^2))
  expect_near(mean(drawn), expected, 4 * error)
})

test_that("a Geyer likelihood fit simulates its own count", {
  skip_unless_full()
  patterns <- simulate(model_geyer(45, 1.7, 0.03, 4), seed = 1)
  fit <- fit_process(
    as_pattern(patterns) ~ 1, model_geyer(range = 0.03, saturation = 4),
    method = "likelihood", seed = 1
  )
  counts <- counts_of(simulate(fit, 200, seed = 1))
  # The fit's own Monte Carlo error is about that of as many patterns again.
  expect_near(mean(counts), nrow(patterns), 4 * sd(counts) * sqrt(2 / 200))
})

test_that("chains that disagree are reported, by every verb, and more steps cure it", {
  model <- model_geyer(10, 2.5, 0.03, 4)
  expect_warning(simulate(model, seed = 1, steps = 200), "not settled.*R-hat")
  expect_no_warning(simulate(model, seed = 1, steps = 20000))
  process <- coxrs:::model_process(model, owin(), steps = 200)
  spec <- coxrs:::pair_spec("K", NULL, 0.1)
  expect_warning(coxrs:::simulate_curves(process, list(spec), 2, 1), "not settled")
})

test_that("a jammed hard core is not taken for a settled one", {
  skip_unless_full()
  expect_warning(simulate(model_hardcore(1e8, 0.1), seed = 1), "not settled.*count")
})

test_that("weak repulsion takes the shortest run", {
  patterns <- simulate(model_strauss(100, 0.5, 0.05), seed = 1, n = 100)
  expect_equal(about(patterns, "run")$length, 100 * 100)
})

test_that("a Gibbs pattern past the limit is refused with its true count", {
  limit <- "the limit is 10,000,000 points in a Gibbs pattern"
  expect_refusal(simulate(model_strauss(100, 0.5, 1e-6), n = 1.1e7), "11,000,000 points")
  expect_refusal(simulate(model_strauss(100, 0.5, 1e-6), n = 2e8), limit)
  # To first order, repulsion removes the share beta (1 - gamma) pi r^2 = 0.3%.
  expect_refusal(simulate(model_strauss(2e7, 0.5, 1e-5)), paste("19,900,000 points, and", limit))
})

test_that("a time limit stops the start of a huge pattern", {
  withr::defer(setTimeLimit())
  setTimeLimit(elapsed = 0.3, transient = TRUE)
  expect_error(simulate(model_strauss(100, 0.5, 1e-6), n = 9e6), "time limit")
})

test_that("a field given an unlikely count has the law of its level", {
  # On one cell the field is a single normal, whose law given the count is a plain integral.
  z <- seq(-8, 8, 0.001)
  for (n in c(1, 3000)) {
    level <- 100 * exp(z - 0.5)
    weights <- dnorm(z) * dpois(n, level)
    patterns <- expect_no_warning(simulate(
      model_lgcp(100, cov_gaussian(1, 50)), 200, seed = 1, n = n, grid = 1, keep_intensity = TRUE
    ))
    expect_mean(simulated_intensity(patterns)$value, sum(weights * level) / sum(weights))
  }
})

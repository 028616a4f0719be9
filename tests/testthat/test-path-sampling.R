test_that("a path is refined about a narrow peak, and its error covers what is left", {
  peak <- function(t) 2000 * 0.01 / (0.01 + t)^2
  exact <- 2000 / 1.01
  expect_near(integrate_path(function(t, node) c(peak(t), 0))[["value"]], exact, 0.02)
  withr::local_seed(1)
  found <- replicate(200, integrate_path(function(t, node) c(rnorm(1, peak(t), 3), 9)))
  expect_mean(found["value", ], exact)
  expect_near(sqrt(mean(((found["value", ] - exact) / found["error", ])^2)), 1, 4 / sqrt(400))
  jump <- function(t, node) c(1e7 * (t > 0.3), 0)
  expect_warning(found <- integrate_path(jump), "abruptly", class = "coxrs_warning")
  expect_near(found[["value"]], 7e6, 2 * found[["error"]])
})

test_that("the likelihood of large counts in independent cells is a product of integrals", {
  counts <- c(30, 2500, 400, 9000)
  pattern <- ppp(
    rep(1:4 - 0.5, counts), seq_len(sum(counts)) / 12000, window = owin(c(0, 4), c(0, 1))
  )
  model <- model_lgcp(cov = cov_spherical(4, 0.9))
  fit <- value_of(
    fit_process(pattern ~ 1, model, method = "likelihood", grid = c(4, 1), draws = 400, seed = 1)
  )
  exact <- sum(vapply(counts, function(count) {
    logs <- log(count) + seq(-2, 2, by = 1e-4)
    heights <- count * logs - exp(logs) + dnorm(logs, coef(fit) - 2, 2, log = TRUE)
    max(heights) + log(sum(exp(heights - max(heights))) * 1e-4)
  }, 0))
  height <- logLik(fit)
  expect_near(c(height), exact, 4 * attr(height, "mc.error"))
})

test_that("a Gibbs likelihood starts from the exact Poisson one of its window", {
  pattern <- uniform_pattern(60)
  model <- model_strauss(50, 1, 0.0713)
  fit <- fit_process(pattern ~ 1, model, boundary = "border")
  inside <- sum(spatstat.geom::bdist.points(pattern) > 0.0713)
  expect_equal(
    poisson_log_likelihood(fitted_problem(fit), numeric()), inside * log(50) - 50 * 0.8574^2
  )
})

test_that("the search for a range ends at the top of a jump, and saturations are searched", {
  tooth <- function(range) ifelse(range < 0.04321, 3000 * range, 0) + 125 * (range > 0.08)
  try_all <- function(trials) data.frame(trials, logLik = tooth(trials$range))
  profile <- refine_ranges(try_all(list(range = 1:10 / 100)), try_all)
  expect_near(max(profile$logLik), 3000 * 0.04321, 0.1)
  for (best in c(4, 7)) {
    try_all <- function(trials) data.frame(trials, logLik = -abs(trials$saturation - best))
    trials <- list(saturation = c(1, 2, 3, 5))
    expect_equal(best_trial(extend_saturations(try_all(trials), trials, try_all))$saturation, best)
  }
})

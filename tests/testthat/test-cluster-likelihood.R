# Nine points, few enough to sum the likelihood over all their partitions.
nine <- ppp(
  c(0.12, 0.2, 0.16, 0.26, 0.7, 0.78, 0.72, 0.5, 0.9),
  c(0.2, 0.14, 0.3, 0.24, 0.8, 0.74, 0.66, 0.45, 0.1)
)
subsets <- as.matrix(expand.grid(rep(list(0:1), 9)))[-1, ]

# The normal kernel separates, so each cluster's integral is a product of two small matrices.
exact_log_likelihood <- function(intensity, kappa, scale) {
  along <- seq(-0.7, 1.7, by = 0.01)
  seen <- pnorm(1, along, scale) - pnorm(0, along, scale)
  mu <- intensity / kappa
  barren <- exp(-mu * outer(seen, seen))
  products <- lapply(
    list(nine$x, nine$y), function(at) exp(subsets %*% outer(at, along, dnorm, scale, TRUE))
  )
  clusters <- kappa * mu^rowSums(subsets) * rowSums(
    (products[[1]] %*% barren) * products[[2]]
  ) / 1e4
  sums <- 1
  for (set in 1:511) {
    parts <- which(bitwAnd(1:set, set) == 1:set & bitwAnd(1:set, bitwAnd(set, -set)) > 0)
    sums[set + 1] <- sum(clusters[parts] * sums[set - parts + 1])
  }
  log(sums[512]) - kappa * sum(1 - barren) / 1e4
}
exact <- function(logs) do.call(exact_log_likelihood, as.list(unname(exp(logs))))

test_that("the fit, its errors, its profile and its ratios are those of the exact likelihood", {
  skip_unless_full()
  best <- optim(log(c(9, 5, 0.06)), exact, control = list(fnscale = -1), hessian = TRUE)
  fit <- expect_no_warning(
    fit_process(nine ~ 1, model_thomas(), method = "likelihood", draws = 2000, seed = 1)
  )
  found <- tidy(fit)[1:3, ]
  relative <- c(1, found$estimate[2:3])
  errors <- sqrt(diag(solve(-best$hessian)))
  # The cubic that stands for the log likelihood has a small error of its own at nine points.
  expect_near(
    c(found$estimate[1], log(found$estimate[2:3])), best$par,
    4 * found$mc.error / relative + 0.1 * errors
  )
  expect_near(found$std.error / relative / errors, 1, 0.2)
  height <- logLik(fit)
  expect_near(c(height), best$value, 4 * attr(height, "mc.error"))
  expect_lt(attr(height, "mc.error"), 0.3)
  expect_equal(attr(height, "df"), 3)
  held <- function(scale) {
    optim(best$par[1:2], function(p) exact(c(p, log(scale))), control = list(fnscale = -1))$value
  }
  curve <- profile(fit, c(0.04, 0.09), seed = 1)
  expect_near(curve$logLik, vapply(curve$scale, held, 0) - best$value, 4 * curve$se + 0.05)
  expect_named(curve, c("scale", "logLik", "se", "lower", "upper", "kappa", "mu"))
  expect_invisible(plot(curve))
  test <- anova(update(fit, model = model_thomas(scale = 0.04)), fit)
  expect_equal(test$df[2], 1)
  expect_near(test$statistic[2], 2 * (best$value - held(0.04)), 4 * test$mc.error[2] + 0.05)
})

test_that("both methods recover the truth from simulated whale surveys", {
  skip_unless_full()
  source(system.file("bench", "whales.R", package = "coxrs"), local = TRUE)
  surveys <- lapply(1:4, whale_survey, draws = 100)
  # On the log scale of the intervals, their length is 3.92 standard errors.
  for (method in c("likelihood", "bayes")) {
    scores <- t(vapply(surveys, function(survey) {
      logs <- log(abs(survey[[method]] - c(0, 1, 0)))
      3.92 * (logs[, 1] - log(c(0.06, 3.4, 0.6))) / abs(logs[, 3] - logs[, 2])
    }, numeric(3)))
    counts <- colSums(!is.na(scores))
    expect_gt(min(counts), 2)
    expect_near(colMeans(scores, na.rm = TRUE), 0, 4 / sqrt(counts))
    squares <- pchisq(colSums(scores^2, na.rm = TRUE), counts)
    expect_near(qnorm(squares), 0, 4)
  }
})

test_that("the bootstrap covers the overall intensity, and poor fits say so", {
  skip_unless_full()
  redwood <- spatstat.data::redwood
  fit <- fit_process(
    redwood ~ 1, model_shot_noise(kernel = kernel_gaussian(0.04)), method = "likelihood",
    draws = 100, seed = 1
  )
  limits <- confint(fit, level = 0.9, method = "bootstrap", nsim = 19, seed = 1)
  expect_equal(rownames(limits), c("(Intercept)", "kappa", "tau", "intensity"))
  expect_equal(limits["intensity", ], exp(limits["(Intercept)", ]))
  expect_true(limits["intensity", 1] < 62 && limits["intensity", 2] > 62)
  expect_refusal(profile(fit), "whose `scale` was fitted")
  troubles <- capture_warnings(
    fit_process(
      spatstat.data::cells ~ 1, model_thomas(), method = "likelihood", draws = 100, seed = 1
    )
  )
  expect_match(troubles, "boundary", all = FALSE)
  expect_refusal(
    fit_process(redwood ~ 1, model_thomas(9, 1, 2), method = "likelihood"), "nothing to estimate"
  )
})

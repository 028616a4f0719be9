streaks <- function(angle) cov_anisotropic(cov_gaussian(1, 0.1), 0.3, angle)
free_streaks <- model_lgcp(cov = cov_anisotropic(cov_gaussian()))
turn_gap <- function(a, b) (a - b + 90) %% 180 - 90

test_that("a sum has numbered terms, and its g and K are those of the added covariances", {
  cov <- cov_exponential(0.5, 0.02) + cov_matern(1, 0.2, 1.5)
  expect_named(cov$parameters, c("variance1", "scale1", "variance2", "scale2", "smoothness2"))
  parts <- function(r) {
    pair_correlation(model_lgcp(1, cov_exponential(0.5, 0.02)), r)$value *
      pair_correlation(model_lgcp(1, cov_matern(1, 0.2, 1.5)), r)$value
  }
  model <- model_lgcp(1, cov)
  expect_equal(pair_correlation(model, c(0.01, 0.3))$value, parts(c(0.01, 0.3)))
  expected <- integrate(function(r) 2 * pi * r * parts(r), 0, 0.3)$value
  expect_equal(k_function(model, 0.3)$value, expected, tolerance = 1e-5)
})

test_that("a simulated field has its scale along the angle, anticlockwise from the x axis", {
  cov <- cov_anisotropic(cov_exponential(1, 0.6), 0.25, 30)
  for (method in c("circulant", "cholesky")) {
    fields <- simulate_field(cov, c(0, 1, 0, 0.5), c(4, 4), 8000, seed = 1, method = method)
    values <- matrix(fields$value, ncol = 16, byrow = TRUE)
    lags <- with(fields[1:16, ], complex(real = x - x[6], imaginary = y - y[6])) / exp(1i * pi / 6)
    expect_mean(values * values[, 6], exp(-sqrt(Re(lags)^2 + (4 * Im(lags))^2) / 0.6))
  }
})

test_that("a fitted model's directional K is the mean of its simulations'", {
  pattern <- simulate(model_lgcp(600, streaks(120)), seed = 1)
  fit <- fit_process(pattern ~ 1, free_streaks)
  patterns <- simulate(fit, 200, grid = 256, seed = 1)
  rate <- function(x, y) exp(coef(fit)[[1]]) + 0 * x
  for (angles in list(c(100, 140), c(10, 50))) {
    curves <- vapply(split(as.data.frame(patterns)[2:3], patterns$sim), function(one) {
      one <- as_pattern(one, c(0, 1, 0, 1))
      k_function(one, 0.08, intensity = rate(one$x), angles = angles)$value
    }, 0)
    expect_mean(curves, k_function(fit, 0.08, angles = angles)$value)
  }
  expect_silent(plot(fit))
})

test_that("a turned pattern gives a turned angle, and the same scales", {
  disc <- spatstat.geom::disc(0.6, c(0, 0))
  pattern <- as_ppp(simulate(model_lgcp(1500, streaks(20)), window = disc, seed = 1))
  estimates <- function(turn) {
    turned <- spatstat.geom::rotate(pattern, turn * pi / 180)
    tidy(fit_process(turned ~ 1, free_streaks, rmax = 0.15))
  }
  expected <- estimates(0)
  for (turn in c(45, 157, -22)) {
    found <- estimates(turn)
    expect_near(found$estimate[2:4], expected$estimate[2:4], 0.02 * expected$estimate[2:4])
    expect_near(found$std.error[1], expected$std.error[1], 0.02 * expected$std.error[1])
    expect_near(turn_gap(found$estimate[5], expected$estimate[5] + turn), 0, 0.5)
  }
})

test_that("a trend's error under a ratio of one is that of the isotropic model", {
  errors <- function(cov) {
    sqrt(diag(vcov(fit_process(bei ~ grad, model_lgcp(cov = cov), bei_extra))))
  }
  cov <- cov_exponential(1.5, 30)
  expect_equal(errors(cov_anisotropic(cov, 1, 40)), errors(cov), tolerance = 0.01)
})

# Four cells, with counts that are alike along one diagonal.
cells <- expand.grid(x = c(0.25, 0.75), y = c(0.25, 0.75))
counts <- c(9, 1, 0, 7)
corners <- as_pattern(cells[rep(1:4, counts), ] + 1:17 / 200, c(0, 1, 0, 1))

# The log likelihood of those counts at a draw of the field, for each draw of its covariance.
drawn_likelihoods <- function(covariance) {
  lower <- list()
  for (i in 1:4) {
    lower[[i]] <- list()
    for (j in seq_len(i)) {
      rest <- covariance(cells$x[i] - cells$x[j], cells$y[i] - cells$y[j])
      for (k in seq_len(j - 1)) rest <- rest - lower[[i]][[k]] * lower[[j]][[k]]
      lower[[i]][[j]] <- if (i == j) sqrt(rest) else rest / lower[[j]][[j]]
    }
  }
  normals <- lapply(1:4, function(k) rnorm(length(rest)))
  logs <- vapply(lower, function(row) Reduce(`+`, Map(`*`, row, normals[seq_along(row)])), rest)
  logs <- logs - covariance(0, 0) / 2 + log(20 / 4)
  drop(logs %*% counts) - rowSums(exp(logs))
}

corner_draws <- function(cov, priors, method) {
  as.matrix(value_of(sample_posterior(
    corners ~ 1, model_lgcp(20, cov), priors = priors, grid = 2, draws = 2500, method = method,
    seed = 1
  )))
}

test_that("the posterior of an anisotropy agrees with importance sampling", {
  withr::local_seed(1)
  scale <- rlnorm(5e5, -0.3, 0.4)
  ratio <- runif(5e5, 0.1, 1)
  angle <- runif(5e5, 0, pi)
  logs <- drawn_likelihoods(function(x, y) {
    lags <- complex(real = x, imaginary = y) / exp(1i * angle)
    1.2 * exp(-sqrt(Re(lags)^2 + (Im(lags) / ratio)^2) / scale)
  })
  priors <- list(scale = prior_lognormal(-0.3, 0.4), ratio = prior_uniform(0.1, 1))
  draws <- corner_draws(cov_anisotropic(cov_exponential(1.2)), priors, "cholesky")
  expect_importance(
    cbind(draws[, c("scale", "ratio")], sinpi(draws[, "angle"] / 90), cospi(draws[, "angle"] / 90)),
    cbind(scale, ratio, sin(2 * angle), cos(2 * angle)), logs
  )
})

test_that("the posterior of a sum agrees with importance sampling, shortest scale first", {
  withr::local_seed(2)
  variances <- matrix(rlnorm(1e6, -0.7, 0.7), ncol = 2)
  scales <- matrix(rlnorm(1e6, -1, 0.8), ncol = 2)
  scales <- cbind(pmin(scales[, 1], scales[, 2]), pmax(scales[, 1], scales[, 2]))
  logs <- drawn_likelihoods(function(x, y) rowSums(variances * exp(-sqrt(x^2 + y^2) / scales)))
  priors <- list(prior_lognormal(-0.7, 0.7), prior_lognormal(-1, 0.8))[c(1, 1, 2, 2)]
  names(priors) <- c("variance1", "variance2", "scale1", "scale2")
  draws <- corner_draws(cov_exponential() + cov_exponential(), priors, "cholesky")
  expect_importance(draws[, names(priors)], cbind(variances, scales), logs)
})

test_that("an angle's summaries and R-hat do not break at 0 and 180 degrees", {
  skip_unless_full()
  pattern <- simulate(model_lgcp(800, cov_anisotropic(cov_exponential(1, 0.2), 0.25, 0)), seed = 1)
  model <- model_lgcp(cov = cov_anisotropic(cov_exponential(1, 0.2)))
  post <- value_of(sample_posterior(pattern ~ 1, model, grid = 24, ess = 200, seed = 1))
  angle <- subset(summary(post), term == "angle")
  expect_lt(angle$sd, 15)
  expect_near(turn_gap(angle$mean, 0), 0, 4 * angle$sd)
  expect_lt(angle$rhat, 1.05)
  expect_equal(range(floor(as.matrix(post)[, "angle"] / 180)), 0:1 - (angle$mean < 90))
})

test_that("a sum or a rotated covariance is refused, with the reason, where it cannot serve", {
  sum <- cov_exponential() + cov_gaussian()
  expect_refusal(model_chisq(cov = sum), "cannot be a sum")
  expect_refusal(model_multi_lgcp(cov = list(streaks(0))), "isotropic summaries")
  expect_refusal(fit_process(pines ~ 1, free_streaks, method = "palm"), "distance alone")
  expect_refusal(fit_process(pines ~ 1, model_lgcp(cov = sum), method = "likelihood"), "plain")
  expect_refusal(spectral_density(model_lgcp(1, streaks(0))), "depends on direction")
  expect_refusal(cov_anisotropic(streaks(0)), "already anisotropic")
  expect_refusal(cov_anisotropic(ratio = 2), "`ratio`")
  expect_refusal(cov_exponential() + 1, "a covariance")
})

# Two cells of unit area, with a covariate that has two pixels in each.
strip <- owin(c(0, 2), c(0, 1))
z <- spatstat.geom::im(matrix(c(-1, 0.5, 0, 1.5), 1), xrange = c(0, 2), yrange = c(0, 1))
tiny <- ppp(c(0.2, 0.7, 0.8, 1.2, 1.6, 1.7, 1.8, 1.9, 1.95), (1:9) / 10, window = strip)
counts <- c(1, 2, 1, 5)
priors <- list(
  `(Intercept)` = prior_normal(1, 0.7), z = prior_uniform(-0.5, 1.5),
  variance = prior_gamma(3, 4), scale = prior_loguniform(1.1, 4)
)
prior <- withr::with_seed(1, {
  n <- 4e5
  draws <- data.frame(
    intercept = rnorm(n, 1, 0.7), z = runif(n, -0.5, 1.5), variance = rgamma(n, 3, 4),
    scale = exp(runif(n, log(1.1), log(4))), first = rnorm(n)
  )
  correlation <- exp(-1 / draws$scale)
  transform(draws, second = correlation * first + sqrt(1 - correlation^2) * rnorm(n))
})
unit_field <- as.matrix(prior[c("first", "first", "second", "second")])
field <- sqrt(prior$variance) * unit_field
trend <- exp(prior$intercept + outer(prior$z, c(-1, 0.5, 0, 1.5)))
log_likelihood <- function(intensity) log(intensity) %*% counts - rowSums(intensity) / 2

sampled <- function(model, priors, ...) {
  post <- sample_posterior(
    tiny ~ z, model,
    priors = priors, grid = c(2, 1), draws = 2500, monitor = c(1.5, 0.5), seed = 1, ...
  )
  as.matrix(as.data.frame(post)[-(1:3)])
}

with_summaries <- function(parameters, intensity) {
  cbind(as.matrix(parameters), rowSums(intensity) / 2, log(rowMeans(intensity[, 3:4])))
}

test_that("an LGCP's full posterior is that of importance sampling, by each sampler and route", {
  skip_unless_full()
  intensity <- trend * exp(field - prior$variance / 2)
  for (method in c("circulant", "cholesky")) {
    for (sampler in c("hmc", "mala")) {
      draws <- sampled(model_lgcp(), priors, method = method, sampler = sampler, thin = 2)
      expect_importance(draws, with_summaries(prior[1:4], intensity), log_likelihood(intensity))
    }
  }
  expect_equal(colnames(draws), c(names(priors), "total", "log_intensity[1]"))
})

test_that("a fixed level, a fixed mean and thinning enter the posterior rightly", {
  skip_unless_full()
  shape <- trend / rowMeans(trend)
  levels <- list(list(model_lgcp(4), 4), list(model_lgcp(mean = 1), exp(1 + prior$variance / 2)))
  for (level in levels) {
    intensity <- level[[2]] * shape * exp(field - prior$variance / 2)
    parameters <- cbind(log(level[[2]] * shape[, 3]), prior[2:4])
    draws <- sampled(level[[1]], priors[-1], method = "circulant")
    expect_importance(draws, with_summaries(parameters, intensity), log_likelihood(intensity))
  }
  intensity <- trend * exp(field - prior$variance / 2)
  seen <- sweep(intensity, 2, c(0.3, 1, 1, 1), "*")
  draws <- sampled(model_thinned(model_lgcp(), function(x, y) ifelse(x < 0.5, 0.3, 1)), priors)
  expect_importance(draws, with_summaries(prior[1:4], intensity), log_likelihood(seen))
})

test_that("the other links and the mixed Poisson process have the right posteriors", {
  skip_unless_full()
  for (method in c("circulant", "cholesky")) {
    # With a mean of zero, half the points are kept whatever the variance.
    intensity <- trend * 2 * plogis(field)
    draws <- sampled(model_logistic(), priors, method = method)
    expect_importance(draws, with_summaries(prior[1:4], intensity), log_likelihood(intensity))
    intensity <- trend * unit_field^2
    draws <- sampled(model_chisq(), priors[-3], method = method)
    parameters <- cbind(prior[c(1, 2, 4)], rowMeans(trend))
    expect_importance(draws, with_summaries(parameters, intensity), log_likelihood(intensity))
  }
  shape <- 1 + 4 * prior$variance
  intensity <- trend * qgamma(pnorm(prior$first), shape, shape)
  weights <- log_likelihood(intensity) + dlnorm(shape, 1.4, 0.2, TRUE) -
    dgamma(prior$variance, 3, 4, log = TRUE)
  draws <- sampled(model_mixed_poisson(), c(priors[1:2], list(shape = prior_lognormal(1.4, 0.2))))
  expect_importance(draws, with_summaries(cbind(prior[1:2], shape), intensity), weights)
  draws <- sampled(model_poisson(), priors[1:2])
  expect_importance(draws, with_summaries(prior[1:2], trend), log_likelihood(trend))
})

test_that("a flat prior gives the Poisson total its gamma posterior", {
  skip_unless_full()
  post <- sample_posterior(pines ~ x, model_poisson(), seed = 1,
                           priors = list(`(Intercept)` = prior_flat(), x = prior_flat()))
  totals <- matrix(as.data.frame(post)$total, ncol = 4)
  errors <- c(posterior::mcse_mean(totals), posterior::mcse_sd(totals))
  expect_near(c(mean(totals), sd(totals)), c(126, sqrt(126)), 4 * errors)
})



test_that("the defaults mix on the pines, are printed, and do not depend on the unit", {
  skip_unless_full()
  post <- expect_no_warning(
    sample_posterior(pines ~ x, model_lgcp(), grid = 32, draws = 500, seed = 1)
  )
  expect_gt(min(summary(post)$ess_bulk), 200)
  expect_output(print(post), "Prior on scale: lognormal")
  far <- spatstat.geom::shift(spatstat.geom::scalardilate(pines, 1000), c(625000, 1011000))
  other <- summary(sample_posterior(far ~ x, model_lgcp(), grid = 32, draws = 500, seed = 2))[-1, ]
  own <- summary(post)[-1, ]
  expect_near(other$mean * c(1000, 1, 1e-3, 1), own$mean, 4 * own$sd * sqrt(2 / own$ess_bulk))
  expect_mean(counts_of(simulate(post, 500, seed = 1)), summary(post)$mean[5])
  expect_equal(with(predict(post), sum(mean * area)), summary(post)$mean[5])
  test <- envelope_test(post, nsim = 39, seed = 1, intensity = 100)
  known <- function(pattern, r) l_function(pattern, r, intensity = 100)
  expect_envelope(test, pines, simulate(post, 39, seed = 1), known)
  for (type in c("trace", "prior")) expect_invisible(plot(post, type = type))
})

test_that("the rain forest's posterior is NumPyro's, and the default chains agree", {
  skip_unless_full()
  priors <- list(
    `(Intercept)` = prior_flat(), elev = prior_flat(), grad = prior_flat(),
    variance = prior_lognormal(0, 1), scale = prior_lognormal(log(50), 0.5)
  )
  post <- sample_posterior(bei ~ elev + grad, model_lgcp(), bei_extra, priors, c(100, 50), seed = 1)
  found <- summary(post)[2:5, ]
  # The reference has an effective size above 400, and is rounded.
  errors <- found$sd * sqrt(1 / 400 + 1 / found$ess_bulk)
  expect_near(found$mean, c(0.075, 6.87, 2.52, 68.8), 3 * errors + c(5e-4, 5e-3, 5e-3, 0.05))
  expect_near(found$sd, c(0.018, 1.21, 0.44, 13.2), 3 * errors + c(5e-4, 5e-3, 5e-3, 0.05))
  expect_lt(max(summary(post)$rhat), 1.01)
})

test_that("a dense pattern's chains run along the ridge of variance / scale", {
  skip_unless_full()
  pattern <- simulate(model_lgcp(62500, cov_exponential(1, 0.12)), grid = 256, seed = 1)
  post <- sample_posterior(pattern ~ 1, model_lgcp(), grid = 128, chains = 2, draws = 400, seed = 1)
  expect_gt(min(summary(post)$ess_bulk), 150)
})

test_that("a narrow prior on one parameter does not slow the others", {
  seedlings <- spatstat.data::redwood
  priors <- list(scale = prior_loguniform(0.1, 0.103))
  post <- sample_posterior(seedlings ~ 1, model_lgcp(), priors = priors, grid = 16, seed = 1)
  expect_gt(min(summary(post)$ess_bulk), 400)
})

test_that("scattered frames take the Cholesky route, and empty patterns work", {
  skip_unless_full()
  frames <- do.call(spatstat.geom::union.owin, lapply(0:11, function(k) {
    owin(k %% 4 + c(0, 0.2), k %/% 4 + c(0, 0.2))
  }))
  pattern <- simulate(model_lgcp(300, cov_exponential(1, 0.3)), seed = 1, window = frames)
  post <- expect_no_warning(sample_posterior(pattern ~ 1, model_lgcp(), grid = c(32, 22), seed = 1))
  expect_equal(post$run$method, "cholesky")
  post <- suppressWarnings(sample_posterior(pines[0] ~ 1, model_lgcp(), grid = 8, seed = 1))
  expect_lt(summary(post)$mean[4], 3)
})

test_that("bad priors are refused by name", {
  run <- function(priors, model = model_lgcp(), x = pines ~ 1) {
    sample_posterior(x, model, NULL, priors)
  }
  expect_refusal(run(list(variance = prior_flat())), "`prior_flat()` on `variance`")
  expect_refusal(run(list(sclae = prior_gamma(1))), "`sclae`, which is not a sampled term")
  expect_refusal(run(list(scale = prior_uniform(-2, -1))), "`scale` has no mass")
  expect_refusal(run(list(scale = 1)), "`scale` must be a prior")
  expect_refusal(run(list(scale = prior_gamma(1)), pine_model), "There are none")
  expect_refusal(run(list(`(Intercept)` = prior_flat()), x = pines[0] ~ 1), "improper")
  both <- list(`(Intercept)` = prior_normal(), variance = prior_gamma(1))
  expect_refusal(run(both, model_chisq()), "not both")

  expect_refusal(prior_uniform(1, 0), "`max`")
})

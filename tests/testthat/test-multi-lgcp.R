urkiola <- spatstat.data::urkiola
latent <- model_multi_lgcp(
  c(ash = 150, elm = 80), list(cov_exponential(1, 0.1), cov_gaussian(0.5, 0.05)),
  rbind(c(0.9, 0), c(-0.6, 1))
)
crossed <- function(between, first = cov_exponential(1, 0.1), second = cov_exponential(0.7, 0.06),
                    intensity = c(ash = 150, elm = 80)) {
  model_multi_lgcp(intensity, matrix(list(first, between, between, second), 2))
}
pairs_of_types <- list(c("ash", "ash"), c("ash", "elm"), c("elm", "elm"))

test_that("the curves between types are those of the formulas", {
  r <- c(0.01, 0.07, 0.2)
  g <- function(r) exp(-0.54 * exp(-r / 0.1))
  expect_equal(pair_correlation(latent, r, types = c("elm", "ash"))$value, g(r))
  k <- vapply(r, function(r) integrate(function(s) 2 * pi * s * g(s), 0, r)$value, 0)
  expect_equal(k_function(latent, r, types = c("ash", "elm"))$value, k)
  own <- exp(0.36 * exp(-r / 0.1) + 0.5 * exp(-(r / 0.05)^2))
  expect_equal(pair_correlation(latent, r, types = "elm")$value, own)
  pooled <- (150^2 * exp(0.81 * exp(-r / 0.1)) + 2 * 150 * 80 * g(r) + 80^2 * own) / 230^2
  expect_equal(pair_correlation(latent, r)$value, pooled)
  spectrum <- spectral_density(crossed(-cov_exponential(0.3, 0.1)), 5, c("ash", "elm"))$value
  expect_equal(spectrum, -0.3 / (2 * pi * 0.1 * (25 + 100)^1.5))
})

test_that("simulations of both constructions have the model's intensities and K", {
  skip_unless_full()
  r <- c(0.04, 0.12)
  for (model in list(
    latent, crossed(-cov_exponential(0.5, 0.08)), crossed(cov_exponential(0.3, 0.12))
  )) {
    patterns <- expect_no_warning(simulate(model, 600, seed = 1, grid = 128))
    expect_mean(unclass(table(patterns$sim, patterns$type)), c(150, 80))
    for (types in pairs_of_types) {
      curves <- vapply(as_ppp_list(patterns), function(pattern) {
        k_function(pattern, r, intensity = list(ash = 150, elm = 80), types = types)$value
      }, r)
      expect_mean(t(curves), k_function(model, r, types = types)$value)
    }
  }
  kept <- simulate(latent, 2, seed = 1, n = 200, window = windows$holed, keep_intensity = TRUE)
  expect_equal(counts_of(kept), c(200, 200))
  expect_named(simulated_intensity(kept), c("sim", "x", "y", "type", "value"))
})

test_that("cross-covariances are valid up to the spectral bound, and no further", {
  spectrum <- function(t, scale) 1 / (scale * (t^2 + scale^-2)^1.5)
  t <- c(0, 10^seq(-1, 5, by = 0.01))
  for (scale in c(0.03, 0.08, 0.2)) {
    most <- min(sqrt(0.7 * spectrum(t, 0.1) * spectrum(t, 0.06)) / spectrum(t, scale))
    expect_s3_class(crossed(-cov_exponential(0.99 * most, scale)), "coxrs_multi_lgcp")
    expect_refusal(
      crossed(cov_exponential(1.01 * most, scale)), "of \"ash\" and \"elm\" is too strong"
    )
  }
  # The estimates that are printed in the paper's Example 2 break the bound at frequency zero.
  expect_refusal(
    crossed(
      cov_exponential(0.86, 1 / 9), cov_exponential(2.18, 1 / 12), cov_exponential(1.65, 1 / 16)
    ),
    "at most 0.8 in size"
  )
  three <- matrix(list(-cov_exponential(0.6, 0.1)), 3, 3)
  diag(three) <- list(cov_exponential(1, 0.1))
  expect_refusal(model_multi_lgcp(cov = three), "not together")
})

test_that("a fit minimises the summed contrast, and has each type's own trend", {
  skip_unless_full()
  fit <- expect_no_warning(fit_process(urkiola ~ 1, model_multi_lgcp()))
  r <- fit$settings$spec$r
  types <- list(c("birch", "birch"), c("birch", "oak"), c("oak", "oak"))
  estimates <- lapply(types, function(pair) k_function(urkiola, r, types = pair)$value)
  contrast <- function(p) {
    cov <- lapply(p[4:5], cov_exponential, variance = 1)
    model <- model_multi_lgcp(c(birch = 1, oak = 1), cov, rbind(c(p[1], 0), p[2:3]))
    sum(
      mapply(
        function(pair, k) mean((k_function(model, r, types = pair)$value^0.25 - k^0.25)^2), types,
        estimates
      )
    )
  }
  found <- tidy(fit)$estimate[-(1:2)]
  expect_equal(contrast(found), glance(fit)$objective, tolerance = 1e-6)
  expect_gt(
    optim(found, contrast, control = list(parscale = found))$value, 0.9999 * contrast(found)
  )
  sloped <- update(fit, . ~ x)
  own <- fit_process(split(urkiola)$oak ~ x, model_poisson())
  expect_equal(coef(sloped)[c("oak:(Intercept)", "oak:x")], coef(own), ignore_attr = TRUE)
  expect_equal(anova(fit, sloped)$df[2], 2)
  expect_equal(with(predict(sloped), c(tapply(value * area, type, sum))), c(table(urkiola$marks)))
  odds <- coef(sloped)[3:4] - coef(sloped)[1:2]
  oaks <- subset(predict(sloped, type = "share"), type == "oak")
  expect_equal(oaks$value, plogis(odds[[1]] + odds[[2]] * oaks$x), tolerance = 1e-3)
  expect_equal(sum(residuals(sloped)$value), 0)
  check <- envelope_test(sloped, c("L", "g"), types = TRUE, nsim = 39, seed = 1, grid = 64)
  expect_equal(levels(check$types), c("birch", "birch to oak", "oak"))
  own <- check[check$types == "birch to oak" & check$statistic == "L", ]
  expect_equal(
    own$observed, l_function(urkiola, own$r, intensity = sloped, types = types[[2]])$value
  )
  empty <- envelope_test(fit, "F", types = "oak", nsim = 19, seed = 1)
  expect_equal(empty$observed, empty_space(split(urkiola)$oak, empty$r)$value)
  for (object in list(sloped, check, predict(fit))) expect_invisible(plot(object))
})

test_that("the intercepts' covariance allows for the dependence between types", {
  pattern <- as_pattern(simulate(latent, seed = 1))
  model <- model_multi_lgcp(NA, latent$cov, latent$loadings)
  fit <- fit_process(pattern ~ 1, model)
  counts <- with(simulate(fit, 4000, seed = 1, grid = 64), unclass(table(sim, type)))
  errors <- sweep(counts, 2, exp(coef(fit)), "/") - 1
  expect_mean(cbind(errors^2, errors[, 1] * errors[, 2]), vcov(fit)[c(1, 4, 2)])
})

test_that("fits recover the loadings, and fitted cross-covariances are valid", {
  skip_unless_full()
  truth <- model_multi_lgcp(c(a = 400, b = 400), list(cov_exponential(1, 0.05)), rbind(0.9, -0.7))
  patterns <- as_ppp_list(simulate(truth, 20, seed = 1, window = c(0, 2, 0, 2), grid = 256))
  free <- model_multi_lgcp(cov = list(cov_exponential()))
  estimates <- vapply(
    patterns, function(pattern) tidy(fit_process(pattern ~ 1, free, rmax = 0.15))$estimate[3:5],
    1:3 / 2
  )
  expect_mean(t(estimates), c(0.9, -0.7, 0.05))
  # One field puts the truth on the edge of validity, so that free fits often cross it.
  for (pattern in patterns[1:4]) {
    fit <- fit_process(
      pattern ~ 1, crossed(cov_exponential(), cov_exponential(), cov_exponential(), NA), rmax = 0.15
    )
    p <- tidy(fit)$estimate[-(1:2)]
    t <- 10^seq(-2, 4, by = 0.02)
    spectra <- lapply(c(1, 3, 5), function(k) p[k] / (p[k + 1] * (t^2 + p[k + 1]^-2)^1.5))
    expect_lt(max(spectra[[2]]^2 / spectra[[1]] / spectra[[3]]), 1.001)
    expect_lt(p[3], -0.3)
  }
  intervals <- value_of(confint(
    fit_process(pattern ~ 1, free, rmax = 0.15), method = "bootstrap", nsim = 19, level = 0.9,
    seed = 1
  ))
  expect_lt(intervals["loadings[2,1]", 2], 0)
})

# Two cells of unit area, and a covariate that has two pixels in each.
z <- spatstat.geom::im(matrix(c(-1, 0.5, 0, 1.5), 1), xrange = c(0, 2), yrange = c(0, 1))
counts <- list(a = c(1, 2, 1, 4), b = c(2, 2, 1, 0))
tiny <- ppp(
  rep(rep(1:4 / 2 - 0.25, 2), unlist(counts)), 1:13 / 14, window = owin(c(0, 2), c(0, 1)),
  marks = factor(rep(c("a", "b"), c(8, 5)))
)
expect_posterior <- function(post, parameters, logs) {
  weights <- Reduce(`+`, Map(function(log, n) log %*% n - rowSums(exp(log)) / 2, logs, counts))
  cells <- vapply(logs, function(log) rowMeans(exp(log[, 3:4])), logs[[1]][, 1])
  summaries <- cbind(parameters, rowSums(exp(do.call(cbind, logs))) / 2, log(cells))
  draws <- as.matrix(as.data.frame(post)[-(1:3)])
  expect_importance(cbind(draws, draws^2), cbind(summaries, summaries^2), weights)
  shares <- predict(post, "share")
  expect_equal(
    shares$mean[4], mean(plogis(draws[, "log_intensity[1,b]"] - draws[, "log_intensity[1,a]"]))
  )
}

test_that("the full posterior is that of importance sampling, by each sampler", {
  skip_unless_full()
  withr::local_seed(1)
  n <- 6e5
  priors <- list(
    `a:(Intercept)` = prior_normal(1.2, 0.5), `a:z` = prior_normal(0, 0.4),
    `b:(Intercept)` = prior_normal(1, 0.5), `b:z` = prior_normal(0, 0.4),
    `loadings[1,1]` = prior_normal(0, 0.8), `loadings[2,1]` = prior_normal(0.2, 0.7),
    `loadings[2,2]` = prior_gamma(3, 5), scale1 = prior_loguniform(1.1, 4)
  )
  p <- cbind(
    rnorm(n, 1.2, 0.5), rnorm(n, 0, 0.4), rnorm(n, 1, 0.5), rnorm(n, 0, 0.4), abs(rnorm(n, 0, 0.8)),
    rnorm(n, 0.2, 0.7), rgamma(n, 3, 5), exp(runif(n, log(1.1), log(4)))
  )
  fields <- lapply(list(exp(-1 / p[, 8]), exp(-1 / 1.5)), function(correlation) {
    first <- rnorm(n)
    cbind(first, correlation * first + sqrt(1 - correlation^2) * rnorm(n))[, c(1, 1, 2, 2)]
  })
  logs <- list(
    p[, 1] + outer(p[, 2], c(z$v)) + p[, 5] * fields[[1]] - p[, 5]^2 / 2,
    p[, 3] + outer(p[, 4], c(z$v)) + p[, 6] * fields[[1]] + p[, 7] * fields[[2]] -
      rowSums(p[, 6:7]^2) / 2
  )
  model <- model_multi_lgcp(cov = list(cov_exponential(), cov_exponential(scale = 1.5)))
  for (sampler in c("hmc", "mala")) {
    post <- sample_posterior(
      tiny ~ z, model,
      priors = priors, grid = c(2, 1), sampler = sampler, draws = 2500, thin = 2,
      monitor = c(1.5, 0.5), seed = 1
    )
    expect_posterior(post, p, logs)
  }
})

test_that("the posterior under given cross-covariances is that of importance sampling", {
  withr::local_seed(1)
  model <- crossed(
    -cov_exponential(0.5, 1.5), cov_exponential(1, 2), cov_exponential(0.7, 1.2), c(a = 4, b = 3)
  )
  block <- function(variance, scale) variance * exp(-(1 - diag(2)) / scale)
  sigma <- rbind(cbind(block(1, 2), block(-0.5, 1.5)), cbind(block(-0.5, 1.5), block(0.7, 1.2)))
  fields <- matrix(rnorm(1.6e6), ncol = 4) %*% chol(sigma)
  logs <- list(log(4) - 0.5 + fields[, c(1, 1, 2, 2)], log(3) - 0.35 + fields[, c(3, 3, 4, 4)])
  post <- sample_posterior(
    tiny ~ 1, model, grid = c(2, 1), draws = 2500, monitor = c(1.5, 0.5), seed = 1
  )
  expect_posterior(post, NULL, logs)
})

test_that("the posterior of urkiola is mapped, simulated and checked by type", {
  skip_unless_full()
  post <- suppressWarnings(
    sample_posterior(urkiola ~ 1, model_multi_lgcp(), grid = 32, draws = 200, seed = 1)
  )
  map <- predict(post)
  totals <- with(map, c(tapply(mean * area, type, sum)))
  expect_near(totals, c(table(urkiola$marks)), 8)
  expect_mean(with(simulate(post, 400, seed = 1), unclass(table(sim, type))), totals)
  expect_equal(rowSums(matrix(predict(post, "share")$mean, ncol = 2)), rep(1, nrow(map) / 2))
  pair <- c("birch", "oak")
  expect_envelope(
    envelope_test(post, types = pair, nsim = 39, seed = 1), urkiola, simulate(post, 39, seed = 1),
    function(pattern, r) l_function(pattern, r, types = pair)
  )
  expect_length(as.im(map), 2)
  expect_invisible(plot(post, type = "share", points = TRUE))
  expect_output(print(post), "Prior on loadings[1,1], loadings[2,1] and", fixed = TRUE)
})

test_that("bad input is refused by name", {
  rare <- urkiola[-which(urkiola$marks == "oak")[-(1:2)]]
  expect_refusal(fit_process(rare ~ 1, model_multi_lgcp()), "Type \"oak\" has 2 points")
  expect_refusal(sample_posterior(rare ~ 1, model_multi_lgcp()), "Type \"oak\" has 2 points")
  expect_refusal(fit_process(pines ~ 1, model_multi_lgcp()), "every point has a type")
  expect_refusal(fit_process(urkiola ~ 1, latent), "of type \"birch\"")
  expect_refusal(fit_process(urkiola ~ 1, model_multi_lgcp(), method = "palm"), "\"contrast\"")
  expect_refusal(model_multi_lgcp(c(1, 2)), "`intensity` must be named")
  expect_refusal(
    model_multi_lgcp(c(a = 1, b = 2), loadings = diag(3)), "a row for each of the types"
  )
  expect_refusal(model_multi_lgcp(cov = latent$cov, loadings = diag(3)), "a column for each")
  expect_refusal(model_lgcp(1, -cov_exponential(1, 1)), "between two types")
  expect_refusal(simulate(model_multi_lgcp()), "no value for")
  expect_refusal(k_function(latent, types = c("ash", "fir")), "`types` must be")
  expect_refusal(k_function(pine_model, types = c("ash", "elm")), "several types")
  expect_refusal(
    sample_posterior(urkiola ~ 1, model_multi_lgcp(), priors = list(scale = prior_gamma(1))),
    "`scale`, which is not a sampled term"
  )
})

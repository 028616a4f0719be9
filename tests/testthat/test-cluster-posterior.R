redwood <- spatstat.data::redwood
nothing <- ppp(numeric(), numeric())
in_square <- function(x, y, scale) {
  (pnorm(1, x, scale) - pnorm(0, x, scale)) * (pnorm(1, y, scale) - pnorm(0, y, scale))
}

test_that("the posterior is that of importance sampling from the prior, in plain R", {
  skip_unless_full()
  withr::local_seed(1)
  few <- ppp(c(0.1, 0.2, 0.25, 0.8, 0.95), c(0.15, 0.1, 0.3, 0.6, 0.7))
  n <- 2e5
  p <- data.frame(kappa = rgamma(n, 6, 2), scale = runif(n, 0.12, 0.2), level = runif(n, 1, 3))
  priors <- list(
    kappa = prior_gamma(6, 2), scale = prior_uniform(0.12, 0.2), level = prior_uniform(1, 3)
  )
  for (shape in c(Inf, 2, 0.6)) {
    # Gamma weights of this shape have `level` as their rate, and equal ones have it as their size.
    rate <- if (is.finite(shape)) p$kappa * p$level^-shape / shape else p$kappa
    draw <- rep(seq_len(n), rpois(n, rate * 2.4^2))
    x <- runif(length(draw), -0.7, 1.7)
    y <- runif(length(draw), -0.7, 1.7)
    weight <- if (is.finite(shape)) rgamma(length(draw), shape, p$level[draw]) else p$level[draw]
    scale <- p$scale[draw]
    terms <- mapply(
      function(u, v) exp(-((x - u)^2 + (y - v)^2) / (2 * scale^2)) / scale^2, few$x, few$y
    )
    sums <- rowsum(weight * cbind(in_square(x, y, scale), terms), draw)
    summaries <- as.matrix(cbind(p[unique(draw), ], sums[, 1]))
    model <- if (is.finite(shape)) model_shot_noise(alpha = -shape) else model_thomas()
    names(priors)[3] <- if (is.finite(shape)) "tau" else "mu"
    post <- sample_posterior(
      few ~ 1, model, priors = priors, grid = 32, draws = 2000, thin = 3, seed = 1
    )
    draws <- as.matrix(as.data.frame(post)[c(names(priors), "total")])
    expect_importance(draws, summaries, rowSums(log(sums[, -1])) - sums[, 1])
  }
})

test_that("so is the posterior of a disc's radius, which the centres must make room for", {
  skip_unless_full()
  withr::local_seed(1)
  few <- ppp(c(0.1, 0.3, 0.25, 0.8), c(0.15, 0.1, 0.35, 0.6))
  n <- 2e5
  radius <- runif(n, 0.15, 0.4)
  draw <- rep(seq_len(n), rpois(n, 3 * 1.8^2))
  x <- runif(length(draw), -0.4, 1.4)
  y <- runif(length(draw), -0.4, 1.4)
  r <- radius[draw]
  covers <- mapply(function(u, v) ((x - u)^2 + (y - v)^2 < r^2) / r^2, few$x, few$y)
  heights <- rowsum(covers, draw)
  possible <- unique(draw)[rowSums(heights > 0) == few$n]
  kept <- draw %in% possible
  # The share of each disc that is in the square, from 50 upright chords.
  seen <- rowMeans(sapply((1:50 - 0.5) / 25 - 1, function(along) {
    half <- r[kept] * sqrt(1 - along^2)
    chord <- pmax(pmin(y[kept] + half, 1) - pmax(y[kept] - half, 0), 0)
    2 * chord / (pi * r[kept]) * (abs(x[kept] + along * r[kept] - 0.5) < 0.5)
  }))
  total <- 2 * rowsum(seen, draw[kept])[, 1]
  post <- sample_posterior(
    few ~ 1, model_matern_cluster(3, NA, 2), priors = list(scale = prior_uniform(0.15, 0.4)),
    grid = 32, draws = 2000, thin = 3, seed = 1
  )
  expect_importance(
    as.matrix(as.data.frame(post)[c("scale", "total")]), cbind(radius[possible], total),
    rowSums(log(heights[unique(draw) %in% possible, ])) - total
  )
})

test_that("given no points, the centres are a Poisson process that avoids the window", {
  skip_unless_full()
  region <- owin(c(-0.5, 1.5), c(-0.5, 1.5))
  at <- expand.grid(x = (1:200 - 0.5) / 100 - 0.5, y = (1:200 - 0.5) / 100 - 0.5)
  seen <- in_square(at$x, at$y, 0.1)
  probes <- data.frame(x = c(0.53125, 0.03125, -0.09375), y = 0.53125)
  kernels <- mapply(
    function(u, v) dnorm(at$x, u, 0.1016) * dnorm(at$y, v, 0.1016), probes$x, probes$y
  )
  check <- function(model, intensity, centres = NULL) {
    post <- sample_posterior(
      nothing ~ 1, model, window = region, grid = 32, draws = 300, thin = 1, monitor = probes,
      seed = 1
    )
    draws <- as.data.frame(post)
    expected <- c(sum(seen * intensity), colSums(kernels * intensity)) / 1e4
    expect_draws(
      cbind(draws$total, exp(draws[grep("log_int", names(draws))])), expected, 0.003 * expected
    )
    if (!is.null(centres)) {
      expect_draws(draws$centres, sum(centres) / 1e4)
      expect_equal(with(predict(post, "centres"), sum(mean * area)), mean(draws$centres))
      listed <- posterior_centres(post)
      expect_mean(
        tapply(pmax(abs(listed$x - 0.5), abs(listed$y - 0.5)) < 0.5, listed$sim, sum),
        sum(centres[pmax(abs(at$x - 0.5), abs(at$y - 0.5)) < 0.5]) / 1e4
      )
    }
  }
  check(model_thomas(30, 0.1, 2), 60 * exp(-2 * seen), 30 * exp(-2 * seen))
  for (alpha in c(-2, -0.3, 0, 0.5, 0.9)) {
    model <- model_shot_noise(40, alpha, 0.8, kernel_gaussian(0.1))
    check(model, 40 * (0.8 + seen)^(alpha - 1), if (alpha == -2) 20 * (0.8 + seen)^alpha)
  }
})

test_that("with the likelihood off, each sampler gives back its prior", {
  skip_unless_full()
  priors <- list(
    `(Intercept)` = prior_normal(4, 0.5), x = prior_normal(1, 0.5), kappa = prior_gamma(20, 1),
    scale = prior_uniform(0.1, 0.2)
  )
  cases <- list(
    list(model_thomas()), list(model_shot_noise(alpha = NA), alpha = prior_uniform(-2, 0.5)),
    list(model_neyman_scott(kernel = kernel_vargamma()), shape = prior_uniform(0.5, 1.5))
  )
  for (case in cases) {
    model <- model_thinned(case[[1]], 1e-12)
    all <- c(priors, case[-1])
    post <- suppressWarnings(
      sample_posterior(
        nothing ~ x, model, priors = all, grid = 2, draws = if (is.null(case$shape)) 300 else 40,
        warmup = 20, thin = 3, seed = 1
      )
    )
    draws <- as.data.frame(post)[names(all)]
    expect_draws(
      cbind(draws, (draws$kappa - 20)^2),
      c(4, 1, 20, 0.15, -0.75[!is.null(case$alpha)], 1[!is.null(case$shape)], 20)
    )
  }
})

test_that("the posterior averages to the prior, for every kernel and window", {
  skip_unless_full()
  # Averaged over data from the model, the posterior's number of centres and total are the prior's.
  kernels <- list(
    kernel_disc(0.08), kernel_cauchy(0.03), kernel_vargamma(0.04, -0.25), kernel_gaussian(0.05, 1.5)
  )
  for (k in seq_along(kernels)) {
    window <- windows[[k + 1]]
    inner <- model_neyman_scott(
      30, kernels[[k]], intensity = as_im(function(x, y) 100 + 200 * x, owin(), dimyx = 16)
    )
    model <- model_thinned(inner, 0.7)
    patterns <- as_ppp_list(simulate(model, 25, seed = k, window = window))
    draws <- vapply(patterns, function(pattern) {
      post <- suppressWarnings(
        sample_posterior(
          pattern ~ 1, model, grid = 24, chains = 2, draws = 6, warmup = 6, keep = 0, seed = k
        )
      )
      c(colMeans(as.data.frame(post)[c("centres", "total")]), pattern$n)
    }, numeric(3))
    expect_mean(cbind(draws[1, ], 0.7 * draws[2, ] - draws[3, ]), c(30 * area(window), 0))
  }
})

test_that("the defaults mix on the redwoods, in any unit, and every method works", {
  skip_unless_full()
  post <- expect_no_warning(
    sample_posterior(redwood ~ 1, model_shot_noise(), draws = 500, seed = 1)
  )
  expect_equal(
    summary(post)$term, c("(Intercept)", "kappa", "scale", "tau", "clusters", "centres", "total")
  )
  far <- spatstat.geom::shift(spatstat.geom::scalardilate(redwood, 1000), c(625000, 1011000))
  other <- summary(sample_posterior(far ~ 1, model_shot_noise(), draws = 500, seed = 2))[-1, ]
  own <- summary(post)[-1, ]
  expect_near(other$mean * c(1e6, 1e-3, 1, 1, 1, 1), own$mean, 4 * own$sd * sqrt(2 / own$ess_bulk))
  expect_mean(counts_of(simulate(post, 500, seed = 1)), own$mean[6])
  expect_equal(as.vector(with(posterior_centres(post), tapply(size, sim, sum))), rep(62, 1000))
  expect_envelope(envelope_test(post, nsim = 39, seed = 1), redwood, simulate(post, 39, seed = 1))
  for (type in c(
    "intensity", "centres", "trace", "prior"
  )) expect_invisible(plot(post, type = type))
  expect_output(print(post), "births and deaths")
})

test_that("extreme scales and fits to regular data finish, and threads change nothing", {
  skip_unless_full()
  wide <- sample_posterior(redwood ~ 1, model_thomas(25, 1e4, 2.5), draws = 200, seed = 1)
  expect_near(summary(wide)$mean[3], 62.5, 0.01)
  fit <- suppressWarnings(fit_process(spatstat.data::cells ~ 1, model_matern_cluster()))
  expect_near(summary(sample_posterior(fit, draws = 100, seed = 1))$mean[3], 42, 0.5)
  run <- function(threads) {
    withr::local_options(coxrs.threads = threads)
    suppressWarnings(
      sample_posterior(redwood ~ y, model_thomas(), draws = 20, warmup = 10, seed = 1)
    )$draws
  }
  expect_identical(run(1), run(2))
})

test_that("bad input is refused by name", {
  skip_unless_full()
  run <- function(model = model_thomas(), ...) sample_posterior(redwood ~ 1, model, ...)
  expect_refusal(
    run(priors = list(mu = prior_gamma(2), `(Intercept)` = prior_normal())), "not both"
  )
  expect_refusal(run(priors = list(tau = prior_gamma(2))), "`tau`, which is not a sampled term")
  expect_refusal(run(priors = list(kappa = prior_flat())), "`prior_flat()` on `kappa`")
  expect_refusal(run(sampler = "hmc"), "\"birth_death\"")
  expect_refusal(run(model_thomas(function(x, y) x, 0.1, 2)), "serves simulation alone")
  expect_refusal(run(model_thinned(model_thomas(), function(x, y) as.numeric(x > 0.5))), "zero at")
  expect_refusal(posterior_centres(run(model_poisson())), "holds no centres")
})

test_that("a disc that is wide beside a narrow window gives the total its exact posterior", {
  skip_unless_full()
  strip <- spatstat.geom::owin(poly = list(x = c(0, 1000, 1000, 0), y = c(0, 460, 500, 40)))
  trees <- spatstat.data::bei[strip]
  post <- suppressWarnings(sample_posterior(
    trees ~ 1, model_matern_cluster(scale = 500), priors = list(`(Intercept)` = prior_flat()),
    draws = 500, seed = 1
  ))
  # Under a flat prior on the log level, the total is gamma with the count as its shape.
  total <- summary(post)[summary(post)$term == "total", ]
  expect_near(total$mean, trees$n, 4 * total$sd / sqrt(total$ess_bulk))
})

# Simulation-based calibration: parameters drawn from the prior must have uniform ranks among the
# posterior's draws given a pattern simulated from them.
#
#   Rscript inst/bench/calibration.R [replicates] [case]

wave <- spatstat.geom::as.im(function(x, y) sin(7 * x + 3 * y), spatstat.geom::owin(), dimyx = 24)
trend_priors <- list(
  `(Intercept)` = coxrs::prior_normal(4.5, 0.7), wave = coxrs::prior_normal(0, 0.7)
)
trend_of <- function(p) exp(p[[1]] + p[[2]] * wave)

# Each case has its priors, the model at some values `p` of their terms, and the arguments to sample
# with.
cluster_case <- function(constructor, priors = NULL) {
  priors <- c(
    trend_priors,
    list(kappa = coxrs::prior_lognormal(3, 0.5), scale = coxrs::prior_loguniform(0.07, 0.15)),
    priors
  )
  list(
    priors = priors, model = function(p) constructor(p, intensity = trend_of(p)), grid = 8,
    arguments = list(
      pattern ~ wave, constructor(list(kappa = NA, scale = NA, alpha = NA)), thin = 4
    )
  )
}

# The intercept is about `level`, and the trend is zero wherever `land` is. The variance is
# about `variance`, and the scale is within `scales`.
lgcp_case <- function(level, land = wave * 0 + 1, grid = 20, variance = 1, scales = c(0.08, 0.3)) {
  list(
    priors = list(
      `(Intercept)` = coxrs::prior_normal(level, 0.7), wave = coxrs::prior_normal(0, 0.7),
      variance = coxrs::prior_lognormal(log(variance), 0.5),
      scale = coxrs::prior_loguniform(scales[1], scales[2])
    ),
    model = function(p) {
      coxrs::model_lgcp(trend_of(p) * land, coxrs::cov_exponential(p$variance, p$scale))
    },
    arguments = list(pattern ~ wave + offset(log(land)), coxrs::model_lgcp(), method = "circulant"),
    data = list(land = land), grid = grid
  )
}
west <- spatstat.geom::as.im(function(x, y) 1 * (x < 0.5), spatstat.geom::owin(), dimyx = 24)

# The penalised coefficients are drawn with the model, and so have no ranks.
spline_case <- function() {
  case <- lgcp_case(5.5, grid = 12, variance = 0.5, scales = c(0.1, 0.3))
  names(case$priors)[2] <- "s(wave, k = 6).1"
  case$priors$`s(wave, k = 6).sd` <- coxrs::prior_lognormal(-1, 0.8)
  case$arguments[[1]] <- pattern ~ s(wave, k = 6)
  case$model <- function(p) {
    values <- list(v = c(wave$v))
    basis <- eval(coxrs:::settle_spline(quote(s(v, k = 6)), values, baseenv()), values)
    wave$v[] <- exp(p[[1]] + basis %*% c(p[[2]], stats::rnorm(4, 0, p[[5]])))
    coxrs::model_lgcp(wave, coxrs::cov_exponential(p$variance, p$scale))
  }
  case
}

calibration_cases <- list(
  lgcp = lgcp_case(4.5), sparse = lgcp_case(2.5, grid = 14), dense = lgcp_case(8.5, grid = 16),
  half_empty = lgcp_case(6, west, 16),
  rough = lgcp_case(7, grid = 16, variance = 3, scales = c(0.065, 0.12)),
  spline = spline_case(),
  types = list(
    priors = list(
      `loadings[1,1]` = coxrs::prior_lognormal(-0.3, 0.3),
      `loadings[2,1]` = coxrs::prior_normal(0, 0.7),
      `loadings[2,2]` = coxrs::prior_lognormal(-0.3, 0.3),
      scale1 = coxrs::prior_loguniform(0.15, 0.4), scale2 = coxrs::prior_loguniform(0.15, 0.4)
    ),
    model = function(p) {
      cov <- lapply(p[4:5], coxrs::cov_exponential, variance = 1)
      coxrs::model_multi_lgcp(c(a = 150, b = 100), cov, rbind(c(p[[1]], 0), unlist(p[2:3])))
    },
    arguments = list(pattern ~ 1, coxrs::model_multi_lgcp(c(a = 150, b = 100))), grid = 8
  ),
  thomas = cluster_case(function(p, ...) coxrs::model_thomas(p$kappa, p$scale, ...)),
  matern = cluster_case(function(p, ...) coxrs::model_matern_cluster(p$kappa, p$scale, ...)),
  shot_noise = cluster_case(
    function(p, ...) {
      coxrs::model_shot_noise(p$kappa, p$alpha, NA, coxrs::kernel_gaussian(p$scale), ...)
    },
    list(alpha = coxrs::prior_uniform(-1.5, 0.7))
  ),
  strauss = list(
    priors = list(
      `(Intercept)` = coxrs::prior_normal(4.2, 0.4), gamma = coxrs::prior_uniform(0, 1)
    ),
    model = function(p) coxrs::model_strauss(exp(p[[1]]), p$gamma, 0.09),
    arguments = list(pattern ~ 1, coxrs::model_strauss(range = 0.09))
  ),
  voronoi = list(
    priors = list(
      kappa = coxrs::prior_lognormal(2, 0.5), mean = coxrs::prior_normal(4.5, 0.7),
      variance = coxrs::prior_lognormal(-1, 0.5), dependence = coxrs::prior_uniform(0, 0.95)
    ),
    model = function(p) do.call(coxrs::model_voronoi, p), grid = 4,
    arguments = list(pattern ~ 1, coxrs::model_voronoi(dependence = NA), thin = 4)
  )
)

draw_prior <- function(prior) {
  a <- prior$values[[1]]
  b <- prior$values[[2]]
  switch(prior$family,
    normal = stats::rnorm(1, a, b),
    lognormal = stats::rlnorm(1, a, b),
    uniform = stats::runif(1, a, b),
    loguniform = a * (b / a)^stats::runif(1)
  )
}

# A row for each replicate, with the share of its draws that are under each true value.
calibration_ranks <- function(case, count, draws, warmup = 150) {
  one <- function(seed) {
    set.seed(seed)
    truth <- lapply(case$priors, draw_prior)
    data <- list(pattern = stats::simulate(case$model(truth), grid = case$grid), wave = wave)
    arguments <- list(
      data = c(data, case$data), priors = case$priors, grid = case$grid, chains = 2, draws = draws,
      warmup = warmup, keep = 0
    )
    post <- suppressWarnings(do.call(coxrs::sample_posterior, c(case$arguments, arguments)))
    colMeans(sweep(as.matrix(as.data.frame(post)[names(truth)]), 2, unlist(truth), "<"))
  }
  t(vapply(seq_len(count), one, numeric(length(case$priors))))
}

if (sys.nframe() == 0) {
  given <- commandArgs(trailingOnly = TRUE)
  for (name in grep(c(given[-1], "")[1], names(calibration_cases), value = TRUE)) {
    ranks <- calibration_ranks(calibration_cases[[name]], as.integer(c(given, 500)[1]), 250)
    deciles <- apply(ranks, 2, function(ranks) tabulate(pmin(floor(10 * ranks), 9) + 1, 10))
    writeLines(name)
    print(
      cbind(t(deciles), p = apply(deciles, 2, function(counts) stats::chisq.test(counts)$p.value)),
      digits = 2
    )
  }
}

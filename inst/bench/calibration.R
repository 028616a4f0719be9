# Simulation-based calibration: parameters drawn from the prior must have uniform ranks among the
# posterior's draws given a pattern simulated from them.
#
#   Rscript inst/bench/calibration.R [replicates] [case] [first seed]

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
      pattern ~ wave, constructor(list(kappa = NA, scale = NA, alpha = NA, shape = NA)), thin = 4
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

# A survey of the true intensity, which `observe(intensity, p)` makes.
survey_case <- function(level, observe, priors = NULL, left = pattern ~ wave) {
  case <- lgcp_case(level, grid = 12, scales = c(0.1, 0.3))
  case$priors <- c(case$priors, priors)
  case$arguments <- list(left, coxrs::model_lgcp(), method = "circulant")
  case$observe <- function(draw, p) {
    cells <- coxrs::simulated_intensity(draw(keep_intensity = TRUE))
    trend <- trend_of(p)
    # The map holds each cell's mean, and within a cell the intensity follows the trend.
    factors <- spatstat.geom::as.im(cells)$v / block_means(trend$v)
    trend$v <- trend$v * factors[rep(1:12, each = 2), rep(1:12, each = 2)]
    observe(trend, p)
  }
  case
}

block_means <- function(values) {
  halved <- function(values) t(rowsum(values, rep(1:12, each = 2))) / 2
  halved(halved(values))
}

square <- c(0, 1, 0, 1)
scattered <- function(count) data.frame(x = stats::runif(count), y = stats::runif(count))
points_of <- function(intensity) stats::simulate(coxrs::model_poisson(intensity))

observe_cases <- function(odds, p) {
  subjects <- scattered(400)
  subjects$case <- stats::runif(400) < odds[subjects] / (1 + odds[subjects])
  coxrs::case_control(subjects, window = square)
}

observe_presence <- function(intensity, p) {
  sites <- scattered(300)
  coxrs::presence_absence(sites, stats::rpois(300, 0.01 * intensity[sites]) > 0, 0.01, square)
}

hexagons <- spatstat.geom::hextess(spatstat.geom::owin(), 0.11)
observe_counts <- function(intensity, p) {
  points <- points_of(intensity)
  coxrs::area_counts(hexagons, table(spatstat.geom::tileindex(points$x, points$y, hexagons)))
}

observe_transects <- function(intensity, p) {
  lines <- data.frame(x0 = 0, y0 = 1:4 / 4 - 1 / 8, x1 = 1, y1 = 1:4 / 4 - 1 / 8)
  points <- points_of(intensity)
  distances <- abs(points$y %% 0.25 - 0.125)
  chances <- -expm1(-(distances / p$detection_scale)^-p$detection_shape) * (distances < 1 / 12)
  found <- points[stats::runif(nrow(points)) < chances, ]
  coxrs::line_transects(found, lines, 1 / 12, detection = coxrs::detect_hazard_rate())
}

joint_case <- function() {
  observe <- function(intensity, p) {
    records <- points_of(intensity * exp(p$`records:(Intercept)` - p[[1]]))
    list(survey = observe_presence(intensity, p), records = records)
  }
  formulas <- list(survey = pattern$survey ~ wave, records = pattern$records ~ wave)
  priors <- list(`records:(Intercept)` = coxrs::prior_normal(4, 0.7))
  case <- survey_case(4.5, observe, priors, formulas)
  names(case$priors)[1] <- "survey:(Intercept)"
  case
}

replicated <- function(case) {
  replace(case, "observe", list(function(draw, p) lapply(1:3, function(k) draw())))
}

# A log Gaussian case with another covariance, which `cov(p)` gives, and the priors of its terms.
covariance_case <- function(level, cov, priors, grid = 12) {
  case <- lgcp_case(level, grid = grid, scales = c(0.1, 0.3))
  case$priors <- c(case$priors, priors)
  case$model <- function(p) coxrs::model_lgcp(trend_of(p), cov(p))
  unknown <- lapply(case$priors, function(prior) NA)
  model <- coxrs::model_lgcp(cov = cov(unknown))
  case$arguments <- list(pattern ~ wave, model, method = "circulant")
  case
}

breaks <- c(0, 1, 2, 4, 5, 6)
in_time <- function(observe) {
  cov <- function(p) {
    coxrs::cov_space_time(coxrs::cov_exponential(p$variance, p$scale), p$time_scale)
  }
  case <- covariance_case(4, cov, list(time_scale = coxrs::prior_lognormal(0.7, 0.8)), 8)
  replace(case, "observe", list(function(draw, p) observe(draw(breaks = breaks))))
}

counts_in_time <- function(events) {
  areas <- spatstat.geom::tileindex(events$x, events$y, hexagons)
  coxrs::area_counts(hexagons, table(areas, cut(events$time, breaks)), breaks = breaks)
}

sum_case <- function() {
  cov <- function(p) coxrs::cov_exponential(p[[3]], p[[4]]) + coxrs::cov_gaussian(p[[5]], p[[6]])
  case <- covariance_case(5.5, cov, list(
    variance2 = coxrs::prior_lognormal(-0.7, 0.5), scale2 = coxrs::prior_loguniform(0.2, 0.4)
  ))
  names(case$priors)[3:4] <- c("variance1", "scale1")
  case
}

calibration_cases <- list(
  lgcp = lgcp_case(4.5), sparse = lgcp_case(2.5, grid = 14), dense = lgcp_case(8.5, grid = 16),
  half_empty = lgcp_case(6, west, 16),
  rough = lgcp_case(7, grid = 16, variance = 3, scales = c(0.065, 0.12)),
  spline = spline_case(), case_control = survey_case(-0.5, observe_cases),
  presence = survey_case(4.5, observe_presence), areas = survey_case(5.5, observe_counts),
  transects = survey_case(5.5, observe_transects, list(
    detection_scale = coxrs::prior_lognormal(-3.3, 0.5),
    detection_shape = coxrs::prior_lognormal(1, 0.4)
  )),
  joint = joint_case(), replicates = replicated(lgcp_case(3.5, grid = 10, scales = c(0.1, 0.3))),
  space_time = in_time(identity), areas_in_time = in_time(counts_in_time), sum = sum_case(),
  anisotropic = covariance_case(
    6, \(p) coxrs::cov_anisotropic(coxrs::cov_exponential(p$variance, p$scale), p$ratio, p$angle),
    list(ratio = coxrs::prior_uniform(0.2, 1), angle = coxrs::prior_uniform(0, 180))
  ),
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
  multi_strauss = list(
    priors = list(
      `(Intercept)` = coxrs::prior_normal(3.8, 0.4), typeb = coxrs::prior_normal(-0.3, 0.3),
      `gamma[a,a]` = coxrs::prior_uniform(0, 1), `gamma[a,b]` = coxrs::prior_uniform(0, 1)
    ),
    model = function(p) {
      betas <- exp(p[[1]] + c(a = 0, b = p$typeb))
      coxrs::model_multi_strauss(betas, matrix(c(p[[3]], p[[4]], p[[4]], 0.5), 2), 0.08)
    },
    arguments = list(
      pattern ~ type, coxrs::model_multi_strauss(NA, matrix(c(NA, NA, NA, 0.5), 2), 0.08), thin = 10
    )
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

calibration_cases$vargamma <- cluster_case(
  function(p, ...) {
    coxrs::model_neyman_scott(p$kappa, coxrs::kernel_vargamma(p$scale, p[["shape"]]), ...)
  },
  list(shape = coxrs::prior_uniform(-0.3, 2))
)
calibration_cases$vargamma$priors$scale <- coxrs::prior_loguniform(0.03, 0.08)

# The covariate's mean is zero, so `kappa` is the centres' intensity where it is.
centred <- wave - mean(wave)
calibration_cases$centre_trend <- list(
  priors = c(
    calibration_cases$thomas$priors[c("(Intercept)", "kappa")],
    list(scale = coxrs::prior_loguniform(0.03, 0.08), `kappa:centred` = coxrs::prior_normal(0, 0.8))
  ),
  model = function(p) {
    coxrs::model_thomas(p$kappa * exp(p[[4]] * centred), p$scale, exp(p[[1]]) / p$kappa)
  },
  arguments = list(pattern ~ 1, coxrs::model_thomas(~centred), thin = 4),
  data = list(centred = centred), grid = 8
)

calibration_cases$chisq <- list(
  priors = c(trend_priors, list(scale = coxrs::prior_loguniform(0.08, 0.3))),
  model = function(p) coxrs::model_chisq(trend_of(p), coxrs::cov_exponential(scale = p$scale)),
  arguments = list(pattern ~ wave, coxrs::model_chisq(), method = "circulant"), grid = 12
)

calibration_cases$range <- list(
  priors = list(
    `(Intercept)` = coxrs::prior_normal(3.6, 0.4), gamma = coxrs::prior_uniform(0, 1),
    range = coxrs::prior_uniform(0.04, 0.11)
  ),
  model = function(p) coxrs::model_strauss(exp(p[[1]]), p$gamma, p$range),
  arguments = list(pattern ~ 1, coxrs::model_strauss()), grid = 2
)

# The steps are drawn with the other parameters, and the function is ranked at two distances.
calibration_cases$steps <- list(
  priors = calibration_cases$range$priors[1],
  derive = function(p) {
    p$ends <- c(sort(stats::runif(stats::rpois(1, 3), 0, 0.12)), 0.12)
    p$heights <- stats::runif(length(p$ends))
    heights <- p$heights[findInterval(c(0.045, 0.105), p$ends) + 1]
    c(p, steps = length(p$ends), `gamma(0.045)` = heights[1], `gamma(0.105)` = heights[2])
  },
  model = function(p) coxrs::model_multiscale(exp(p[[1]]), p$heights, p$ends),
  arguments = list(pattern ~ 1, coxrs::model_multiscale(range = 0.12, steps = NA), thin = 1),
  grid = 2
)

# The points are degraded here, in plain R, so that the numbers of true and of false ones are known.
stand <- coxrs::model_strauss(120, 0.1, 0.08)
calibration_cases$degraded <- list(
  derive = function(p) {
    truth <- stats::simulate(stand)[c("x", "y")]
    moved <- truth + stats::rnorm(2 * nrow(truth), 0, 0.02)
    is_inside <- pmin(moved$x, moved$y, 1 - moved$x, 1 - moved$y) > 0
    is_seen <- stats::runif(nrow(truth)) < 0.8 & is_inside
    ghosts <- scattered(stats::rpois(1, 12))
    seen <- rbind(data.frame(x = moved$x, y = moved$y)[is_seen, ], ghosts)
    list(seen = seen, total = nrow(truth), lost = sum(!is_seen), ghosts = nrow(ghosts))
  },
  observe = function(draw, p) coxrs::as_pattern(p$seen, square),
  arguments = list(pattern ~ 1, coxrs::model_degraded(stand, 0.8, 0.02, 12)), grid = 2
)

calibration_cases$replicated_strauss <- replicated(calibration_cases$strauss)
calibration_cases$replicated_thomas <- replicated(calibration_cases$thomas)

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

# A row for each replicate, with the share of its draws that are under each true value. Ties are
# broken at random.
calibration_ranks <- function(case, count, draws, warmup = 150, first = 1) {
  one <- function(seed) {
    set.seed(seed)
    truth <- lapply(case$priors, draw_prior)
    if (!is.null(case$derive)) truth <- case$derive(truth)
    # A grid that is too coarse for a drawn scale does no harm, since the posterior has the same.
    draw <- function(...) {
      model <- case$model(truth)
      grid <- if (!inherits(model, "coxrs_gibbs")) case$grid
      suppressWarnings(stats::simulate(model, grid = grid, ...), classes = "coxrs_warning")
    }
    pattern <- if (is.null(case$observe)) draw() else case$observe(draw, truth)
    data <- list(pattern = pattern, wave = wave)
    arguments <- list(
      data = c(data, case$data), priors = case$priors, grid = case$grid, chains = 2, draws = draws,
      warmup = warmup, keep = 0
    )
    post <- suppressWarnings(do.call(coxrs::sample_posterior, c(case$arguments, arguments)))
    truth <- truth[!names(truth) %in% c("ends", "heights", "seen")]
    draws <- as.data.frame(post)[names(truth)]
    if (!is.null(truth$angle)) draws$angle <- draws$angle %% 180
    gaps <- round(sweep(as.matrix(draws), 2, unlist(truth)), 9)
    colMeans(gaps < 0) + stats::runif(ncol(gaps)) * colMeans(gaps == 0)
  }
  do.call(rbind, lapply(first - 1 + seq_len(count), one))
}

if (sys.nframe() == 0) {
  given <- commandArgs(trailingOnly = TRUE)
  for (name in grep(c(given[-1], "")[1], names(calibration_cases), value = TRUE)) {
    count <- as.integer(c(given, 500)[1])
    first <- as.integer(c(given[-(1:2)], 1)[1])
    ranks <- calibration_ranks(calibration_cases[[name]], count, 250, first = first)
    deciles <- apply(ranks, 2, function(ranks) tabulate(pmin(floor(10 * ranks), 9) + 1, 10))
    writeLines(name)
    print(
      cbind(t(deciles), p = apply(deciles, 2, function(counts) stats::chisq.test(counts)$p.value)),
      digits = 2
    )
  }
}

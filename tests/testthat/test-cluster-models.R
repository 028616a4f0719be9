shot <- function(alpha, kernel = kernel_gaussian(0.05), ...) {
  model_shot_noise(60 * 0.2^(1 - alpha), alpha, 0.2, kernel, ...)
}

# All have intensity 60.
models <- list(
  thomas = model_thomas(12, 0.04, 5),
  wide = model_thomas(2, 0.8, intensity = 60),
  matern = model_matern_cluster(10, 0.1, 6),
  cauchy = model_neyman_scott(10, kernel_cauchy(0.03), 6),
  vargamma = model_neyman_scott(10, kernel_vargamma(0.04, -0.25), 6),
  truncated = model_neyman_scott(10, kernel_gaussian(0.08, truncate = 1.2), 6),
  gamma_weights = shot(-1), poisson_gamma = shot(0), stable = shot(0.5, kernel_disc(0.1)),
  mixed = model_mixed_poisson(60, 5),
  chisq = model_chisq(60, cov_gaussian(scale = 0.15)),
  logistic = model_logistic(120, cov_gaussian(6, 0.15)),
  thinned = model_thinned(model_thomas(12, 0.04, 10), 0.5)
)

# The density of the distance between two uniform points in the unit square.
square_distances <- function(r) {
  far <- pmax(r, 1)
  2 * r * ifelse(r < 1, pi - 4 * r + r^2, 4 * sqrt(far^2 - 1) - r^2 - 2 + pi - 4 * acos(1 / far))
}

test_that("simulated counts have each model's exact mean and variance", {
  skip_unless_full()
  for (model in models) {
    counts <- counts_of(simulate(model, 20000, seed = 1, grid = 24))
    excess <- function(r) square_distances(r) * (pair_correlation(model, r)$value - 1)
    variance <- 60 + 3600 * integrate(excess, 0, sqrt(2))$value
    expect_mean(cbind(counts, (counts - 60)^2), c(60, variance))
    expect_output(print(model), "intensity")
  }
})

test_that("simulated patterns have each model's K, F, G and J", {
  skip_unless_full()
  r <- c(0.03, 0.09)
  for (model in models) {
    patterns <- as_ppp_list(simulate(model, 600, seed = 1, window = windows$rectangle))
    k <- t(sapply(patterns, function(pattern) k_function(pattern, r, intensity = 60)$value))
    expect_mean(k, k_function(model, r)$value)
    for (curve in list(empty_space, nearest_neighbour, j_function)) {
      theory <- curve(model, r, seed = 1)
      counted <- curve(model, r, method = "simulation", seed = 2)
      expect_near(theory$value, counted$value, 4 * sqrt(counted$se^2 + sum(theory$se^2)))
    }
  }
})

test_that("the pair correlations are spatstat's, with its scales", {
  r <- c(0.01, 0.05, 0.2)
  reference <- function(name, ...) {
    information <- spatstat.random::spatstatClusterModelInfo(name)
    shape <- information$resolveshape(...)
    information$pcf(information$checkpar(c(kappa = 10, scale = 0.06)), r, margs = shape$margs)
  }
  g <- function(kernel) pair_correlation(model_neyman_scott(10, kernel), r)$value
  expect_equal(g(kernel_gaussian(0.06)), reference("Thomas"))
  expect_equal(g(kernel_disc(0.06)), reference("MatClust"))
  expect_equal(g(kernel_cauchy(0.06)), reference("Cauchy"))
  expect_equal(g(kernel_vargamma(0.06, 0.7)), reference("VarGamma", nu = 0.7))
  expect_equal(pair_correlation(shot(0.5), 0)$value, 1 + 0.5 / (60 * 0.2 * 4 * pi * 0.05^2))
  expect_invisible(plot(kernel_vargamma(1, -0.25)))
})

test_that("the logistic process's g is the double integral over its field", {
  z <- seq(-8, 8, 0.02)
  weights <- dnorm(z) * 0.02
  keep <- function(z) plogis(-1 + 3 * z)
  moment <- function(c) {
    sum(outer(weights * keep(z), weights) * keep(outer(c * z, sqrt(1 - c^2) * z, "+")))
  }
  r <- c(0, 0.02, 0.3)
  expect_equal(
    pair_correlation(model_logistic(1, cov_exponential(9, 0.2), -1), r)$value,
    sapply(exp(-r / 0.2), moment) / sum(weights * keep(z))^2
  )
})

test_that("the Thomas process's J and F are their integrals over the centre", {
  inside <- function(d) pchisq((0.07 / 0.04)^2, 2, ncp = (d / 0.04)^2)
  over_plane <- function(f) integrate(function(d) 2 * pi * d * f(d), 0, 0.5, rel.tol = 1e-9)$value
  j <- over_plane(function(d) dnorm(d, sd = 0.04) * dnorm(0, sd = 0.04) * exp(-5 * inside(d)))
  f <- 1 - exp(-12 * over_plane(function(d) 1 - exp(-5 * inside(d))))
  expect_equal(
    c(j_function(models$thomas, 0.07)$value, empty_space(models$thomas, 0.07)$value), c(j, f)
  )
  r <- seq(0, 0.9, length.out = 50)
  fitted <- j_function(model_matern_cluster(0.916, 0.345, intensity = 1.26), r)$value
  expect_near(max(abs(j_function(spatstat.data::finpines, r)$value - fitted)), 0.48, 0.01)
})

test_that("z of a Thomas process is found by simulation", {
  offsets <- withr::with_seed(
    1, matrix(sqrt(runif(4e5)) * exp(2i * pi * runif(4e5)), ncol = 2)
  ) * 0.06
  sides <- Mod(cbind(offsets, offsets[, 1] - offsets[, 2]))
  excess <- exp(-sides^2 / (4 * 0.04^2)) / (4 * pi * 0.04^2 * 12)
  triple <- exp(-rowSums(sides^2) / (6 * 0.04^2)) / (12 * pi^2 * 0.04^4 * 12^2)
  expected <- mean((1 + rowSums(excess) + triple) / exp(rowSums(log1p(excess))))
  z <- z_function(models$thomas, 0.06, nsim = 20000, seed = 1)
  expect_near(z$value, expected, 4 * z$se)
})

test_that("trends, thinning and varying centres shape the intensity on any window", {
  skip_unless_full()
  ramp <- function(x, y) exp(x)
  # A Gaussian kernel smooths exp(x) into exp(x + scale^2 / 2).
  cases <- list(
    list(model_thomas(30, 0.2, intensity = function(x, y) 90 * ramp(x, y)), 90),
    list(model_thinned(shot(0.5), function(x, y) ramp(x, y) / 3), 20),
    list(model_thomas(function(x, y) 20 * ramp(x, y), 0.15, 4), 80 * exp(0.15^2 / 2)),
    list(
      model_shot_noise(10, 0, function(x, y) 0.1 / ramp(x, y), kernel_gaussian(0.1)),
      100 * exp(0.005)
    )
  )
  cells <- predict(fit_process(uniform_pattern(5, windows$holed) ~ 1, model_poisson()), grid = 200)
  for (case in cases) {
    patterns <- simulate(case[[1]], 5000, seed = 1, window = windows$holed)
    expect_true(all(spatstat.geom::inside.owin(patterns$x, patterns$y, windows$holed)))
    sums <- cbind(counts_of(patterns), tapply(patterns$x, patterns$sim, sum, default = 0))
    expect_mean(sums, case[[2]] * colSums(cells$area * exp(cells$x) * cbind(1, cells$x)))
  }
  expect_refusal(k_function(cases[[3]][[1]]), "serves simulation alone")
  expect_refusal(simulate(model_thinned(models$thomas, ramp)), "`retain` must be a probability")
})

test_that("a scale far beyond the window is quick, and has the right count", {
  for (kernel in list(kernel_gaussian(1e4), kernel_cauchy(1e4), kernel_disc(1e4))) {
    for (model in list(model_neyman_scott(1e-9, kernel, 6e10), model_neyman_scott(10, kernel, 6))) {
      expect_mean(counts_of(simulate(model, 2000, seed = 1)), 60)
    }
  }
})

test_that("conditioning on the count gives the conditional law, by rejection and by chain", {
  skip_unless_full()
  # Tiny clusters are wholly in the window or out, so their number given the count is known.
  model <- model_thomas(6, 1e-7, 4)
  for (n in c(20, 130)) {
    patterns <- simulate(model, 600, seed = 1, n = n)
    expect_equal(unique(counts_of(patterns)), n)
    pairs <- sapply(as_ppp_list(patterns), function(p) sum(dist(cbind(p$x, p$y)) < 1e-5))
    chances <- dpois(1:200, 6) * dpois(n, 4 * 1:200)
    expect_mean(pairs, sum(chances * choose(n, 2) / 1:200) / sum(chances))
  }
  for (model in models) expect_equal(
    counts_of(simulate(model, 2, seed = 1, n = 3, grid = 16)), c(3, 3)
  )
  levels <- simulate(models$mixed, 2000, seed = 1, n = 20, grid = 1, keep_intensity = TRUE)
  expect_mean(simulated_intensity(levels)$value, 60 * 25 / 65)
})

test_that("the kept intensity has the right mean, and is the one behind the points", {
  skip_unless_full()
  for (model in models[c("thomas", "cauchy", "poisson_gamma", "stable")]) {
    patterns <- simulate(model, 1000, seed = 1, grid = 40, keep_intensity = TRUE)
    map <- simulated_intensity(patterns)
    left <- as.vector(tapply(map$value * (map$x < 0.5), map$sim, mean))
    misses <- counts_of(subset(patterns, x < 0.5)) - left
    expect_mean(cbind(left, misses, misses^2), c(30, 0, 30))
  }
  expect_output(print(map), "too faint to draw")
})

test_that("spectral densities have their closed forms, and show which g an LGCP can have", {
  t <- c(0, 3, 20, 400)
  expect_equal(spectral_density(cov_exponential(2, 0.1), t)$value, 0.01 / pi / (1 + (t / 10)^2)^1.5)
  expect_equal(spectral_density(cov_gaussian(1, 0.1), t)$value, 0.01 / (4 * pi) * exp(-t^2 / 400))
  slow <- spectral_density(cov_cauchy(1, 1, shape = 2, decay = 1), c(0, 0.5, 2))$value
  expect_equal(slow, exp(-c(0, 0.5, 2)) / (2 * pi * c(0, 0.5, 2)))
  expect_lt(min(spectral_density(models$matern)$value), -1e-6)
  expect_gt(min(spectral_density(model_lgcp(1, cov_spherical(1, 0.1)))$value), 0)
  expect_invisible(plot(spectral_density(models$thomas)))
})

test_that("bad parameters are refused", {
  expect_refusal(model_thomas(10, 0.1, mu = 5, intensity = 50), "Give one of them")
  expect_refusal(model_shot_noise(alpha = 1), "`alpha` must be a number under 1")
  expect_refusal(kernel_vargamma(1, -0.5), "`shape`")
  expect_refusal(model_chisq(10, cov_gaussian(5, 1)), "the same thing")
  expect_refusal(model_thinned(models$thomas, 1.5), "`retain`")
  expect_refusal(simulate(model_thomas(10, 0.1)), "no value for `mu`")
  expect_refusal(simulate(model_thomas(1e6, 0.1, 1e6)), "the limit is")
  expect_refusal(palm_model(models$thomas, c(0, 0)), "takes `model_lgcp()`")
})

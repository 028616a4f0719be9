spruces <- spatstat.data::spruces
steps <- model_multiscale(range = 1.1 * 1:4 - 1e-6)
strauss <- model_strauss(range = 4.4 - 1e-6)
by_likelihood <- function(model, x = spruces, ...) {
  fit_process(x ~ 1, model, method = "likelihood", seed = 1, ...)
}

# The published figures are rounded, and have a Monte Carlo error of their own like ours.
expect_published <- function(fit, published) {
  expect_near(coef(fit), published, 0.005 + 5 * sqrt(diag(fit$monte_carlo)))
}

test_that("Berman and Turner's scheme is ppm's, for every model that it has", {
  skip_if_not_installed("spatstat.model")
  pattern <- as.ppp(simulate(model_strauss(function(x, y) 80 + 100 * x, 0.4, 0.06), seed = 1))
  z <- as_im(function(x, y) sin(3 * x + y), owin(), dimyx = 40)
  dummy <- as_ppp(spatstat.geom::gridcentres(owin(), 40, 40), owin())
  scheme <- spatstat.geom::quadscheme(pattern, dummy, ntile = 40)
  pairs <- list(
    list(model_strauss(range = 0.06), spatstat.model::Strauss(0.06), 1e-6),
    list(model_hardcore(range = 0.005), spatstat.model::Hardcore(0.005), 1e-6),
    list(model_multiscale(range = c(0.03, 0.06)), spatstat.model::PairPiece(c(0.03, 0.06)), 1e-6),
    list(model_geyer(range = 0.06, saturation = 1.5), spatstat.model::Geyer(0.06, 1.5), 1e-6),
    # spatstat counts pixels for these areas, and with no correction it leaves out those beyond the
    # window.
    list(model_area_interaction(range = 0.04), spatstat.model::AreaInter(0.04), 0.01)
  )
  for (pair in pairs) {
    for (boundary in c("free"[pair[[3]] < 0.01], "border")) {
      correction <- c(free = "none", border = "border")[[boundary]]
      theirs <- spatstat.model::ppm(
        scheme, ~z, pair[[2]], covariates = list(z = z), correction = correction
      )
      expect_near(
        coef(fit_process(pattern ~ z, pair[[1]], grid = 40, boundary = boundary)), coef(theirs),
        pair[[3]]
      )
    }
  }
})

test_that("the spruces' pseudolikelihood rows match", {
  fit <- fit_process(spruces ~ 1, steps, grid = c(56, 38), boundary = "periodic")
  expect_near(coef(fit), c(-0.839, -3.351, -1.375, -0.615, -0.148), 0.005)
  expect_near(
    coef(update(fit, boundary = "free")), c(-1.340, -3.241, -1.239, -0.447, -0.032), 0.005
  )
})

test_that("the spruces' likelihood rows match", {
  skip_unless_full()
  full <- by_likelihood(steps, boundary = "periodic")
  expect_published(full, c(-0.93, -3.53, -1.35, -0.56, -0.11))
  expect_near(sqrt(diag(vcov(full))) / c(0.46, 1.02, 0.28, 0.18, 0.13), 1, 0.07)
  small <- by_likelihood(strauss, boundary = "periodic")
  expect_published(small, c(-1.65, -0.32))
  expect_published(by_likelihood(strauss), c(-2.09, -0.21))
  test <- anova(small, full)
  expect_equal(test$df[2], 3)
  expect_near(test$statistic[2], 46.7, 0.05 + 5 * test$mc.error[2])
  discs <- spruces
  discs$marks <- 5 * spruces$marks
  six <- by_likelihood(
    model_disc_overlap(breaks = c(0.8, 0.975, 1.149, 1.325, 1.501, 1.675, 1.85)), discs,
    draws = 1000
  )
  expect_published(six, c(-2.86, -1.98, -1.11, -2.06, -2.45, -2.17, -1.07))
  one <- by_likelihood(model_disc_overlap(breaks = c(0.8, 1.85)), discs, draws = 1000)
  expect_published(one, c(-1.98, -1.04))
  test <- anova(one, six)
  expect_near(test$statistic[2], 48.4, 0.1 + 5 * test$mc.error[2])
  expect_near(coef(update(six, method = "pseudolikelihood")), coef(six), sqrt(diag(vcov(six))))
})

test_that("each likelihood estimate makes the expected statistics those of the data", {
  skip_unless_full()
  withr::local_seed(1)
  for (name in c("strauss", "hardcore", "lennard_jones", "area_repulsive", "geyer")) {
    case <- gibbs_cases(function(x, y) 40 + 60 * x)[[name]]
    pattern <- as_pattern(simulate(case[[1]], seed = 3))
    free <- with_parameters(case[[1]], vapply(case[[1]]$limits, function(limits) NA_real_, 0))
    free$intensity <- NA_real_
    fit <- fit_process(pattern ~ x, free, method = "likelihood", draws = 500, seed = 1)
    statistics <- function(p) {
      before <- function(k) {
        log(case[[2]](p$x[seq_len(k - 1)] - p$x[k], p$y[seq_len(k - 1)] - p$y[k]))
      }
      c(nrow(p), sum(p$x), sum(vapply(seq_len(nrow(p)), before, 0)))
    }
    patterns <- simulate(fit, 200)
    drawn <- t(vapply(split(as.data.frame(patterns), patterns$sim), statistics, numeric(3)))
    expect_mean(drawn, statistics(pattern))
  }
})

# In a window smaller than the range every pair interacts, so the constant is a series in the count.
small_window <- owin(c(0, 0.1), c(0, 0.1))
four <- ppp(c(0.02, 0.04, 0.06, 0.08), c(0.03, 0.08, 0.02, 0.06), window = small_window)
exact_strauss <- function(beta, gamma) {
  4 * log(beta) + 6 * log(gamma) - log(
    sum((beta / 100)^(0:80) * gamma^choose(0:80, 2) / factorial(0:80))
  )
}

test_that("the likelihood and the posterior are exact where the constant is known", {
  skip_unless_full()
  best <- optimize(function(log) exact_strauss(exp(log), 0.7), c(4, 10), maximum = TRUE)
  fit <- by_likelihood(model_strauss(gamma = 0.7, range = 0.2), four)
  expect_near(coef(fit), best$maximum, 4 * tidy(fit)$mc.error[1])
  height <- logLik(fit)
  expect_near(c(height), best$objective, 4 * attr(height, "mc.error"))
  expect_equal(AIC(fit), 2 - 2 * c(height))
  hard <- logLik(by_likelihood(model_hardcore(range = 0.03), four[c(1, 4)], draws = 400))
  expect_gt(hard, logLik(fit_process(four[c(1, 4)] ~ 1, model_poisson())))
  priors <- list(`(Intercept)` = prior_normal(6.5, 0.7))
  post <- sample_posterior(
    four ~ 1, model_strauss(range = 0.2), priors = priors, draws = 600, grid = 2, seed = 1
  )
  at <- expand.grid(log = seq(3, 10, by = 0.05), gamma = (1:100 - 0.5) / 100)
  weights <- exp(mapply(exact_strauss, exp(at$log), at$gamma)) * dnorm(at$log, 6.5, 0.7)
  at$total <- exp(at$log) * at$gamma^4 / 100
  expect_draws(as.data.frame(post)[4:6], colSums(weights * at) / sum(weights))
})

test_that("with missing data or a border, estimates are free of the edge effect", {
  skip_unless_full()
  truth <- model_strauss(150, 0.3, 0.1)
  patterns <- as_ppp_list(simulate(truth, 30, seed = 1, boundary = "expand"))
  for (boundary in c("missing", "border")) {
    estimates <- vapply(patterns, function(pattern) {
      coef(
        by_likelihood(
          model_strauss(gamma = 0.3, range = 0.1), pattern, boundary = boundary, draws = 100
        )
      )
    }, 0)
    expect_mean(estimates, log(150))
  }
})

test_that("the default quadrature is accurate, and its intervals allow for the dependence", {
  skip_unless_full()
  fit <- fit_process(spruces ~ 1, steps)
  expect_near(coef(fit), coef(update(fit, grid = c(56, 38) * 30)), sqrt(diag(vcov(fit))) / 10)
  cases <- list(
    list(model_strauss(300, 0.3, 0.06), model_strauss(range = 0.06)),
    list(model_hardcore(300, 0.05), model_hardcore(range = 0.05))
  )
  for (case in cases) {
    fits <- lapply(
      as_ppp_list(simulate(case[[1]], 150, seed = 1)),
      function(pattern) fit_process(pattern ~ 1, case[[2]])
    )
    truth <- log(c(300, 0.3))[seq_along(coef(fits[[1]]))]
    scores <- do.call(
      rbind, lapply(fits, function(fit) (coef(fit) - truth) / sqrt(diag(vcov(fit))))
    )
    expect_mean(scores^2, 1)
  }
})

test_that("a range that is left out is found, and fits follow the unit of length", {
  pattern <- as.ppp(simulate(model_strauss(400, 0.15, 0.05), seed = 1))
  fit <- fit_process(pattern ~ 1, model_strauss())
  expect_near(tidy(fit)$estimate[3], 0.05, 0.002)
  expect_invisible(plot(profile(fit)))
  far <- spatstat.geom::shift(spatstat.geom::scalardilate(pattern, 1000), c(625000, 1011000))
  expect_equal(
    tidy(fit_process(far ~ 1, model_strauss()))$estimate[2:3], tidy(fit)$estimate[2:3] * c(1, 1000),
    tolerance = 1e-4
  )
  cells <- spatstat.data::cells
  expect_equal(
    tidy(fit_process(cells ~ 1, model_hardcore()))$estimate[2], min(spatstat.geom::nndist(cells)),
    tolerance = 1e-6
  )
})

test_that("maps, residuals, envelopes and bootstraps work", {
  skip_unless_full()
  fit <- fit_process(spruces ~ x, strauss)
  at <- data.frame(x = c(10, 40.3), y = c(20, 1))
  counts <- rowSums(spatstat.geom::crossdist(at$x, at$y, spruces$x, spruces$y) <= 4.4 - 1e-6)
  expect_equal(
    predict(fit, at = at)$value, exp(coef(fit)[1] + coef(fit)[2] * at$x + coef(fit)[3] * counts),
    ignore_attr = TRUE
  )
  expect_near(sum(residuals(fit)$value), 0, 0.5)
  expect_near(sum(residuals(fit, "inverse")$expected), 56 * 38, 1e-6)
  expect_lt(glance(envelope_test(fit, nsim = 99, seed = 1))$p.value, 0.05)
  expect_identical(simulate(fit, seed = 1), simulate(fit$model, seed = 1, window = spruces$window))
  flat <- update(fit, . ~ 1)
  refits <- sapply(as_ppp_list(simulate(flat, 39, seed = 1)), function(pattern) {
    coef(fit_process(pattern ~ 1, strauss))
  })
  expect_equal(
    confint(flat, method = "bootstrap", nsim = 39, seed = 1),
    2 * coef(flat) - t(apply(refits, 1, range))[, 2:1], ignore_attr = TRUE
  )
  for (type in c("interaction", "trend")) expect_invisible(plot(fit, type))
  few <- spruces[owin(c(0, 20), c(0, 20))]
  test <- anova(
    fit_process(few ~ 1, model_poisson()),
    by_likelihood(model_strauss(range = 2.2), few, draws = 100), method = "bootstrap", nsim = 19,
    seed = 1
  )
  expect_lte(test$p.value[2], 0.1)
  expect_equal(
    in_new_process(predict(input, at = c(10, 20))$value, fit), predict(fit, at = c(10, 20))$value
  )
})

test_that("a smoothing prior is sampled rightly, and the posterior has every method", {
  skip_unless_full()
  model <- model_multiscale(1e-9, range = c(0.1, 0.2))
  post <- sample_posterior(
    pines[0] ~ 1, model, priors = list(gamma = prior_smooth(0.5)), grid = 2, draws = 3000, seed = 1
  )
  logs <- withr::with_seed(
    1, cbind(rnorm(1e6, 0, 0.5), rnorm(1e6, 0, 0.5)) %*% rbind(c(1, 0), c(1, 1))
  )
  expect_draws(log(as.data.frame(post)[4:5]), colMeans(logs[rowSums(logs < 0) == 2, ]))
  post <- suppressWarnings(
    sample_posterior(
      spruces ~ x, strauss, boundary = "periodic", draws = 100, warmup = 30, seed = 1
    )
  )
  expect_near(mean(counts_of(simulate(post, 200, seed = 1))), 134, 5)
  band <- interaction_function(post, 1)
  expect_true(band$lower < exp(-0.32) && band$upper > exp(-0.32))
  for (type in c("interaction", "intensity", "prior")) expect_invisible(plot(post, type = type))
})

test_that("a posterior's total holds a covariate that misses every cell's centre", {
  road <- spatstat.geom::owin(c(0, 1), c(0.4, 0.5))
  busy <- function(x, y) ifelse(y > 0.4 & y < 0.5, 400, 40)
  points <- simulate(model_poisson(busy), seed = 1)
  post <- suppressWarnings(sample_posterior(
    points ~ road, model_strauss(gamma = 0.5, range = 1e-4), list(road = road),
    grid = 2, chains = 1, draws = 20, warmup = 10, seed = 1
  ))
  draws <- as.data.frame(post)
  expect_equal(draws$total, exp(draws$`(Intercept)`) * (0.9 + 0.1 * exp(draws$roadTRUE)))
  expect_output(print(predict(post)), "Posterior conditional intensity")
})

test_that("estimates that do not exist are reported, and bad input is refused", {
  skip_unless_full()
  redwood <- spatstat.data::redwood
  for (method in c("pseudolikelihood", "likelihood")) {
    expect_warning(
      fit <- fit_process(redwood ~ 1, model_strauss(range = 0.05), method = method),
      "`gamma` (held at 1)", fixed = TRUE
    )
    expect_equal(tidy(fit)$estimate[2], 1)
    expect_warning(
      fit <- fit_process(spruces ~ 1, model_multiscale(range = c(1, 3)), method = method),
      "`gamma1` (held at 0)", fixed = TRUE
    )
    expect_true(glance(fit)$boundary && is.na(tidy(fit)$std.error[2]) && tidy(fit)$std.error[3] > 0)
  }
  expect_gt(min(dist(simulate(fit, seed = 1)[2:3])), 1)
  twice <- suppressWarnings(as_pattern(spruces[c(1, 1:134)]))
  expect_refusal(fit_process(twice ~ 1, model_hardcore()), "duplicated")
  expect_refusal(fit_process(spruces ~ 1, model_hardcore(range = 2)), "forbids")
  expect_refusal(
    fit_process(spruces ~ 1, strauss, method = "contrast"), "\"pseudolikelihood\" or \"likelihood\""
  )
  expect_refusal(fit_process(spruces ~ 1, strauss, boundary = "missing"), "`boundary`")
  expect_refusal(
    fit_process(spruces ~ 1, model_disc_overlap(breaks = 1:2)), "not radii within `breaks`"
  )
  expect_refusal(fit_process(spruces ~ 1, model_strauss(range = 500)), "shorter range")
  expect_refusal(fit_process(spruces[1:2] ~ 1, strauss), "at least")
  expect_refusal(fit_process(spruces ~ 1, model_thinned(strauss, 0.5)), "thinned")
  expect_refusal(sample_posterior(fit), "nothing to sample")
  expect_refusal(
    sample_posterior(spruces ~ 1, strauss, priors = list(gamma = prior_smooth())),
    "`model_multiscale()`"
  )
  expect_refusal(
    anova(
      by_likelihood(strauss, draws = 100),
      by_likelihood(model_geyer(range = 2, saturation = 1), draws = 100)
    ),
    "nested"
  )
})

test_that("maps and totals integrate the conditional intensity in plots that are far apart", {
  plots <- lapply(c(0, 60), function(at) spatstat.geom::owin(at + 0:1, at / 2 + 0:1))
  window <- do.call(spatstat.geom::union.owin, plots)
  pattern <- as_pattern(simulate(model_strauss(100, 0.3, 0.07), window = window, seed = 1))
  steps <- (1:250 - 0.5) / 250
  neighbours <- lapply(plots, function(plot) {
    nodes <- expand.grid(x = plot$xrange[1] + steps, y = plot$yrange[1] + steps)
    rowSums(outer(nodes$x, pattern$x, "-")^2 + outer(nodes$y, pattern$y, "-")^2 <= 0.07^2)
  })
  totals <- function(log_beta, gamma) {
    vapply(neighbours, function(counts) exp(log_beta) * mean(gamma^counts), 0)
  }
  fit <- fit_process(pattern ~ 1, model_strauss(range = 0.07))
  map <- predict(fit, interval = TRUE)
  expected <- totals(coef(fit)[[1]], exp(coef(fit)[[2]]))
  expect_near(c(rowsum(map$value * map$area, map$x > 30)) / expected, 1, 0.02)
  expect_true(all(map$lower < map$value & map$value < map$upper))

  post <- suppressWarnings(
    sample_posterior(pattern ~ 1, model_strauss(range = 0.07), chains = 1, draws = 40, seed = 1)
  )
  draws <- as.data.frame(post)
  expected <- mapply(totals, draws[["(Intercept)"]], draws$gamma)
  expect_near(draws$total / colSums(expected), 1, 0.01)
  expect_near(suppressWarnings(abundance(post, plots))$mean / rowMeans(expected), 1, 0.01)
})

test_that("a sandwich that is not positive definite gives no standard errors, and says so", {
  fires <- spatstat.data::clmfires
  spatstat.geom::marks(fires) <- spatstat.geom::marks(fires)$cause
  model <- model_multi_strauss(range = 1, hardcore = NA)
  warnings <- capture_warnings(fit <- fit_process(fires ~ type, model, grid = 400))
  expect_match(warnings, "variance is negative", all = FALSE)
  expect_true(all(is.na(tidy(fit)$std.error)))
})

test_that("a hard core's predictions have intervals, though it has no smooth parameter", {
  fit <- fit_process(spatstat.data::cells ~ 1, model_hardcore(range = 0.05))
  found <- predict(fit, at = data.frame(x = 0.001, y = 0.001), interval = TRUE)
  expect_equal(c(found$lower, found$upper), exp(c(confint(fit))))
})

test_that("a map's nodes are refined, or warned of, by their own error", {
  expect_equal(interleaved_error(c(1, 3, 2, 2, 5), c(1, 1, 2, 2, 2), c(1, 1, 2, 3, 4)), 0.75 / 2.75)
  pines <- as_pattern(spatstat.data::swedishpines)
  divisions <- function(gamma) {
    given <- list(pattern = pines, trend = new_trend(~1, NULL), model = model_geyer(NA, NA, 9, 5))
    problem <- gibbs_problem(given, model_geyer(0.01, gamma, 9, 5), "free", 127)
    map_divisions(problem, c(0, log(gamma)), as_grid(24, window_of(pines)))
  }
  expect_equal(divisions(0.8), 5)
  expect_warning(expect_gt(divisions(100), 15), "total may be out by")
})

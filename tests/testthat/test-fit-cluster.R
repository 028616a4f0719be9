redwood <- spatstat.data::redwood
methods <- c("contrast", "composite", "clik2", "palm")
estimates <- function(fit) with(tidy(fit), setNames(estimate, term))

test_that("the rain forest's Thomas fits have their recomputed values", {
  fit <- fit_process(bei ~ elev + grad, model_thomas(), bei_extra, rmax = 100)
  expect_near(estimates(fit)[c("kappa", "scale")], c(7.95e-5, 19.94), c(5e-8, 0.005))
  expect_near(t(confint(fit)[2:3, ]), c(-0.0178, 0.0606, 0.875, 10.815), c(1e-4, 1e-4, 0.01, 0.01))
  expect_equal(prod(estimates(fit)[c("kappa", "mu")]), 3604 / 5e5)
  joint <- estimates(update(fit, method = "composite", rmax = Inf, joint = TRUE))
  joint[1] <- joint[1] + sum(joint[2:3] * sapply(bei_extra, mean))
  expect_near(joint[1:5], c(-5.002, 0.02085, 5.750, 6.91e-5, 31.1), c(1e-3, 2e-5, 5e-3, 2e-7, 0.1))
})

test_that("fits to the redwoods agree with kppm", {
  skip_unless_full()
  within <- function(d) as.numeric(d <= 0.15001)
  models <- list(Thomas = model_thomas(), MatClust = model_matern_cluster())
  kernels <- list(Thomas = kernel_gaussian, MatClust = kernel_disc)
  for (name in names(models)) {
    reference <- function(...) {
      fit <- spatstat.model::kppm(redwood, ~1, name, ..., control = list(reltol = 1e-12))
      fit$clustpar
    }
    ours <- function(...) estimates(fit_process(redwood ~ 1, models[[name]], ...))[2:3]
    expect_near(ours(correction = "isotropic") / reference(), 1, 0.01)
    for (method in c("clik2", "palm")) {
      expected <- reference(method = method, rmax = 0.16, weightfun = within)
      fit <- function(model) fit_process(redwood ~ 1, model, method = method, rmax = 0.15001)
      at_theirs <- fit(model_neyman_scott(expected[[1]], kernels[[name]](expected[[2]])))
      expect_lte(glance(fit(models[[name]]))$objective, glance(at_theirs)$objective)
      # The redwoods lie on a lattice, which gives the disc kernel's clik2 several local maxima.
      if (name == "Thomas" || method == "palm") {
        expect_near(estimates(fit(models[[name]]))[2:3] / expected, 1, 0.03)
      }
    }
  }
})

test_that("each composite criterion is at the maximum of its direct sum", {
  d <- dist(cbind(redwood$x, redwood$y))
  near <- d[d <= 0.2001]
  density <- function(r) 2 * r * (pi - 4 * r + r^2)
  g <- function(r, p) 1 + exp(-r^2 / (4 * p[2]^2)) / (4 * pi * p[1] * p[2]^2)
  mass <- function(p) integrate(function(r) density(r) * g(r, p), 0, 0.2001, rel.tol = 1e-10)$value
  losses <- list(
    composite = function(p) 62^2 * mass(p) - 2 * sum(log(g(near, p))),
    clik2 = function(p) length(near) * log(mass(p)) - sum(log(g(near, p)))
  )
  for (method in names(losses)) {
    best <- optim(
      log(c(20, 0.05)), function(p) losses[[method]](exp(p)), control = list(reltol = 1e-13)
    )
    fit <- fit_process(redwood ~ 1, model_thomas(), method = method, rmax = 0.2001)
    expect_near(estimates(fit)[2:3] / exp(best$par), 1, 0.002)
  }
})

test_that("each estimator recovers each model's parameters from simulations", {
  skip_unless_full()
  trend <- spatstat.geom::im(matrix(1:8 / 8, 1), xrange = c(0, 4), yrange = c(0, 4))
  level <- 150 * exp(trend)
  detect <- spatstat.geom::im(matrix(c(1, 0.5, 0.8), 3), xrange = c(0, 4), yrange = c(0, 4))
  cases <- list(
    list(model_thomas(40, 0.02, intensity = level), model_thomas(), c(kappa = 40, scale = 0.02)),
    list(
      model_thinned(model_shot_noise(40, 0, kernel = kernel_disc(0.04), intensity = level), detect),
      model_thinned(model_shot_noise(kernel = kernel_disc()), detect), c(kappa = 40, scale = 0.04)
    ),
    list(
      model_lgcp(level, cov_gaussian(1, 0.04)), model_lgcp(cov = cov_gaussian()),
      c(variance = 1, scale = 0.04)
    ),
    list(
      model_chisq(level, cov_gaussian(scale = 0.05)), model_chisq(cov = cov_gaussian()),
      c(scale = 0.05)
    ),
    list(
      model_logistic(level / mean(plogis(-2 + 2 * qnorm(ppoints(1e4)))), cov_gaussian(4, 0.05), -2),
      model_logistic(cov = cov_gaussian(4), mean = -2), c(scale = 0.05)
    )
  )
  for (case in cases) {
    patterns <- as_ppp_list(simulate(case[[1]], 12, seed = 1))
    truth <- c(`(Intercept)` = log(150), trend = 1, case[[3]])
    for (method in c(as.list(methods), list(list("composite", joint = TRUE)))) {
      found <- t(sapply(patterns, function(pattern) {
        arguments <- c(list(pattern ~ trend, case[[2]], NULL), method, rmax = 0.12)
        estimates(do.call(fit_process, arguments))[names(truth)]
      }))
      expect_mean(found, truth)
    }
  }
})

test_that("any parameter can be held, and the level is one parameter", {
  fit <- function(model) estimates(fit_process(redwood ~ 1, model))
  free <- fit(model_thomas())
  expect_equal(fit(model_thomas(scale = free[["scale"]])), free, tolerance = 1e-5)
  expect_equal(fit(model_thomas(mu = 4))[c("kappa", "mu")], c(kappa = 15.5, mu = 4))
  expect_equal(fit(model_thomas(kappa = 20))[["mu"]], 3.1)
  expect_equal(fit(model_thomas(kappa = 20, mu = 4))[[1]], log(80))
  for (model in list(model_shot_noise(alpha = -2), model_shot_noise(alpha = 0.5, tau = 0.3),
                     model_shot_noise(kappa = 30, alpha = 0.5))) {
    with(as.list(fit(model)), expect_equal(kappa * tau^(alpha - 1), 62))
  }
  shot <- as.list(fit(model_shot_noise(alpha = -2)))
  expect_equal(with(shot, kappa * tau^alpha / (1 - alpha)), free[["kappa"]])
  expect_named(fit(model_neyman_scott(kernel = kernel_gaussian(truncate = 3))), names(free))
  expect_refusal(fit(model_shot_noise(alpha = NA)), "`alpha` cannot be estimated")
  expect_refusal(fit(model_mixed_poisson()), "`shape` cannot be estimated")
  mixed <- fit_process(redwood ~ 1, model_mixed_poisson(shape = 4))
  expect_equal(vcov(mixed)[[1]], 1 / 62 + 1 / 4, tolerance = 1e-3)
})

test_that("a fit simulates as the model built from its estimates", {
  fit <- fit_process(redwood ~ 1, model_thomas())
  model <- do.call(model_thomas, as.list(estimates(fit)[-1]))
  expect_equal(simulate(fit, 3, seed = 1), simulate(model, 3, seed = 1, window = redwood$window))
  fit <- fit_process(redwood ~ 1, model_shot_noise(alpha = 0.3))
  model <- with(
    as.list(estimates(fit)), model_shot_noise(kappa, alpha, tau, kernel_gaussian(scale))
  )
  expect_equal(simulate(fit, 3, seed = 1), simulate(model, 3, seed = 1, window = redwood$window))
})

test_that("regular data run to the boundary by every method, and still simulate", {
  skip_unless_full()
  for (model in list(model_thomas(), model_shot_noise(), model_lgcp(), model_logistic())) {
    for (method in methods) {
      expect_warning(
        fit <- fit_process(spatstat.data::cells ~ 1, model, method = method), "boundary"
      )
      expect_true(glance(fit)$boundary)
      expect_mean(counts_of(simulate(fit, 200, seed = 1)), 42)
    }
  }
})

test_that("the bootstrap repeats the whole fit on the fit's own simulations", {
  skip_unless_full()
  for (model in list(model_thomas(), model_thomas(mu = 3))) {
    for (method in c("contrast", "palm")) {
      fit <- fit_process(redwood ~ 1, model, method = method, rmax = 0.2)
      refits <- t(sapply(as_ppp_list(simulate(fit, 39, seed = 1)), function(pattern) {
        estimates(suppressWarnings(fit_process(pattern ~ 1, model, method = method, rmax = 0.2)))
      }))
      limits <- value_of(confint(fit, method = "bootstrap", nsim = 39, seed = 1))
      expected <- estimates(fit)[["scale"]]^2 / rev(range(refits[, "scale"]))
      expect_equal(unname(limits["scale", ]), expected, tolerance = 1e-3)
      table <- value_of(tidy(fit, method = "bootstrap", nsim = 39, seed = 1))
      expect_equal(table$std.error[1], sd(refits[, 1]))
    }
  }
  expect_equal(rownames(limits), c("(Intercept)", "kappa", "scale"))
  expect_refusal(confint(fit, "scale"), "need `method = \"bootstrap\"`")
  expect_refusal(confint(fit, method = "bootstrap", nsim = 10), "at least 39")
})

test_that("cluster fits do not depend on the unit, and can be checked", {
  skip_unless_full()
  km <- spatstat.geom::rescale(spatstat.geom::shift(bei, c(625000, 1011000)), 1000)
  for (method in methods) {
    fit <- function(pattern) {
      estimates(fit_process(pattern ~ x, model_thomas(), method = method))[-1]
    }
    expect_equal(
      fit(km) / fit(bei), c(x = 1e3, kappa = 1e6, scale = 1e-3, mu = 1), tolerance = 1e-4
    )
  }
  fit <- fit_process(redwood ~ x, model_matern_cluster(), method = "clik2")
  test <- envelope_test(fit, c("L", "G"), nsim = 39, seed = 1, refit = TRUE)
  own <- test[test$statistic == "L", ]
  expect_equal(own$observed, l_function(redwood, own$r, intensity = fit)$value)
  expect_invisible(plot(fit))
})

# The model's tiles and precision, from deldir's tessellation.
reference_draw <- function(kappa, mean, variance, dependence) {
  count <- 0
  while (count == 0) count <- rpois(1, kappa)
  x <- runif(count)
  y <- runif(count)
  links <- matrix(0, count, count)
  areas <- 1
  if (count > 1) {
    tiles <- deldir::deldir(x, y, rw = c(0, 1, 0, 1), round = FALSE)
    areas <- tiles$summary$dir.area
    edges <- tiles$dirsgs
    ends <- cbind(edges$ind1, edges$ind2)
    sides <- sqrt((edges$x1 - edges$x2)^2 + (edges$y1 - edges$y2)^2)
    links[ends] <- sides * as.matrix(dist(cbind(x, y)))[ends] / 4
  }
  precision <- kappa * (diag(areas, count) - dependence * (links + t(links))) / variance
  logs <- mean + backsolve(chol(precision), matrix(rnorm(40 * count), count))
  list(x = x, y = y, areas = areas, logs = logs)
}

test_that("simulations and the posterior are those of a construction in plain R", {
  skip_unless_full()
  withr::local_seed(1)
  model <- model_voronoi(4, 1.5, 0.3, 0.8)
  few <- ppp(c(0.1, 0.2, 0.25, 0.15, 0.3, 0.05, 0.9), c(0.15, 0.1, 0.3, 0.2, 0.12, 0.05, 0.7))
  probes <- data.frame(x = c(25.5, 100.5) / 128, y = c(25.5, 40.5) / 128)
  prior <- lapply(1:2500, function(k) {
    draw <- reference_draw(4, 1.5, 0.3, 0.8)
    at <- function(x, y) {
      draw$logs[apply(
        outer(x, draw$x, "-")^2 + outer(y, draw$y, "-")^2, 1, which.min
      ), , drop = FALSE]
    }
    total <- colSums(draw$areas * exp(draw$logs))
    values <- cbind(length(draw$x), t(at(probes$x, probes$y)))
    weights <- exp(colSums(at(few$x, few$y)) - total)
    c(
      mean(exp(-total / 5)), mean((values[, 2] - 1.5) * (values[, 3] - 1.5)), mean(weights),
      colMeans(weights * values)
    )
  })
  prior <- do.call(rbind, prior)
  patterns <- simulate(model, 4000, seed = 1, grid = 16, keep_intensity = TRUE)
  expect_near(
    mean(0.8^counts_of(patterns)), mean(prior[, 1]),
    4 * sqrt(var(0.8^counts_of(patterns)) / 4000 + var(prior[, 1]) / 2500)
  )
  post <- sample_posterior(few ~ 1, model, monitor = probes, draws = 2000, seed = 1)
  expected <- colSums(prior[, 4:6]) / sum(prior[, 3])
  errors <- sqrt(colSums((prior[, 4:6] - outer(prior[, 3], expected))^2)) / sum(prior[, 3])
  expect_draws(as.data.frame(post)[c(4, 6, 7)], expected, 3 * errors)
  off <- as.data.frame(
    sample_posterior(
      few[0] ~ 1, model_thinned(model, 1e-12), monitor = probes, draws = 2000, seed = 1
    )
  )
  expect_draws(
    cbind(off$nuclei, off[[6]], (off[[6]] - 1.5) * (off[[7]] - 1.5)),
    c(4 / (1 - exp(-4)), 1.5, mean(prior[, 2])),
    c(0, 0, 3 * sd(prior[, 2]) / 50)
  )
})

test_that("with the likelihood off, the parameters keep their priors", {
  skip_unless_full()
  priors <- list(
    kappa = prior_gamma(10, 1), mean = prior_normal(2, 1), variance = prior_gamma(4, 8),
    dependence = prior_uniform(0.2, 0.8)
  )
  model <- model_thinned(model_voronoi(dependence = NA), 1e-15)
  post <- sample_posterior(pines[0] ~ 1, model, priors = priors, grid = 2, seed = 1)
  expect_draws(as.data.frame(post)[4:8], c(10, 2, 0.5, 0.5, 10))
})

test_that("any window, thinning and a given count work", {
  skip_unless_full()
  model <- model_thinned(model_voronoi(10, 5.5, 0.2), function(x, y) 0.3 + 0.7 * x)
  for (window in windows) {
    patterns <- simulate(model, 100, seed = 1, window = window, keep_intensity = TRUE, grid = 64)
    expect_true(all(spatstat.geom::inside.owin(patterns$x, patterns$y, window)))
    cells <- predict(
      fit_process(patterns[patterns$sim == which.max(counts_of(patterns)), ] ~ 1, model_poisson()),
      grid = 64
    )
    expect_mean(
      counts_of(patterns) - colSums(
        matrix(simulated_intensity(patterns)$value, ncol = 100) * cells$area
      ),
      0
    )
  }
  pattern <- simulate(model, seed = 1, window = windows$holed, n = 90)
  expect_equal(nrow(pattern), 90)
  post <- sample_posterior(pattern ~ 1, model, draws = 300, seed = 1)
  expect_near(mean(counts_of(simulate(post, 300, seed = 1))), 90, 6)
  expect_invisible(plot(post))
  expect_envelope(
    envelope_test(pattern, model = model, nsim = 19, seed = 1), pattern,
    simulate(model, 19, seed = 1, window = windows$holed)
  )
})

test_that("bad input is refused by name", {
  skip_unless_full()
  expect_refusal(model_voronoi(dependence = 1), "`dependence`")
  expect_refusal(simulate(model_voronoi(1e6, 0, 1)), "nuclei")
  expect_refusal(simulate(model_voronoi(5, 1, 0.01), n = 5000), "hardly ever")
  expect_refusal(sample_posterior(pines ~ x, model_voronoi()), "no covariates")
  expect_refusal(fit_process(pines ~ 1, model_voronoi()), "`sample_posterior()`")
})

test_that("the total in small plots that are far apart does not depend on the grid", {
  corners <- list(c(0, 0), c(37, 11), c(90, 50))
  plots <- lapply(corners, function(at) spatstat.geom::owin(at[1] + 0:1, at[2] + 0:1))
  window <- do.call(spatstat.geom::union.owin, plots)
  pattern <- simulate(model_poisson(function(x, y) 10 + x / 2), window = window, seed = 1)
  totals <- lapply(c(4, 200), function(grid) {
    post <- suppressWarnings(sample_posterior(
      pattern ~ 1, model_voronoi(kappa = 0.02, variance = 1), grid = grid, chains = 1, draws = 300,
      seed = 1
    ))
    as.matrix(post)[, "total"]
  })
  expect_equal(totals[[1]], totals[[2]], tolerance = 1e-8)
  expect_near(mean(totals[[1]]), nrow(pattern), 0.5 * sqrt(nrow(pattern)))
})

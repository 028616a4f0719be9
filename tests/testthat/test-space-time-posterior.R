# Two cells side by side, in three periods that were observed and a fourth that was not.
breaks <- c(0, 1, 3, 4)
counts <- cbind(c(4, 0), c(9, 2), c(1, 3))
cells <- expand.grid(x = c(0.5, 1.5), t = c(0.5, 2, 3.5, 4.5))
lengths <- rep(c(1, 2, 1, 1), each = 2)
events <- space_time(
  data.frame(x = rep(cells$x[1:6], counts) + 1:19 / 100, y = 0.5), rep(cells$t[1:6], counts),
  breaks, c(0, 2, 0, 1)
)
halves <- list(west = owin(0:1, 0:1), east = owin(1:2, 0:1))
priors <- list(
  `(Intercept)` = prior_normal(1, 0.5), t = prior_normal(0, 0.15),
  variance1 = prior_lognormal(-0.7, 0.5), scale1 = prior_lognormal(0, 0.5),
  time_scale1 = prior_lognormal(0.5, 0.7)
)
model <- model_lgcp(cov = cov_space_time() + cov_exponential(0.2, 1))

# Draws of the parameters from those priors, with the field's factors and the expected counts.
from_priors <- function(count) {
  draws <- cbind(
    rnorm(count, 1, 0.5), rnorm(count, 0, 0.15), rlnorm(count, -0.7, 0.5), rlnorm(count, 0, 0.5),
    rlnorm(count, 0.5, 0.7)
  )
  pair <- function(rho) {
    first <- rnorm(count)
    cbind(first, rho * first + sqrt(1 - rho^2) * rnorm(count))
  }
  fields <- Reduce(function(before, lag) {
    rho <- exp(-lag / draws[, 5])
    rho * before + sqrt(1 - rho^2) * pair(exp(-1 / draws[, 4]))
  }, c(1.5, 1.5, 1), pair(exp(-1 / draws[, 4])), accumulate = TRUE)
  logs <- sqrt(draws[, 3]) * do.call(cbind, fields) + sqrt(0.2) * pair(exp(-1))[, rep(1:2, 4)]
  factors <- exp(logs - (draws[, 3] + 0.2) / 2)
  means <- factors * exp(draws[, 1] + outer(draws[, 2], cells$t)) * rep(lengths, each = count)
  list(draws = draws, factors = factors, means = means)
}

test_that("parameters, maps, risks and forecasts agree with importance sampling", {
  prior <- withr::with_seed(1, from_priors(5e5))
  unseen <- replace(counts, 4, NA)
  cases <- list(
    list(events, counts, "circulant"), list(events, counts, "cholesky"),
    list(area_counts(halves, unseen, breaks = breaks), unseen, "circulant")
  )
  for (case in cases) {
    seen <- which(!is.na(case[[2]]))
    logs <- drop(log(prior$means[, seen]) %*% counts[seen]) - rowSums(prior$means[, seen])
    post <- sample_posterior(
      case[[1]] ~ t, model, priors = priors, grid = c(2, 1), method = case[[3]], draws = 2000,
      keep = 8000, seed = 1
    )
    expect_importance(as.matrix(post), cbind(prior$draws, rowSums(prior$means[, 1:6])), logs)
    totals <- posterior::as_draws_matrix(abundance(post, halves, time = cells$t))
    expect_importance(unclass(totals), prior$means, logs)
    weights <- exp(logs - max(logs))
    chances <- drop(weights %*% (prior$factors > 1)) / sum(weights)
    risks <- predict(post, "relative_risk", exceed = 1, time = cells$t)
    expect_near(risks$exceed_1, chances, 4 * sqrt(chances * (1 - chances) / 2000))
    expect_equal(predict(post, time = 1:3)$mean * lengths[3:6], unname(colMeans(totals))[3:6])
  }
})

post <- value_of(sample_posterior(
  events ~ t, model, priors = priors, grid = c(2, 1), draws = 1000, seed = 1
))

test_that("a forecast's score is the predictive probability given the earlier periods", {
  prior <- withr::with_seed(2, from_priors(5e5))
  logs <- drop(log(prior$means[, 1:4]) %*% counts[1:4]) - rowSums(prior$means[, 1:4])
  weights <- exp(logs - max(logs))
  chances <- cbind(dpois(1, prior$means[, 5]), dpois(3, prior$means[, 6]))
  runs <- lapply(1:10, function(seed) {
    value_of(cross_validate(post, 1, "forecast", blocks = 2, draws = 500, seed = seed))
  })
  expect_equal(runs[[1]]$observed, counts[, 3])
  expect_mean(exp(t(sapply(runs, `[[`, "score"))), drop(weights %*% chances) / sum(weights))
  expect_refusal(cross_validate(post, 2, "forecast"), "from at least two")
})

test_that("a forecast is the same however it is asked for, and its patterns have its totals", {
  far <- predict(post, time = c(4.5, 8))
  expect_equal(far$mean[1:2], predict(post, time = 4.2)$mean)
  at <- predict(post, at = data.frame(x = c(1.5, 0.5), y = 0.5, time = c(8, 4.5)))
  expect_equal(at$mean, far$mean[c(4, 1)])
  patterns <- simulate(post, 1000, time = 4.5, seed = 1)
  expect_true(all(patterns$time > 4 & patterns$time < 5))
  expect_mean(counts_of(patterns), abundance(post, time = 4.5)$mean)
  expect_equal(sum(abundance(post)$mean), mean(as.matrix(post)[, "total"]))
})

test_that("a covariate that was given by period must be given again for a forecast", {
  rainy <- value_of(short_posterior(events ~ rain, model_poisson(), list(rain = c(1, 3, 2))))
  expect_refusal(predict(rainy, time = 5), "has no value in this one")
  draws <- as.matrix(rainy)
  expect_equal(
    value_of(abundance(rainy, data = list(rain = 4), time = 5))$mean,
    mean(2 * exp(draws[, 1] + 4 * draws[, 2]))
  )
})

test_that("maps of several periods share a scale, and every result is drawn", {
  map <- predict(post, time = 0:5)
  panels <- map_panels(map, NULL, FALSE, NULL)
  expect_length(panels, 5)
  expect_length(unique(lapply(panels, `[[`, "scale")), 1)
  totals <- abundance(post, halves, time = 0:6)
  for (result in list(events, map, totals, residuals(post), area_counts(halves, counts, NULL, 3))) {
    expect_silent(plot(result))
  }
  skip_if_not_installed("ggplot2")
  expect_silent(print(ggplot2::autoplot(map)))
  expect_equal(sort(ggplot2::layer_data(ggplot2::autoplot(totals))$y), sort(totals$mean))
})

test_that("a new origin and unit of time change no answer", {
  skip_unless_full()
  truth <- model_lgcp(function(x, y, t) 50 * exp(t / 4), cov_space_time(cov_gaussian(1, 0.2), 2))
  table <- as.data.frame(simulate(truth, breaks = 0:6, seed = 1))
  answers <- function(origin, unit) {
    left <- space_time(table[2:3], origin + unit * table$time, origin + unit * 0:6, c(0, 1, 0, 1))
    free <- model_lgcp(cov = cov_space_time(cov_gaussian()))
    fit <- tidy(fit_process(left ~ t, free))
    post <- value_of(sample_posterior(left ~ t, free, grid = 8, chains = 2, draws = 300, seed = 1))
    list(
      exact = c(
        fit$estimate[-1] * c(unit, 1, 1, 1 / unit), fit$std.error[2] * unit,
        k_function(left, 0.1, lag = unit)$value / unit
      ),
      draws = as.matrix(post)[, -1] %*% diag(c(unit, 1, 1, 1 / unit, 1))
    )
  }
  expected <- answers(0, 1)
  errors <- function(draws) apply(draws, 2, function(own) posterior::mcse_mean(matrix(own, 300)))
  for (found in list(answers(1e5, 1), answers(-40, 365))) {
    expect_near(found$exact, expected$exact, 0.002 * abs(expected$exact))
    expect_near(
      colMeans(found$draws), colMeans(expected$draws),
      4 * sqrt(errors(found$draws)^2 + errors(expected$draws)^2)
    )
  }
})

# Gibbs inference with a sampled range or steps, given the count, or under a smoothing prior.

# Five points, whose likelihood given the count is an integral that plain Monte Carlo finds.
few <- as_pattern(
  data.frame(x = c(0.1, 0.3, 0.5, 0.85, 0.8), y = c(0.2, 0.25, 0.8, 0.3, 0.62)), c(0, 1, 0, 1)
)
own_distances <- c(dist(few[c("x", "y")]))

uniform_distances <- function(count, patterns) {
  places <- replicate(2, matrix(runif(count * patterns), patterns), simplify = FALSE)
  apply(combn(count, 2), 2, function(pair) {
    sqrt(Reduce(`+`, lapply(places, function(at) (at[, pair[1]] - at[, pair[2]])^2)))
  })
}

# The distances in Poisson patterns of mean 6, padded with Inf.
poisson_distances <- function(patterns) {
  sizes <- table(pmin(rpois(patterns, 6), 16))
  do.call(rbind, Map(function(count, patterns) {
    own <- if (count > 1) matrix(uniform_distances(count, patterns), patterns)
    cbind(own, matrix(Inf, patterns, 120 - choose(count, 2)))
  }, as.integer(names(sizes)), c(sizes)))
}

expect_posterior_means <- function(post, terms, wanted) {
  table <- summary(post)[match(terms, summary(post)$term), ]
  errors <- table$sd / sqrt(table$ess_bulk)
  expect_lt(max(abs(table$mean - wanted) / errors), 4)
  expect_lt(max(errors / wanted), 0.0125)
}

test_that("a sampled range has the posterior that plain Monte Carlo gives", {
  skip_unless_full()
  set.seed(1)
  others <- poisson_distances(1e5)
  ranges <- 0.1 + 0.4 * (1:80 - 0.5) / 80
  gammas <- (1:40 - 0.5) / 40
  density <- t(vapply(ranges, function(range) {
    pairs <- tabulate(1 + rowSums(others <= range))
    gammas^sum(own_distances <= range) / drop(outer(gammas, seq_along(pairs) - 1, `^`) %*% pairs)
  }, gammas))
  wanted <- c(sum(ranges * density), sum(t(density) * gammas)) / sum(density)
  post <- sample_posterior(
    few ~ 1, model_strauss(6), priors = list(range = prior_uniform(0.1, 0.5)), grid = 4,
    draws = 4000, seed = 1
  )
  expect_posterior_means(post, c("range", "gamma"), wanted)
})

test_that("sampled steps have the posterior that importance sampling from the prior gives", {
  skip_unless_full()
  set.seed(1)
  others <- poisson_distances(4000)
  close <- which(others <= 0.4, arr.ind = TRUE)
  drawn <- replicate(8000, {
    ends <- sort(runif(rpois(1, 2), 0, 0.4))
    logs <- log(runif(length(ends) + 1))
    at <- function(r) logs[findInterval(r, ends) + 1]
    sums <- rowsum(at(others[close]), close[, 1])
    constant <- sum(exp(sums)) + nrow(others) - length(sums)
    c(
      exp(sum(at(own_distances[own_distances <= 0.4]))) / constant, length(logs),
      exp(at(c(0.05, 0.35)))
    )
  })
  post <- sample_posterior(
    few ~ 1, model_multiscale(6, range = 0.4, steps = NA), priors = list(steps = prior_poisson(2)),
    grid = 4, draws = 2000, seed = 1
  )
  wanted <- drop(drawn[-1, ] %*% drawn[1, ]) / sum(drawn[1, ])
  expect_posterior_means(post, c("steps", "gamma(0.05)", "gamma(0.35)"), wanted)
  curve <- interaction_function(post, c(0.05, 0.41))
  expect_equal(curve$value, c(mean(post$draws[, "gamma(0.05)"]), 1), tolerance = 0.1)
  expect_equal(nlevels(simulate(post, 3, seed = 1)$sim), 3)
})

test_that("a hard core's range stays under the closest pair, and a prior beyond it is refused", {
  sample <- function(prior) {
    short_posterior(few ~ 1, model_hardcore(), priors = list(range = prior), boundary = "periodic")
  }
  ranges <- value_of(sample(prior_lognormal(-2, 0.7)))$draws[, "range"]
  expect_lt(max(ranges), min(own_distances))
  expect_gt(sd(ranges), 0)
  expect_error(sample(prior_uniform(0.3, 0.4)), "two points are just 0.206 apart")
  held <- value_of(short_posterior(few ~ 1, model_hardcore()))
  expect_output(print(held), "To sample the range, give it a prior")
})

test_that("each draw's total and map have that draw's range", {
  pines <- spatstat.data::swedishpines
  within <- function(distances, draw) rowSums(distances <= draw$range)
  saturated <- function(distances, draw) {
    has_none <- within(spatstat.geom::pairdist(pines), draw) == 1
    (within(distances, draw) > 0) + within(distances[, has_none, drop = FALSE], draw)
  }
  cases <- list(
    list(model_strauss(), function(d, draw) draw$gamma^within(d, draw), c(3, 15), 5),
    list(model_hardcore(), function(d, draw) within(d, draw) == 0, c(0.5, 3), 8),
    list(model_geyer(saturation = 1), function(d, draw) draw$gamma^saturated(d, draw), c(3, 15), 5)
  )
  for (case in cases) {
    post <- suppressWarnings(sample_posterior(
      pines ~ 1, case[[1]], priors = list(range = prior_uniform(case[[3]][1], case[[3]][2])),
      grid = 24, draws = 30, warmup = 30, chains = 1, seed = 1
    ))
    map <- predict(post)
    # Twelve nodes to the spacing of 11.6, or to three times the hard core's start of 2.2.
    parts <- case[[4]]
    offsets <- expand.grid(lapply(cell_sides(post$grid), `*`, (1:parts - 0.5) / parts - 0.5))
    nodes <- Map(function(at, by) c(outer(by, at, "+")), map[c("x", "y")], offsets)
    distances <- spatstat.geom::crossdist(nodes$x, nodes$y, pines$x, pines$y)
    draws <- as.data.frame(post)
    values <- vapply(split(draws, seq_len(nrow(draws))), function(draw) {
      exp(draw[["(Intercept)"]]) * colMeans(matrix(case[[2]](distances, draw), parts^2))
    }, map$x)
    expect_gt(sd(draws$range), 0)
    expect_equal(draws$total, unname(colSums(map$area * values)), tolerance = 1e-6)
    expect_equal(map$mean, rowMeans(values), tolerance = 1e-6)
  }
})

test_that("a range's prior is cut off just as far as the boundary needs, and says so", {
  strip <- simulate(model_strauss(300, 0.05, 0.15), window = c(0, 4, 0, 0.1), seed = 1)
  sample <- function(prior, x = strip, ...) {
    outcome(short_posterior(x ~ 1, model_strauss(), priors = list(range = prior), ...))
  }
  expect_gt(min(sample(prior_uniform(0.1, 0.3))$value$draws[, "range"]), 0.1)
  expect_output(print(sample(prior_lognormal(-2, 0.2))$value), "cut off at 0.251")
  expect_match(sample(prior_uniform(0, 0.1), boundary = "periodic")$error, "50% of its prior")
  expect_match(sample(prior_uniform(0, 0.1), boundary = "border")$error, "leaves 0 of")
  expect_match(sample(prior_uniform(0, 0.16), few, boundary = "border")$notes, "leaves 3 of the 5")
  expect_null(sample(prior_uniform(0, 0.1), few[1:2, ])$error)
})

test_that("steps are for posteriors, and take their own priors", {
  model <- model_multiscale(range = 0.3, steps = 3)
  expect_error(fit_process(few ~ 1, model), "is for `sample_posterior\\(\\)`")
  expect_error(simulate(model), "is for `sample_posterior\\(\\)`")
  expect_error(model_multiscale(range = 1:2, steps = NA), "one distance")
  expect_error(model_multiscale(gamma = 0.5, range = 1, steps = NA), "Leave `gamma` out")
  expect_error(
    short_posterior(few ~ 1, model, priors = list(gamma = prior_smooth())), "given places"
  )
  expect_error(short_posterior(few ~ 1, model, priors = list(steps = prior_poisson(2))), "`steps`")
  post <- value_of(short_posterior(few ~ 1, model))
  expect_silent(plot(post, type = "prior"))
  ends <- post$gibbs$steps$ends
  expect_true(all(rowSums(!is.na(ends)) == 3 & ends[, 3] == 0.3))
})

test_that("the likelihood given the count has its maximum and its value by plain Monte Carlo", {
  skip_unless_full()
  set.seed(1)
  pairs <- rowSums(uniform_distances(5, 4e5) <= 0.3)
  height <- function(at) lfactorial(5) + at * sum(own_distances <= 0.3) - log(mean(exp(at * pairs)))
  best <- optimize(height, c(-3, 0), maximum = TRUE)
  fit <- fit_process(few ~ 1, model_strauss(range = 0.3), n = TRUE, draws = 5000, seed = 1)
  expect_lt(abs(coef(fit)[["log(gamma)"]] - best$maximum), 4 * sqrt(fit$monte_carlo[2, 2]) + 0.005)
  curvature <- sum(best$objective - vapply(best$maximum + c(-0.01, 0.01), height, 0)) / 1e-4
  expect_equal(vcov(fit)[2, 2], 1 / curvature, tolerance = 0.05)
  expect_true(is.na(tidy(fit)$std.error[1]))
  found <- logLik(fit)
  expect_lt(abs(c(found) - best$objective), 4 * attr(found, "mc.error") + 0.005)
  expect_equal(attr(found, "df"), 1)
  expect_equal(c(table(simulate(fit, 3, seed = 1)$sim)), rep(5, 3), ignore_attr = TRUE)
  expect_gt(var(c(table(simulate(fit, 20, seed = 1, window = c(0, 2, 0, 1))$sim))), 0)
  test <- anova(update(fit, model = model_strauss(gamma = 1, range = 0.3)), fit)
  expect_lt(
    abs(test$statistic[2] - 2 * (best$objective - lfactorial(5))), 4 * test$mc.error[2] + 0.01
  )
  expect_equal(drop1(update(fit, . ~ x, draws = 200))$df, 1, ignore_attr = TRUE)
  expect_error(AIC(fit, update(fit, n = FALSE)), "is given the count")
  expect_error(update(fit, boundary = "border"), "if `n = TRUE`")
})

test_that("the smoothed mode is that of the plain Monte Carlo likelihood times the prior", {
  skip_unless_full()
  set.seed(1)
  ends <- c(0.15, 0.25, 0.3)
  classes <- function(distances) {
    vapply(
      1:3, function(k) rowSums(distances > c(0, ends)[k] & distances <= ends[k]), distances[, 1]
    )
  }
  others <- classes(uniform_distances(5, 2e5))
  height <- function(logs) {
    sum(logs * classes(t(own_distances))) - log(mean(exp(others %*% logs))) -
      sum(diff(c(logs, 0))^2) / (2 * 0.8^2)
  }
  best <- optim(rep(-0.5, 3), height, method = "BFGS", control = list(fnscale = -1))$par
  mode <- posterior_mode(
    few ~ 1, model_multiscale(range = ends), priors = list(gamma = prior_smooth(0.8)), n = TRUE,
    draws = 5000, seed = 1
  )
  expect_lt(max(abs(coef(mode)[-1] - best) - 4 * sqrt(diag(mode$monte_carlo)[-1])), 0.005)
  expect_error(logLik(mode), "no maximum of the likelihood")
  expect_error(posterior_mode(few ~ 1, model_multiscale(range = ends)), "needs `priors")
})

test_that("rounded coordinates get a warning where a sampled range or step could fit the gaps", {
  trees <- as_pattern(unique(spatstat.geom::unmark(spatstat.data::lansing)))
  expect_warning(warn_of_rounding(trees), "rounded to 0.001")
  spread <- withr::with_seed(1, spatstat.geom::rjitter(as.ppp(trees), 0.0007))
  expect_no_warning(warn_of_rounding(as_pattern(spread)))
  expect_no_warning(warn_of_rounding(as_pattern(spatstat.data::swedishpines)))
})

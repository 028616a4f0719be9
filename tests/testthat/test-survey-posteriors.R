surveys <- simulated_surveys()

# Three cells in a row, whose field has a known covariance. Its log intensity is drawn from the
# prior, with a column for each cell.
row_window <- owin(c(0, 3), 0:1)
row_model <- model_lgcp(cov = cov_exponential(0.6, 1.5))
row_draws <- function(count) {
  root <- chol(0.6 * exp(-abs(outer(1:3, 1:3, "-")) / 1.5))
  matrix(rnorm(3 * count), count) %*% root - 0.3
}

row_posterior <- function(formula, priors, model = row_model) {
  sample_posterior(formula, model, priors = priors, grid = c(3, 1), draws = 3000, seed = 1)
}

test_that("each way of observing agrees with importance sampling", {
  withr::local_seed(1)
  level <- rnorm(4e5, 0.5, 0.7)
  scale <- rlnorm(4e5, -1.5, 0.5)
  rates <- exp(level + row_draws(4e5))
  priors <- list(`(Intercept)` = prior_normal(0.5, 0.7))
  check <- function(survey, logs, others = NULL, own = NULL, total = rowSums(rates)) {
    post <- row_posterior(survey ~ 1, c(priors, own))
    first <- post$draws[kept_rows(post), 1]
    cell <- vapply(post$fields, `[`, 0, 1) + log(post$cells$trend[1])
    expect_importance(as.matrix(post), cbind(level, others, total), logs)
    expect_importance(cbind(cell, first), cbind(log(rates[, 1]), level), logs)
  }
  sites <- data.frame(
    x = c(0.2, 0.5, 0.7, 1.5, 2.2, 2.6, 2.9), y = 0.5, found = c(1, 1, 1, 0, 0, 1, 0)
  )
  at_sites <- rates[, ceiling(sites$x)]
  binary <- function(chances) {
    drop(log(chances) %*% sites$found + log1p(-chances) %*% (1 - sites$found))
  }
  check(
    case_control(sites, case = "found", window = row_window), binary(at_sites / (1 + at_sites)),
    total = NULL
  )
  check(
    presence_absence(sites, "found", 0.2, row_window),
    binary(pmin(1 - exp(-0.2 * at_sites), 1 - 1e-15))
  )
  areas <- list(owin(c(0, 1.4), 0:1), owin(c(1.4, 3), 0:1))
  means <- rates %*% cbind(c(1, 0.4, 0) * 3 / 1.4, c(0, 0.6, 1) / 1.6)
  check(
    area_counts(areas, c(11, 1), c(3, 1)),
    dpois(11, means[, 1], log = TRUE) + dpois(1, means[, 2], log = TRUE), total = rowSums(means)
  )
  found <- data.frame(x = c(0.3, 0.6, 0.8, 1.7), y = c(0.45, 0.6, 0.52, 0.2))
  widths <- sqrt(2 * pi) * scale * (2 * pnorm(0.4 / scale) - 1)
  check(
    line_transects(
      found, data.frame(x0 = 0, y0 = 0.5, x1 = 2.5, y1 = 0.5), 0.4, window = row_window
    ),
    drop(log(rates) %*% c(3, 1, 0) - widths * rates %*% c(1, 1, 0.5)) -
      sum((found$y - 0.5)^2) / scale^2 / 2,
    scale, list(detection_scale = prior_lognormal(-1.5, 0.5))
  )
})

test_that("sources share one field, and replicates each have their own", {
  withr::local_seed(2)
  levels <- matrix(rnorm(8e5, 0.5, 0.7), ncol = 2)
  fields <- list(exp(row_draws(4e5)), exp(row_draws(4e5)))
  first <- as_pattern(data.frame(x = c(0.1, 0.3, 0.6, 0.8, 0.9, 1.2), y = 0.5), row_window)
  second <- as_pattern(data.frame(x = c(7.1, 8.2, 8.4), y = 3.5), c(7, 8.5, 3, 4))
  poisson <- function(rates, counts, areas = c(1, 1, 1)) {
    drop(log(rates) %*% counts - rates %*% areas)
  }
  prior <- prior_normal(0.5, 0.7)
  counts <- area_counts(list(owin(c(1, 3), 0:1)), 1)
  joint <- row_posterior(
    list(a = first ~ 1, b = counts ~ 1), list(`a:(Intercept)` = prior, `b:(Intercept)` = prior)
  )
  rates <- lapply(1:2, function(k) exp(levels[, k]) * fields[[1]])
  totals <- cbind(rowSums(rates[[1]]), rowSums(rates[[2]][, 2:3]))
  logs <- poisson(rates[[1]], c(5, 1, 0)) + dpois(1, totals[, 2], log = TRUE)
  expect_importance(as.matrix(joint), cbind(levels, totals), logs)
  mixed <- lapply(1:2, function(k) matrix(rgamma(4e5, 2, 2), 4e5, 3))
  cases <- list(list(row_model, fields), list(model_mixed_poisson(shape = 2), mixed))
  for (case in cases) {
    post <- row_posterior(list(first, second) ~ 1, list(`(Intercept)` = prior), case[[1]])
    rates <- lapply(case[[2]], `*`, exp(levels[, 1]))
    logs <- poisson(rates[[1]], c(5, 1, 0)) + poisson(rates[[2]], c(1, 2, 0), c(1, 0.5, 0))
    totals <- cbind(rowSums(rates[[1]]), rates[[2]] %*% c(1, 0.5, 0))
    expect_importance(as.matrix(post), cbind(levels[, 1], totals), logs)
  }
})

test_that("totals, regions, maps and units agree with one another", {
  for (name in c("presence", "areas", "transects")) {
    survey <- surveys[[name]]
    post <- value_of(sample_posterior(
      survey ~ wet, model_lgcp(), survey_data, grid = 9, chains = 2, draws = 50, seed = 1
    ))
    halves <- suppressMessages(abundance(post, list(c(0, 5.3, 0, 8), c(5.3, 12, 0, 8))))
    totals <- as.matrix(post)[, "total"]
    expect_equal(unname(rowSums(posterior::as_draws_matrix(halves))), totals, tolerance = 1e-6)
    if (name == "areas") {
      own <- abundance(post, survey_regions(survey))
      expect_equal(own$mean, fitted(post), tolerance = 1e-6)
    } else {
      expect_equal(with(predict(post), sum(area * mean)), mean(totals))
    }
    expect_silent(plot(survey))
    expect_silent(plot(residuals(post)))
  }
  expect_silent(plot(post, type = "detection"))
  shown <- detection_function(post, 0.3)
  expect_equal(shown$value, mean(exp(-0.045 / as.matrix(post)[, "detection_scale"]^2)))
})

test_that("a relative risk is the odds over their overall ratio, and there is no abundance", {
  skip_if_not_installed("mgcv")
  post <- value_of(sample_posterior(
    surveys$cases ~ wet + s(age, k = 4), model_lgcp(), survey_data, grid = 9, chains = 2,
    draws = 50,
    seed = 1
  ))
  ratio <- sum(surveys$cases$case) / sum(!surveys$cases$case)
  risk <- predict(post, "relative_risk", exceed = 1.5)
  odds <- predict(post, exceed = 1.5 * ratio)
  expect_equal(risk$q97.5, odds$q97.5 / ratio)
  expect_equal(risk$exceed_1.5, odds[[ncol(odds)]])
  expect_equal(colour_position(1, map_panels(risk, NULL, NULL, NULL)[[1]]$scale), 0.5)
  expect_false("total" %in% summary(post)$term)
  expect_refusal(abundance(post), "no abundance")
  expect_equal(range(effect_curve(post, "age")$value), range(surveys$cases$age))
})

test_that("left-out areas have negative binomial scores", {
  counts <- surveys$areas
  counts$count <- withr::with_seed(1, rpois(nrow(counts), 3 * counts$exposure))
  post <- sample_posterior(
    counts ~ 1, model_poisson(), priors = list(`(Intercept)` = prior_flat()), grid = 4, seed = 1
  )
  for (method in c("blocks", "thinning")) {
    scores <- cross_validate(post, 3, method, blocks = 2000)
    own <- counts[spatstat.geom::nncross(
      ppp(scores$x, scores$y, c(0, 12), c(0, 8)), ppp(counts$x, counts$y, c(0, 12), c(0, 8))
    )$which, ]
    expect_equal(scores$observed, own$count)
    others <- function(values) sum(values) - ave(values, scores$fold, FUN = sum)
    means <- others(own$count) * own$exposure / others(own$exposure)
    expect_near(scores$score, dnbinom(own$count, others(own$count), mu = means, log = TRUE), 0.05)
  }
})

test_that("every point of every source is scored once", {
  skip_unless_full()
  formulas <- with(surveys, list(a = pattern ~ wet, b = transects ~ wet, c = presence ~ wet))
  post <- sample_posterior(formulas, model_poisson(), survey_data, grid = 4, draws = 200, seed = 1)
  scores <- cross_validate(post, 3, blocks = 20)
  found <- with(surveys, c(a = nrow(pattern), b = nrow(transects), c = sum(presence$present)))
  expect_equal(c(tapply(scores$observed, scores$source, sum)), found)
  expect_near(c(tapply(scores$expected, scores$source, sum)), found, 2 * sqrt(found))
  worse <- cross_validate(update(post, . ~ 1), 3, blocks = 20)
  expect_equal(compare_models(flat = worse, wet = scores)$model, c("wet", "flat"))
  expect_silent(plot(scores))
})

test_that("a survey removes the bias of opportunistic records", {
  skip_unless_full()
  withr::local_seed(1)
  wave <- function(x, y) sin(7 * x) + cos(5 * y)
  data <- lapply(list(wet = wave, road = function(x, y) x + y), as_im, owin(), dimyx = 32)
  truth <- simulate(
    model_lgcp(4000 * exp(0.6 * data$wet), cov_gaussian(0.3, 0.2)), keep_intensity = TRUE, grid = 32
  )
  intensity <- as.im(simulated_intensity(truth))
  records <- simulate(model_poisson(intensity * exp(-2 * data$road)))
  sites <- expand.grid(x = ppoints(25), y = ppoints(25))
  seen <- rpois(625, 2e-4 * intensity[sites]) > 0
  survey <- presence_absence(sites, seen, 2e-4, c(0, 1, 0, 1))
  sample <- function(formula) {
    sample_posterior(formula, model_lgcp(cov = cov_gaussian()), data, grid = 16, ess = 200)
  }
  joint <- sample(list(records = records ~ wet + road, survey = survey ~ wet))
  table <- summary(joint)[match(c("wet", "road", "survey:total"), summary(joint)$term), ]
  expect_near(table$mean, c(0.6, -2, mean(intensity)), 3 * table$sd)
  error <- function(map) sd(log(map$mean / intensity[as.list(map)[c("x", "y")]]))
  expect_lt(
    error(subset(predict(joint), source == "survey")), 0.5 * error(predict(sample(records ~ wet)))
  )
})

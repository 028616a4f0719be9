amacrine <- spatstat.data::amacrine
by_type <- function(...) matrix(c(...), 2, dimnames = rep(list(c("a", "b")), 2))
ranges <- by_type(0.08, 0.12, 0.12, 0.06)
betas <- list(a = function(x, y) 40 + 60 * x, b = 45)

# For each pattern and type, the gap between the sides of the Georgii-Nguyen-Zessin identity: for
# the count, and for the neighbours of the other type within 0.1.
typed_gaps <- function(patterns, gamma, hardcore) {
  t(vapply(split(as.data.frame(patterns), patterns$sim), function(p) {
    at <- cbind(runif(60), runif(60))
    gaps <- function(x, y) sqrt(outer(x, p$x, "-")^2 + outer(y, p$y, "-")^2)
    probed <- gaps(at[, 1], at[, 2])
    unlist(lapply(c("a", "b"), function(type) {
      own <- p$type == type
      within <- function(matrix) t(t(probed) <= matrix[type, as.character(p$type)])
      logs <- within(ranges) %*% log(gamma[type, as.character(p$type)])
      beta <- if (type == "a") betas$a(at[, 1]) else betas$b
      lambda <- beta * exp(logs) * (rowSums(within(hardcore)) == 0)
      c(
        sum(own) - mean(lambda),
        sum(gaps(p$x, p$y)[own, !own] <= 0.1) - mean(lambda * rowSums(probed[, !own] <= 0.1))
      )
    }))
  }, numeric(4)))
}

test_that("simulations satisfy the Georgii-Nguyen-Zessin identity by type", {
  withr::local_seed(1)
  repulsive <- list(by_type(0.5, 0.7, 0.7, 0.2), by_type(0, 0.02, 0.02, 0))
  attracting <- list(by_type(0.5, 1.3, 1.3, 0.2), by_type(0.04, 0, 0, 0.01))
  for (case in list(c(repulsive, "perfect"), c(attracting, "metropolis"))) {
    model <- model_multi_strauss(betas, case[[1]], ranges, case[[2]])
    patterns <- simulate(model, 800, seed = 1)
    expect_match(about(patterns, "title"), case[[3]])
    expect_mean(typed_gaps(patterns, case[[1]], case[[2]]), numeric(4))
  }
})

test_that("fits agree with ppm() on the same quadrature", {
  skip_if_not_installed("spatstat.model")
  geom <- asNamespace("spatstat.geom")
  # The coordinates are rounded, and none falls on an edge of these cells.
  compare <- function(pattern, range, hardcore = NULL) {
    window <- pattern$window
    dummy <- as_ppp(geom$gridcentres(window, 31, 19), window)
    slope <- as_im(function(x, y) sin(3 * x / max(x)), window, dimyx = 7)
    interaction <- if (is.null(hardcore)) {
      spatstat.model::MultiStrauss(range)
    } else {
      spatstat.model::MultiStraussHard(range, hardcore)
    }
    peer <- spatstat.model::ppm(
      geom$quadscheme(pattern, dummy, ntile = c(31, 19)), ~ marks * slope, interaction,
      covariates = list(slope = slope), correction = "none"
    )
    model <- model_multi_strauss(range = range, hardcore = if (is.null(hardcore)) 0 else hardcore)
    fit <- fit_process(pattern ~ type * slope, model, grid = c(31, 19))
    expect_equal(sort(unname(coef(fit))), sort(unname(coef(peer))), tolerance = 1e-5)
  }
  compare(amacrine, matrix(c(0.061, 0.04, 0.04, 0.07), 2))
  compare(spatstat.data::hamster, matrix(0.0301, 2, 2), matrix(0.005, 2, 2))
})

test_that("estimates centre on the truth, and their standard errors are their spread", {
  skip_unless_full()
  gamma <- by_type(0.5, 0.7, 0.7, 0.4)
  truth <- model_multi_strauss(c(a = 90, b = 60), gamma, ranges)
  patterns <- simulate(truth, 150, window = c(0, 3, 0, 3), seed = 1)
  scores <- t(vapply(seq_len(150), function(k) {
    fit <- fit_process(patterns[patterns$sim == k, ] ~ type, model_multi_strauss(range = ranges))
    (coef(fit) - log(c(90, 60 / 90, gamma[-2]))) / sqrt(diag(vcov(fit)))
  }, numeric(5)))
  expect_mean(cbind(scores, scores^2), rep(0:1, each = 5))
})

# Two types whose range spans the window, so that the likelihood is a sum over their counts.
counts <- c(a = 7, b = 4)
few <- uniform_pattern(11)
few$marks <- factor(rep(names(counts), counts))
spanning <- function(cross) model_multi_strauss(NA, by_type(0.9, cross, cross, 1), 2)
exact_likelihood <- function(first, second, cross) {
  energy <- function(a, b) {
    a * first + b * (first + second) + choose(a, 2) * log(0.9) + a * b * log(cross)
  }
  all <- expand.grid(a = 0:45, b = 0:45)
  constant <- Reduce(`+`, Map(function(a, b) {
    exp(energy(a, b) - lfactorial(a) - lfactorial(b))
  }, all$a, all$b))
  energy(counts[["a"]], counts[["b"]]) - log(constant)
}

test_that("the likelihood, its maximum and the posterior are those of an exact sum", {
  skip_unless_full()
  best <- optim(c(2, 0), function(at) -exact_likelihood(at[1], at[2], 0.95))
  fit <- fit_process(few ~ type, spanning(0.95), method = "likelihood", seed = 1)
  expect_near(coef(fit), best$par, 4 * sqrt(diag(fit$monte_carlo)) + 1e-3)
  expect_near(c(logLik(fit)), -best$value, 4 * attr(logLik(fit), "mc.error") + 0.01)
  prior <- withr::with_seed(1, cbind(rnorm(2e4, 2.5, 0.3), rnorm(2e4, -0.5, 0.3), runif(2e4, 0.8)))
  priors <- list(
    `(Intercept)` = prior_normal(2.5, 0.3), typeb = prior_normal(-0.5, 0.3),
    gamma = prior_uniform(0.8, 1)
  )
  post <- sample_posterior(few ~ type, spanning(NA), priors = priors, grid = 2, seed = 1)
  logs <- exact_likelihood(prior[, 1], prior[, 2], prior[, 3])
  expect_importance(as.matrix(post)[, 1:3], prior, logs)
})

fit <- fit_process(amacrine ~ type, model_multi_strauss(range = 0.06))

test_that("maps and fitted values are each type's conditional intensity", {
  values <- exp(coef(fit))
  lambda <- function(x, y, type) {
    distances <- sqrt((amacrine$x - x)^2 + (amacrine$y - y)^2)
    close <- table(amacrine$marks[distances > 0 & distances <= 0.06])
    gammas <- if (type == "off") values[3:4] else values[4:5]
    values[[1]] * values[[2]]^(type == "on") * prod(gammas^close)
  }
  map <- predict(fit, grid = 5)
  expect_equal(map$value, mapply(lambda, map$x, map$y, map$type))
  expect_equal(fitted(fit), mapply(lambda, amacrine$x, amacrine$y, amacrine$marks))
  raw <- residuals(fit)
  expect_near(tapply(raw$value, raw$type, sum), 0, 1)
  curve <- interaction_function(fit, c(0.05, 0.07))
  expect_equal(curve$value, c(rbind(values[3:5], 1)))
  expect_equal(levels(curve$types), c("off", "off to on", "on"))
  for (figure in list(fit, map, raw)) expect_silent(plot(figure))
})

test_that("the log odds of a share are linear in the coefficients and the neighbours", {
  sloped <- update(fit, ~ type * x)
  at <- data.frame(x = c(0.2, 0.5, 1.3), y = c(0.7, 0.5, 0.1))
  slopes <- t(mapply(function(x, y) {
    close <- table(amacrine$marks[sqrt((amacrine$x - x)^2 + (amacrine$y - y)^2) <= 0.06])
    c(0, 1, 0, x, -close[["off"]], close[["off"]] - close[["on"]], close[["on"]])
  }, at$x, at$y))
  odds <- drop(slopes %*% coef(sloped))
  margin <- qnorm(0.95) * sqrt(rowSums(slopes %*% vcov(sloped) * slopes))
  shares <- predict(sloped, at = at, type = "share", interval = TRUE, level = 0.9)
  expect_equal(shares$value, plogis(c(-odds, odds)))
  expect_equal(shares$lower, plogis(c(-odds, odds) - margin), tolerance = 1e-6)
  expect_equal(shares$upper, plogis(c(-odds, odds) + margin), tolerance = 1e-6)
  expect_silent(plot(predict(sloped, grid = 20, type = "share")))
})

test_that("a share is NA where the hard cores leave room for no type", {
  cored <- update(fit, model = model_multi_strauss(range = 0.06, hardcore = 0.008))
  at <- data.frame(x = c(amacrine$x[1] + 0.001, 0.5), y = c(amacrine$y[1], 0.5))
  shares <- predict(cored, at = at, type = "share", interval = TRUE)
  expect_equal(is.na(shares$value), c(TRUE, FALSE, TRUE, FALSE))
  expect_equal(is.na(shares$lower), is.na(shares$value))
})

test_that("a column `type` in `at` does not give one type the trend of another", {
  sloped <- update(fit, ~ type + x)
  at <- data.frame(x = 0.5, y = 0.5)
  for (scale in c("intensity", "trend", "share")) {
    expect_message(typed <- predict(sloped, at = cbind(at, type = "on"), type = scale), "`type`")
    expect_equal(typed, predict(sloped, at = at, type = scale))
  }
})

test_that("cross curves and envelopes tell the pairs of types apart", {
  model <- model_multi_strauss(c(a = 100, b = 200), by_type(1, 1, 1, 0), 0.05)
  across <- k_function(model, 0.05, types = c("a", "b"))
  expect_near(across$value, pi * 0.05^2, 4 * across$se)
  expect_equal(k_function(model, 0.049, types = "b")$value, 0)
  none <- update(fit, model = model_multi_strauss(gamma = 1, range = 0.06))
  test <- envelope_test(none, r = 0.06, types = TRUE, type = "pointwise", nsim = 199, seed = 1)
  expect_equal(test$observed < test$lower, c(TRUE, FALSE, TRUE))
})

test_that("anova() tests a gamma by its estimate and its error", {
  gamma <- rbind(off = c(NA, 1), on = c(1, NA))
  apart <- update(fit, model = model_multi_strauss(gamma = gamma, range = 0.06))
  term <- "log(gamma[off,on])"
  expect_equal(anova(apart, fit)$statistic[2], coef(fit)[[term]]^2 / vcov(fit)[term, term])
  shorter <- update(apart, model = model_multi_strauss(gamma = gamma, range = 0.05))
  expect_refusal(anova(shorter, fit), "`range`")
  expect_refusal(anova(value_of(fit_process(amacrine ~ 1, model_poisson())), fit), "range = 0")
})

test_that("matrices are read by name, in any order", {
  ranges <- rbind(on = c(off = 0.04, on = 0.07), off = c(0.06, 0.04))
  fits <- lapply(list(ranges, matrix(c(0.06, 0.04, 0.04, 0.07), 2)), function(range) {
    fitted(fit_process(amacrine ~ type, model_multi_strauss(range = range)))
  })
  expect_equal(fits[[1]], fits[[2]], tolerance = 1e-5)
})

test_that("bad matrices, unknown types and pairs with nothing close are named", {
  fit_with <- function(...) fit_process(amacrine ~ type, model_multi_strauss(...))
  expect_refusal(model_multi_strauss(range = by_type(1, 2, 3, 4)), "2 from \"b\" to \"a\", and 3")
  expect_refusal(model_multi_strauss(c(a = 1, c = 2), range = ranges), "it has \"a\" and \"b\"")
  expect_refusal(fit_with(range = ranges), "type \"on\", but the model has no such type")
  expect_refusal(fit_with(range = matrix(0.1, 3, 3)), "\"off\" and \"on\", but it has 3")
  expect_refusal(model_multi_strauss(range = by_type(1, NA, NA, 1)), "Give 0 for two types")
  expect_refusal(model_multi_strauss(gamma = by_type(1, 2, 2, 1), range = 1), "`gamma[a,b]`")
  expect_refusal(fit_with(range = 0.06, hardcore = 0.02), "from \"off\" to \"on\"")
  expect_warning(fit_with(range = 0.02), "no close pair from \"off\" to \"off\"")
  expect_refusal(simulate(model_multi_strauss(100, 0.5, 0.1)), "Name them in `beta`")
  expect_refusal(fit_process(pines ~ 1, model_multi_strauss()), "every point has a type")
  expect_refusal(fit_process(amacrine ~ type, model_lgcp()), "`type` cannot stand")
})

test_that("a fit has the pattern's order of types, however the model names them", {
  cells <- spatstat.data::amacrine
  ranges <- rbind(off = c(0.07, 0.03), on = c(0.03, 0.06))
  fit_with <- function(...) fit_process(cells ~ type, model_multi_strauss(...), grid = 40)
  fit <- fit_with(range = ranges, hardcore = 0.005)
  expect_equal(coef(fit_with(range = ranges[2:1, 2:1], hardcore = 0.005)), coef(fit))
  expect_error(
    fit_with(c(on = 400, off = 300), range = unname(ranges)), "rows of `range` could mean either"
  )

  turned <- spatstat.geom::setmarks(cells, stats::relevel(cells$marks, "on"))
  model <- for_pattern(fit$model, as_pattern(turned))
  expect_identical(model$types, c("on", "off"))
  expect_equal(unname(by_pair(model, "gamma")), rev(unname(by_pair(fit$model, "gamma"))))
  expect_equal(unname(by_pair(model, "range")), c(0.06, 0.03, 0.07))
  expect_identical(model$intensity, fit$model$intensity[2:1])
})

test_that("what is held, and why, is said", {
  cells <- spatstat.data::amacrine[spatstat.geom::square(0.6)]
  post <- suppressWarnings(sample_posterior(
    cells ~ type, model_multi_strauss(hardcore = NA), chains = 1, draws = 20, warmup = 10, grid = 8
  ))
  expect_output(print(post), "Held fixed: range = 0.0.*hardcore\\[off,on\\].*give it a prior")

  set.seed(1)
  first <- data.frame(x = stats::runif(50), y = stats::runif(50))
  twins <- as_pattern(
    cbind(rbind(first, 0.99 * first), type = factor(rep(c("a", "b"), each = 50))),
    window = c(0, 1, 0, 1)
  )
  expect_warning(fit <- fit_process(twins ~ type, model_multi_strauss(range = 0.03)), "attract")
  none <- fit_process(twins ~ type, model_multi_strauss(range = 0))
  expect_message(anova(none, fit), "sees repulsion but not attraction")
  expect_error(effect_curve(none, "type"), "contrasts between the types")

  fit_with <- function(..., data = NULL) fit_process(cells ~ type, model_multi_strauss(...), data)
  expect_message(fit_with(c(off = 300, on = 400), 0.5, 0.05), "ratios of the given")
  expect_error(fit_with(gamma = 1 - diag(2), range = 0.05), "`gamma\\[off,off\\]` is 0")
  expect_error(fit_with(range = 0.05, data = list(type = function(x, y) x)), "Rename")
  expect_error(model_multi_strauss(c(a = 1, b = 1), 0.5, 0.05, 0.06), "no effect")
})

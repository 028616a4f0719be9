# On pixels that are the cells of a Poisson regression, glm() has the same likelihood.
pixels <- expand.grid(y = (1:12 - 0.5) / 12, x = (1:12 - 0.5) / 12)
pixels$height <- with(pixels, x + y^2)
pixels$soil <- factor(
  c("clay", "sand", "peat")[1 + floor(9 * pixels$x) %% 3], c("sand", "clay", "peat")
)
layers <- lapply(pixels[c("height", "soil")], new_image, 12, c(0, 1, 0, 1))
hill <- function(height) -3 * (height - 1)^2
humped <- simulate(model_poisson(2000 * exp(hill(layers$height))), seed = 1)
pixels$count <- tabulate(1 + floor(12 * humped$y) + 12 * floor(12 * humped$x), 144)
pixels$area <- 1 / 144
regression <- glm(count ~ poly(height, 2) + soil + offset(log(area)), poisson, pixels)
fit <- fit_process(humped ~ poly(height, 2) + soil, model_poisson(), layers)

test_that("a fit's intervals, tests and fitted values are those of glm()", {
  expected <- predict(regression, transform(pixels, area = 1), se.fit = TRUE)
  at_points <- predict(fit, at = pixels[c("x", "y")], type = "log_intensity", interval = TRUE)
  expect_equal(
    at_points$upper, unname(expected$fit + qnorm(0.975) * expected$se.fit), tolerance = 1e-5
  )
  map <- predict(fit, interval = TRUE, level = 0.5)
  expect_equal(
    sort(log(map$lower)), sort(unname(expected$fit - qnorm(0.75) * expected$se.fit)),
    tolerance = 1e-5
  )
  expect_equal(drop1(fit)$statistic, drop1(regression, test = "LRT")$LRT[-1], tolerance = 1e-5)
  tidied <- tidy(fit, exponentiate = TRUE)[4:5, ]
  expect_equal(tidied$p.value, unname(coef(summary(regression))[4:5, 4]), tolerance = 1e-4)
  expect_equal(tidied$estimate, unname(exp(coef(regression)[4:5])), tolerance = 1e-5)
  expect_equal(sum(log(fitted(fit))), sum(pixels$count * expected$fit), tolerance = 1e-6)
})

test_that("an effect is the change from the mean or the first level", {
  rows <- data.frame(
    height = c(mean(pixels$height), 0.4, 1.5), soil = factor("sand", levels(pixels$soil)), area = 1
  )
  design <- model.matrix(delete.response(terms(regression)), rows)
  contrasts <- sweep(design[-1, ], 2, design[1, ])
  curve <- effect_curve(fit, "height", c(0.4, 1.5))
  errors <- sqrt(diag(contrasts %*% vcov(regression) %*% t(contrasts)))
  expect_equal(
    curve$lower, unname(drop(contrasts %*% coef(regression)) - qnorm(0.975) * errors),
    tolerance = 1e-5
  )
  levels <- effect_curve(fit, "soil")
  expect_equal(levels$effect, c(0, unname(coef(regression)[4:5])), tolerance = 1e-5)
  expect_equal(as.character(levels$value), c("sand", "clay", "peat"))
  expect_message(effect_curve(update(fit, . ~ height * soil), "height"), "`soil` is sand")
  expect_refusal(effect_curve(fit, "depth"), "`covariate`")
  expect_refusal(effect_curve(fit, "soil", "loam"), "levels of `soil`")
})

test_that("a spline's posterior is that of Laplace's method on a grid of its smoothness", {
  skip_if_not_installed("mgcv")
  post <- sample_posterior(
    humped ~ s(height, k = 6), model_poisson(), layers, grid = 4, ess = 1000, seed = 1
  )
  design <- values_design(trends_in(post$model$intensity)[[1]], pixels)$matrix
  given_sd <- function(sd) {
    penalty <- diag(c(0, 0, rep(sd^-2, 4)))
    at <- c(7, numeric(5))
    for (round in 1:30) {
      means <- drop(exp(design %*% at)) / 144
      precision <- crossprod(design, means * design) + penalty
      at <- at + drop(solve(precision, crossprod(design, pixels$count - means) - penalty %*% at))
    }
    height <- sum(dpois(pixels$count, means, log = TRUE)) - sum(at * penalty %*% at) / 2
    c(height - 3 * log(sd) - sd - determinant(precision)$modulus / 2, sd, at[-1])
  }
  table <- vapply(exp(seq(-3, 3, 0.05)), given_sd, numeric(7))
  expected <- drop(table[-1, ] %*% prop.table(exp(table[1, ] - max(table[1, ]))))
  found <- summary(post)[c(7, 2:6), ]
  expect_near(found$mean, expected, found$sd * (4 / sqrt(found$ess_bulk) + 0.03))
  curve <- effect_curve(post, "height", c(0.5, 1, 1.5))
  expect_near(
    curve$effect, hill(curve$value) - hill(mean(pixels$height)), curve$upper - curve$lower
  )
  expect_warning(predict(post, data = list(height = 5)), "extrapolation")
})

test_that("s() is refused where it has no meaning, and a user's own keeps its", {
  expect_refusal(fit_process(humped ~ s(height), model_lgcp(), layers), "splines::ns(height")
  expect_refusal(sample_posterior(humped ~ s(height), model_thomas(), layers), "splines::ns(height")
  expect_refusal(sample_posterior(humped ~ s(height) * soil, model_poisson(), layers), "of its own")
  skip_if_not_installed("mgcv")
  expect_refusal(sample_posterior(humped ~ s(soil), model_poisson(), layers), "numeric")
  expect_refusal(
    sample_posterior(humped ~ s(height, by = soil), model_poisson(), layers), "not `by`"
  )
  s <- function(value) value^2
  expect_equal(
    unname(coef(fit_process(humped ~ s(height), model_poisson(), layers))),
    unname(coef(fit_process(humped ~ I(height^2), model_poisson(), layers)))
  )
})

test_that("a posterior has a fit's methods", {
  post <- sample_posterior(fit, fixed = FALSE, grid = 4, seed = 1)
  errors <- sqrt(diag(vcov(fit)))
  expect_near(coef(post), coef(fit), 0.15 * errors)
  expect_near(confint(post), confint(fit), 0.3 * errors)
  expect_near(sqrt(diag(vcov(post))), errors, 0.08 * errors)
  expect_equal(tidy(post)$estimate, unname(coef(post)))
  expect_near(fitted(post), fitted(fit), 0.02 * fitted(fit))
  expect_equal(sum(residuals(post)$expected), mean(as.matrix(post)[, "total"]))
  expect_equal(as.array(post)[, 2, "total"], with(as.data.frame(post), total[.chain == 2]))
  expect_true(glance(post)$converged)
  expect_identical(as.matrix(update(post)), as.matrix(post))
  expect_named(coef(update(post, . ~ soil)), c("(Intercept)", "soilclay", "soilpeat"))
  expect_refusal(AIC(post), "cross_validate")
  expect_refusal(residuals(model_lgcp()), "fit_process")
  skip_if_not_installed("bayesplot")
  expect_s3_class(bayesplot::mcmc_trace(post), "ggplot")
})

test_that("a posterior that holds a fit is updated from that fit's formula", {
  held <- sample_posterior(fit, grid = 4, draws = 200, seed = 1)
  expect_equal(formula(held), formula(fit), ignore_attr = TRUE)
  expect_message(smaller <- update(held, . ~ . - soil), "now sampled")
  expect_named(coef(smaller), names(coef(fit))[1:3])
  expect_named(coef(update(held, fixed = FALSE)), names(coef(fit)))
  expect_identical(predict(update(held)), predict(held))
  expect_refusal(model.frame(fit), "`formula()`")
})

test_that("predict() says what it does not use", {
  at <- data.frame(x = 0.5, y = 0.5, height = 1)
  expect_message(predict(fit, at = at, data = list(height = 2)), "taken from `at`")
  expect_message(predict(fit, at = at, grid = 4), "`grid` is not used")
  expect_message(predict(fit, level = 0.5), "`interval = TRUE`")
  expect_warning(predict(update(fit, . ~ x), at = c(40, 9)), "39 from the window")
})

test_that("a spline warns where a larger window takes it beyond the observed one", {
  skip_if_not_installed("mgcv")
  found <- outcome(short_posterior(pines ~ s(x, k = 4), model_poisson(), window = c(0, 3, 0, 1)))
  expect_match(found$warnings, "is an extrapolation", all = FALSE)
  expect_warning(effect_curve(found$value, "x", 2.5), "is an extrapolation")
  expect_silent(effect_curve(found$value, "x", 0.9))
})

test_that("a rare level has its mean as fitted values, and an empty one is named and drawn aside", {
  values <- matrix("common", 20, 20)
  values[1:10, 3] <- "rare"
  values[20, 20] <- "unseen"
  cover <- spatstat.geom::im(factor(values), xcol = (1:20 - 0.5) / 20, yrow = (1:20 - 0.5) / 20)
  pattern <- as_pattern(
    data.frame(x = c(0.12, seq(0.2, 0.9, length.out = 60)), y = c(0.3, (1:60 * 0.618) %% 1 * 0.9)),
    c(0, 1, 0, 1)
  )
  sample_with <- function(...) {
    sample_posterior(pattern ~ cover, model_poisson(), grid = 4, keep = 4000, seed = 1, ...)
  }
  expect_match(capture_warnings(sample_with()), "wide default prior", all = FALSE)
  post <- expect_no_warning(sample_with(priors = list(coverunseen = prior_normal(0, 2))))
  draws <- as.data.frame(post)
  means <- c(mean(exp(draws[["(Intercept)"]] + draws$coverrare)), mean(exp(draws[["(Intercept)"]])))
  expect_equal(fitted(post), rep(means, c(1, 60)), tolerance = 1e-4)

  curve <- effect_curve(suppressWarnings(fit_process(pattern ~ cover, model_poisson())), "cover")
  expect_equal(level_labels(curve), c("common", "rare", "unseen (no points)"))
  expect_equal(level_limits(curve), c(curve$lower[2], curve$upper[2]))
})

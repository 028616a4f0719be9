forest <- fit_process(bei ~ elev + grad, model_lgcp(), bei_extra, rmax = 100)

test_that("the rain forest's trend and contrast have their recomputed values", {
  b <- coef(forest)
  centred <- b[[1]] + sum(b[-1] * sapply(bei_extra, mean))
  expect_near(c(centred, b[-1]), c(-4.9904, 0.021439, 5.8448), c(5e-5, 5e-7, 5e-5))
  estimates <- tidy(forest)
  expect_equal(estimates$term, c("(Intercept)", "elev", "grad", "variance", "scale"))
  expect_near(c(sqrt(estimates$estimate[4]), estimates$estimate[5]), c(1.324, 35.5), c(5e-4, 0.05))
  limits <- confint(update(forest, model = model_poisson()))
  expect_near(
    c(limits[2, ], limits[3, ]), c(0.017, 0.0259, 5.343, 6.346), c(5e-5, 5e-5, 5e-4, 5e-4)
  )
})

test_that("the pines' contrast on log g has its recomputed value", {
  fit <- fit_process(
    pines ~ 1, model_lgcp(),
    statistic = "log_g", rmin = 0.001, rmax = 0.1, correction = "isotropic", divisor = "r"
  )
  estimates <- tidy(fit)$estimate
  expect_near(c(estimates[2], 1 / estimates[3]), c(1.72, 30.6), c(0.01, 0.05))
})

test_that("the trend is the Poisson regression of pixel counts, with factors and offsets", {
  window <- owin(c(0, 4), c(0, 3))
  image <- function(values) spatstat.geom::im(values, xcol = 1:4 - 0.5, yrow = 1:3 - 0.5)
  pixels <- data.frame(
    soil = factor(rep(c("wet", "dry", "clay", "dry"), 3), c("wet", "dry", "clay")),
    z = sin(1:12), effort = 1:12
  )
  data <- lapply(pixels, function(values) image(`dim<-`(values, 3:4)))
  pattern <- uniform_pattern(500, window)
  pixels$count <- as.vector(table(ceiling(pattern$y), ceiling(pattern$x)))
  reference <- glm(count ~ soil * z + offset(log(effort)), poisson, pixels, epsilon = 1e-13)
  fit <- fit_process(pattern ~ soil * z + offset(log(effort)), model_poisson(), data)
  expect_equal(coef(fit), coef(reference))
  expect_equal(vcov(fit), vcov(reference), tolerance = 1e-6)
  expect_equal(as.vector(as_im(predict(fit))$v), unname(fitted(reference)))
  smaller <- update(fit, . ~ . - soil:z)
  expect_equal(anova(smaller, fit)$statistic[2], drop1(reference)$Deviance[2] - reference$deviance)
  expect_equal(AIC(smaller) - AIC(fit), diff(drop1(reference)$AIC))
})

test_that("a window serves as a covariate", {
  half <- owin(c(0, 0.5), c(0, 1))
  inside <- mean(pines$x < 0.5)
  expect_equal(coef(fit_process(pines ~ half, model_poisson()))[["halfTRUE"]], qlogis(inside))
})

test_that("the sandwich variance is the double sum over the window", {
  pattern <- uniform_pattern(300, windows$holed)
  fit <- fit_process(pattern ~ x, model_lgcp(cov = cov_gaussian(1, 0.15)))
  cells <- predict(fit, grid = 50)
  scores <- cbind(1, cells$x) * cells$value * cells$area
  bread <- solve(crossprod(scores, cbind(1, cells$x)))
  excess <- expm1(exp(-(as.matrix(dist(cells[1:2])) / 0.15)^2))
  expected <- bread + bread %*% t(scores) %*% excess %*% scores %*% bread
  expect_near(vcov(fit) / expected, 1, 0.01)
})

test_that("every statistic recovers the parameters of simulated patterns", {
  skip_unless_full()
  model <- model_lgcp(function(x, y) 1500 * exp(x), cov_exponential(1, 0.02))
  patterns <- as_ppp_list(simulate(model, 12, seed = 1, window = c(0, 2, 0, 2)))
  for (statistic in c("K", "g", "log_g")) {
    estimates <- t(sapply(patterns, function(pattern) {
      tidy(fit_process(pattern ~ x, model_lgcp(), statistic = statistic, rmax = 0.06))$estimate
    }))
    expect_mean(estimates, c(log(1500), 1, 1, 0.02))
  }
})

test_that("given parameters are held, and a given level sets the intercept", {
  fit <- update(forest, model = model_lgcp(0.01, cov_stable(scale = 30, shape = NA)))
  expect_equal(tidy(fit)$estimate[5], 30)
  expect_equal(coef(fit)[-1], coef(forest)[-1])
  expect_equal(with(predict(fit), sum(value * area)), 5000)
  fit <- fit_process(pines ~ 1, model_lgcp(mean = 4))
  expect_equal(coef(fit)[[1]], 4 + tidy(fit)$estimate[2] / 2)
})

test_that("fits do not depend on the origin or the unit", {
  skip_unless_full()
  move <- function(object) spatstat.geom::shift(object, c(625000, 1011000))
  shrink <- function(object) spatstat.geom::rescale(move(object), 1000)
  near <- tidy(fit_process(bei ~ x + y + grad, model_lgcp(), bei_extra))[-1, 2:3]
  far <- tidy(fit_process(move(bei) ~ x + y + grad, model_lgcp(), lapply(bei_extra, move)))
  km <- tidy(fit_process(shrink(bei) ~ x + y + grad, model_lgcp(), lapply(bei_extra, shrink)))
  expect_equal(far[-1, 2:3], near, tolerance = 1e-5)
  expect_equal(km[-1, 2:3] * c(1e-3, 1e-3, 1, 1, 1e3), near, tolerance = 1e-5)
  raw <- fit_process(move(bei) ~ x + I(x^2), model_poisson())
  expect_equal(logLik(raw), logLik(fit_process(bei ~ poly(x, 2), model_poisson())))
})

test_that("gaps in a covariate are filled along the boundary and refused elsewhere", {
  pattern <- uniform_pattern(400, windows$wiggly)
  whole <- as_im(function(x, y) x, owin(), dimyx = 50)
  clipped <- fit_process(
    pattern ~ z, model_poisson(), list(z = whole[pattern$window, drop = FALSE])
  )
  expect_near(coef(clipped), coef(fit_process(pattern ~ whole, model_poisson())), 0.01)
  whole$v[20:25, 20:25] <- NA
  expect_error(
    fit_process(pattern ~ whole, model_poisson()),
    "Covariate `whole` is missing at [0-9]+ points and on 2.6% of the window"
  )
})

test_that("unusable covariates and terms are refused by name", {
  z <- pines$x
  odd <- list(`a%s {é}"` = function(x, y) x)
  expect_refusal(fit_process(pines ~ z, model_lgcp()), "`z` is known only at the points")
  expect_refusal(fit_process(pines ~ z, model_lgcp(), data.frame(z)), "an image or a function")
  expect_refusal(fit_process(spatstat.data::finpines ~ height, model_lgcp()), "only at the points")
  expect_refusal(fit_process(pines ~ `b%d{`, model_lgcp()), "`b%d{` was not found")
  expect_match(names(coef(fit_process(pines ~ ., model_poisson(), odd)))[2], "a%s {", fixed = TRUE)
  expect_refusal(fit_process(pines ~ x + y + I(x - y), model_lgcp()), "determine `I(x - y)`")
  expect_refusal(fit_process(pines ~ I(1 / (x > 0.5)), model_lgcp()), "is not finite at")
  expect_refusal(fit_process(pines ~ 1, model_lgcp(), rmx = 1), "no argument `rmx`")
  expect_refusal(fit_process(pines ~ 1, model_lgcp(), rmin = 1), "`rmin`")
  expect_refusal(fit_process(pines ~ 1, model_lgcp(), method = "magic"), "\"contrast\"")
  expect_refusal(fit_process(pines[1:2] ~ 1, model_lgcp()), "needs at least 4 points")
  expect_refusal(fit_process(pines[0] ~ 1, model_poisson()), "needs at least 1 point")
  expect_refusal(logLik(forest), "has no likelihood")
})

test_that("a fit that runs to the boundary says so, and still simulates", {
  expect_warning(fit <- fit_process(spatstat.data::cells ~ 1, model_lgcp()), "boundary")
  expect_output(print(fit), "ran to the boundary")
  expect_true(glance(fit)$boundary)
  expect_mean(counts_of(expect_no_warning(simulate(fit, 200, seed = 1))), 42)
  left <- pines[pines$x < 0.5]
  expect_warning(fit_process(left ~ I(x > 0.5), model_poisson()), "`I(x > 0.5)TRUE`", fixed = TRUE)
})

test_that("residuals weight the points and the integral alike", {
  fit <- fit_process(pines ~ x, model_poisson())
  rho <- function(x) exp(coef(fit)[[1]] + coef(fit)[[2]] * x)
  left <- pines$x[pines$x < 0.5]
  for (type in c("raw", "inverse", "pearson")) {
    power <- c(raw = 0, inverse = 1, pearson = 0.5)[[type]]
    expected <- sum(rho(left)^-power) - integrate(function(x) rho(x)^(1 - power), 0, 0.5)$value
    expect_near(residuals(fit, type, grid = c(2, 1))$value[1], expected, 1e-4)
  }
  expect_invisible(plot(residuals(forest)))
})

test_that("the methods of a fit agree with each other", {
  expect_equal(tidy(forest, conf.level = 0.9)$conf.low[3], confint(forest, "grad", 0.9)[[1]])
  smaller <- update(forest, . ~ elev)
  expect_equal(anova(smaller, forest)$statistic[2], coef(forest)[[3]]^2 / vcov(forest)[3, 3])
  expect_equal(
    coef(update(fit_process(bei ~ elev, model_lgcp(), bei_extra), ~ . + grad)), coef(forest)
  )
  expect_equal(predict(forest, at = bei)$value, as_im(predict(forest))[bei])
  expect_output(print(summary(forest)), "allow for the dependence")
  for (type in c("K", "L", "g", "trend")) expect_invisible(plot(forest, type))
})

poisson <- model_poisson()
trees <- function(formula, model = poisson, ...) fit_process(formula, model, bei_extra, ...)
second_row <- function(...) unlist(anova(...)[2, c("df", "statistic")], use.names = FALSE)
twice_gain <- function(small, large) 2 * c(logLik(large) - logLik(small))
wald <- function(fit, contrasts, null = 0) {
  gaps <- rbind(contrasts) %*% coef(fit) - null
  drop(crossprod(gaps, solve(rbind(contrasts) %*% vcov(fit) %*% t(rbind(contrasts)), gaps)))
}
repelled <- simulate(model_strauss(200, 0.3, 0.08), seed = 1)
gibbs <- function(model, formula = repelled ~ 1, ...) value_of(fit_process(formula, model, ...))
by_likelihood <- function(...) gibbs(..., method = "likelihood", draws = 200, seed = 1)

test_that("trends are nested by their column spaces and offsets", {
  skip_unless_full()
  nested <- list(
    list(bei ~ elev, bei ~ poly(elev, 2), 1), list(bei ~ elev * grad, bei ~ grad * elev + x, 1),
    list(bei ~ I(elev + 100 * grad), bei ~ elev + grad, 1),
    list(bei ~ offset(5 * grad), bei ~ grad, 1), list(bei ~ grad - 1, bei ~ grad + elev, 2)
  )
  for (case in nested) {
    fits <- lapply(case[1:2], trees)
    expected <- c(case[[3]], twice_gain(fits[[1]], fits[[2]]))
    expect_equal(second_row(fits[[1]], fits[[2]]), expected)
    expect_equal(second_row(fits[[2]], fits[[1]]), expected)
  }
  large <- trees(bei ~ elev)
  apart <- list(
    trees(bei ~ offset(log(grad))), trees(bei ~ 1, model_thinned(poisson, bei_extra$grad)),
    trees(bei ~ 1, model_poisson(bei_extra$grad)), trees(bei ~ I(2 * elev)),
    fit_process(bei ~ elev - 1, poisson, list(elev = bei_extra$grad))
  )
  for (small in apart) expect_refusal(anova(small, large), "nested")
})

test_that("a given level is nested in a free one, and not in another", {
  given <- function(level, formula = pines ~ 1) fit_process(formula, model_poisson(level))
  expect_equal(second_row(given(100), given(NA)), c(1, 2 * (126 * log(1.26) - 26)))
  expect_equal(second_row(given(100), given(100, pines ~ x))[1], 1)
  expect_refusal(anova(given(100), given(150, pines ~ x)), "level")
  expect_refusal(anova(given(NA), given(150, pines ~ x + y)), "level")
})

test_that("a Wald test is of the linear hypothesis that the smaller fit makes", {
  skip_unless_full()
  thomas <- function(formula, ...) fit_process(formula, model_thomas(...))
  large <- thomas(pines ~ x + y)
  expect_equal(second_row(thomas(pines ~ I(x + y)), large), c(1, wald(large, c(0, 1, -1))))
  expect_equal(second_row(thomas(pines ~ y + offset(x)), large), c(1, wald(large, c(0, 1, 0), 1)))
  expect_equal(
    second_row(thomas(pines ~ 1, intensity = 100), large),
    c(3, wald(large, diag(3), c(log(100), 0, 0)))
  )
  for (name in c("scale", "mu")) {
    fixed <- function(formula, value) do.call(thomas, setNames(list(formula, value), c("", name)))
    values <- c(scale = 0.02, mu = 2)[[name]] * 1:2
    expect_refusal(anova(fixed(pines ~ 1, values[1]), fixed(pines ~ x, values[2])), name)
  }
  expect_refusal(anova(thomas(pines ~ 1), fit_process(pines ~ x, poisson)), "nested")
})

test_that("each type's trend is nested by its column space", {
  skip_unless_full()
  typed <- as_pattern(marked_points(), c(0, 1, 0, 1))
  model <- model_multi_lgcp(NA, cov_exponential(1, 0.1), diag(2))
  large <- fit_process(typed ~ poly(x, 2), model)
  expect_equal(
    second_row(fit_process(typed ~ x, model), large), c(2, wald(large, diag(6)[c(3, 6), ]))
  )
  expect_refusal(anova(fit_process(typed ~ offset(y), model), large), "nested")
  expect_refusal(anova(fit_process(typed ~ 1, poisson), large), "types")
})

test_that("steps, classes and fixed values of Gibbs models give their own hypotheses", {
  skip_unless_full()
  two <- gibbs(model_multiscale(range = c(0.04, 0.08)))
  for (one in list(model_multiscale(range = 0.08), model_strauss(range = 0.08))) {
    expect_equal(second_row(gibbs(one), two), c(1, wald(two, c(0, 1, -1))))
  }
  expect_equal(second_row(gibbs(model_strauss(range = 0.04)), two), c(1, wald(two, c(0, 0, 1))))
  expect_equal(second_row(gibbs(poisson), two), c(2, wald(two, diag(3)[2:3, ])))
  fixed <- gibbs(model_strauss(200, 0.3, 0.08))
  expect_equal(second_row(fixed, two), c(3, wald(two, diag(3), log(c(200, 0.3, 0.3)))))
  expect_refusal(anova(gibbs(model_strauss(range = 0.06)), two), "nested")
  sloped <- gibbs(model_strauss(gamma = 0.5, range = 0.08), repelled ~ x)
  for (small in list(fixed, gibbs(poisson))) expect_refusal(anova(small, sloped), "nested")
  geyer <- function(range, ...) gibbs(model_geyer(range = range, saturation = 2), ...)
  expect_refusal(anova(geyer(0.05), geyer(0.08, repelled ~ x)), "`range`")
  discs <- spatstat.data::spruces
  discs$marks <- 5 * discs$marks
  classes <- function(...) gibbs(model_disc_overlap(breaks = c(0.8, ..., 1.85)), discs ~ 1)
  three <- classes(1.1, 1.3)
  expect_equal(second_row(classes(1.1), three), c(1, wald(three, c(0, 1, -1, 0))))
  expect_equal(
    second_row(classes(), three), c(2, wald(three, rbind(c(1, -1, 0, 0), c(0, 1, -1, 0))))
  )
  expect_refusal(anova(classes(1.2), three), "nested")
})

test_that("a Gibbs likelihood ratio needs the same offsets and fixed values", {
  skip_unless_full()
  large <- by_likelihood(model_strauss(gamma = 0.5, range = 0.08), repelled ~ x)
  small <- by_likelihood(model_strauss(gamma = 0.3, range = 0.08))
  expect_refusal(anova(small, large), "nested")
  expect_refusal(anova(gibbs(poisson), large), "nested")
  shifted <- by_likelihood(model_strauss(gamma = 0.5, range = 0.08), repelled ~ offset(y))
  expect_refusal(anova(shifted, large), "nested")
  free <- by_likelihood(model_strauss(range = 0.08))
  expect_equal(second_row(small, free), c(1, twice_gain(small, free)))
})

test_that("an estimate at zero is tested by the bootstrap, and does not spoil other tests", {
  cells <- spatstat.data::cells
  hard <- gibbs(model_strauss(range = 0.08), cells ~ 1)
  expect_message(
    test <- anova(gibbs(poisson, cells ~ 1), hard, nsim = 19, seed = 1), "at its limit"
  )
  expect_equal(test$p.value[2], 1 / 20)
  sloped <- gibbs(model_strauss(range = 0.08), cells ~ x)
  expect_equal(second_row(hard, sloped), c(1, coef(sloped)[[2]]^2 / vcov(sloped)[2, 2]))
})

test_that("the test of a profiled range is calibrated by repeating the search", {
  skip_unless_full()
  pattern <- uniform_pattern(30)
  model <- model_geyer(saturation = 2)
  null <- gibbs(poisson, pattern ~ 1)
  expect_message(test <- anova(null, gibbs(model, pattern ~ 1), nsim = 9, seed = 1), "bootstrap")
  fits <- lapply(c(list(pattern), as_ppp_list(simulate(null, 9, seed = 1))), function(one) {
    list(gibbs(poisson, one ~ 1), gibbs(model, one ~ 1))
  })
  statistics <- vapply(fits, function(pair) coef(pair[[2]])[[2]]^2 / vcov(pair[[2]])[2, 2], 0)
  if (anyNA(statistics)) statistics <- vapply(fits, do.call, 0, what = pseudolikelihood_ratio)
  expect_equal(test$p.value[2], mean(statistics >= statistics[1]))
})

test_that("border likelihoods are compared given the same points", {
  skip_unless_full()
  fits <- lapply(c(0.02, 0.08, 0.15), function(range) {
    by_likelihood(model_strauss(range = range), boundary = "border")
  })
  expect_equal(which.min(AIC(fits[[1]], fits[[2]], fits[[3]])$AIC), 2)
  expect_refusal(AIC(fits[[1]]), "together")
  expect_refusal(BIC(gibbs(poisson), fits[[1]]), "missing")
  # With no interaction, the likelihood is the Poisson one of the eroded square.
  none <- by_likelihood(model_strauss(gamma = 1, range = 0.02), boundary = "border")
  inside <- sum(pmin(repelled$x, 1 - repelled$x, repelled$y, 1 - repelled$y) > 0.15)
  height <- gibbs_height(none, 0.15)
  expect_near(c(height), inside * log(inside / 0.49) - inside, 4 * attr(height, "mc.error"))
  expect_equal(BIC(none, fits[[3]])$BIC[1], log(nrow(repelled)) - 2 * c(height))
})

test_that("AIC and BIC are those of stats for other fits", {
  flat <- trees(bei ~ 1)
  sloped <- trees(bei ~ grad)
  expect_equal(AIC(flat, k = 3), AIC(logLik(flat), k = 3))
  expect_equal(BIC(flat), BIC(logLik(flat)))
  expected <- c(AIC(logLik(flat)), AIC(logLik(sloped)))
  expect_equal(
    AIC(flat, sloped), data.frame(df = 1:2, AIC = expected, row.names = c("flat", "sloped"))
  )
})

test_that("criteria warn of fits in different windows", {
  wider <- ppp(pines$x, pines$y, c(0, 2), c(0, 1))
  fits <- lapply(list(pines, wider), function(pattern) fit_process(pattern ~ 1, model_poisson()))
  expect_warning(AIC(fits[[1]], fits[[2]]), "same points and window")
})

# What a formula means, and what a fit remembers.

poisson_fit <- function(formula, data = bei_extra) fit_process(formula, model_poisson(), data)
total <- function(fit, ...) with(predict(fit, ...), sum(area * value))

test_that("a term that depends on all the places is the same function wherever it is predicted", {
  standardised <- function(z) (z - mean(z)) / sd(z)
  formulas <- c(
    bei ~ I(grad - mean(grad)), bei ~ offset(log(grad / sum(grad))), bei ~ cut(elev, 3),
    bei ~ standardised(elev), bei ~ I(scale(elev)^2), bei ~ I(elev > median(elev)),
    bei ~ rank(elev),
    bei ~ cut(elev, quantile(elev), include.lowest = TRUE), bei ~ poly(grad - mean(grad), 2)
  )
  for (formula in formulas) {
    fit <- poisson_fit(formula)
    expect_equal(
      total(fit, window = c(0, 100, 0, 500)) + total(fit, window = c(100, 1000, 0, 500)), 3604
    )
  }
  expect_equal(
    predict(poisson_fit(bei ~ standardised(elev)), at = data.frame(x = 1, y = 1, elev = 200)),
    predict(poisson_fit(bei ~ elev), at = data.frame(x = 1, y = 1, elev = 200))
  )
  both <- function(a, b) a / max(b)
  expect_refusal(poisson_fit(bei ~ both(elev, grad)), "depends on the other places")
})

test_that("a column of `at` replaces its covariate, and any other gets a message", {
  data <- list(elev = bei_extra$elev, slope = cut(bei_extra$grad, 2, labels = c("flat", "steep")))
  fit <- poisson_fit(bei ~ elev + slope, data)
  at <- data.frame(x = 500, y = 250, elev = c(120, 160), slope = c("steep", "flat"))
  expected <- drop(cbind(1, at$elev, 1:0) %*% coef(fit))
  expect_equal(predict(fit, at = at, type = "log_intensity")$value, expected)
  expect_message(predict(fit, at = cbind(at, Elev = 1)), "`Elev`")
  expect_refusal(predict(fit, at = replace(at, "slope", "cliff")), "row 1 is \"cliff\"")
  gibbs <- fit_process(bei ~ elev, model_strauss(gamma = 1, range = 1), data)
  expect_equal(
    predict(gibbs, at = at[1:3]), predict(poisson_fit(bei ~ elev), at = at[1:3]), tolerance = 1e-3
  )
})

test_that("names mean what the user meant", {
  slope <- unname(coef(poisson_fit(bei ~ grad)))
  expect_equal(unname(coef(poisson_fit(bei ~ y, list(y = bei_extra$grad)))), slope)
  expect_equal(
    coef(poisson_fit(bei ~ bei_extra$grad, NULL)),
    setNames(slope, c("(Intercept)", "bei_extra$grad"))
  )
  options <- list(by = 2)
  expect_equal(coef(poisson_fit(bei ~ I(grad * options$by)))[[2]], slope[2] / 2)
  data <- list(grad = bei_extra$grad, park = owin(c(0, 300), c(0, 300)))
  expect_named(coef(poisson_fit(bei ~ ., data)), c("(Intercept)", "grad", "parkTRUE"))
  expect_refusal(poisson_fit(bei ~ dist), "`dist` was not found")
})

test_that("a fit keeps its data and its options", {
  skip_unless_full()
  sets <- list(bei_extra["elev"], list(elev = -bei_extra$elev))
  fits <- list()
  for (k in 1:2) fits[[k]] <- fit_process(bei ~ 1, model_poisson(), sets[[k]])
  expect_equal(coef(update(fits[[1]], . ~ elev)), coef(poisson_fit(bei ~ elev)))
  spruces <- spatstat.geom::unmark(spatstat.data::spruces)
  fit <- fit_process(spruces ~ 1, model_strauss(range = 3), boundary = "periodic")
  full <- update(fit, method = "likelihood", draws = 300, seed = 1)
  expect_output(print(full), "periodic boundary")
  expect_near(mean(counts_of(simulate(full, 200, seed = 1))), 134, 3)
  expect_message(update(full, model = model_poisson()), "does not take `boundary`")
})

test_that("functions keep all that they reach, and nothing else", {
  skip_unless_full()
  make <- function(...) {
    ballast <- runif(1e6)
    k <- 300
    helpers <- list(scaled = function(z) z / k)
    store <- list2env(list(power = 2))
    d <- spatstat.geom::distfun(bei[1:2])
    f <- function(x, y) {
      k <- k / 3
      sum(...) * helpers$scaled(x)^store$power + y / k
    }
    fit <- fit_process(bei ~ f + d, model_poisson())
    before <- predict(fit, at = c(900, 9))
    k <- store$power <- 1
    list(fit = fit, before = before)
  }
  made <- make(1, 2)
  expect_lt(length(serialize(made$fit, NULL)), 3e5)
  expect_equal(predict(made$fit, at = c(900, 9)), made$before)
  skip_unless_full()
  expect_equal(in_new_process(predict(input, at = c(900, 9)), made$fit), made$before)
})

test_that("a seed means the same under any generator, which is left as it was", {
  expected <- simulate(pine_model, seed = 1)
  withr::local_seed(2, .rng_kind = "L'Ecuyer-CMRG")
  before <- .Random.seed
  expect_identical(simulate(pine_model, seed = 1), expected)
  expect_identical(.Random.seed, before)
})

test_that("a term may use any object, and summaries that do not depend on the places", {
  k <- 100
  line <- lm(dist ~ I(speed / k), datasets::cars)
  fit <- poisson_fit(bei ~ predict(line, data.frame(speed = elev)))
  expect_identical(environment(line$terms), environment())
  k <- 1
  expect_equal(predict(fit, grid = 4)$value, predict(poisson_fit(bei ~ elev), grid = 4)$value)
  source <- bei[1]
  d <- spatstat.geom::distfun(source)
  expected <- unname(coef(poisson_fit(bei ~ d)))
  expect_equal(unname(coef(poisson_fit(bei ~ spatstat.geom::distfun(source)(x, y)))), expected)
  own <- poisson_fit(bei ~ sqrt((x - source$x)^2 + (y - source$y)^2))
  expect_equal(unname(coef(own)), expected)
  expect_equal(coef(poisson_fit(bei ~ offset(rep(1, length(x)))))[[1]], log(3604 / 5e5) - 1)
  slope <- (function(...) function(x, y) ..1 * x)(2)
  expect_equal(coef(poisson_fit(bei ~ slope))[[2]], coef(poisson_fit(bei ~ x))[[2]] / 2)
})

test_that("`update()` reads what is written in the changes, and keeps the rest", {
  skip_unless_full()
  k <- 140
  trees <- bei
  fit <- poisson_fit(trees ~ I(elev > k))
  k <- 150
  trees <- bei[1:900]
  expect_equal(coef(update(fit, . ~ I(elev > k))), coef(poisson_fit(bei ~ I(elev > k))))
  expect_message(wider <- update(fit, . ~ . + I(x > k)), "`k` is as the fit holds it")
  expect_equal(unname(coef(wider)), unname(coef(poisson_fit(bei ~ I(elev > 140) + I(x > 140)))))
  expect_equal(nobs(update(fit, trees ~ .)), 900)
  expect_equal(nobs(update(fit, . ~ . + x)), 3604)
})

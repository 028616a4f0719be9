cells <- spatstat.data::cells
bootstrapped <- function(fit, nsim = 39) {
  outcome(tidy(fit, method = "bootstrap", nsim = nsim, seed = 1))
}
refitted <- function(fit, nsim = 39) {
  lapply(as_ppp_list(simulate(fit, nsim, seed = 1)), function(pattern) {
    value_of(fit_process(pattern ~ 1, fit$specified))
  })
}
count_at_boundary <- function(fits) sum(vapply(fits, function(fit) glance(fit)$boundary, TRUE))

test_that("refits at gamma = 0 are counted, and the limits allow it", {
  skip_unless_full()
  fit <- fit_process(cells ~ 1, model_strauss(range = 0.1))
  found <- bootstrapped(fit)
  refits <- refitted(fit)
  gammas <- vapply(refits, function(one) tidy(one)$estimate[2], 0)
  expect_match(found$warnings, paste(sum(gammas == 0), "of 39 refits ran away"))
  expect_equal(found$value$std.error[2], sd(gammas))
  expect_equal(found$value$conf.low[2], 0)
  expect_true(found$value$conf.high[2] >= max(gammas) && found$value$conf.high[2] < 1)
})

test_that("an estimate of zero has the upper limit at which no pair is that unlikely", {
  skip_unless_full()
  fit <- value_of(fit_process(cells ~ 1, model_strauss(range = 0.08)))
  limits <- unlist(bootstrapped(fit)$value[2, c("conf.low", "conf.high")])
  expect_equal(limits[[1]], 0)
  # By the Georgii-Nguyen-Zessin formula, the mean count of pairs is half of this integral.
  nodes <- spatstat.geom::gridcentres(owin(), 400, 400)
  near <- rowSums(spatstat.geom::crossdist(nodes$x, nodes$y, cells$x, cells$y) <= 0.08)
  pairs <- exp(coef(fit)[[1]]) * mean(limits[[2]]^near * (near > 0)) / 2
  expect_equal(pairs, -log(0.025), tolerance = 0.01)
})

test_that("the engine's refits that run away are counted, and are not reflected", {
  pattern <- simulate(model_lgcp(60, cov_exponential(0.4, 0.1)), seed = 1)
  fit <- value_of(fit_process(pattern ~ 1, model_lgcp(cov = cov_exponential(scale = 0.1))))
  found <- bootstrapped(fit)
  refits <- refitted(fit)
  expect_match(found$warnings, paste0("^", count_at_boundary(refits), " of 39 refits ran away"))
  variances <- vapply(refits, function(one) tidy(one)$estimate[2], 0)
  expect_equal(found$value$conf.high[2], max(variances), tolerance = 1e-3)
})

test_that("a level that is empty in some refits is named", {
  corner <- owin(c(0, 0.1), c(0, 0.1))
  pattern <- spatstat.geom::superimpose(
    uniform_pattern(80, owin(c(0.1, 1), c(0, 1))), uniform_pattern(1, corner), W = owin()
  )
  inside <- as_im(function(x, y) x < 0.1 & y < 0.1, owin(), dimyx = 10)
  fit <- fit_process(pattern ~ inside, model_poisson())
  empty <- with(simulate(fit, 39, seed = 1), sum(tapply(x < 0.1 & y < 0.1, sim, sum) == 0))
  expect_match(bootstrapped(fit)$warnings, paste0("^", empty, " of 39 .*`inside"))
})

test_that("an intercept that follows the variance shares its error", {
  model <- model_lgcp(mean = 4.5, cov = cov_exponential(scale = 0.15))
  table <- tidy(
    value_of(fit_process(pines ~ 1, model, method = "likelihood", grid = 8, draws = 200, seed = 1))
  )
  expect_equal(table$estimate[1], 4.5 + table$estimate[2] / 2)
  expect_equal(table[1, c("std.error", "mc.error")], table[2, c("std.error", "mc.error")] / 2,
               ignore_attr = TRUE)
  fit <- fit_process(pines ~ 1, model)
  expect_equal(tidy(fit)$std.error[1], NA_real_)
  errors <- bootstrapped(fit)$value$std.error
  expect_equal(errors[1], errors[2] / 2)
  known <- fit_process(pines ~ 1, model_lgcp(mean = 4.5, cov = cov_exponential(1)))
  expect_equal(tidy(known)$std.error[1], 0)
})

test_that("an intercept that follows a shot-noise index shares its error", {
  model <- model_shot_noise(20, NA, 0.3, kernel_gaussian(0.04))
  redwood <- spatstat.data::redwood
  table <- tidy(
    value_of(fit_process(redwood ~ 1, model, method = "likelihood", draws = 100, seed = 1))
  )
  expect_equal(
    table$std.error[1], -log(0.3) * table$std.error[table$term == "alpha"], tolerance = 1e-3
  )
})

# Three cells in a row and a covariate with two pixels in each, so the likelihood is a triple
# integral.
strip <- owin(c(0, 3), c(0, 1))
z <- spatstat.geom::im(matrix(c(-1, 0.5, 0, 1, 0.3, -0.4), 1), xrange = c(0, 3), yrange = c(0, 1))
counts <- c(1, 3, 9, 22, 4, 2)
tiny <- ppp(rep(1:6 / 2 - 0.25, counts), (1:41) / 42, window = strip)
model <- model_lgcp(cov = cov_exponential(scale = 1.2))

nodes <- as.matrix(expand.grid(rep(list(seq(-6, 6, 0.2)), 3)))
unit_field <- (nodes %*% chol(exp(-as.matrix(dist(1:3)) / 1.2)))[, c(1, 1, 2, 2, 3, 3)]
log_weights <- rowSums(dnorm(nodes, log = TRUE)) + 3 * log(0.2)
# `p` holds the intercept, the slope and the log of the variance.
brute_force <- function(p) {
  logs <- sweep(exp(p[3] / 2) * unit_field, 2, p[1] + p[2] * z$v - exp(p[3]) / 2, "+")
  log(sum(exp(log_weights + logs %*% counts - rowSums(exp(logs)) / 2)))
}
best <- optim(
  c(2, 0.5, -1), brute_force, method = "BFGS", hessian = TRUE, control = list(fnscale = -1)
)
fit <- fit_process(tiny ~ z, model, method = "likelihood", grid = c(3, 1), draws = 4000, seed = 1)

test_that("the estimates and their errors are those of brute-force integration", {
  skip_unless_full()
  table <- tidy(fit)[1:3, ]
  expect_true(glance(fit)$converged)
  expect_near(table$estimate, c(best$par[1:2], exp(best$par[3])), 4 * table$mc.error)
  errors <- sqrt(diag(solve(-best$hessian))) * c(1, 1, exp(best$par[3]))
  repeats <- t(sapply(1:12, function(seed) tidy(update(fit, seed = seed))$std.error[1:3]))
  expect_mean(repeats^-2, errors^-2)
  expect_equal(rownames(confint(fit)), c("(Intercept)", "z"))
  expect_equal(unname(confint(fit, "variance")[1, ]), c(table$conf.low[3], table$conf.high[3]))
})

test_that("the log likelihood and its ratios are those of brute-force integration", {
  skip_unless_full()
  height <- function(fit) {
    estimates <- with(tidy(fit), setNames(estimate, term))
    brute_force(c(estimates[1], c(estimates, z = 0)["z"], log(estimates["variance"])))
  }
  own <- logLik(fit)
  expect_near(as.numeric(own), height(fit), 4 * attr(own, "mc.error"))
  held <- model_lgcp(cov = cov_exponential(2, 1.2))
  for (smaller in list(update(fit, . ~ 1), update(fit, model = held))) {
    test <- anova(smaller, fit)[2, ]
    expect_equal(test$df, 1)
    expect_near(test$statistic, 2 * (height(fit) - height(smaller)), 4 * test$mc.error)
  }
  poisson <- fit_process(tiny ~ z, model_poisson())
  test <- anova(poisson, fit)[2, ]
  expect_near(test$statistic, 2 * (height(fit) - as.numeric(logLik(poisson))), 4 * test$mc.error)
  expect_refusal(anova(update(fit, . ~ 1, grid = c(6, 1)), fit), "the same `grid`")
})

test_that("a regular pattern's likelihood ratio against Poisson is zero", {
  regular <- spatstat.data::cells
  cox <- value_of(fit_process(regular ~ 1, model_lgcp(), method = "likelihood", grid = 8, seed = 1))
  test <- value_of(anova(fit_process(regular ~ 1, model_poisson()), cox))[2, ]
  expect_equal(c(test$statistic, test$p.value), c(0, 1))
})

test_that("the variance and scale of a finely simulated pattern are recovered", {
  skip_unless_full()
  pattern <- simulate(model_lgcp(2000, cov_exponential(1, 0.08)), seed = 1, grid = 384)
  table <- tidy(fit_process(pattern ~ 1, model_lgcp(), method = "likelihood", grid = 48, seed = 1))
  expect_near(
    c(table$estimate[1], log(table$estimate[2:3])), log(c(2000, 1, 0.08)),
    4 * table$std.error / c(1, table$estimate[2:3])
  )
  expect_lt(max(table$mc.error / table$std.error), 0.2)
})

test_that("regular data run to the boundary", {
  cells <- spatstat.data::cells
  warnings <- capture_warnings(
    fit <- fit_process(
      cells ~ 1, model_lgcp(), method = "likelihood", grid = 8, draws = 200, seed = 1
    )
  )
  expect_match(warnings, "boundary in `variance`", all = FALSE)
  expect_output(print(fit), "boundary")
  expect_refusal(fit_process(cells ~ 1, model_poisson(), grid = 8), "no argument `grid`")
})

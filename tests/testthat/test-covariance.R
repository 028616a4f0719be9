test_that("each covariance has its formula", {
  r <- c(0.003, 0.04, 0.11, 0.5)
  t <- r / 0.1
  s <- sqrt(2 * 2.3) * t
  inside <- pmin(t, 1)
  cases <- list(
    list(cov_exponential(2, 0.1), exp(-t)),
    list(cov_gaussian(2, 0.1), exp(-t^2)),
    list(cov_stable(2, 0.1), exp(-sqrt(t))),
    list(cov_sinc(2, 0.1), sin(t) / t),
    list(cov_hyperbolic(2, 0.1), 1 / (1 + t)),
    list(cov_bessel(2, 0.1), exp(-t^2) * besselJ(t, 0)),
    list(cov_spherical(2, 0.1), 1 - 1.5 * inside + 0.5 * inside^3),
    list(cov_circular(2, 0.1), 1 - 2 / pi * (inside * sqrt(1 - inside^2) + asin(inside))),
    list(cov_cauchy(2, 0.1, 1.5, 3), (1 + t^1.5)^-2),
    list(cov_matern(2, 0.1, 2.3), 2^-1.3 / gamma(2.3) * s^2.3 * besselK(s, 2.3))
  )
  for (case in cases) {
    model <- model_lgcp(1, case[[1]])
    expect_equal(pair_correlation(model, c(0, r))$value, exp(2 * c(1, case[[2]])))
    integrand <- function(s) 2 * pi * s * pair_correlation(model, s)$value
    expected <- vapply(r, function(r) integrate(integrand, 0, r, rel.tol = 1e-9)$value, 0)
    expect_equal(k_function(model, r)$value / expected, rep(1, 4), tolerance = 1e-6)
    expect_invisible(plot(case[[1]]))
  }
})

test_that("the Matern covariance holds from rough to very smooth", {
  t <- c(1e-4, 0.1, 1, 3, 10)
  for (nu in c(0.05, 0.5, 1, 7, 50)) {
    s <- sqrt(2 * nu) * t
    expected <- exp((1 - nu) * log(2) - lgamma(nu) + nu * log(s) + log(besselK(s, nu)))
    g <- pair_correlation(model_lgcp(1, cov_matern(1, 1, nu)), t)$value
    expect_near(log(g), expected, 1e-10)
  }
})

test_that("bad parameters are refused by name", {
  expect_refusal(cov_exponential(1, -2), "`scale` must be a positive number, not -2.")
  expect_refusal(cov_gaussian(-1, 1), "`variance`")
  expect_refusal(cov_stable(1, 1, shape = 2.5), "`shape` must be a positive number of at most 2")
  expect_refusal(cov_matern(1, c(1, 2)), "`scale`")
  expect_refusal(cov_sinc(NaN, 1), "`variance`")
  expect_refusal(model_lgcp(10, mean = 1), "Give one of them")
  expect_refusal(model_lgcp(10, cov = "exp"), "`cov` must be a covariance")
  expect_refusal(model_poisson(-1), "`intensity`")
  expect_refusal(k_function(model_lgcp()), "no value for `variance` and `scale`")
})

# The expected ordered pairs within clusters given `n` points, if clusters of size k have the rates
# `rates[k]`.
pairs_given <- function(rates, n) {
  chances <- 1
  for (m in seq_len(n)) chances[m + 1] <- sum(1:m * rates[1:m] * chances[m:1]) / m
  k <- seq_len(n)
  sum(k * (k - 1) * rates[k] * chances[n - k + 1]) / chances[n + 1]
}

close_pairs <- function(patterns, r) {
  vapply(split(patterns, patterns$sim), function(one) 2 * sum(dist(one[c("x", "y")]) < r), 0)
}

test_that("shot noise given an unlikely count has the cluster sizes of Panjer's recursion", {
  skip_unless_full()
  k <- 1:150
  rates <- 10 * exp(lgamma(k - 0.5) - lgamma(0.5) - lfactorial(k) - (k - 0.5) * log(1.05))
  model <- model_shot_noise(10, 0.5, 0.05, kernel_gaussian(1e-5))
  patterns <- expect_no_warning(simulate(model, 1500, seed = 1, n = 150))
  expect_equal(counts_of(patterns), rep(150, 1500))
  expect_mean(close_pairs(patterns, 2e-4), pairs_given(rates, 150))
})

test_that("a count far under a cluster's size comes from centres beyond the edges", {
  skip_unless_full()
  # Along each side, a centre at the depth d keeps the share pnorm(d / scale) of its points.
  scale <- 1e-5
  depth <- seq(-8, 8, 0.001)
  along <- function(k) 4 * scale * 0.001 * sum(dpois(k, 50 * pnorm(depth)))
  rates <- 2000 * (vapply(1:5, along, 0) + dpois(1:5, 50))
  patterns <- simulate(model_thomas(2000, scale, 50), 1000, seed = 1, n = 5)
  expect_lt(max(pmin(patterns$x, patterns$y, 1 - patterns$x, 1 - patterns$y)), 6 * scale)
  expect_mean(close_pairs(patterns, 20 * scale), pairs_given(rates, 5))
})

test_that("a trend and a wide kernel weight the centres as a sum over a lattice does", {
  skip_unless_full()
  # The retention 0.2 + 0.8 x on the unit square has a closed form against the normal kernel.
  for (scale in c(0.1, 0.7)) {
    at <- seq(-6 * scale, 1 + 6 * scale, length.out = 300)
    inside <- pnorm(1, at, scale) - pnorm(0, at, scale)
    first <- at * inside + scale^2 * (dnorm(0, at, scale) - dnorm(1, at, scale))
    second <- at * first + scale^2 * (inside - dnorm(1, at, scale))
    mass <- outer(0.2 * inside + 0.8 * first, inside)
    middle <- (0.2 * first + 0.8 * second) / pmax(0.2 * inside + 0.8 * first, 1e-300)
    n <- 150
    sums <- vapply(1:n, function(k) {
      terms <- 2 * diff(at)[1]^2 * dpois(k, 12 * pmax(mass, 0))
      c(sum(terms), sum(terms * middle))
    }, c(0, 0))
    chances <- 1
    for (m in 1:n) chances[m + 1] <- sum(1:m * sums[1, 1:m] * chances[m:1]) / m
    expected <- sum(1:n * sums[2, ] * chances[n:1]) / chances[n + 1] / n
    model <- model_thinned(model_thomas(2, scale, 12), function(x, y) 0.2 + 0.8 * x)
    patterns <- expect_no_warning(simulate(model, 1500, seed = 1, n = n))
    expect_mean(tapply(patterns$x, patterns$sim, mean), expected)
  }
})

test_that("a kernel far narrower than a cell keeps its mass in the intensity", {
  # So weak an interaction leaves the Cox process, whose mean count is kappa mu.
  model <- model_cox_gibbs(model_thomas(10, 1e-5, 8), model_strauss(gamma = 1, range = 0.01))
  expect_mean(counts_of(simulate(model, 300, seed = 1, grid = 16)), 80)
})

test_that("a fit takes `n` as the count, and a periodic one can be simulated in a disc", {
  fit <- value_of(fit_process(pines ~ 1, model_strauss(range = 0.03), boundary = "periodic"))
  expect_equal(nrow(simulate(fit, n = 71, seed = 1)), 71)
  disc <- spatstat.geom::disc(0.3)
  expect_equal(
    as.list(simulate(fit, window = disc, seed = 1)),
    as.list(simulate(fit$model, window = disc, boundary = "expand", seed = 1))
  )
})

model <- model_lgcp(400, cov_exponential(0.7, 0.04))

test_that("z is the sum over triples, with each triangle turned to find its weight", {
  turns <- exp(2i * pi * (1:4000 - 0.5) / 4000)
  for (window in windows[c("rectangle", "holed")]) {
    pattern <- uniform_pattern(40, window)
    at <- complex(real = pattern$x, imaginary = pattern$y)
    g <- function(side) exp(0.7 * exp(-Mod(side) / 0.04))
    depth <- spatstat.geom::bdist.points(pattern)
    sums <- sapply(1:40, function(i) {
      arms <- (at - at[i])[-i][Mod(at - at[i])[-i] <= 0.12]
      inside <- vapply(arms, function(arm) {
        spatstat.geom::inside.owin(Re(at[i] + arm * turns), Im(at[i] + arm * turns), window)
      }, logical(4000))
      terms <- 1 / outer(g(arms), g(arms)) / g(outer(arms, arms, "-"))
      diag(terms) <- 0
      c(sum(terms * 4000 / crossprod(inside)), sum(terms))
    })
    scale <- area(window)^2 / (39 * 38 * pi^2 * 0.12^4)
    expect_equal(z_function(pattern, 0.12, model)$value, scale * mean(sums[1, ]), tolerance = 1e-3)
    expect_equal(
      z_function(pattern, c(0.05, 0.12), model, "border")$value[2],
      scale * mean(sums[2, depth >= 0.12]),
      tolerance = 1e-5
    )
  }
})

test_that("z averages one on simulated log Gaussian Cox processes", {
  skip_unless_full()
  patterns <- as_ppp_list(simulate(model, 600, seed = 1, window = windows$holed))
  z <- t(sapply(patterns, function(p) z_function(p, c(0.04, 0.08), model, intensity = 400)$value))
  expect_mean(z, c(1, 1))
  expect_equal(z_function(model, 1:2)$value, c(1, 1))
})

test_that("the pair correlation is estimated unless it is given", {
  estimate <- pair_correlation(pines, seq(0, 0.2, length.out = 4097))
  expect_equal(z_function(pines, c(0.05, 0.1)), z_function(pines, c(0.05, 0.1), estimate))
  expect_refusal(z_function(pines, 0.2, estimate), "`pcf` must reach 0.4")
  expect_refusal(z_function(pines, pcf = k_function(pines)), "`pcf` must be")
  expect_true(all(is.na(z_function(pines[1:2])$value)))
  expect_invisible(plot(z_function(pines)))
})

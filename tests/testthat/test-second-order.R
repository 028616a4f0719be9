# K, or g if there is a bandwidth, by a direct sum over all pairs with the given edge weights.
direct <- function(pattern, r, weights, h = NULL, intensity = NULL,
                   d = spatstat.geom::pairdist(pattern)) {
  n <- pattern$n
  size <- area(pattern$window)
  product <- if (is.null(intensity)) n * (n - 1) / size^2 else outer(intensity, intensity)
  terms <- weights / product / size
  diag(d) <- Inf
  vapply(r, function(r) {
    if (is.null(h)) {
      return(sum(terms[d <= r]))
    }
    near <- abs(d - r) < h
    sum(terms[near] * 0.75 / h * (1 - ((d[near] - r) / h)^2)) / (2 * pi * r)
  }, 0)
}

translation_weights <- function(pattern, reach) {
  window <- spatstat.geom::as.polygonal(pattern$window)
  weights <- d <- spatstat.geom::pairdist(pattern)
  for (k in which(d <= reach & upper.tri(d))) {
    shift <- c(diff(pattern$x[c(row(d)[k], col(d)[k])]), diff(pattern$y[c(row(d)[k], col(d)[k])]))
    shared <- spatstat.geom::intersect.owin(window, spatstat.geom::shift(window, shift))
    weights[k] <- weights[col(d)[k], row(d)[k]] <- area(window) / area(shared)
  }
  weights
}

isotropic_weights <- function(pattern) {
  pattern$window <- spatstat.geom::as.polygonal(pattern$window)
  spatstat.explore::edge.Ripley(pattern, spatstat.geom::pairdist(pattern), maxweight = 1e9)
}

test_that("K and g are direct sums on a rectangle, for even and uneven distances", {
  skip_unless_full()
  pattern <- uniform_pattern(300, windows$rectangle)
  intensity <- 300 + 400 * pattern$x
  weights <- list(
    none = matrix(1, 300, 300), isotropic = isotropic_weights(pattern),
    translation = 0.6 / (1 - as.matrix(dist(pattern$x))) / (0.6 - as.matrix(dist(pattern$y))),
    periodic = matrix(1, 300, 300)
  )
  for (r in list(seq(0.01, 0.25, by = 0.02), c(0.2, 0.013, 0.0131, 0.07, 0.2), 0.1)) {
    for (correction in names(weights)) {
      d <- spatstat.geom::pairdist(pattern, periodic = correction == "periodic")
      for (rho in list(NULL, intensity)) {
        expect_equal(
          k_function(pattern, r, correction, rho)$value,
          direct(pattern, r, weights[[correction]], NULL, rho, d)
        )
        expect_equal(
          pair_correlation(pattern, r, correction, rho, bandwidth = 0.03, divisor = "r")$value,
          direct(pattern, r, weights[[correction]], 0.03, rho, d)
        )
      }
    }
  }
})

test_that("isotropic weights are exact, and translation within 0.2%, on every window", {
  r <- c(0.05, 0.1, 0.15)
  for (name in names(windows)[-1]) {
    pattern <- uniform_pattern(30, windows[[name]])
    expect_equal(
      k_function(pattern, r, "Ripley")$value, direct(pattern, r, isotropic_weights(pattern)),
      tolerance = 1e-5
    )
    estimate <- suppressWarnings(k_function(pattern, r, "trans")$value)
    expect_near(estimate / direct(pattern, r, translation_weights(pattern, 0.15)), 1, 0.002)
  }
})

test_that("the border correction averages over the points that are far enough in", {
  pattern <- uniform_pattern(600, windows$holed)
  depth <- spatstat.geom::bdist.points(pattern)
  for (h in list(NULL, 0.01)) {
    expected <- vapply(c(0.02, 0.05), function(r) {
      kept <- depth >= r + sum(h)
      direct(pattern, r, matrix(kept / mean(kept), 600, 600), h)
    }, 0)
    estimate <- if (is.null(h)) {
      k_function(pattern, c(0.02, 0.05), "border")
    } else {
      pair_correlation(pattern, c(0.02, 0.05), "border", bandwidth = h)
    }
    expect_equal(estimate$value, expected)
  }
  rho <- 500 + 900 * pattern$y
  r <- seq(0, 0.08, length.out = 41)
  reference <- spatstat.explore::Kinhom(
    pattern, rho, r = r, correction = "border", renormalise = FALSE
  )
  expect_equal(k_function(pattern, r, "border", rho)$value, reference$border)
})

test_that("points on edges and corners get their exact isotropic weight", {
  pattern <- ppp(c(0, 0.1, 0.1), c(0, 0, 0.1))
  # The shares of the circles: from the corner, from the edge, and from the inner point.
  shares <- c(1 / 4, 1 / 4, 1 / 2, 1 / 2, 1, 1 / 2)
  expect_equal(k_function(pattern, 0.2, "isotropic")$value, sum(1 / shares) / 6)
})

test_that("the default divisor leaves g unbiased near zero", {
  patterns <- as_ppp_list(simulate(model_poisson(1), 500, seed = 1, n = 300))
  g <- t(
    sapply(patterns, function(p) pair_correlation(p, c(0, 0.01, 0.02), bandwidth = 0.03)$value)
  )
  expect_mean(g, c(1, 1, 1))
  expect_true(is.na(pair_correlation(pines, c(0, 0.1), divisor = "r")$value[1]))
})

test_that("estimates do not depend on the origin or the unit, even with tied distances", {
  far <- spatstat.geom::shift(bei, c(625000, 1011000))
  km <- spatstat.geom::rescale(far, 1000)
  for (correction in c("translation", "isotropic", "border", "periodic")) {
    expected <- l_function(bei, 0:50, correction)$value
    expect_equal(l_function(far, 0:50, correction)$value, expected)
    expect_equal(1000 * l_function(km, 0:50 / 1000, correction)$value, expected)
  }
})

test_that("the intensity may be a function, an image or a fit", {
  fit <- fit_process(bei ~ grad, model_poisson(), bei_extra)
  image <- exp(coef(fit)[1] + coef(fit)[2] * bei_extra$grad)
  expected <- k_function(bei, 1:9, intensity = image[bei])
  for (intensity in list(fit, image, predict(fit), function(x, y) image[list(x = x, y = y)])) {
    expect_equal(k_function(bei, 1:9, intensity = intensity), expected)
  }
  expect_refusal(k_function(bei, intensity = 1:3), "one value for each of 3,604 points")
  expect_refusal(k_function(bei, intensity = 0), "positive at every point")
})

test_that("undefined estimates are NA, and biased ones warn", {
  for (n in 0:1) expect_true(all(is.na(k_function(pines[seq_len(n)])$value)))
  expect_equal(k_function(ppp(c(0.4, 0.5), c(0.5, 0.5)), c(0.05, 0.2))$value, c(0, 1 / 0.9))
  expect_message(curve <- k_function(pines, c(0.1, 0.6), "border"), "cannot support")
  expect_equal(is.na(curve$value), c(FALSE, TRUE))
  expect_message(k_function(pines, c(5, 1e9)), "cannot support")
  expect_warning(k_function(uniform_pattern(50, windows$strip), 0.1), "biased low")
  expect_refusal(k_function(uniform_pattern(9, windows$holed), 0.1, "periodic"), "rectangular")
  expect_refusal(k_function(pines, -1), "`r`")
  expect_refusal(k_function(pines, correction = "isotopic"), "`correction`")
})

test_that("pair counts beyond 2^32 are right", {
  skip_unless_full()
  cluster <- withr::with_seed(1, ppp(runif(7e4, 0.5, 0.501), runif(7e4, 0.5, 0.501), check = FALSE))
  expect_equal(k_function(cluster, c(0.01, 0.02), "none")$value, c(1, 1))
})

test_that("curves plot and convert to fv", {
  curve <- l_function(bei)
  table <- spatstat.explore::as.fv(curve)
  expect_equal(table$value, curve$value)
  expect_equal(spatstat.geom::unitname(table)$plural, "metres")
  expect_no_error(plot(table))
  expect_invisible(plot(curve, main = "Trees"))
  expect_equal(l_function(model_poisson(), 1:3)$value, 1:3)
})

# Path sampling (Gelman and Meng, 1998): a log likelihood ratio as the integral of a slope that is
# known only with Monte Carlo error.

# The integral from 0 to 1, and an `error` that covers both the noise and the quadrature.
# `slope(t, node)` gives an estimate and its variance, and `node` counts the calls. The panel with
# the worst quadrature is halved until what is left is lost in the noise, or under `tolerance`.
integrate_path <- function(slope, nodes = 10, tolerance = 0.02, most_panels = 16) {
  panels <- rbind(path_panel(slope, 0, 1, nodes, 0))
  calls <- nodes
  repeat {
    noise <- sqrt(sum(panels[, "variance"]))
    quadrature <- sum(panels[, "quadrature"])
    if (quadrature <= max(noise / 2, tolerance) || nrow(panels) == most_panels) break
    worst <- which.max(panels[, "quadrature"])
    ends <- seq(panels[worst, "from"], panels[worst, "to"], length.out = 3)
    panels <- rbind(
      panels[-worst, , drop = FALSE], path_panel(slope, ends[1], ends[2], 8, calls),
      path_panel(slope, ends[2], ends[3], 8, calls + 8)
    )
    calls <- calls + 16
  }
  if (quadrature > max(noise, 5 * tolerance)) {
    caution(
      "The likelihood changes abruptly between the models, so its log may be off by ",
      rounded(quadrature, 2), ". That is included in `mc.error`."
    )
  }
  c(value = sum(panels[, "value"]), error = sqrt(noise^2 + quadrature^2))
}

# Gauss-Legendre quadrature on one panel. Its error is judged by the two highest Legendre
# coefficients of the slopes, as far as they stand out of their noise.
path_panel <- function(slope, from, to, nodes, calls) {
  rule <- gauss_legendre(nodes)
  slopes <- mapply(slope, from + (to - from) * rule$nodes, calls + seq_len(nodes))
  if (!all(is.finite(slopes))) {
    fail("The likelihood of this fit cannot be found, because simulations near it degenerate.")
  }
  coefficients <- (to - from) * drop(rule$transform %*% slopes[1, ])
  variances <- (to - from)^2 * drop(rule$transform^2 %*% slopes[2, ])
  highest <- nodes - 0:1
  c(
    from = from, to = to, value = coefficients[1], variance = variances[1],
    quadrature = max(0, abs(coefficients[highest]) - 2.5 * sqrt(variances[highest]))
  )
}

# The rule on the unit interval, from the eigenvectors of the Legendre polynomials' recurrence.
# `transform` takes values at the nodes to the coefficients of the orthonormal polynomials.
gauss_legendre <- function(count) {
  k <- seq_len(count - 1)
  recurrence <- matrix(0, count, count)
  recurrence[cbind(k + 1, k)] <- k / sqrt(4 * k^2 - 1)
  spectrum <- eigen(recurrence, symmetric = TRUE)
  list(
    nodes = (spectrum$values + 1) / 2, weights = spectrum$vectors[1, ]^2,
    transform = sweep(spectrum$vectors, 2, spectrum$vectors[1, ], "*")
  )
}

# Gibbs models, each with its interaction written out in plain R: the factor on a point whose
# neighbours are at the offsets `dx` and `dy` and have the `marks`.

disc_lattice <- local({
  k <- 1:400
  sqrt((k - 0.5) / 400) * exp(1i * k * pi * (3 - sqrt(5)))
})

pairwise <- function(f) function(dx, dy, ...) prod(f(sqrt(dx^2 + dy^2)))

area_factor <- function(eta) {
  function(dx, dy, ...) {
    near <- complex(real = dx, imaginary = dy)[dx^2 + dy^2 < 0.16^2]
    eta^mean(rowSums(Mod(outer(0.08 * disc_lattice, near, "-")) < 0.08) > 0)
  }
}

geyer_factor <- function(dx, dy, ...) {
  total <- function(dx, dy) sum(pmin(rowSums(as.matrix(dist(cbind(dx, dy))) <= 0.1) - 1, 1.5))
  near <- dx^2 + dy^2 < 0.3^2
  1.4^(total(c(0, dx[near]), c(0, dy[near])) - total(dx[near], dy[near]))
}

overlap_factor <- function(dx, dy, mark, marks) {
  d <- sqrt(dx^2 + dy^2)
  segment <- function(r, s) {
    angle <- 2 * acos(pmin(pmax((d^2 + r^2 - s^2) / (2 * d * r), -1), 1))
    r^2 * (angle - sin(angle)) / 2
  }
  c(30, 15)[1 + (mark > 0.05)] * 1e-70^sum(segment(mark, marks) + segment(marks, mark))
}

gibbs_cases <- function(beta) {
  list(
    strauss = list(model_strauss(beta, 0.3, 0.1), pairwise(function(d) 0.3^(d <= 0.1))),
    hardcore = list(model_hardcore(beta, 0.08), pairwise(function(d) d > 0.08)),
    multiscale = list(
      model_multiscale(beta, c(0.1, 0.6), c(0.05, 0.12)),
      pairwise(function(d) c(0.1, 0.6, 1)[1 + (d > 0.05) + (d > 0.12)])
    ),
    attracting_steps = list(
      model_multiscale(beta, c(0, 1.15), c(0.08, 0.1)),
      pairwise(function(d) c(0, 1.15, 1)[1 + (d > 0.08) + (d > 0.1)])
    ),
    lennard_jones = list(
      model_lennard_jones(beta, 0.06, 0.5),
      pairwise(function(d) exp(-2 * ((0.06 / d)^12 - (0.06 / d)^6)))
    ),
    area_repulsive = list(model_area_interaction(beta, 0.2, 0.08), area_factor(0.2)),
    area_attractive = list(model_area_interaction(beta, 1.8, 0.08), area_factor(1.8)),
    geyer = list(model_geyer(beta, 1.4, 0.1, 1.5), geyer_factor)
  )
}

# For each pattern, the two sides of the Georgii-Nguyen-Zessin identity less each other: for the
# count, and for the neighbours within 0.1.
gnz_gaps <- function(patterns, factor, beta, periodic = FALSE, marks = c(0, 1)) {
  window <- as.owin(patterns)
  wrap <- function(d, side) if (periodic) d - side * round(d / side) else d
  t(vapply(split(as.data.frame(patterns), patterns$sim), function(p) {
    offsets <- function(x, y) {
      list(wrap(p$x - x, diff(window$xrange)), wrap(p$y - y, diff(window$yrange)))
    }
    close <- function(d) sum(d[[1]]^2 + d[[2]]^2 <= 0.01)
    probes <- spatstat.geom::runifrect(24, spatstat.geom::Frame(window))[window]
    terms <- vapply(seq_len(probes$n), function(k) {
      d <- offsets(probes$x[k], probes$y[k])
      c(1, close(d)) * beta(probes$x[k], probes$y[k]) * factor(
        d[[1]], d[[2]], runif(1, marks[1], marks[2]), p$mark
      )
    }, c(0, 0))
    own <- c(
      nrow(p), sum(vapply(seq_len(nrow(p)), function(k) close(offsets(p$x[k], p$y[k])) - 1, 0))
    )
    own - rowSums(terms) / 24 * area(spatstat.geom::Frame(window)) * diff(marks)
  }, c(0, 0)))
}

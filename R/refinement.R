# Adaptive integration of functions of location. The engine divides the elements on which they are
# not nearly constant, and asks for their values at probes as it goes.

# The relative error that integrals are refined to. It is a twentieth of the noise in the count of
# the points, within limits.
integral_tolerance <- function(points) {
  if (points == 0) 1e-3 else min(max(0.05 / sqrt(points), min(1e-3, 0.3 / sqrt(points))), 2e-3)
}

# Finer sites, or NULL if these will do. `values` has a column for each integrand on the elements,
# and `integrands(probes)` gives the same columns elsewhere. Probes have `anchors`, which are where
# images and windows are read, and their values are not checked. `slack` multiplies each one's
# tolerance.
refine_sites <- function(sites, values, integrands, slack = 1) {
  masses <- abs(values)
  totals <- drop(crossprod(sites$areas, masses))
  if (!all(is.finite(totals))) {
    return(NULL)
  }
  shares <- drop(masses %*% ifelse(totals > 0, 1 / totals, 0)) / ncol(masses)
  watch <- new.env(parent = emptyenv())
  evaluate <- function(places) {
    watch_over(watch, list(values = probe_values(integrands, places, sites$window, ncol(masses))))
  }
  tolerance <- integral_tolerance(sites$count)
  found <- call_engine(
    engine_refine,
    partition = sites$partition, window = engine_window(sites$window), totals = slack * totals,
    weights = engine_surface(sites$areas * (1 / sum(sites$areas) + shares), sites)$values,
    points = telling_points(sites), tolerance = tolerance, integrands = evaluate, watch = watch
  )
  if (is.null(found$patches)) {
    return(NULL)
  }
  partition <- replace(sites$partition, "patches", list(found$patches))
  points <- lapply(sites[c("x", "y")], at_points, sites)
  finer <- sites_on(partition, sites$window, points)
  c(finer, list(sources = sites$sources, error = found$error, is_finest = found$error > tolerance))
}

# A function need not be defined beyond the window, where a probe may fall.
probe_values <- function(integrands, places, window, width) {
  probes <- c(places$nodes, list(anchors = places$anchors, count = 0, window = window))
  values <- tryCatch(suppressWarnings(integrands(probes)), coxrs_error = function(error) NA_real_)
  matrix(values, length(probes$x), width)
}

is_probing <- function(sites) !is.null(sites$anchors)

# The points of the pattern and any landmarks, which gather on whatever narrow features matter.
telling_points <- function(sites) {
  landmarks <- Filter(function(source) inherits(source, "coxrs_landmarks"), sites$sources)
  lapply(c(x = "x", y = "y"), function(axis) {
    evenly(c(at_points(sites[[axis]], sites), unlist(lapply(landmarks, `[[`, axis))), 5e4)
  })
}

evenly <- function(values, most) {
  if (length(values) <= most) values else values[round(seq(1, length(values), length.out = most))]
}

warn_if_unresolved <- function(sites) {
  if (isTRUE(sites$error > 0.005)) {
    caution(
      "A function of location has more detail than can be resolved, so its integral may be in ",
      "error by ", rounded(100 * min(sites$error, 1), 2), "%. Give it as an image, with ",
      "`spatstat.geom::as.im()`, or as a window if it marks a region."
    )
  }
}

# Landmarks are points that led to a narrow feature of a fit's functions. As a factor of one in a
# surface, they lead there again when it is laid without the pattern.

new_landmarks <- function(points) {
  structure(
    lapply(points[c("x", "y")], evenly, 2000), class = c("coxrs_landmarks", "coxrs_surface")
  )
}

# The points that are in the patches of refined sites.
landmarks_of <- function(sites) {
  if (!is.null(sites$error) && sites$count > 0) {
    tiles <- prod(lengths(sites$partition[c("x", "y")]) - 1)
    rows <- which(holding_elements(sites, seq_len(sites$count)) > tiles)
    new_landmarks(lapply(sites[c("x", "y")], `[`, rows))
  }
}

with_landmarks <- function(surface, landmarks) {
  is_needed <- !is.null(landmarks) && !is.null(surface) && has_functions(surface_sources(surface))
  if (is_needed) surface_product(surface, landmarks) else surface
}

#' @export
surface_values.coxrs_landmarks <- function(surface, sites, name) rep(1, length(sites$x))

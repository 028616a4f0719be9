#' Second-order summaries: K, L and the pair correlation
#'
#' For a pattern, estimates of Ripley's K, of \eqn{L = \sqrt{K / \pi}} and of the pair correlation
#' function g. For a model or a fit, its theoretical curves.
#'
#' K counts the pairs at distance at most `r`. Distances that differ from `r` by no more than the
#' rounding error of the coordinates count as equal to it. Without an `intensity`, the squared
#' intensity is estimated by \eqn{n (n - 1) / |W|^2}. With one, each pair is divided by the
#' intensities at its two points, which are never rescaled.
#'
#' @section Edge corrections:
#' * `"translation"` divides by the area that the window shares with its copy shifted by the pair.
#'   It is exact for rectangles and masks, and within 0.2% for polygons. It warns from the distance
#'   at which pairs cannot be seen in some directions, as in a thin strip.
#' * `"isotropic"` divides by the share of the circle through the pair that lies in the window. It
#'   is exact for every window, and the weights are not capped.
#' * `"border"` averages over the points that are further than `r` from the boundary, or for g
#'   further than `r` plus the bandwidth.
#' * `"periodic"` joins the opposite sides of a rectangle.
#' * `"none"` makes no correction.
#'
#' Distances that the window cannot support give `NA`, with a message.
#'
#' @param x A pattern (see [as_pattern()]), a model or a fit.
#' @param r Distances. The default is 513 of them from zero to a quarter of the window's shorter
#'   side, or less if a point would then have over 1000 neighbours.
#' @param correction The edge correction. spatstat's spellings work too.
#' @param intensity For the inhomogeneous estimate: the intensity at each point, a number, an `im`,
#'   a `function(x, y)`, a map or a fit.
#' @param bandwidth The half-width of the Epanechnikov kernel. The default is 0.15 over the root of
#'   the pattern's mean intensity.
#' @param divisor `"r"` divides the kernel sum by \eqn{2 \pi r}. `"area"` divides it by the kernel's
#'   integral over the plane, which is the same at distances over the bandwidth and has no upward
#'   bias below it.
#' @return A data frame with columns `r`, `value` and `poisson`, the curve of a Poisson process.
#' @references Møller, J. and Waagepetersen, R. P. (2001). Simulation-based inference for spatial
#'   point processes. Section 5.2.
#' @examples
#' pattern <- simulate(model_lgcp(500, cov_exponential(1, 0.05)), seed = 1)
#' k_function(pattern, r = c(0.02, 0.05, 0.1))
#' plot(l_function(pattern, correction = "isotropic"))
#' plot(pair_correlation(pattern))
#' @export
k_function <- function(x, r = NULL, correction = "translation", intensity = NULL) {
  second_order("K", x, r, correction, intensity)
}

#' @rdname k_function
#' @export
l_function <- function(x, r = NULL, correction = "translation", intensity = NULL) {
  second_order("L", x, r, correction, intensity)
}

#' @rdname k_function
#' @export
pair_correlation <- function(x, r = NULL, correction = "translation", intensity = NULL,
                             bandwidth = NULL, divisor = "area") {
  second_order("g", x, r, correction, intensity, bandwidth, divisor)
}

second_order <- function(statistic, x, r, correction, intensity, bandwidth = NULL,
                         divisor = "area") {
  correction <- check_pair_correction(correction)
  model <- theory_of(x)
  if (is.null(model)) {
    pattern <- as_pattern(x)
    settings <- pair_settings(pattern, statistic == "g", correction, bandwidth, divisor)
    intensity <- intensity_at_points(intensity, pattern)
    curve <- function(r) estimate_pairs(pattern, r, settings, intensity)
    kind <- paste0(if (!is.null(intensity)) "inhomogeneous, ", "correction: ", correction)
  } else {
    check_theoretical(intensity = !is.null(intensity), bandwidth = !is.null(bandwidth))
    check_known(parameters(model))
    pattern <- x[["pattern"]]
    curve <- function(r) model_pairs(model, r, statistic != "g")
    kind <- model$title
  }
  r <- if (is.null(r)) seq(0, default_reach(pattern, model), length.out = 513) else r
  r <- check_distances(r)
  columns <- at_distances(r, function(r) {
    list(value = curve(r), poisson = if (statistic == "g") rep(1, length(r)) else pi * r^2)
  })
  if (statistic == "L") columns <- list(value = sqrt(columns$value / pi), poisson = r)
  new_curve(r, columns, statistic, paste0(statistic, " function (", kind, ")"), window_of(pattern))
}

check_pair_correction <- function(correction) {
  check_choice(
    correction, "correction", c("translation", "isotropic", "border", "periodic", "none"),
    c(
      translate = "translation", trans = "translation", Ripley = "isotropic", iso = "isotropic",
      ripley = "isotropic", best = "isotropic", bord = "border", un = "none"
    )
  )
}

default_reach <- function(pattern, model = NULL) {
  if (is.null(pattern)) {
    return(c(4 * model_range(model), 0.25)[1])
  }
  window <- window_of(pattern)
  area <- window_area(window)
  min(window_sides(window) / 4, sqrt(area) / 4, sqrt(1000 * area / (pi * nrow(pattern))))
}

# The engine estimates g if there is a bandwidth, and otherwise K.
pair_settings <- function(pattern, smooth, correction, bandwidth = NULL, divisor = "area") {
  if (smooth && is.null(bandwidth)) {
    bandwidth <- 0.15 * sqrt(window_area(window_of(pattern)) / max(nrow(pattern), 1))
  }
  list(
    correction = check_pair_correction(correction),
    bandwidth = if (smooth) check_positive(bandwidth, "bandwidth"),
    divisor = check_choice(divisor, "divisor", c("area", "r"))
  )
}

estimate_pairs <- function(pattern, r, settings, intensity = NULL) {
  estimate <- call_engine(
    engine_pairs,
    points = pattern, window = engine_window(window_of(pattern)), r = r, intensity = intensity,
    correction = settings$correction, bandwidth = settings$bandwidth, divisor = settings$divisor
  )
  if (!is.null(estimate$biased_from)) {
    caution(
      "From a distance of about ", rounded(estimate$biased_from, 2), ", the window hides pairs in ",
      "some directions, so the translation correction is biased low. Use shorter distances, or ",
      "`correction = \"isotropic\"`."
    )
  }
  complete_estimate(estimate$value, r, nrow(pattern))
}

model_pairs <- function(model, r, cumulative) {
  call_engine(engine_second_order, model = describe(model), r = r, cumulative = cumulative)
}

intensity_at_points <- function(intensity, pattern) {
  if (is.null(intensity)) {
    return(NULL)
  }
  model <- theory_of(intensity)
  if (!is.null(model)) intensity <- model_intensity(check_complete(model))
  if (!is.numeric(intensity)) {
    surface <- check_surface(intensity, "intensity")
    intensity <- lay_surface(surface, window_of(pattern), points = pattern)$at_points
  }
  if (length(intensity) == 1) intensity <- rep(intensity, nrow(pattern))
  if (length(intensity) != nrow(pattern)) {
    refuse("intensity", paste("one value for each of", counted(nrow(pattern), "point")), intensity)
  }
  if (nrow(pattern) > 0) {
    check_numbers(intensity, "intensity", "positive at every point", function(value) value > 0)
  }
  as.double(intensity)
}

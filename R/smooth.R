#' Kernel estimate of the intensity
#'
#' The edge-corrected estimate of Diggle (1985): a kernel about each point, divided by its mass
#' inside the window, so that the estimate integrates to the number of points. The masses are exact
#' for every kind of window, and the points are not moved to the centres of pixels. The Gaussian
#' kernel is cut off at 8 standard deviations, so the estimate is zero that far from every point.
#'
#' The default bandwidth is that of the disc which minimises the estimated mean square error, taking
#' the pattern as a stationary Cox process (Berman and Diggle, 1989). The other kernels are given
#' the disc's variance. This follows clusters closely. To estimate a slow trend, as the `intensity`
#' of [k_function()], give a larger bandwidth and use `at = "points"`.
#'
#' @param x A pattern; see [as_pattern()].
#' @param bandwidth The standard deviation of a Gaussian kernel, or the radius of the others.
#' @param kernel `"gaussian"`, `"epanechnikov"` or `"disc"`.
#' @param grid The number of cells along the window's longer side, or `c(nx, ny)`. The default
#'   follows the bandwidth, from 128 to 1024.
#' @param at `"grid"` for a map of the values at the cells' centres, `"points"` for the value at
#'   each point from all the others, or a data frame of locations. If the kernel's standard
#'   deviation is under two thirds of a cell's longer side, the map holds the exact mean over each
#'   cell.
#' @return A data frame with columns `x`, `y` and `value`, whose attribute `"bandwidth"` is the one
#'   used. A map also has the `area` of each cell within the window, and `sum(value * area)` is its
#'   integral.
#' @references \Berman1989
#'
#'   \Diggle1985
#' @examples
#' pattern <- simulate(model_lgcp(400, cov_gaussian(1, 0.15)), seed = 1)
#' plot(smooth_intensity(pattern), points = TRUE)
#'
#' trend <- smooth_intensity(pattern, bandwidth = 0.15, at = "points")
#' plot(l_function(pattern, intensity = trend))
#' @export
smooth_intensity <- function(x, bandwidth = NULL, kernel = "gaussian", grid = NULL, at = "grid") {
  # Each kernel's bandwidth, in standard deviations along an axis.
  widths <- c(gaussian = 1, epanechnikov = sqrt(6), disc = 2)
  kernel <- check_choice(kernel, "kernel", names(widths))
  pattern <- as_pattern(x)
  window <- window_of(pattern)
  if (is.null(bandwidth)) bandwidth <- widths[[kernel]] * best_disc_radius(pattern) / 2
  bandwidth <- check_positive(as_length(bandwidth, window, "bandwidth"), "bandwidth")
  # A wider kernel is as flat to every digit, and its square could overflow.
  widest <- 1e9 * max(window_sides(window))
  smooth <- function(...) {
    call_engine(
      engine_smooth,
      points = pattern, window = engine_window(window), kernel = kernel,
      bandwidth = min(bandwidth, widest), ...
    )
  }
  title <- paste0("Kernel intensity (", kernel, ", bandwidth ", rounded(bandwidth), ")")
  if (is.character(at)) at <- check_choice(at, "at", c("grid", "points"), c(pixels = "grid"))
  if (identical(at, "grid")) {
    fine <- ceiling(2 * max(window_sides(window)) * widths[[kernel]] / bandwidth)
    grid <- as_grid(if (is.null(grid)) min(max(fine, 128), 1024) else grid, window)
    cells <- grid_cells(grid, window)
    is_narrow <- bandwidth / widths[[kernel]] < 2 / 3 * max(cell_sides(grid))
    values <- smooth(grid = grid, means = is_narrow)
    columns <- c(cells[c("x", "y")], list(value = values, area = cells$area))
    result <- new_map(columns, grid, window, title, points = pattern)
  } else {
    if (!is.null(grid)) fail("`grid` applies only with `at = \"grid\"`.")
    places <- if (!is.character(at)) as_locations(at, "at", space_of(window))
    columns <- c(
      as.list(if (is.null(places)) pattern else places)[1:2], list(value = smooth(at = places))
    )
    result <- new_table(columns, "coxrs_smooth", title, window = window)
  }
  structure(result, bandwidth = bandwidth)
}

# The mean square error of the count in a disc over its area, less the terms free of the radius and
# over the squared intensity, needs K up to the disc's diameter.
best_disc_radius <- function(pattern) {
  if (nrow(pattern) < 2) {
    fail(
      "The default `bandwidth` needs at least 2 points, but the pattern has ", nrow(pattern), "."
    )
  }
  r <- seq(0, 2 * default_reach(pattern), length.out = 1025)
  k <- estimate_curve(pattern, pair_spec("K", pattern, r, "isotropic"), quiet = TRUE)
  middles <- c(0, (r[-1] + r[-1025]) / 2)
  error <- vapply(2:513, function(index) {
    disc <- pi * r[index]^2
    apart <- pmin(middles / (2 * r[index]), 1)
    overlap <- 2 * r[index]^2 * (acos(apart) - apart * sqrt(1 - apart^2))
    shared <- sum((overlap * diff(c(0, k)))[overlap > 0])
    (mean_spacing(pattern)^2 - 2 * k[index]) / disc + shared / disc^2
  }, 0)
  if (which.min(error) == 1) {
    caution(
      "The default bandwidth is the least that is tried, and the best may be smaller still. That ",
      "happens with duplicated points or very tight clusters. Give a `bandwidth`."
    )
  }
  r[1 + which.min(error)]
}

#' @rdname plot.coxrs_map
#' @export
plot.coxrs_smooth <- function(x, log = NULL, col = NULL, main = NULL, ...) {
  colours <- colour_scale(x$value, "plain", log, col)
  title <- if (is.null(main)) about(x, "title") else main
  open_map(window_of(x), colours, title, per_area(window_of(x)), {
    draw_window(window_of(x))
    draw_points(x, list(col = shades(x$value, colours), cex = 0.7), ...)
  })
  invisible(x)
}

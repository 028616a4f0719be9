#' Plot maps, patterns and posteriors
#'
#' Maps are drawn with a colour key, a scale bar and the window's outline, and are blank outside the
#' window. Several simulations, types or columns each get a panel, up to 16. Panels that show like
#' things, such as a mean and its quantiles, share their colours. An end of the key is pointed if
#' some values lie beyond it.
#'
#' Residuals get colours that diverge from zero, and shares from an equal share. Pearson residuals
#' are divided by the root of their cell's area, which is their standard deviation for a Poisson
#' process.
#'
#' In a pattern, rare types are drawn over common ones, and the first numeric mark sets the size of
#' a circle.
#'
#' @param x A map, a pattern, simulated patterns or a posterior.
#' @param column The columns to draw. For a posterior these are columns of
#'   [predict()][predict.coxrs_posterior], by default the mean or the probabilities that `exceed`
#'   asks for. For traces and priors they are terms.
#' @param points Whether to add the observed points, or a pattern to add.
#' @param log Whether the colours follow the log of the values. By default they do for
#'   values that are not negative, with the largest over ten times the median.
#' @param col The colours, from low to high.
#' @param main The title of each panel.
#' @param type For a posterior, a `type` of [predict()][predict.coxrs_posterior] for a map,
#'   `"trace"` for the draws of each chain, `"interaction"` for a Gibbs model's
#'   [interaction_function()], `"detection"` for a transect survey's [detection_function()], or
#'   `"prior"` for each parameter's histogram under its prior density.
#' @param probs,exceed,data,time Passed to [predict()][predict.coxrs_posterior].
#' @param ... Graphical parameters for the points, such as `pch` and `cex`.
#' @return `x`, invisibly.
#' @seealso [autoplot_methods] for the same figures by ggplot2.
#' @examples
#' model <- model_lgcp(200, cov_gaussian(variance = 1, scale = 0.15))
#' post <- sample_posterior(simulate(model, seed = 1) ~ 1, model, grid = 24, seed = 1)
#' plot(post, column = c("mean", "sd"), points = TRUE)
#' plot(post, exceed = 300)
#' plot(post, type = "trace")
#' @export
plot.coxrs_map <- function(x, column = NULL, points = FALSE, log = NULL, col = NULL, main = NULL,
                           ...) {
  panels <- map_panels(x, column, log, col)
  if (!is.logical(points)) points <- as_pattern(points)
  warn_of_unused(list(...), if (!isFALSE(points)) c("pch", "cex", "lwd", "bg"))
  with_panels(length(panels), window_of(x), for (panel in panels) {
    draw_map(panel, if (is.null(main)) panel$title else main)
    shown <- overlaid_points(panel$map, points)
    if (!is.null(shown)) {
      style <- list(col = "grey15", cex = min(0.35, point_size(nrow(shown))))
      draw_points(points_of(panel$map, shown), style, ...)
    }
  })
  invisible(x)
}

overlaid_points <- function(map, points) {
  points <- if (isTRUE(points)) about(map, "points") else if (!isFALSE(points)) as_pattern(points)
  if (has_periods(map) && !is.null(points[["time"]]) && !is.null(map[["time"]])) {
    points <- points[row_periods(points, periods_of(map)) %in% row_periods(map[1, ]), ]
  }
  if (!is.null(points)) {
    points[c("x", "y")] <- as_locations(points, "points", space_of(window_of(map)))
  }
  points
}

# The points of a layer's own type, if both have types.
points_of <- function(layer, points) {
  has_types <- !is.null(layer[["type"]]) && !is.null(points[["type"]])
  if (has_types) points[points$type == as.character(layer$type[1]), ] else points
}

#' @rdname plot.coxrs_map
#' @export
plot.coxrs_posterior <- function(x, column = "mean", type = "intensity",
                                 probs = c(0.025, 0.5, 0.975), exceed = NULL, ..., col = NULL,
                                 data = NULL, time = NULL) {
  check_format(x)
  if (missing(column)) column <- NULL
  settings <- c(list(...), if (!is.null(col)) list(col = col))
  others <- c("share", "centres", "relative_risk", "interaction", "detection", "trace", "prior")
  draw <- switch(check_scale(type, others),
    trace = function(...) draw_traces(x, column, ...),
    prior = function(...) draw_priors(x, column, ...),
    detection = function(...) plot(detection_function(x), ...),
    interaction = function(...) plot(interaction_function(x), ...)
  )
  if (is.null(draw)) {
    draw <- function(...) plot(posterior_map(x, type, probs, exceed, data, time), column, ...)
  } else {
    warn_of_unused(Filter(length, list(exceed = exceed, data = data, time = time)))
  }
  do.call(draw, settings, quote = TRUE)
  invisible(x)
}

# The map that a figure shows. Its main columns are the probabilities of any levels to `exceed`.
posterior_map <- function(posterior, type, probs, exceed, data, time) {
  if (!is.null(time) && !has_periods(posterior)) fail("`time` needs a posterior with periods.")
  chosen <- if (!is.null(time)) list(time = time)
  map <- do.call(predict, c(list(posterior, type, probs, exceed, data = data), chosen))
  if (length(exceed) > 0) attr(map, "about")$shown <- summary_names(NULL, exceed)
  map
}

# Opens a panel, evaluates `draw` in it, and adds the key.
open_map <- function(window, scale, title, heading, draw) {
  frame <- window_frame(window)
  gap <- 0.1 * graphics::par("cex")
  width <- max(graphics::strwidth(scale$labels, "inches", cex = 0.8), 0) + 3.8 * gap
  if (!is.null(heading)) {
    width <- max(width, graphics::strwidth(as.expression(heading), "inches", cex = 0.8) + gap)
  }
  open_panel(window, title, width)
  force(draw)
  height <- max(0.85 * diff(frame[3:4]), graphics::yinch(12 * gap))
  draw_key(
    scale, heading, frame[2] + graphics::xinch(c(1, 2.3) * gap),
    frame[3] + c(0, height) + min(0, 0.85 * diff(frame[3:4]) - height) / 2
  )
}

draw_map <- function(panel, title) {
  map <- panel$map
  grid <- about(map, "grid")
  picture <- t(matrix(shades(map_matrix(map, panel$column), panel$scale), grid$nx))
  open_map(window_of(map), panel$scale, title, panel$heading, {
    # The grid may reach beyond the window, and over the title.
    do.call(graphics::clip, as.list(window_frame(window_of(map))))
    graphics::rasterImage(
      picture[rev(seq_len(grid$ny)), , drop = FALSE],
      grid$frame[1], grid$frame[3], grid$frame[2], grid$frame[4],
      interpolate = FALSE
    )
    do.call(graphics::clip, as.list(graphics::par("usr")))
    draw_window(window_of(map), blank = window_frame(window_of(map)))
  })
}

# An end of the key is pointed if some values lie beyond it.
draw_key <- function(scale, heading, across, up) {
  tip <- diff(across) * scale$is_cut
  up <- up + c(1, -1) * tip
  graphics::rasterImage(
    matrix(rev(scale$col)), across[1], up[1], across[2], up[2], interpolate = FALSE, xpd = NA
  )
  ends <- scale$col[c(1, length(scale$col))]
  for (end in which(scale$is_cut)) {
    graphics::polygon(
      c(across, mean(across)), up[end] + c(0, 0, c(-1, 1)[end] * tip[end]), col = ends[end],
      border = "grey30", xpd = NA
    )
  }
  graphics::rect(across[1], up[1], across[2], up[2], border = "grey30", xpd = NA)
  heights <- up[1] + diff(up) * colour_position(scale$ticks, scale)
  if (length(heights) > 0) {
    graphics::segments(across[2], heights, across[2] + 0.2 * diff(across), col = "grey30", xpd = NA)
    graphics::text(across[2], heights, scale$labels, pos = 4, offset = 0.4, cex = 0.8, xpd = NA)
  }
  if (!is.null(heading)) {
    graphics::text(
      across[1], up[2] + tip[2] + 0.6 * diff(across), as.expression(heading), adj = c(0, 0),
      cex = 0.8, xpd = NA
    )
  }
}

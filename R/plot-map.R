#' Plot maps, patterns and posteriors
#'
#' Maps are drawn with a colour legend and the window's outline, and are blank outside the window.
#' Several simulations, types or columns each get a panel, up to 16.
#'
#' @param x A map, a pattern, simulated patterns or a posterior.
#' @param column The columns to draw. For a posterior these are columns of
#'   [predict()][posterior_methods].
#' @param points Whether to add the observed points, or a pattern to add.
#' @param log Whether the colours follow the log of the values. By default they do for positive
#'   values that are skewed, with the largest over ten times the median.
#' @param col The colours, from low to high.
#' @param main The title of each panel.
#' @param type For a posterior, a `type` of [predict()][posterior_methods] for a map, `"trace"` for
#'   the draws of each chain, `"interaction"` for a Gibbs model's [interaction_function()], or
#'   `"prior"` for each parameter's histogram under its prior density.
#' @param probs,exceed Passed to [predict()][posterior_methods].
#' @param ... Graphical parameters for the points, such as `pch` and `cex`.
#' @return `x`, invisibly.
#' @examples
#' model <- model_lgcp(200, cov_gaussian(variance = 1, scale = 0.15))
#' post <- sample_posterior(simulate(model, seed = 1) ~ 1, model, grid = 24, seed = 1)
#' plot(post, column = c("mean", "sd"), points = TRUE)
#' plot(post, column = "exceed_300", exceed = 300)
#' plot(post, type = "trace")
#' @export
plot.coxrs_map <- function(x, column = NULL, points = FALSE, log = NULL, col = NULL, main = NULL,
                           ...) {
  columns <- vapply(if (is.null(column)) list(NULL) else column, map_column, "", map = x)
  if (!is.null(log)) check_flag(log, "log")
  points <- if (isTRUE(points)) about(x, "points") else if (!isFALSE(points)) as_pattern(points)
  if (!is.null(points)) {
    points[c("x", "y")] <- as_locations(points, "points", space_of(window_of(x)))
  }
  layers <- first_panels(map_layers(x))
  with_panels(length(layers) * length(columns), window_of(x), {
    for (column in columns) {
      colours <- colour_scale(unlist(lapply(layers, `[[`, column)), log, col, about(x, "signed"))
      for (k in seq_along(layers)) {
        title <- if (is.null(main)) panel_title(x, column, names(layers)[k]) else main
        draw_map(layers[[k]], column, colours, title)
        if (!is.null(points)) {
          draw_points(points_of(layers[[k]], points), list(col = "grey15", cex = 0.35), ...)
        }
      }
    }
  })
  invisible(x)
}

# The points of a layer's own type, if both have types.
points_of <- function(layer, points) {
  has_types <- !is.null(layer[["type"]]) && !is.null(points[["type"]])
  if (has_types) points[points$type == as.character(layer$type[1]), ] else points
}

panel_title <- function(map, column, layer) {
  if (is.null(layer)) {
    paste0(about(map, "title")[1], if (!column %in% c("value", "log_intensity")) paste(":", column))
  } else {
    paste0(if ("sim" %in% names(map)) "Simulation ", layer)
  }
}

#' @rdname plot.coxrs_map
#' @export
plot.coxrs_posterior <- function(x, column = "mean", type = "intensity",
                                 probs = c(0.025, 0.5, 0.975), exceed = NULL, ...) {
  check_format(x)
  if (check_scale(type, c("share", "centres", "interaction", "trace", "prior")) == "trace") {
    draw_traces(x, ...)
  } else if (type == "interaction") {
    plot(interaction_function(x), ...)
  } else if (type == "prior") {
    draw_priors(x, ...)
  } else {
    plot(predict(x, type, probs, exceed), column = column, ...)
  }
  invisible(x)
}

suits_log <- function(values) {
  ratios <- c(stats::median(values) / min(values), max(values) / stats::median(values))
  min(values) > 0 && ratios[2] > 10 && ratios[1] < ratios[2]^2
}

# The colours, the breaks between them and the legend's ticks, all on the scale of `transform`.
colour_scale <- function(values, log, col, signed) {
  values <- values[is.finite(values)]
  if (length(values) == 0) values <- 0
  if (is.null(log)) log <- suits_log(values)
  if (log && min(values) <= 0) fail("`log = TRUE` needs positive values.")
  transform <- if (log) log10 else identity
  limits <- if (isTRUE(signed)) c(-1, 1) * max(abs(values)) else transform(range(values))
  if (diff(limits) <= 1e-9 * max(abs(limits))) {
    limits <- limits + c(-1, 1) * max(abs(limits), 1) / 20
  }
  palette <- if (isTRUE(signed)) "Blue-Red 3" else "viridis"
  if (is.null(col)) col <- grDevices::hcl.colors(128, palette)
  ticks <- grDevices::axisTicks(limits, log, nint = 5)
  list(
    col = col, transform = transform,
    breaks = seq(limits[1], limits[2], length.out = length(col) + 1),
    ticks = transform(ticks),
    labels = format(ticks, scientific = 4, trim = TRUE, drop0trailing = TRUE)
  )
}

shades <- function(values, colours) {
  colours$col[findInterval(colours$transform(values), colours$breaks, all.inside = TRUE)]
}

# Opens a panel, evaluates `draw` in it, and adds the legend.
open_map <- function(window, colours, title, draw) {
  frame <- window_frame(window)
  size <- max(window_sides(window))
  open_panel(frame, title, margin = 0.2 * size)
  force(draw)
  height <- max(diff(frame[3:4]), 0.3 * size)
  draw_legend(colours, frame[2] + c(0.03, 0.06) * size, mean(frame[3:4]) + c(-0.5, 0.5) * height)
}

draw_map <- function(map, column, colours, title) {
  grid <- about(map, "grid")
  picture <- t(matrix(shades(map_matrix(map, column), colours), grid$nx))
  open_map(window_of(map), colours, title, {
    graphics::rasterImage(
      picture[rev(seq_len(grid$ny)), , drop = FALSE],
      grid$frame[1], grid$frame[3], grid$frame[2], grid$frame[4],
      interpolate = FALSE
    )
    draw_window(window_of(map), blank = grid$frame)
  })
}

draw_legend <- function(colours, across, up) {
  graphics::rasterImage(
    matrix(rev(colours$col)), across[1], up[1], across[2], up[2],
    interpolate = FALSE, xpd = NA
  )
  graphics::rect(across[1], up[1], across[2], up[2], border = "grey30", xpd = NA)
  heights <- stats::approx(range(colours$breaks), up, colours$ticks)$y
  graphics::segments(across[2], heights, across[2] + 0.2 * diff(across), col = "grey30", xpd = NA)
  graphics::text(across[2], heights, colours$labels, pos = 4, cex = 0.8, xpd = NA)
}

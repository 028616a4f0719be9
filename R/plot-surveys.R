# Plots of surveys, their residuals and their detection functions.

# Draws a survey's units in some colours: areas filled, segments as lines, and sites as points.
draw_units <- function(survey, colours, rows = seq_along(colours), ...) {
  if (inherits(survey, "coxrs_area_counts")) {
    regions <- survey_regions(survey)
    for (k in seq_along(rows)) fill_region(regions[[rows[k]]], colours[k], length(regions))
  } else if (inherits(survey, "coxrs_line_transects")) {
    lines <- about(survey, "lines")
    colours <- colours[match(match(lines$segment, unique(lines$segment)), rows)]
    graphics::segments(lines$x0, lines$y0, lines$x1, lines$y1, col = colours, lwd = 3, lend = 1)
  } else {
    style <- list(col = colours, cex = 1.5 * point_size(nrow(survey)))
    draw_points(survey[rows, ], style, ...)
  }
  draw_window(window_of(survey))
}

fill_region <- function(region, colour, count) {
  rings <- spatstat.geom::as.polygonal(region)$bdry
  graphics::polypath(
    ring_path(rings, "x"), ring_path(rings, "y"), col = colour, border = "grey45",
    lwd = min(0.6, 6 / sqrt(count)), rule = "evenodd"
  )
}

#' @rdname surveys
#' @param x A survey, or its residuals.
#' @param main The title.
#' @param ... Graphical parameters for the points.
#' @export
plot.coxrs_survey <- function(x, main = NULL, ...) {
  surveys <- if (is.null(x[["sim"]])) list(x) else first_panels(split(x, x$sim))
  with_panels(length(surveys), window_of(x), for (survey in surveys) {
    title <- if (is.null(main)) describe_survey(survey) else main
    if (inherits(x, "coxrs_area_counts")) {
      draw_rates(survey, title)
    } else {
      draw_finds(survey, title, ...)
    }
  })
  invisible(x)
}

draw_rates <- function(survey, title) {
  rates <- survey$count / if (has_exposure(survey)) survey$exposure else survey$area
  scale <- colour_scale(rates, "plain")
  heading <- if (has_exposure(survey)) "per exposure" else per_area(window_of(survey))
  open_map(window_of(survey), scale, title, heading, draw_units(survey, shades(rates, scale)))
}

# What was found is drawn over the places where nothing was.
draw_finds <- function(survey, title, ...) {
  window <- window_of(survey)
  outcome <- outcome_column(survey)
  labels <- switch(c(outcome, "")[1],
    case = c("case", "control"),
    present = c("present", "absent"),
    c("detection", "transect")
  )
  open_panel(window, title, max(graphics::strwidth(labels, "inches", cex = 0.8)) + 0.5)
  draw_window(window)
  style <- list(cex = point_size(nrow(survey)), col = "grey60")
  if (is.null(outcome)) {
    lines <- about(survey, "lines")
    graphics::segments(lines$x0, lines$y0, lines$x1, lines$y1, col = style$col)
  } else {
    draw_points(survey[survey[[outcome]] %in% FALSE, ], style, ...)
  }
  found <- if (is.null(outcome)) survey else survey[survey[[outcome]] %in% TRUE, ]
  draw_points(found, replace(style, "col", accent_colour), ...)
  frame <- window_frame(window)
  graphics::legend(
    frame[2] + graphics::xinch(0.05), frame[4], labels, col = c(accent_colour, style$col),
    pch = c(16, if (is.null(outcome)) 95 else 16), bty = "n", cex = 0.8, xpd = NA
  )
}

#' @rdname surveys
#' @export
plot.coxrs_residuals <- function(x, main = NULL, ...) {
  if (has_periods(x)) {
    keys <- function(table) paste(row_keys(as.list(table)[c("x", "y")]), table$time)
    survey <- about(x, "survey")[match(keys(x), keys(about(x, "survey"))), ]
    title <- if (is.null(main)) about(x, "title") else main
    draw_by_period(survey, x$value, colour_scale(x$value, "signed"), title, NULL)
    return(invisible(x))
  }
  parts <- table_parts(x)
  with_panels(length(parts), window_of(x), for (k in seq_along(parts)) {
    part <- parts[[k]]
    title <- if (is.null(main)) c(names(parts)[k], about(part, "title")) else main
    if (inherits(part, "coxrs_map")) {
      plot.coxrs_map(part, main = title, ...)
    } else {
      draw_residuals(part, title, ...)
    }
  })
  invisible(x)
}

draw_residuals <- function(table, title, ...) {
  survey <- about(table, "survey")
  places <- row_keys(unit_places(list(survey = survey))[c("x", "y")])
  order <- order(abs(table$value))
  rows <- match(row_keys(as.list(table)[c("x", "y")]), places)[order]
  scale <- colour_scale(table$value, "signed")
  colours <- shades(table$value[order], scale)
  open_map(window_of(table), scale, title, NULL, draw_units(survey, colours, rows, ...))
}

#' @rdname detection_function
#' @export
plot.coxrs_detection_curve <- function(x, ...) {
  parts <- table_parts(x)
  with_panels(length(parts), NULL, for (k in seq_along(parts)) {
    draw_detection(
      parts[[k]], paste(c(names(parts)[k], "Detection function"), collapse = ": "), ...
    )
  })
  invisible(x)
}

draw_detection <- function(curve, title, ...) {
  observed <- about(curve, "observed")
  width <- about(curve, "half_width")
  bins <- min(max(round(sqrt(length(observed))), 4), 20)
  counts <- tabulate(pmax(ceiling(observed / width * bins), 1), bins)
  heights <- counts * bins / max(length(observed), 1) * about(curve, "share")
  unit <- unit_name(window_of(curve))
  defaults <- list(
    x = c(0, max(width, curve$distance)), y = c(0, max(1, heights)), main = title,
    xlab = paste0("Distance", if (unit != "") paste0(" (", unit, ")")), ylab = "Chance of detection"
  )
  open_axes(defaults, ...)
  draw_band(curve$distance, curve$lower, curve$upper)
  edges <- width * 0:bins / bins
  graphics::rect(edges[-bins - 1], 0, edges[-1], heights, border = "grey30")
  order <- order(curve$distance)
  style <- restyled(list(col = accent_colour, lwd = 2, lty = 1), ...)
  do.call(graphics::lines, c(list(curve$distance[order], curve$value[order]), style))
}

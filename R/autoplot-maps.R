# Maps, patterns and posteriors by ggplot2.

# The outline, the true proportions and the axes that every map has.
map_parts <- function(window) {
  edges <- call_engine(engine_edges, window = engine_window(window))
  edges <- data.frame(x = edges$from$x, y = edges$from$y, xend = edges$to$x, yend = edges$to$y)
  unit <- if (unit_symbol(window) != "") paste0(" (", unit_symbol(window), ")")
  list(
    ggplot2::geom_segment(
      mapped(x = "x", y = "y", xend = "xend", yend = "yend"), edges, colour = "grey30",
      lineend = "round"
    ),
    ggplot2::coord_equal(), ggplot2::labs(x = paste0("x", unit), y = paste0("y", unit)),
    ggplot2::theme_minimal(), ggplot2::theme(panel.grid = ggplot2::element_blank())
  )
}

fill_scale <- function(scale, heading) {
  back <- if (scale$log) function(values) 10^values else identity
  places <- stats::approx(
    c(0, 0.5, 1), c(0, (scale$centre - scale$limits[1]) / diff(scale$limits), 1),
    n = length(scale$col)
  )$y
  ggplot2::scale_fill_gradientn(
    name = heading, colours = scale$col, values = places, limits = back(scale$limits),
    breaks = scale$ticks,
    labels = scale$labels, oob = function(values, range) pmin(pmax(values, range[1]), range[2]),
    trans = if (scale$log) "log10" else "identity", na.value = "transparent"
  )
}

clipping_caption <- function(scale) {
  if (any(scale$is_cut)) {
    limits <- rounded(if (scale$log) 10^scale$limits else scale$limits, 2)
    ends <- paste(c("under", "over"), limits)[scale$is_cut]
    paste("Values", listed(ends, "or"), "have the colour at that end of the key")
  }
}

whole_grid <- function(grid) {
  sides <- cell_sides(grid)
  expand.grid(
    x = grid$frame[1] + (seq_len(grid$nx) - 0.5) * sides[1],
    y = grid$frame[3] + (seq_len(grid$ny) - 0.5) * sides[2]
  )
}

# Tiles can show seams, but a raster needs two cells each way to know their size.
cell_layer <- function(grid) {
  aesthetics <- mapped(x = "x", y = "y", fill = "value")
  if (min(grid$nx, grid$ny) > 1) {
    return(ggplot2::geom_raster(aesthetics))
  }
  ggplot2::geom_tile(aesthetics, width = cell_sides(grid)[1], height = cell_sides(grid)[2])
}

# Paints out the parts of cells that are outside a polygon.
outside_layer <- function(window, frame) {
  if (window$type == "polygonal") {
    rings <- rings_outside(window, frame)
    corners <- do.call(rbind, Map(function(ring, number) {
      data.frame(x = ring$x, y = ring$y, ring = number)
    }, rings, seq_along(rings)))
    ggplot2::geom_polygon(mapped(x = "x", y = "y", subgroup = "ring"), corners, fill = "white")
  }
}

point_layer <- function(points, panels, labels) {
  if (!is.null(overlaid_points(panels[[1]]$map, points))) {
    dots <- stack_panels(panels, labels, function(panel) {
      as.data.frame(points_of(panel$map, overlaid_points(panel$map, points)))[c("x", "y")]
    })
    ggplot2::geom_point(mapped(x = "x", y = "y"), dots, size = 0.3, colour = "grey15")
  }
}

# These are methods for the generic of a suggested package, which the linter cannot see.
# nolint start: object_name_linter.

#' @rdname autoplot_methods
#' @exportS3Method ggplot2::autoplot
autoplot.coxrs_map <- function(object, column = NULL, points = FALSE, log = NULL, col = NULL, ...) {
  check_no_dots(...)
  panels <- map_panels(object, column, log, col)
  if (length(unique(lapply(panels, `[[`, "group"))) > 1) {
    fail("These panels need different colour scales. Plot them one by one, or use `plot()`.")
  }
  titles <- unique(vapply(panels, function(panel) rev(panel$title)[1], ""))
  shared <- if (length(titles) == 1) titles
  labels <- vapply(panels, function(panel) paste(setdiff(panel$title, shared), collapse = "\n"), "")
  scale <- panels[[1]]$scale
  first <- first_layer(object)
  grid <- about(first, "grid")
  cells <- stack_panels(panels, labels, function(panel) {
    value <- pmax(c(map_matrix(panel$map, panel$column)), if (scale$log) 1e-300 else -Inf)
    cbind(whole_grid(grid), value = value)
  })
  ggplot2::ggplot(cells) + cell_layer(grid) + outside_layer(window_of(first), grid$frame) +
    point_layer(points, panels, labels) +
    fill_scale(scale, panels[[1]]$heading) + map_parts(window_of(first)) + by_panel(cells) +
    ggplot2::labs(title = shared, caption = clipping_caption(scale))
}

#' @rdname autoplot_methods
#' @exportS3Method ggplot2::autoplot
autoplot.coxrs_posterior <- function(object, column = "mean", type = "intensity",
                                     probs = c(0.025, 0.5, 0.975), exceed = NULL, ..., col = NULL,
                                     data = NULL, time = NULL) {
  if (missing(column)) column <- NULL
  if (check_scale(type, c("share", "centres", "relative_risk", "trace")) != "trace") {
    map <- posterior_map(object, type, probs, exceed, data, time)
    return(autoplot.coxrs_map(map, column, ..., col = col))
  }
  check_no_dots(...)
  warn_of_unused(Filter(length, list(exceed = exceed, col = col, data = data, time = time)))
  draws <- as.data.frame(object)
  terms <- traced_terms(object, column)
  table <- data.frame(
    draw = draws$.iteration, chain = factor(draws$.chain),
    value = unlist(draws[terms], use.names = FALSE),
    panel = in_order(rep(terms, each = nrow(draws)))
  )
  ggplot2::ggplot(table, mapped(x = "draw", y = "value", colour = "chain")) +
    ggplot2::geom_line(alpha = 0.6) +
    ggplot2::scale_colour_manual(values = type_colours(nlevels(table$chain))) +
    by_panel(table, "free_y") + ggplot2::labs(y = if (length(terms) == 1) terms) +
    ggplot2::theme_bw()
}

#' @rdname autoplot_methods
#' @exportS3Method ggplot2::autoplot
autoplot.coxrs_pattern <- function(object, ...) {
  check_no_dots(...)
  table <- as.data.frame(object)[rare_last(object), , drop = FALSE]
  mark <- numeric_mark(object)
  types <- nlevels(table[["type"]])
  if (inherits(object, "coxrs_patterns")) {
    table <- table[table$sim %in% first_panels(unique(object$sim)), ]
    table$panel <- factor(
      paste("Simulation", table$sim), paste("Simulation", sort(unique(table$sim)))
    )
  }
  columns <- c(
    list(x = "x", y = "y"), list(colour = "type")[types > 0], if (!is.null(mark)) list(size = mark)
  )
  style <- if (is.null(mark)) list(size = 1.8 * point_size(nrow(table))) else list(shape = 1)
  ggplot2::ggplot(table) + do.call(ggplot2::geom_point, c(list(do.call(mapped, columns)), style)) +
    list(if (types > 0) ggplot2::scale_colour_manual(values = type_colours(types), drop = FALSE)) +
    list(if (!is.null(mark)) ggplot2::scale_size(range = c(0.3, 4))) +
    map_parts(window_of(object)) +
    by_panel(table) +
    ggplot2::guides(colour = ggplot2::guide_legend(override.aes = list(size = 2)))
}

#' @rdname autoplot_methods
#' @exportS3Method ggplot2::autoplot
autoplot.coxrs_patterns <- autoplot.coxrs_pattern

# nolint end

#' Plots by ggplot2
#'
#' The same figures as `plot()` draws, as ggplot objects that you can add to and restyle.
#'
#' A ggplot has one colour scale, so the columns of a map must be alike, as a mean and its quantiles
#' are.
#'
#' @param object A pattern, simulated patterns, a map, a summary function, an envelope, a posterior,
#'   or the result of [effect_curve()], [abundance()], [cross_validate()] or [compare_models()].
#' @inheritParams plot.coxrs_map
#' @param type For a posterior, a `type` of [predict()][predict.coxrs_posterior] for a map, or
#'   `"trace"`.
#' @param ... For a posterior, arguments of the method for maps. Otherwise it must be empty.
#' @return A ggplot.
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' model <- model_lgcp(200, cov_gaussian(variance = 1, scale = 0.15))
#' pattern <- simulate(model, seed = 1)
#' post <- sample_posterior(pattern ~ 1, model, grid = 24, draws = 250, seed = 1)
#' ggplot2::autoplot(post, column = c("q2.5", "q97.5"), points = TRUE)
#' ggplot2::autoplot(l_function(pattern)) + ggplot2::theme_classic()
#' @name autoplot_methods
NULL

# Aesthetics from the names of columns.
mapped <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

in_order <- function(labels) factor(labels, unique(labels))

by_panel <- function(table, scales = "fixed") {
  if (nlevels(table$panel) > 1) ggplot2::facet_wrap("panel", scales = scales)
}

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

# These are methods for the generic of a suggested package, which the linter cannot see.
# nolint start: object_name_linter.

#' @rdname autoplot_methods
#' @exportS3Method ggplot2::autoplot
autoplot.coxrs_map <- function(object, column = NULL, points = FALSE, log = NULL, col = NULL, ...) {
  check_no_dots(...)
  panels <- map_panels(object, column, log, col)
  if (length(unique(lapply(panels, `[[`, "group"))) > 1) {
    fail("These columns need different colour scales. Plot them one by one, or use `plot()`.")
  }
  titles <- unique(vapply(panels, function(panel) rev(panel$title)[1], ""))
  labels <- in_order(
    vapply(panels, function(panel) {
      paste(setdiff(panel$title, titles[length(titles) == 1]), collapse = "\n")
    }, "")
  )
  scale <- panels[[1]]$scale
  table <- do.call(rbind, Map(function(panel, label) {
    value <- pmax(panel$map[[panel$column]], if (scale$log) 1e-300 else -Inf)
    data.frame(x = panel$map$x, y = panel$map$y, value = value, panel = rep(label, length(value)))
  }, panels, labels))
  points <- overlaid_points(object, points)
  dots <- if (!is.null(points)) do.call(rbind, Map(function(panel, label) {
    own <- points_of(panel$map, points)
    data.frame(x = own$x, y = own$y, panel = rep(label, nrow(own)))
  }, panels, labels))
  sides <- cell_sides(about(object, "grid"))
  ggplot2::ggplot(table) +
    ggplot2::geom_tile(
      mapped(x = "x", y = "y", fill = "value"), width = sides[1], height = sides[2]
    ) +
    list(
      if (!is.null(dots)) {
        ggplot2::geom_point(mapped(x = "x", y = "y"), dots, size = 0.3, colour = "grey15")
      }
    ) +
    fill_scale(scale, panels[[1]]$heading) + map_parts(window_of(object)) + by_panel(table) +
    ggplot2::labs(title = if (length(titles) == 1) titles)
}

#' @rdname autoplot_methods
#' @exportS3Method ggplot2::autoplot
autoplot.coxrs_posterior <- function(object, column = "mean", type = "intensity",
                                     probs = c(0.025, 0.5, 0.975), exceed = NULL, ...) {
  if (check_scale(type, c("share", "centres", "trace")) != "trace") {
    return(autoplot.coxrs_map(predict(object, type, probs, exceed), column, ...))
  }
  check_no_dots(...)
  draws <- as.data.frame(object)
  terms <- traced_terms(object)
  table <- data.frame(
    draw = draws$.iteration, chain = factor(draws$.chain),
    value = unlist(draws[terms], use.names = FALSE),
    panel = in_order(rep(terms, each = nrow(draws)))
  )
  ggplot2::ggplot(table, mapped(x = "draw", y = "value", colour = "chain")) +
    ggplot2::geom_line(alpha = 0.6) +
    ggplot2::scale_colour_manual(values = type_colours(nlevels(table$chain))) +
    ggplot2::facet_wrap("panel", scales = "free_y") + ggplot2::labs(y = NULL) + ggplot2::theme_bw()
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

#' @rdname autoplot_methods
#' @exportS3Method ggplot2::autoplot
autoplot.coxrs_curve <- function(object, ...) {
  check_no_dots(...)
  curves_ggplot(list(curve_figure(object)))
}

#' @rdname autoplot_methods
#' @exportS3Method ggplot2::autoplot
autoplot.coxrs_envelope <- function(object, ...) {
  check_no_dots(...)
  curves_ggplot(envelope_figures(object))
}

#' @rdname autoplot_methods
#' @exportS3Method ggplot2::autoplot
autoplot.coxrs_effect <- function(object, ...) {
  check_no_dots(...)
  table <- as.data.frame(object)
  table$panel <- table[["type"]]
  if (!is.numeric(table$value)) {
    table$label <- table$value
    return(intervals_ggplot(table, "effect", about(object, "title"), effect_label, 0))
  }
  rug <- data.frame(value = evenly(sort(about(object, "at_points")), 1000))
  ggplot2::ggplot(table, mapped(x = "value")) +
    ggplot2::geom_ribbon(
      mapped(ymin = "lower", ymax = "upper"), table[!is.na(table$lower), ], fill = "grey85"
    ) +
    ggplot2::geom_hline(yintercept = 0, linetype = 2, colour = "grey45") +
    ggplot2::geom_line(mapped(y = "effect")) +
    ggplot2::geom_rug(
      data = rug[rug$value >= min(table$value) & rug$value <= max(table$value), , drop = FALSE],
      alpha = 0.3
    ) +
    by_panel(table) + ggplot2::theme_bw() +
    ggplot2::labs(title = about(object, "title"), x = about(object, "covariate"), y = effect_label)
}

#' @rdname autoplot_methods
#' @exportS3Method ggplot2::autoplot
autoplot.coxrs_abundance <- function(object, ...) {
  check_no_dots(...)
  table <- abundance_intervals(object)
  intervals_ggplot(table, "mean", about(object, "title"), attr(table, "axis"))
}

#' @rdname autoplot_methods
#' @exportS3Method ggplot2::autoplot
autoplot.coxrs_validation <- function(object, ...) autoplot.coxrs_map(validation_map(object), ...)

#' @rdname autoplot_methods
#' @exportS3Method ggplot2::autoplot
autoplot.coxrs_comparison <- function(object, ...) {
  check_no_dots(...)
  gap <- object$difference
  table <- data.frame(
    label = object$model, gap = gap, lower = gap - 2 * object$std.error,
    upper = gap + 2 * object$std.error
  )
  intervals_ggplot(table, "gap", about(object, "title"), comparison_label, 0)
}

# nolint end

intervals_ggplot <- function(table, centre, title, axis_label, reference = NULL) {
  table$label <- factor(table$label, rev(unique(table$label)))
  ggplot2::ggplot(table, mapped(y = "label")) +
    list(
      if (!is.null(reference)) {
        ggplot2::geom_vline(xintercept = reference, linetype = 2, colour = "grey45")
      }
    ) +
    ggplot2::geom_segment(
      mapped(x = "lower", xend = "upper", yend = "label"), na.rm = TRUE, colour = "grey30"
    ) +
    ggplot2::geom_point(mapped(x = centre)) + by_panel(table) + ggplot2::theme_bw() +
    ggplot2::labs(title = title, x = axis_label, y = NULL)
}

# The figures are as from `new_figure()`.
curves_ggplot <- function(figures) {
  labels <- make.unique(
    vapply(figures, function(figure) paste0(figure$ylab, ": ", figure$title), "")
  )
  stacked <- function(make) {
    do.call(rbind, Map(function(figure, label) {
      table <- make(figure)
      cbind(table, panel = factor(rep(label, nrow(table)), labels))
    }, figures, labels))
  }
  lines <- stacked(function(figure) {
    curve <- in_order(rep(names(figure$curves), each = length(figure$r)))
    data.frame(r = figure$r, value = unlist(figure$curves, use.names = FALSE), curve = curve)
  })
  first <- figures[[1]]
  band <- if (length(first$band) > 0) {
    limits <- stacked(function(figure) {
      data.frame(r = figure$r, lower = figure$band[[1]], upper = figure$band[[2]])
    })
    ggplot2::geom_ribbon(
      mapped(ymin = "lower", ymax = "upper"), limits[is.finite(limits$lower + limits$upper), ],
      fill = "grey85"
    )
  }
  outside <- stacked(function(figure) {
    data.frame(r = figure$r, value = figure$curves[[1]])[figure$outside, ]
  })
  ggplot2::ggplot(lines[is.finite(lines$value), ], mapped(x = "r")) + list(band) +
    ggplot2::geom_line(mapped(y = "value", colour = "curve", linetype = "curve")) +
    ggplot2::geom_point(mapped(y = "value"), outside, colour = accent_colour, size = 0.8) +
    ggplot2::scale_colour_manual(name = NULL, values = curve_style$col) +
    ggplot2::scale_linetype_manual(name = NULL, values = curve_style$lty) +
    by_panel(lines, "free") +
    ggplot2::theme_bw() +
    ggplot2::labs(
      x = first$xlab, y = if (length(figures) == 1) first$ylab,
      title = if (length(figures) == 1) first$title
    )
}

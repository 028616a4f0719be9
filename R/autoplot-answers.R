# Effects, abundances and cross-validations by ggplot2.

# These are methods for the generic of a suggested package, which the linter cannot see.
# nolint start: object_name_linter.

#' @rdname autoplot_methods
#' @exportS3Method ggplot2::autoplot
autoplot.coxrs_effect <- function(object, ...) {
  check_no_dots(...)
  panels <- effect_panels(object)
  labels <- if (is.null(names(panels))) "" else names(panels)
  table <- stack_panels(panels, labels, as.data.frame)
  if (!is_continuous(table)) {
    table$label <- unlist(lapply(panels, level_labels), use.names = FALSE)
    figure <- intervals_ggplot(table, "effect", about(object, "title"), effect_label, 0)
    return(figure + ggplot2::coord_cartesian(xlim = level_limits(object)))
  }
  rug <- stack_panels(panels, labels, function(panel) data.frame(value = effect_rug(panel)))
  ggplot2::ggplot(table, mapped(x = "value")) +
    ggplot2::geom_ribbon(
      mapped(ymin = "lower", ymax = "upper"), table[!is.na(table$lower), ], fill = "grey85"
    ) +
    ggplot2::geom_hline(yintercept = 0, linetype = 2, colour = "grey45") +
    ggplot2::geom_line(mapped(y = "effect")) +
    ggplot2::geom_rug(data = rug, alpha = 0.3) + by_panel(table) + ggplot2::theme_bw() +
    ggplot2::labs(title = about(object, "title"), x = about(object, "covariate"), y = effect_label)
}

#' @rdname autoplot_methods
#' @exportS3Method ggplot2::autoplot
autoplot.coxrs_abundance <- function(object, ...) {
  check_no_dots(...)
  if (is_time_series(object)) {
    return(series_ggplot(abundance_series(object), about(object, "title")))
  }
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

series_ggplot <- function(series, title) {
  series$panel <- series$region
  ggplot2::ggplot(series, mapped(x = "time", y = "mean")) + ggplot2::geom_line(colour = "grey70") +
    ggplot2::geom_linerange(mapped(ymin = "lower", ymax = "upper", colour = "kind"), na.rm = TRUE) +
    ggplot2::geom_point(mapped(colour = "kind"), size = 1) +
    ggplot2::scale_colour_manual(
      name = NULL, values = c(Past = "black", Forecast = accent_colour)
    ) +
    by_panel(series, "free_y") + ggplot2::theme_bw() +
    ggplot2::labs(title = title, x = NULL, y = attr(series, "axis"))
}

intervals_ggplot <- function(table, centre, title, axis_label, reference = NULL) {
  table$label <- factor(table$label, rev(unique(table$label)))
  line <- if (!is.null(reference)) {
    ggplot2::geom_vline(xintercept = reference, linetype = 2, colour = "grey45")
  }
  ggplot2::ggplot(table, mapped(y = "label")) + line +
    ggplot2::geom_segment(
      mapped(x = "lower", xend = "upper", yend = "label"), na.rm = TRUE, colour = "grey30"
    ) +
    ggplot2::geom_point(mapped(x = centre)) + by_panel(table) + ggplot2::theme_bw() +
    ggplot2::labs(title = title, x = axis_label, y = NULL)
}

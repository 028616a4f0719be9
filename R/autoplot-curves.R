# Summary functions and envelopes by ggplot2.

# These are methods for the generic of a suggested package, which the linter cannot see.
# nolint start: object_name_linter.

#' @rdname autoplot_methods
#' @exportS3Method ggplot2::autoplot
autoplot.coxrs_curve <- function(object, ...) {
  check_no_dots(...)
  curves_ggplot(curve_figures(object))
}

#' @rdname autoplot_methods
#' @exportS3Method ggplot2::autoplot
autoplot.coxrs_envelope <- function(object, ...) {
  check_no_dots(...)
  curves_ggplot(envelope_figures(object))
}

# nolint end

# The figures are as from `new_figure()`.
curves_ggplot <- function(figures) {
  labels <- make.unique(
    vapply(figures, function(figure) paste0(figure$ylab, ": ", figure$title), "")
  )
  stacked <- function(make) stack_panels(figures, labels, make)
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

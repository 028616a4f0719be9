#' Plot summary functions, envelopes and fits
#'
#' A summary function is drawn beside the Poisson curve, and L as L(r) - r. An envelope is shaded,
#' with marks where the pattern's curve leaves it. A fit is drawn as its theoretical curve beside
#' the estimate from its pattern, or as a map of its trend.
#'
#' @param x A summary function, an envelope or a fit.
#' @param type For a fit: `"K"`, `"L"`, `"g"`, `"trend"`, or for line transects `"detection"`. The
#'   default is g if that was fitted, the trend for a Poisson fit, and otherwise L.
#' @param ... Graphical parameters, such as `main` and `xlim`.
#' @return `x`, invisibly.
#' @examples
#' pattern <- simulate(model_lgcp(500, cov_exponential(1, 0.05)), seed = 1)
#' plot(k_function(pattern))
#' plot(fit_process(pattern ~ 1, model_lgcp()), type = "g")
#' @export
plot.coxrs_curve <- function(x, ...) {
  figures <- curve_figures(x)
  with_panels(length(figures), NULL, for (figure in figures) draw_figure(figure, ...))
  invisible(x)
}

# The rows of a table at each of its lags in time.
by_lag <- function(table) {
  if (is.null(table[["lag"]])) list(table) else first_panels(unname(split(table, table$lag)))
}

curve_figures <- function(x) lapply(by_lag(x), curve_figure)

curve_figure <- function(x) {
  band <- if (!is.null(x[["se"]])) list(x$value - 2 * x$se, x$value + 2 * x$se)
  new_figure(
    x, stats::setNames(list(x$value, x$poisson), c(about(x, "statistic"), "Poisson")), band
  )
}

#' @rdname plot.coxrs_curve
#' @export
plot.coxrs_fit <- function(x, type = NULL, ...) {
  settings <- check_format(x)$settings
  if (is.null(type)) {
    type <- if (is.null(settings)) "trend" else if (is.null(settings$spec$bandwidth)) "L" else "g"
  }
  if (!check_choice(type, "type", c("K", "L", "g", "trend", "detection")) %in% c("K", "L", "g")) {
    plot(if (type == "trend") predict(x) else detection_function(x), ...)
    return(invisible(x))
  }
  refuse_survey(x, "A summary function")
  reach <- min(
    c(settings$rmax, default_reach(x$pattern))[1], min(window_sides(window_of(x$pattern)))
  )
  r <- seq(0, reach, length.out = 257)
  pairs <- if (is.null(x$model$types)) list(NULL) else first_panels(type_pairs(x$model$types), 25)
  figures <- do.call(c, lapply(pairs, fitted_figures, fit = x, statistic = type, r = r))
  with_panels(length(figures), NULL, for (figure in figures) draw_figure(figure, ...))
  invisible(x)
}

# An anisotropic fit has its K or L along its axis and across it.
fitted_figures <- function(fit, statistic, r, types) {
  spec <- fit$settings$spec
  axis <- if (statistic != "g") with_word(fit$model$part$parameters, "angle")
  sectors <- if (length(axis) > 0) lapply(axis[[1]] + c(0, 90), `+`, c(-22.5, 22.5)) else list(NULL)
  do.call(c, lapply(sectors, function(angles) {
    estimate <- second_order(
      statistic, fit$pattern, r, if (!is_stationary(fit$model)) fit, types,
      correction = c(spec$correction, "translation")[1], bandwidth = spec$bandwidth, angles = angles
    )
    estimate$fitted <- second_order(statistic, fit, r, types = types, angles = angles)$value
    main <- if (is.null(types)) fit$model$title else pair_label(types)
    if (!is.null(angles)) main <- paste("Within 22.5 degrees of", round(mean(angles) %% 180))
    lapply(by_lag(estimate), function(own) {
      curves <- list(Estimate = own$value, Poisson = own$poisson, Fitted = own$fitted)
      replace(new_figure(own, curves), "title", main)
    })
  }))
}

#' @rdname plot.coxrs_curve
#' @export
plot.coxrs_envelope <- function(x, ...) {
  figures <- envelope_figures(x)
  with_panels(length(figures), NULL, for (figure in figures) draw_figure(figure, ...))
  invisible(x)
}

envelope_figures <- function(x) {
  by <- as.list(x)[intersect(c("statistic", "types", "lag"), names(x))]
  parts <- if (length(by) == 0) list(x) else first_panels(split(x, by, drop = TRUE), 25)
  lapply(unname(parts), function(part) {
    curves <- list(Observed = part$observed, `Simulated mean` = part$mean)
    figure <- new_figure(part, curves, list(part$lower, part$upper))
    if (!is.null(part[["types"]])) {
      figure$title <- paste0(part$types[1], ", p = ", rounded(about(x, "test")$p.value))
    }
    replace(figure, "outside", list(which(part$observed < part$lower | part$observed > part$upper)))
  })
}

# Up to three named curves over the distances of `table`, and a band behind them, with their labels.
# The first curve is marked at the distances that are `outside` the band.
new_figure <- function(table, curves, band = NULL) {
  statistic <- c(as.character(table[["statistic"]]), about(table, "statistic"))[1]
  baseline <- if (statistic == "L") table$r else 0
  unit <- unit_name(about(table, "window"))
  list(
    r = table$r, curves = lapply(curves, `-`, baseline), band = lapply(band, `-`, baseline),
    outside = integer(), title = about(table, "title")[1],
    xlab = if (unit == "") "r" else paste0("r (", unit, ")"),
    ylab = paste0(
      statistic, "(r", sprintf(", %s", rounded(table[["lag"]][1])), ")",
      if (statistic == "L") " - r"
    )
  )
}

curve_style <- list(col = c("black", "grey45", accent_colour), lty = c(1, 2, 1), lwd = c(2, 1, 2))

draw_figure <- function(figure, ...) {
  r <- figure$r
  curves <- figure$curves
  band <- figure$band
  heights <- unlist(c(curves, band))
  heights <- range(heights[is.finite(heights)], if (!any(is.finite(heights))) 0)
  open_axes(c(list(x = range(r), y = heights, main = figure$title), figure[c("xlab", "ylab")]), ...)
  if (length(band) > 0) draw_band(r, band[[1]], band[[2]])
  style <- Map(function(given, usual) {
    c(given, utils::tail(usual, -length(given)))[seq_along(curves)]
  }, restyled(curve_style, ...), curve_style)
  # A line type's name makes the others text too.
  types <- c(`1` = "solid", `2` = "dashed")[style$lty]
  if (is.character(style$lty)) style$lty <- ifelse(is.na(types), style$lty, types)
  order <- order(r)
  graphics::matlines(r[order], do.call(cbind, curves)[order, , drop = FALSE],
                     col = style$col, lty = style$lty, lwd = style$lwd)
  key <- c(list(legend = names(curves), bty = "n", cex = 0.9), style)
  # A key over a curve hides far more than one over the band's edge.
  do.call(graphics::legend, c(emptiest_corner(r, c(rep(curves, 20), band), key), key))
  graphics::points(
    r[figure$outside], curves[[1]][figure$outside], pch = 19, cex = 0.5, col = accent_colour
  )
}

draw_band <- function(r, lower, upper) {
  known <- order(r)[is.finite(lower + upper)[order(r)]]
  graphics::polygon(
    r[c(known, rev(known))], c(lower[known], rev(upper[known])),
    col = "grey85", border = NA
  )
}

# The place where the legend `key` covers the least of the curves.
emptiest_corner <- function(r, curves, key) {
  across <- rep(r, length(curves))
  up <- unlist(curves)
  crowding <- vapply(c("topright", "topleft", "bottomright", "right"), function(corner) {
    box <- do.call(graphics::legend, c(corner, key, plot = FALSE))$rect
    within <- abs(across - box$left - box$w / 2) < box$w / 2
    sum(within & abs(up - box$top + box$h / 2) < box$h / 2, na.rm = TRUE)
  }, 0)
  names(which.min(crowding))
}

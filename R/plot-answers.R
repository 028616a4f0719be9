# Plots of effects, abundances and cross-validations.

#' @rdname effect_curve
#' @export
plot.coxrs_effect <- function(x, ...) {
  parts <- effect_panels(x)
  heights <- range(0, x$effect, x$lower, x$upper, finite = TRUE)
  with_panels(length(parts), NULL, for (k in seq_along(parts)) {
    title <- paste(c(names(parts)[k], about(x, "title")), collapse = ": ")
    part <- parts[[k]]
    if (is_continuous(x)) {
      draw_effect(part, heights, title, ...)
    } else {
      shown <- list(level_labels(part), part$effect, part$lower, part$upper, title, effect_label, 0)
      do.call(draw_intervals, c(shown, utils::modifyList(list(xlim = level_limits(x)), list(...))))
    }
  })
  invisible(x)
}

is_continuous <- function(curve) {
  is.numeric(curve$value) || inherits(curve$value, c("Date", "POSIXct"))
}

effect_label <- "Change in log intensity"

level_labels <- function(curve) {
  paste0(curve$value, ifelse(curve$value %in% about(curve, "empty"), " (no points)", ""))
}

# The effect of a level with no points is next to unbounded, and would hide the others.
level_limits <- function(curve) {
  seen <- as.data.frame(curve)[!curve$value %in% about(curve, "empty"), ]
  range(0, seen$effect, seen$lower, seen$upper, finite = TRUE)
}

draw_effect <- function(curve, heights, title, ...) {
  defaults <- list(
    x = range(curve$value), y = heights, main = title, xlab = about(curve, "covariate"),
    ylab = effect_label
  )
  open_axes(defaults, ...)
  draw_band(curve$value, curve$lower, curve$upper)
  graphics::abline(h = 0, col = "grey45", lty = 2)
  order <- order(curve$value)
  line <- list(curve$value[order], curve$effect[order], type = if (nrow(curve) > 1) "l" else "p")
  do.call(graphics::lines, c(line, restyled(list(col = "black", lwd = 2, lty = 1, pch = 1), ...)))
  graphics::rug(effect_rug(curve), 0.02, col = "#00000060", quiet = TRUE)
}

# The curve of each type or source.
effect_panels <- function(curve) {
  by <- intersect(c("source", "type"), names(curve))
  if (length(by) == 0) list(curve) else first_panels(split(curve, curve[[by[1]]], drop = TRUE))
}

# The covariate's values at the points of one panel, within its range.
effect_rug <- function(curve) {
  curve <- own_part(curve)
  values <- about(curve, "at_points")
  if (!is.null(curve[["type"]])) values <- values[about(curve, "point_types") == curve$type[1]]
  evenly(sort(values[values >= min(curve$value) & values <= max(curve$value)]), 1000)
}

# A dot and an interval for each label, from the top down.
draw_intervals <- function(labels, centre, lower, upper, title, axis_label, reference = NULL, ...) {
  labels <- as.character(labels)
  width <- min(max(graphics::strwidth(labels, "inches")) + 0.3, 0.5 * graphics::par("fin")[1])
  old <- graphics::par(mar = replace(graphics::par("mar"), 2, width / graphics::par("csi")))
  on.exit(graphics::par(old))
  heights <- rev(seq_along(labels))
  defaults <- list(
    x = range(centre, lower, upper, reference, finite = TRUE), y = c(0.5, length(labels) + 0.5),
    type = "n", yaxt = "n", main = title, xlab = axis_label, ylab = ""
  )
  call_with(plot, defaults, ...)
  size <- min(1, graphics::par("pin")[2] / length(labels) / graphics::par("csi") / 0.85)
  graphics::axis(2, heights, labels, las = 1, tick = FALSE, cex.axis = size, gap.axis = -1)
  graphics::abline(v = reference, col = "grey45", lty = 2)
  bars <- restyled(list(col = "grey30", lwd = 2, lty = 1), ...)
  do.call(graphics::segments, c(list(lower, heights, upper), bars))
  dots <- restyled(list(col = "black", pch = 19, cex = 1), ...)
  do.call(graphics::points, c(list(centre, heights), dots))
}

#' @rdname abundance
#' @export
plot.coxrs_abundance <- function(x, ...) {
  if (is_time_series(x)) {
    draw_series(x, ...)
    return(invisible(x))
  }
  shown <- abundance_intervals(x)
  draw_intervals(
    shown$label, shown$mean, shown$lower, shown$upper, about(x, "title"), attr(shown, "axis"), ...
  )
  invisible(x)
}

is_time_series <- function(table) has_periods(table) && length(unique(table[["time"]])) > 1

# The intervals of an abundance, with each row's `region`, `time` and `kind`.
abundance_series <- function(table) {
  shown <- abundance_intervals(table, Inf)
  is_later <- time_numbers(table$time, periods_of(table), "time") > about(table, "observed")
  shown[c("region", "time")] <- list(in_order(table$region), table$time)
  `$<-`(shown, "kind", factor(is_later, c(FALSE, TRUE), c("Past", "Forecast")))
}

draw_series <- function(table, ...) {
  series <- abundance_series(table)
  periods <- periods_of(table)
  series$time <- time_numbers(series$time, periods, "time")
  regions <- first_panels(split(series, series$region))
  with_panels(length(regions), NULL, for (own in regions) {
    title <- paste0(about(table, "title"), if (length(regions) > 1) paste0(": ", own$region[1]))
    heights <- range(0, own[c("mean", "lower", "upper")], finite = TRUE)
    open_time_axes(periods, series$time, heights, title, attr(series, "axis"), ...)
    style <- restyled(list(col = c("black", accent_colour), pch = 19, cex = 0.6, lwd = 1), ...)
    colours <- rep_len(style$col, 2)
    graphics::lines(own$time, own$mean, col = "grey70")
    graphics::segments(own$time, own$lower, own$time, own$upper, colours[own$kind], lwd = style$lwd)
    graphics::points(own$time, own$mean, pch = style$pch, cex = style$cex, col = colours[own$kind])
    if (any(own$kind == "Forecast")) {
      key <- list(legend = levels(own$kind), col = colours, pch = style$pch, bty = "n", cex = 0.9)
      corner <- emptiest_corner(own$time, as.list(own[c("mean", "lower", "upper")]), key)
      do.call(graphics::legend, c(corner, key))
    }
  })
}

# The intervals are between the outermost quantiles.
abundance_intervals <- function(table, most = 40) {
  table <- table[first_panels(seq_len(nrow(table)), most), ]
  quantiles <- grep("^q[0-9]", names(table), value = TRUE)
  ends <- quantiles[order(as.double(substring(quantiles, 2)))][c(1, max(length(quantiles), 1))]
  limits <- lapply(ends, function(end) if (length(quantiles) > 1) table[[end]] else NA_real_)
  shown <- data.frame(
    label = region_labels(table), mean = table$mean, lower = limits[[1]], upper = limits[[2]]
  )
  axis <- paste0("Mean (", paste(substring(ends, 2), collapse = " to "), "%)")
  structure(shown, axis = if (length(quantiles) > 1) axis else "Mean")
}

#' @rdname cross_validate
#' @export
plot.coxrs_validation <- function(x, ...) {
  plot(validation_map(x), ...)
  invisible(x)
}

# Each block's deviance residual, over all its folds.
validation_map <- function(table) {
  column <- intersect(c("source", "replicate"), names(table))
  if (length(column) > 0) {
    parts <- lapply(split(table, table[[column]], drop = TRUE), own_part)
    maps <- lapply(parts, function(part) validation_map(part[names(part) != column]))
    return(stack_parts(maps, column))
  }
  block <- row_keys(as.list(table)[c("x", "y")])
  first <- match(block, block)
  observed <- c(rowsum(table$observed, first))
  expected <- c(rowsum(table$expected, first))
  gain <- ifelse(observed > 0, observed * log(observed / expected), 0)
  deviance <- 2 * (gain - observed + expected)
  columns <- lapply(as.list(table)[c("x", "y", "area")], `[`, sort(unique(first)))
  columns$value <- sign(observed - expected) * sqrt(pmax(deviance, 0))
  new_map(
    columns, about(table, "grid"), window_of(table), "Deviance residuals of held-out counts",
    signed = TRUE, points = about(table, "points")
  )
}

#' @rdname cross_validate
#' @export
plot.coxrs_comparison <- function(x, ...) {
  draw_intervals(
    x$model, x$difference, x$difference - 2 * x$std.error, x$difference + 2 * x$std.error,
    about(x, "title"), comparison_label, 0, ...
  )
  invisible(x)
}

comparison_label <- "Difference from the best, with two standard errors"

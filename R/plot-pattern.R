# Plots of patterns.

# The order that draws the points of rare types over those of common ones.
rare_last <- function(pattern) {
  type <- pattern[["type"]]
  if (is.factor(type)) order(-tabulate(type, nlevels(type))[type]) else seq_len(nrow(pattern))
}

# The name of the first numeric mark that varies, if there is one.
numeric_mark <- function(pattern) {
  varies <- function(values) {
    is.numeric(values) && is.null(dim(values)) && length(unique(values[is.finite(values)])) > 1
  }
  marks <- setdiff(names(Filter(varies, as.list(pattern))), c("x", "y", "sim"))
  if (length(marks) > 0) marks[1]
}

# A circle's area follows its mark, from zero or from the least mark if that is negative.
mark_sizes <- function(values, marks) {
  ends <- range(0, marks, finite = TRUE)
  shares <- (as.double(values) - ends[1]) / diff(ends)
  point_size(length(marks)) * pmax(3 * sqrt(pmax(shares, 0)), 0.3, na.rm = TRUE)
}

# `whole` holds all the patterns that share their keys.
draw_pattern <- function(pattern, whole, title, ...) {
  pattern <- pattern[rare_last(pattern), ]
  type <- pattern[["type"]]
  mark <- numeric_mark(whole)
  keys <- list()
  style <- list(cex = point_size(nrow(pattern)), col = "black")
  if (is.factor(type) && nlevels(type) <= 30) {
    colours <- type_colours(nlevels(type))
    style$col <- replace(colours[type], is.na(type), "grey60")
    keys$type <- list(legend = levels(type), col = colours, pch = 16, title = "type")
  }
  if (!is.null(mark)) {
    marks <- as.double(whole[[mark]])
    ticks <- pretty(marks, 4)
    ticks <- ticks[ticks >= min(marks, na.rm = TRUE) & ticks <= max(marks, na.rm = TRUE)]
    style[c("cex", "pch", "lwd")] <- list(mark_sizes(pattern[[mark]], marks), 1, 0.8)
    keys$mark <- list(
      legend = format(ticks), pt.cex = mark_sizes(ticks, marks), pch = 1, title = mark
    )
  }
  words <- unlist(lapply(keys, `[`, c("legend", "title")))
  window <- window_of(whole)
  open_panel(
    window, title,
    if (length(keys) > 0) max(graphics::strwidth(words, "inches", cex = 0.8)) + 0.4 else 0
  )
  draw_window(window)
  draw_points(pattern, style, ...)
  corner <- window_frame(window)[c(2, 4)]
  for (key in keys) {
    box <- do.call(
      graphics::legend,
      c(as.list(corner + c(graphics::xinch(0.05), 0)), key, bty = "n", cex = 0.8, xpd = NA)
    )$rect
    corner[2] <- box$top - box$h
  }
}

#' @rdname plot.coxrs_map
#' @export
plot.coxrs_pattern <- function(x, main = NULL, ...) {
  draw_pattern(x, x, if (is.null(main)) counted(nrow(x), "point") else main, ...)
  invisible(x)
}

#' @rdname plot.coxrs_map
#' @export
plot.coxrs_patterns <- function(x, main = NULL, ...) {
  patterns <- first_panels(split(x, x$sim))
  with_panels(length(patterns), window_of(x), {
    for (sim in names(patterns)) {
      title <- paste0("Simulation ", sim, ": ", counted(nrow(patterns[[sim]]), "point"))
      draw_pattern(patterns[[sim]], x, if (is.null(main)) title else main, ...)
    }
  })
  invisible(x)
}

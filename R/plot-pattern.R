# Plots of patterns.

draw_pattern <- function(pattern, window, title, ...) {
  open_panel(window_frame(window), title)
  draw_window(window)
  type <- pattern[["type"]]
  palette <- grDevices::hcl.colors(max(nlevels(type), 1), "Dark 3")
  size <- min(0.8, max(0.15, 12 / sqrt(nrow(pattern))))
  draw_points(pattern, list(cex = size, col = if (is.factor(type)) palette[type] else "black"), ...)
  if (is.factor(type)) {
    frame <- window_frame(window)
    graphics::legend(
      mean(frame[1:2]), frame[3], levels(type),
      col = palette, pch = 16, ncol = min(nlevels(type), 3), xjust = 0.5, bty = "n", cex = 0.8,
      xpd = NA
    )
  }
}

#' @rdname plot.coxrs_map
#' @export
plot.coxrs_pattern <- function(x, main = NULL, ...) {
  draw_pattern(x, window_of(x), if (is.null(main)) counted(nrow(x), "point") else main, ...)
  invisible(x)
}

#' @rdname plot.coxrs_map
#' @export
plot.coxrs_patterns <- function(x, main = NULL, ...) {
  patterns <- first_panels(split(x, x$sim))
  with_panels(length(patterns), window_of(x), {
    for (sim in names(patterns)) {
      title <- paste0("Simulation ", sim, ": ", counted(nrow(patterns[[sim]]), "point"))
      draw_pattern(patterns[[sim]], window_of(x), if (is.null(main)) title else main, ...)
    }
  })
  invisible(x)
}

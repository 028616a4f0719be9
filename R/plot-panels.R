# Panels, windows and points, which patterns and maps share.

# Calls a plotting function with `defaults`, which the user's arguments override.
call_with <- function(f, defaults, ...) {
  given <- list(...)
  do.call(f, c(defaults[!names(defaults) %in% setdiff(names(given), "")], given))
}

first_panels <- function(items, most = 16) {
  if (length(items) > most) note("Showing the first ", most, " of ", length(items), ".")
  utils::head(items, most)
}

# Draws `count` panels in the layout that shows the window largest. A single panel leaves the user's
# layout alone, and its coordinates in place for adding to.
with_panels <- function(count, window, draw) {
  if (count > 1) {
    sides <- if (is.null(window)) c(1.3, 1) else window_sides(window)
    device <- grDevices::dev.size()
    rows <- seq_len(count)
    rows <- which.max(
      pmin(device[1] / ceiling(count / rows) / sides[1], device[2] / rows / sides[2])
    )
    margins <- if (is.null(window)) c(4, 4.5, 2.5, 1) else c(0.5, 0.5, 2, 0.5)
    old <- graphics::par(mfrow = c(rows, ceiling(count / rows)), mar = margins)
    on.exit(graphics::par(old))
  }
  force(draw)
}

# `margin` is room on the right for a legend.
open_panel <- function(frame, title, margin = 0) {
  graphics::plot.new()
  graphics::plot.window(frame[1:2] + c(0, margin), frame[3:4], asp = 1)
  graphics::text(
    mean(frame[1:2]), frame[4], title,
    pos = 3, offset = 0.8, font = 2, xpd = NA
  )
}

# Draws the outline, after painting out whatever lies outside it within the frame `blank`.
draw_window <- function(window, blank = NULL) {
  paper <- if (graphics::par("bg") == "transparent") "white" else graphics::par("bg")
  if (window$type == "mask") {
    return(draw_mask(window, if (!is.null(blank)) paper))
  }
  rings <- spatstat.geom::as.polygonal(window)$bdry
  path <- function(rings, axis) utils::head(unlist(lapply(rings, function(r) c(r[[axis]], NA))), -1)
  if (!is.null(blank)) {
    blank <- blank + c(-1, 1, -1, 1) * 0.01 * max(diff(blank)[c(1, 3)])
    all <- c(list(list(x = blank[c(1, 2, 2, 1)], y = blank[c(3, 3, 4, 4)])), rings)
    graphics::polypath(path(all, "x"), path(all, "y"), col = paper, border = NA, rule = "evenodd")
  }
  graphics::polygon(path(rings, "x"), path(rings, "y"), border = "grey30")
}

# Joining a mask's pixels into polygons can take minutes, so it is drawn as pixels and loose edges.
draw_mask <- function(window, paper) {
  frame <- window_frame(window)
  if (!is.null(paper)) {
    cover <- ifelse(window$m[rev(seq_len(nrow(window$m))), , drop = FALSE], NA_character_, paper)
    graphics::rasterImage(cover, frame[1], frame[3], frame[2], frame[4], interpolate = FALSE)
  }
  edges <- call_engine(engine_edges, window = engine_window(window))
  graphics::segments(edges$from$x, edges$from$y, edges$to$x, edges$to$y, col = "grey30")
}

draw_points <- function(points, style, ...) {
  # Symbol 19 has an outline, and so is smoothed on devices where 16 is not.
  call_with(graphics::points, c(list(x = points$x, y = points$y, pch = 19, lwd = 0.3), style), ...)
}

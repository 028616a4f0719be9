# Panels, windows and points, which patterns and maps share.

# Calls a plotting function with `defaults`, which the user's arguments override.
call_with <- function(f, defaults, ...) {
  given <- list(...)
  do.call(f, c(defaults[!names(defaults) %in% setdiff(names(given), "")], given))
}

# The style of a figure's own line or dots, with any of those settings that the user gave.
restyled <- function(style, ...) {
  given <- list(...)
  utils::modifyList(style, given[intersect(names(given), names(style))])
}

warn_of_unused <- function(given, used = NULL) {
  unused <- setdiff(names(given), c(used, ""))
  if (length(unused) > 0) caution("This figure does not use ", listed(ticked(unused)), ".")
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

# Draws the lines of a `title` and a scale bar, and leaves `room` inches on the right for a key.
open_panel <- function(window, title, room = 0) {
  frame <- window_frame(window)
  sides <- window_sides(window)
  graphics::plot.new()
  line <- graphics::par("csi")
  below <- 1.2 * line
  above <- line * (length(title) - 1)
  space <- pmax(graphics::par("pin") - c(room, below + above), 0.3 * graphics::par("pin"))
  per_inch <- max(1.03 * sides / space)
  graphics::plot.window(
    frame[1:2] + c(-0.015 * sides[1], 0.015 * sides[1] + room * per_inch),
    frame[3:4] + c(-below, above) * per_inch + c(-1, 1) * 0.015 * sides[2],
    asp = 1, xaxs = "i", yaxs = "i"
  )
  if (length(title) > 0) {
    width <- max(graphics::strwidth(title, "inches", font = 2))
    centre <- mean(frame[1:2]) + if (width > sides[1] / per_inch) room * per_inch / 2 else 0
    graphics::text(
      centre, frame[4], if (is.character(title)) paste(title, collapse = "\n") else title, pos = 3,
      offset = 0.7, font = 2, cex = min(1, 0.95 * graphics::par("fin")[1] / width), xpd = NA
    )
  }
  draw_scale_bar(window, frame[3] - 0.7 * below * per_inch)
}

draw_scale_bar <- function(window, height) {
  frame <- window_frame(window)
  lengths <- c(1, 2, 5) * 10^floor(log10(0.3 * max(diff(frame[1:2]), 0.3 * diff(frame[3:4]))))
  length <- max(lengths[lengths <= 0.3001 * max(diff(frame[1:2]), 0.3 * diff(frame[3:4]))])
  unit <- unit_symbol(window)
  label <- if (unit == "m" && length >= 1000) {
    paste(length / 1000, "km")
  } else {
    paste(format(length, scientific = 4), unit)
  }
  graphics::arrows(
    frame[1], height, frame[1] + length, height, 0.02, 90, 3, col = "grey30", xpd = NA
  )
  graphics::text(frame[1] + length, height, label, pos = 4, offset = 0.3, cex = 0.8, xpd = NA)
}

# The size of a `title` that fits over the next panel.
title_size <- function(title) {
  margins <- graphics::par("mai")
  room <- graphics::par("fin")[1] - abs(margins[2] - margins[4])
  width <- graphics::strwidth(title, "inches", font = 2)
  min(graphics::par("cex.main"), 0.95 * room / width)
}

# Opens a plot with level numbers on its y axis if they fit, and that axis's label clear of them.
open_axes <- function(defaults, ...) {
  given <- list(...)
  label <- if ("ylab" %in% names(given)) given[["ylab"]] else defaults$ylab
  given$ylab <- ""
  blank <- list(type = "n", yaxt = "n", cex.main = title_size(defaults$main))
  defaults <- replace(blank, names(defaults), defaults)
  do.call(call_with, c(list(plot, defaults), given), quote = TRUE)
  ticks <- graphics::axTicks(2)
  labels <- tick_labels(ticks)
  width <- max(graphics::strwidth(labels, "inches")) / graphics::par("csi")
  size <- min((graphics::par("mar")[2] - 2) / width, 1)
  is_level <- size > 0.65
  if (!isFALSE(given[["axes"]]) && is.null(given[["yaxt"]])) {
    if (is_level) {
      graphics::axis(2, ticks, labels, las = 1, mgp = c(3, 0.8, 0), cex.axis = size)
    } else {
      graphics::axis(2)
    }
  }
  graphics::title(ylab = label, line = max(if (is_level) size * width + 1, 2.5))
}

point_size <- function(count) min(0.8, max(0.15, 12 / sqrt(count)))

ring_path <- function(rings, axis) {
  utils::head(unlist(lapply(rings, function(ring) c(ring[[axis]], NA))), -1)
}

# The rings that bound what is outside a window, and within a little more than a frame.
rings_outside <- function(window, frame) {
  frame <- frame + c(-1, 1, -1, 1) * 0.01 * max(diff(frame)[c(1, 3)])
  outer <- list(x = frame[c(1, 2, 2, 1)], y = frame[c(3, 3, 4, 4)])
  c(list(outer), spatstat.geom::as.polygonal(window)$bdry)
}

# Draws the outline, after painting out whatever lies outside it within the frame `blank`.
draw_window <- function(window, blank = NULL) {
  paper <- if (graphics::par("bg") == "transparent") "white" else graphics::par("bg")
  if (window$type == "mask") {
    return(draw_mask(window, if (!is.null(blank)) paper))
  }
  rings <- spatstat.geom::as.polygonal(window)$bdry
  if (!is.null(blank)) {
    all <- rings_outside(window, blank)
    graphics::polypath(
      ring_path(all, "x"), ring_path(all, "y"), col = paper, border = NA, rule = "evenodd"
    )
  }
  graphics::polygon(ring_path(rings, "x"), ring_path(rings, "y"), border = "grey30")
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
  call_with(
    graphics::points,
    utils::modifyList(list(x = points$x, y = points$y, pch = 19, lwd = 0.3), style), ...
  )
}

# Observation windows: reading them, and describing them to the engine.

as_window <- function(window, name = "window") {
  if (inherits(window, c("sf", "sfc", "sfg"))) {
    window <- window_from_sf(window, name)
  } else if (inherits(window, "coxrs_table")) {
    window <- about(window, "window")
  } else if (is.data.frame(window) || is.matrix(window)) {
    window <- window_from_vertices(window, name)
  } else if (is.numeric(window) && length(window) == 4) {
    window <- window_from_limits(window, name)
  } else if (inherits(window, c("ppp", "im"))) {
    window <- as.owin(window)
  }
  if (!inherits(window, "owin")) {
    refuse(name, "an owin, an sf polygon, a table of vertices or c(xmin, xmax, ymin, ymax)", window)
  }
  if (spatstat.geom::is.empty(window) || !isTRUE(window_area(window) > 0)) {
    fail(ticked(name), " has no area. Give a window that covers a region of the plane.")
  }
  window
}

window_from_limits <- function(limits, name) {
  if (inherits(limits, "bbox")) limits <- as.numeric(limits)[c(1, 3, 2, 4)]
  if (!all(is.finite(limits)) || limits[1] >= limits[2] || limits[3] >= limits[4]) {
    fail(ticked(name), " must be c(xmin, xmax, ymin, ymax), with each minimum below its maximum.")
  }
  spatstat.geom::owin(limits[1:2], limits[3:4])
}

window_from_vertices <- function(table, name) {
  ring <- read_coordinates(table, name)[c("x", "y")]
  ring <- lapply(ring, `[`, !duplicated(as.data.frame(ring)))
  turn <- signed_area(ring$x, ring$y)
  if (length(ring$x) < 3 || turn == 0) {
    fail(ticked(name), " needs at least 3 vertices, in order round a region with some area.")
  }
  # spatstat repairs an outline that crosses itself, and the area then changes.
  window <- spatstat.geom::owin(poly = if (turn > 0) ring else lapply(ring, rev))
  if (abs(window_area(window) / abs(turn) - 1) > 1e-3) {
    fail(
      "The outline of ", ticked(name), " crosses itself. Give the vertices in order round one ",
      "region, or use `spatstat.geom::owin()` for holes and several parts."
    )
  }
  window
}

# Positive for a ring that runs anticlockwise.
signed_area <- function(x, y) {
  x <- x - x[1]
  y <- y - y[1]
  sum(x * c(y[-1], 0) - y * c(x[-1], 0)) / 2
}

warn_if_degrees <- function(window) {
  if (grepl("^(decimal )?deg(ree)?s?$", unit_name(window), ignore.case = TRUE)) {
    caution(
      "The window's unit is degrees, in which distances and areas are distorted. Project the ",
      "coordinates first, for example with `sf::st_transform()`."
    )
  }
}

# The plural name of the unit of length, or "" if it has none.
unit_name <- function(window) {
  unit <- unclass(window$units)
  if (is.null(unit) || unit[[2]] == "units") {
    ""
  } else if (isTRUE(unit[[3]] != 1)) {
    paste("units of", rounded(unit[[3]]), unit[[2]])
  } else {
    unit[[2]]
  }
}

window_area <- function(window) spatstat.geom::area.owin(window)

# The pixel edges of an image or a mask.
pixel_breaks <- function(raster) {
  list(
    x = raster$xcol[1] + (seq(0, length(raster$xcol)) - 0.5) * raster$xstep,
    y = raster$yrow[1] + (seq(0, length(raster$yrow)) - 0.5) * raster$ystep
  )
}

# The enclosing rectangle, as c(left, right, bottom, top).
window_frame <- function(window) {
  if (window$type == "mask") {
    unlist(lapply(pixel_breaks(window), range), use.names = FALSE)
  } else {
    c(window$xrange, window$yrange)
  }
}

window_sides <- function(window) diff(window_frame(window))[c(1, 3)]

engine_window <- function(window) {
  switch(window$type,
    rectangle = list(type = "rectangle", frame = window_frame(window)),
    polygonal = list(type = "polygonal", rings = window$bdry),
    mask = list(type = "mask", pixels = pixel_breaks(window), inside = t(window$m))
  )
}

describe_window <- function(window) {
  kind <- c(rectangle = "rectangle", polygonal = "polygon", mask = "mask")[[window$type]]
  size <- trimws(paste(paste(rounded(window_sides(window)), collapse = " x "), unit_name(window)))
  paste("a", kind, "of", size)
}

outside_window <- function(points, window) {
  call_engine(
    engine_inspect,
    points = points, window = engine_window(window), duplicates = FALSE
  )$outside
}

boundary_distance <- function(points, window) {
  call_engine(engine_boundary_distance, points = points, window = engine_window(window))
}

# Observation windows: reading them, and describing them to the engine.

# The window in a `space`, if one is given.
as_window <- function(window, name = "window", space = NULL) {
  window <- read_window(window, name, space)
  if (!inherits(window, "owin")) {
    refuse(name, "an owin, an sf polygon, a table of vertices or c(xmin, xmax, ymin, ymax)", window)
  }
  window$units <- own_units(window)
  if (spatstat.geom::is.empty(window) || !isTRUE(window_area(window) > 0)) refuse_empty_window(name)
  if (is.null(space)) window else into_space(window, space, ticked(name))
}

read_window <- function(window, name, space) {
  window <- from_terra(window)
  if (is_foreign_raster(window)) window <- raster_image(window, ticked(name))
  if (is_sf(window)) {
    window_from_sf(window, name, space)
  } else if (inherits(window, "coxrs_table")) {
    about(window, "window")
  } else if (is.data.frame(window) || is.matrix(window)) {
    window_from_vertices(window, name)
  } else if (is.numeric(window) && length(window) == 4) {
    window_from_limits(window, name)
  } else if (inherits(window, "im")) {
    window_from_image(window, name)
  } else if (inherits(window, "ppp")) {
    window$window
  } else {
    window
  }
}

# The pixels that have a value, or of a logical image those that are TRUE.
window_from_image <- function(image, name) {
  if (is.logical(image$v)) {
    image$v[!image$v] <- NA
  } else if (is.numeric(image$v) && setequal(stats::na.omit(unique(c(image$v))), 0:1)) {
    note(ticked(name), " takes in its zeros too. To leave them out, give it as `raster == 1`.")
  }
  in_space(as.owin(image), space_of(image))
}

# A `window` argument of a verb whose object has one already.
later_window <- function(window, own) {
  if (is.null(window)) own else as_window(window, space = space_of(own))
}

refuse_empty_window <- function(name) {
  fail(ticked(name), " has no area. Give a window that covers a region of the plane.")
}

window_from_limits <- function(limits, name) {
  orders <- list(
    c("xmin", "xmax", "ymin", "ymax"), c("left", "right", "bottom", "top"),
    c("west", "east", "south", "north")
  )
  given <- plain_text(names(limits))
  units <- unit_of(limits)
  for (order in Filter(function(order) any(order %in% given), orders)) {
    if (!setequal(order, given)) {
      refuse(name, paste("named", listed(order), "or not named"), toString(names(limits)))
    }
    limits <- unclass(limits)[match(order, given)]
  }
  limits <- as.double(limits)
  if (!all(is.finite(limits)) || limits[1] >= limits[2] || limits[3] >= limits[4]) {
    fail(ticked(name), " must be c(xmin, xmax, ymin, ymax), with each minimum below its maximum.")
  }
  spatstat.geom::owin(limits[1:2], limits[3:4], unitname = units)
}

warn_if_degrees <- function(window) {
  if (grepl("^(decimal )?deg(ree)?s?$", unit_name(window), ignore.case = TRUE)) {
    caution(
      "The window's unit is degrees, in which distances and areas are distorted. Project the ",
      "coordinates first, for example with `sf::st_transform()`."
    )
  }
}

unit_name <- function(window) unit_label(window$units)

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

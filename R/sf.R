# Points and polygons from the sf package.

sf_geometry <- function(x, name, types) {
  if (!requireNamespace("sf", quietly = TRUE)) fail("Install the sf package to use sf objects.")
  geometry <- sf::st_geometry(x)
  if (isTRUE(sf::st_is_longlat(geometry))) {
    fail(
      ticked(name), " is in longitude and latitude, where distances and areas are distorted. ",
      "Project it first, with `sf::st_transform()`."
    )
  }
  other <- setdiff(as.character(sf::st_geometry_type(geometry)), types)
  if (length(other) > 0) {
    fail(
      ticked(name), " must hold ", types[1], " geometries, not ", other[1],
      ". Convert it with `sf::st_cast()`."
    )
  }
  geometry
}

sf_unit <- function(geometry) {
  unit <- sf::st_crs(geometry)$units_gdal
  if (identical(unit, "metre")) c("metre", "metres") else if (isTRUE(!is.na(unit))) unit
}

window_from_sf <- function(window, name) {
  geometry <- sf_geometry(window, name, c("POLYGON", "MULTIPOLYGON"))
  polygons <- sf::st_cast(sf::st_union(sf::st_make_valid(sf::st_zm(geometry))), "POLYGON")
  # Each polygon's first ring is its outline, which must run anticlockwise, and the rest are holes.
  rings <- lapply(polygons, function(polygon) {
    Map(
      function(ring, outline) {
        ring <- ring[-1, , drop = FALSE]
        anticlockwise <- signed_area(ring[, 1], ring[, 2]) > 0
        if (anticlockwise != outline) ring <- ring[rev(seq_len(nrow(ring))), ]
        list(x = ring[, 1], y = ring[, 2])
      },
      unclass(polygon), seq_along(polygon) == 1
    )
  })
  rings <- unlist(rings, recursive = FALSE, use.names = FALSE)
  spatstat.geom::owin(poly = rings, unitname = sf_unit(geometry), check = FALSE)
}

columns_from_sf <- function(x, window) {
  geometry <- sf_geometry(x, "x", "POINT")
  if (inherits(window, c("sf", "sfc")) && sf::st_crs(window) != sf::st_crs(geometry)) {
    sf_geometry(window, "window", c("POLYGON", "MULTIPOLYGON"))
    fail(
      "`x` and `window` have different coordinate reference systems. Make them agree with ",
      "`sf::st_transform()`."
    )
  }
  coordinates <- sf::st_coordinates(geometry)
  marks <- if (inherits(x, "sf")) as.list(sf::st_drop_geometry(x))
  c(
    list(x = as.double(coordinates[, 1]), y = as.double(coordinates[, 2])),
    marks[!names(marks) %in% c("x", "y")]
  )
}

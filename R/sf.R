# Points and polygons from the sf package, and from terra by way of it.

is_sf <- function(x) inherits(x, c("sf", "sfc", "sfg", "bbox"))

is_features <- function(x) inherits(x, c("sf", "sfc", "SpatVector"))

need_sf <- function() need_package("sf", "use features and coordinate reference systems")

# terra's features and extents as those of sf. Anything else is left alone.
from_terra <- function(x) {
  if (inherits(x, "SpatVector")) {
    need_sf()
    sf::st_as_sf(x)
  } else if (inherits(x, "SpatExtent")) {
    as.vector(x)
  } else {
    x
  }
}

# The geometry, in the CRS of `space` if both have one.
sf_geometry <- function(x, name, types, space = NULL) {
  need_sf()
  geometry <- if (inherits(x, "bbox")) sf::st_as_sfc(x) else sf::st_geometry(x)
  check_geometry_types(geometry, name, types)
  if (!is_same_crs(sf_space(geometry)$crs, space$crs)) {
    # An edge that is straight in degrees is curved on a map.
    if (inherits(x, "bbox")) geometry <- densified(geometry)
    geometry <- sf::st_transform(geometry, space$crs)
  }
  if (isTRUE(sf::st_is_longlat(geometry))) {
    fail(
      ticked(name), " is in longitude and latitude, where distances and areas are distorted. ",
      "Project it first, with `sf::st_transform()`."
    )
  }
  if (!isTRUE(unit_factor(sf_space(geometry)$units, space$units) == 1)) {
    refuse_space(ticked(name), sf_space(geometry), space)
  }
  geometry
}

densified <- function(geometry) {
  plain <- sf::st_set_crs(geometry, NA)
  step <- sqrt(sf::st_area(plain)) / 64
  sf::st_set_crs(sf::st_segmentize(plain, step), sf::st_crs(geometry))
}

check_geometry_types <- function(geometry, name, types) {
  other <- setdiff(as.character(sf::st_geometry_type(geometry)), types)
  if (length(other) == 0) {
    return(invisible())
  }
  remedy <- if (other[1] == "GEOMETRYCOLLECTION") {
    paste0("Take those out with `sf::st_collection_extract(, \"", types[1], "\")`.")
  } else if (types[1] == "POLYGON") {
    "Give the region round them, such as `sf::st_buffer()` makes."
  } else if (other[1] == "MULTIPOINT") {
    "Split them with `sf::st_cast(, \"POINT\")`."
  } else {
    "If each stands for one point, use `sf::st_point_on_surface()`. A region goes in `window`."
  }
  fail(ticked(name), " must hold ", types[1], " geometries, not ", other[1], ". ", remedy)
}

sf_space <- function(geometry) {
  crs <- sf::st_crs(geometry)
  if (is.na(crs)) {
    return(NULL)
  }
  unit <- if (identical(crs$units_gdal, "metre")) c("metre", "metres") else crs$units_gdal
  is_named <- isTRUE(!is.na(unit[1]) && unit[1] != "unknown")
  list(units = if (is_named) spatstat.geom::as.unitname(unit), crs = crs$wkt)
}

window_from_sf <- function(window, name, space) {
  if (inherits(window, "bbox") && !anyNA(window) && is.na(sf::st_crs(window))) {
    return(window_from_limits(window, name))
  }
  if (inherits(window, "bbox") && anyNA(window)) refuse_empty_window(name)
  geometry <- sf_geometry(window, name, c("POLYGON", "MULTIPOLYGON"), space)
  polygons <- sf::st_union(sf::st_make_valid(sf::st_zm(geometry[!sf::st_is_empty(geometry)])))
  if (!isTRUE(as.double(sf::st_area(polygons)) > 0)) refuse_empty_window(name)
  if (inherits(polygons, "sfc_GEOMETRYCOLLECTION")) {
    polygons <- sf::st_collection_extract(polygons, "POLYGON")
  }
  polygon <- polygon_window(sf::st_cast(polygons, "POLYGON"))
  if (inherits(window, "bbox")) polygon <- spatstat.geom::rescue.rectangle(polygon)
  in_space(polygon, sf_space(geometry))
}

# Each polygon's first ring is its outline, and the rest are holes.
polygon_window <- function(polygons) {
  rings <- lapply(polygons, function(polygon) {
    Map(
      function(ring, is_hole) oriented(list(x = ring[-1, 1], y = ring[-1, 2]), is_hole),
      unclass(polygon), seq_along(polygon) > 1
    )
  })
  spatstat.geom::owin(poly = unlist(rings, recursive = FALSE, use.names = FALSE), check = FALSE)
}

columns_from_sf <- function(x, name, space = NULL) {
  geometry <- sf_geometry(x, name, "POINT", space)
  if (length(geometry) > 0 && !inherits(geometry, "sfc_POINT")) {
    geometry <- sf::st_cast(geometry, "POINT")
  }
  coordinates <- sf::st_coordinates(geometry)
  marks <- if (inherits(x, "sf")) as.list(sf::st_drop_geometry(x))
  c(
    list(x = as.double(coordinates[, 1]), y = as.double(coordinates[, 2])),
    marks[!names(marks) %in% c("x", "y")]
  )
}

transform_points <- function(points, from, to) {
  need_sf()
  if (length(points$x) == 0) {
    return(points[c("x", "y")])
  }
  table <- sf::st_as_sf(list2DF(as.list(points)[c("x", "y")]), coords = 1:2, crs = from)
  columns_from_sf(sf::st_transform(table, to), "x")
}

transform_window <- function(window, from, to) {
  rings <- lapply(spatstat.geom::as.polygonal(window)$bdry, function(ring) {
    oriented(transform_points(ring, from, to), signed_area(ring$x, ring$y) < 0)
  })
  spatstat.geom::owin(poly = rings, check = FALSE)
}

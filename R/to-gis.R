#' Convert results to terra, stars and sf objects
#'
#' Maps become rasters, and patterns and regions become features. Each keeps the coordinate
#' reference system of the pattern, or of its rasters if the pattern had none. So
#' `terra::writeRaster(as_raster(map), "map.tif")` writes a GeoTIFF, and
#' `sf::st_write(sf::st_as_sf(pattern), "points.gpkg")` a GeoPackage.
#'
#' The way in needs no conversion. A `SpatRaster` or a `stars` object serves wherever an image does,
#' and a `SpatVector` wherever an `sf` object does. See "Covariates" in [fit_process()].
#'
#' @param x,.x A map, or for `st_as_sf()` also a pattern, simulated patterns, a
#'   [survey][surveys], its residuals or the result of [abundance()] or [cross_validate()].
#' @param column The columns to take, by default all but `area`.
#' @param as_points Whether a map's cells become their centres, and not their rectangles.
#' @param ... Must be empty.
#' @return `as_raster()` gives a terra `SpatRaster` with a layer for each column, and
#'   `st_as_stars()` a `stars` object with an attribute for each. They are `NA` in cells that do not
#'   meet the window. If the map holds several types or simulations, each has its own layers, such
#'   as `mean_oak`. `st_as_sf()` gives an `sf` data frame with the same rows.
#' @examples
#' pattern <- simulate(model_poisson(function(x, y) 300 * x), seed = 1)
#' map <- predict(fit_process(pattern ~ x, model_poisson()), grid = 16)
#' if (requireNamespace("terra", quietly = TRUE)) as_raster(map)
#' if (requireNamespace("sf", quietly = TRUE)) sf::st_as_sf(pattern)
#' @export
as_raster <- function(x, column = NULL) {
  layers <- map_matrices(x, column)
  need_package("terra", "make its rasters")
  grid <- about(first_layer(x), "grid")
  terra::rast(
    nrows = grid$ny, ncols = grid$nx, nlyrs = length(layers), extent = terra::ext(grid$frame),
    crs = c(space_of(window_of(x))$crs, "")[1], names = names(layers),
    vals = do.call(cbind, lapply(layers, c))
  )
}

# A named list of nx by ny matrices, whose second index runs from north to south.
map_matrices <- function(map, columns) {
  check_class(map, "x", "coxrs_map", "a map, such as `predict()` gives")
  columns <- if (is.null(columns)) {
    setdiff(names(Filter(is.numeric, map)), c("sim", "time", "x", "y", "area"))
  } else {
    vapply(columns, map_column, "", map = map, USE.NAMES = FALSE)
  }
  if (nrow(map) == 0 || length(columns) == 0 || !all(c("x", "y") %in% names(map))) {
    fail("This map needs its `x`, its `y`, a column of values and at least one row.")
  }
  layers <- map_layers(map)
  grid <- about(first_layer(map), "grid")
  check_memory(
    c(cells = 32 * grid$nx * grid$ny * length(layers) * length(columns)), "Take fewer `column`s."
  )
  suffixes <- if (is.null(names(layers))) "" else paste0("_", gsub(", ", "_", names(layers)))
  do.call(c, unname(Map(function(layer, suffix) {
    flipped <- function(column) map_matrix(layer, column)[, rev(seq_len(grid$ny)), drop = FALSE]
    stats::setNames(lapply(columns, flipped), paste0(columns, suffix))
  }, layers, suffixes)))
}

crs_of <- function(table) {
  crs <- space_of(window_of(table))$crs
  sf::st_crs(if (is.null(crs)) NA else crs)
}

# These are methods for the generics of suggested packages, which the linter cannot see.
# nolint start: object_name_linter.

#' @rdname as_raster
#' @exportS3Method stars::st_as_stars
st_as_stars.coxrs_map <- function(.x, column = NULL, ...) {
  check_no_dots(...)
  layers <- map_matrices(.x, column)
  grid <- about(first_layer(.x), "grid")
  box <- stats::setNames(grid$frame, c("xmin", "xmax", "ymin", "ymax"))
  frame <- stars::st_as_stars(sf::st_bbox(box, crs = crs_of(.x)), nx = grid$nx, ny = grid$ny)
  layers <- lapply(layers, `dim<-`, dim(frame))
  stars::st_as_stars(layers, dimensions = stars::st_dimensions(frame))
}

#' @rdname as_raster
#' @exportS3Method sf::st_as_sf
st_as_sf.coxrs_map <- function(x, as_points = FALSE, ...) {
  check_no_dots(...)
  if (check_flag(as_points, "as_points")) {
    return(point_features(x))
  }
  half <- cell_sides(about(x, "grid")) / 2
  corners <- cbind(c(-1, 1, 1, -1, -1) * half[1], c(-1, -1, 1, 1, -1) * half[2])
  cells <- Map(function(x, y) {
    structure(list(corners + rep(c(x, y), each = 5)), class = c("XY", "POLYGON", "sfg"))
  }, x$x, x$y)
  sf::st_sf(as.data.frame(x), geometry = sf::st_sfc(cells, crs = crs_of(x)))
}

#' @rdname as_raster
#' @exportS3Method sf::st_as_sf
st_as_sf.coxrs_pattern <- function(x, ...) {
  check_no_dots(...)
  point_features(x)
}

#' @rdname as_raster
#' @exportS3Method sf::st_as_sf
st_as_sf.coxrs_patterns <- st_as_sf.coxrs_pattern

#' @rdname as_raster
#' @exportS3Method sf::st_as_sf
st_as_sf.coxrs_validation <- st_as_sf.coxrs_pattern

#' @rdname as_raster
#' @exportS3Method sf::st_as_sf
st_as_sf.coxrs_abundance <- function(x, ...) {
  check_no_dots(...)
  regions <- about(x, "regions")[as.character(x[["region"]])]
  if (length(regions) != nrow(x) || anyNA(names(regions))) {
    fail("This table has lost the names of its regions. Call `abundance()` again.")
  }
  region_features(x, regions)
}

#' @rdname as_raster
#' @exportS3Method sf::st_as_sf
st_as_sf.coxrs_survey <- function(x, ...) {
  check_no_dots(...)
  if (inherits(x, "coxrs_area_counts")) region_features(x, survey_regions(x)) else point_features(x)
}

#' @rdname as_raster
#' @exportS3Method sf::st_as_sf
st_as_sf.coxrs_residuals <- function(x, ...) {
  check_no_dots(...)
  survey <- about(x, "survey")
  if (!inherits(survey, "coxrs_area_counts") || !is.null(x[["source"]])) {
    return(point_features(x))
  }
  rows <- match(row_keys(x[c("x", "y")]), row_keys(survey[c("x", "y")]))
  region_features(x, survey_regions(survey)[rows])
}

# nolint end

region_features <- function(table, regions) {
  shapes <- lapply(regions, function(region) {
    sf::st_cast(sf::st_as_sfc(spatstat.geom::as.polygonal(region))[[1]], "MULTIPOLYGON")
  })
  sf::st_sf(as.data.frame(table), geometry = sf::st_sfc(unname(shapes), crs = crs_of(table)))
}

point_features <- function(table) {
  columns <- as.data.frame(table)
  if (nrow(table) == 0) {
    columns[c("x", "y")] <- NULL
    return(sf::st_sf(columns, geometry = sf::st_sfc(crs = crs_of(table))))
  }
  sf::st_as_sf(columns, coords = c("x", "y"), crs = crs_of(table))
}

# Reads the regions of `abundance()` as a named list of windows.

as_regions <- function(regions, window) {
  regions <- from_terra(regions)
  if (is_foreign_raster(regions)) regions <- raster_image(regions, "`regions`", window)
  if (inherits(regions, "im") && is.factor(regions$v)) {
    regions <- spatstat.geom::tess(image = into_space(regions, space_of(window), "`regions`"))
  }
  found <- if (is_features(regions)) {
    feature_regions(regions, space_of(window))
  } else {
    window_regions(regions, space_of(window))
  }
  if (length(found) == 0) fail("`regions` is empty.")
  labels <- if (is.null(names(found))) character(length(found)) else names(found)
  labels <- ifelse(is.na(labels) | !nzchar(labels), seq_along(found), labels)
  for (label in labels[duplicated(labels)]) {
    fail("`regions` has several that are called ", quoted(label), ". Give each its own name.")
  }
  stats::setNames(found, labels)
}

window_regions <- function(regions, space) {
  if (inherits(regions, "tess")) {
    regions <- unclass(spatstat.geom::tiles(regions))
  } else if (!is.list(regions) || (is.object(regions) && !inherits(regions, "anylist"))) {
    regions <- list(regions)
  }
  is_empty <- vapply(regions, function(one) {
    inherits(one, "owin") && spatstat.geom::is.empty(one)
  }, TRUE)
  if (any(is_empty)) note("Dropped ", counted(sum(is_empty), "empty region"), ".")
  message_once(lapply(regions[!is_empty], as_window, "regions", space))
}

# Each feature is a region.
feature_regions <- function(features, space) {
  geometry <- sf_geometry(features, "regions", c("POLYGON", "MULTIPOLYGON"), space)
  geometry <- sf::st_zm(sf::st_set_crs(geometry, NA))
  for (row in which(sf::st_is_empty(geometry))) fail("Row ", row, " of `regions` has no area.")
  is_valid <- sf::st_is_valid(geometry) %in% TRUE
  windows <- lapply(seq_along(geometry), function(row) {
    if (!is_valid[row]) {
      return(window_from_sf(geometry[row], "regions", NULL))
    }
    shape <- geometry[[row]]
    polygon_window(if (inherits(shape, "POLYGON")) list(shape) else shape)
  })
  stats::setNames(windows, feature_names(features))
}

# The first column that names every feature differently: text if there is any, and else an `id`.
feature_names <- function(features) {
  columns <- if (inherits(features, "sf")) as.list(sf::st_drop_geometry(features))
  columns <- Filter(function(values) {
    is.atomic(values) && !anyNA(values) && !anyDuplicated(values)
  }, columns)
  is_text <- vapply(columns, function(values) is.character(values) || is.factor(values), TRUE)
  plain <- plain_text(names(columns))
  chosen <- c(which(plain %in% c("name", "region")), which(is_text), which(plain == "id"))
  if (length(chosen) > 0) as.character(columns[[chosen[1]]]) else row.names(features)
}

# Reads regions or areas as a named list of windows.

as_regions <- function(regions, window, name = "regions") {
  regions <- from_terra(regions)
  if (is_foreign_raster(regions)) regions <- raster_image(regions, ticked(name), window)
  if (inherits(regions, "im") && !is.logical(regions$v)) {
    regions <- image_tiles(into_space(regions, space_of(window), ticked(name)), name)
  }
  found <- if (is_features(regions)) {
    feature_regions(regions, space_of(window), name)
  } else {
    window_regions(regions, space_of(window), name)
  }
  if (length(found) == 0) fail(ticked(name), " is empty.")
  labels <- if (is.null(names(found))) character(length(found)) else names(found)
  labels <- ifelse(is.na(labels) | !nzchar(labels), seq_along(found), labels)
  for (label in labels[duplicated(labels)]) {
    fail(ticked(name), " has several that are called ", quoted(label), ". Give each its own name.")
  }
  stats::setNames(found, labels)
}

# Each level or whole number is a region.
image_tiles <- function(image, name) {
  if (!is.factor(image$v)) {
    codes <- stats::na.omit(unique(c(image$v)))
    if (length(codes) > 1000 || (is.numeric(codes) && any(codes != round(codes)))) {
      fail(
        "A raster of ", ticked(name), " must be logical, categorical or of up to 1000 whole ",
        "numbers. Compare it with a value, or classify it."
      )
    }
    image$v <- `dim<-`(factor(image$v), dim(image$v))
    image$type <- "factor"
  }
  spatstat.geom::tess(image = image)
}

window_regions <- function(regions, space, name) {
  if (inherits(regions, "tess")) {
    regions <- unclass(spatstat.geom::tiles(regions))
  } else if (!is.list(regions) || (is.object(regions) && !inherits(regions, "anylist"))) {
    regions <- list(regions)
  }
  is_empty <- vapply(regions, function(one) {
    inherits(one, "owin") && spatstat.geom::is.empty(one)
  }, TRUE)
  if (any(is_empty)) note("Dropped ", counted(sum(is_empty), "empty region"), ".")
  message_once(lapply(regions[!is_empty], as_window, name, space))
}

# Each feature is a region.
feature_regions <- function(features, space, name) {
  geometry <- sf_geometry(features, name, c("POLYGON", "MULTIPOLYGON"), space)
  geometry <- sf::st_zm(sf::st_set_crs(geometry, NA))
  for (row in which(sf::st_is_empty(geometry))) {
    fail("Row ", row, " of ", ticked(name), " has no area.")
  }
  is_valid <- sf::st_is_valid(geometry) %in% TRUE
  windows <- lapply(seq_along(geometry), function(row) {
    if (!is_valid[row]) {
      return(window_from_sf(geometry[row], name, NULL))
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

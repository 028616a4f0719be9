# What coxrs needs of a raster from terra or stars: its layers, its grid and a block of its values.

is_foreign_raster <- function(x) inherits(x, c("SpatRaster", "PackedSpatRaster", "stars"))

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    fail("Install the ", package, " package to ", purpose, ".")
  }
}

# A named list of rasters that have one layer each. No values are read.
raster_layers <- function(raster) {
  if (inherits(raster, "stars")) {
    return(stars_layers(raster))
  }
  need_package("terra", "use its rasters")
  if (inherits(raster, "PackedSpatRaster")) raster <- terra::unwrap(raster)
  names <- tryCatch(names(raster), error = function(error) {
    fail(
      "A terra raster does not survive `saveRDS()` or `save()`. Read it again from its file, or ",
      "save it with `terra::wrap()`."
    )
  })
  stats::setNames(lapply(seq_along(names), function(k) raster[[k]]), names)
}

# Each attribute is a layer, and so is each band along a third dimension.
stars_layers <- function(raster) {
  need_package("stars", "use its rasters")
  plane <- attr(stars::st_dimensions(raster), "raster")$dimensions
  if (anyNA(plane)) fail("This stars object holds features, not a raster. Use `sf::st_as_sf()`.")
  others <- which(!names(dim(raster)) %in% plane & dim(raster) > 1)
  if (length(others) > 1) {
    fail(
      "This stars object varies along ", listed(ticked(names(others))), ". Take a slice, or keep ",
      "one of them as its bands."
    )
  }
  # A proxy defers an integer index, and its dimensions would then ignore the later ones.
  places <- stats::setNames(as.double(seq_along(raster)), names(raster))
  layers <- lapply(places, function(k) raster[k])
  if (length(others) == 0) {
    return(layers)
  }
  bands <- stars::st_get_dimension_values(raster, others)
  if (!is.character(bands) && !is.factor(bands)) bands <- paste0(names(others), seq_along(bands))
  slice <- function(band, layer) {
    do.call(`[`, c(list(layer), rep(list(TRUE), others), band))
  }
  names <- if (length(layers) > 1) t(outer(names(layers), bands, paste, sep = "_")) else bands
  slices <- lapply(layers, function(layer) lapply(seq_along(bands), slice, layer))
  stats::setNames(do.call(c, unname(slices)), as.character(names))
}

# A layer's `frame`, `nx` and `ny`, and its `crs`, which is NULL if it has none.
layer_grid <- function(layer, label) {
  if (inherits(layer, "stars")) {
    return(stars_grid(layer, label))
  }
  if (!terra::hasValues(layer)) fail(label, " is a raster with no values.")
  crs <- terra::crs(layer)
  list(
    frame = unname(as.vector(terra::ext(layer))), nx = terra::ncol(layer), ny = terra::nrow(layer),
    crs = if (nzchar(crs)) crs
  )
}

stars_axes <- function(layer) {
  unclass(stars::st_dimensions(layer))[attr(stars::st_dimensions(layer), "raster")$dimensions]
}

stars_grid <- function(layer, label) {
  if (!identical(stars::st_raster_type(layer), "regular")) {
    fail(
      label, " has a grid that is ", stars::st_raster_type(layer), ". Put it on a regular one ",
      "with `stars::st_warp()`."
    )
  }
  axes <- stars_axes(layer)
  ends <- lapply(axes, function(axis) range(axis$offset + axis$delta * c(axis$from - 1, axis$to)))
  crs <- sf::st_crs(layer)
  list(
    frame = as.double(unlist(ends)), nx = dim(layer)[[names(axes)[1]]],
    ny = dim(layer)[[names(axes)[2]]], crs = if (!is.na(crs)) crs$wkt
  )
}

# The values in some runs of `columns` and `rows`, which count from the bottom left. They are laid
# out as spatstat's are, with y varying fastest, and are a factor if the layer is categorical.
layer_values <- function(layer, columns, rows) {
  if (inherits(layer, "stars")) {
    return(stars_values(layer, columns, rows))
  }
  # GDAL holds whole rows of a file while it reads, so a few are read at a time.
  values <- matrix(0, length(rows), length(columns))
  at_once <- max(2^20 %/% terra::ncol(layer), 1)
  for (own in split(seq_along(rows), (seq_along(rows) - 1) %/% at_once)) {
    block <- terra::values(
      layer, mat = FALSE, row = terra::nrow(layer) + 1 - rows[max(own)], nrows = length(own),
      col = columns[1], ncols = length(columns)
    )
    values[rev(own), ] <- matrix(block, length(own), byrow = TRUE)
  }
  dim(values) <- NULL
  if (terra::is.factor(layer)) {
    table <- terra::levels(layer)[[1]]
    labels <- replace(as.character(table[[2]]), !nzchar(as.character(table[[2]])), NA)
    return(factor(labels, unique(labels))[match(values, table[[1]])])
  }
  if (terra::is.bool(layer)) as.logical(values) else replace(values, which(is.nan(values)), NA)
}

stars_values <- function(layer, columns, rows) {
  axes <- stars_axes(layer)
  places <- match(names(axes), names(dim(layer)))
  runs <- Map(
    function(run, axis, count) if (axis$delta > 0) run else count + 1 - run,
    list(columns, rows), axes, dim(layer)[places]
  )
  if (inherits(layer, "stars_proxy")) {
    index <- replace(rep(list(TRUE), max(places)), places, lapply(runs, sort))
    layer <- stars::st_as_stars(do.call(`[`, c(list(layer, TRUE), index)))
    runs <- lapply(runs, function(run) run - min(run) + 1)
  }
  block <- layer[[1]]
  strides <- cumprod(c(1, dim(block)))[places]
  steps <- Map(function(run, stride) (run - 1) * stride, runs, strides)
  values <- block[1 + c(outer(steps[[2]], steps[[1]], "+"))]
  if (is.character(values)) values <- factor(values)
  if (is.factor(values)) {
    labels <- replace(levels(values), !nzchar(levels(values)), NA)
    return(factor(labels, unique(labels))[as.integer(values)])
  }
  if (is.logical(values)) values else as.double(values)
}

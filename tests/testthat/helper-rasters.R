# An image as a terra raster, built from its table of pixels.
raster_of <- function(image, crs = "", name = "layer") {
  table <- as.data.frame(image)
  raster <- terra::rast(
    nrows = nrow(image), ncols = ncol(image), crs = crs,
    extent = terra::ext(image$xrange, image$yrange), vals = NA_real_
  )
  raster[terra::cellFromXY(raster, as.matrix(table[1:2]))] <- as.double(table$value)
  if (is.factor(table$value)) {
    categories <- data.frame(seq_len(nlevels(table$value)), levels(table$value))
    levels(raster) <- stats::setNames(categories, c("id", name))
  }
  stats::setNames(raster, name)
}

on_disk <- function(raster, ..., home = parent.frame()) {
  path <- file.path(withr::local_tempdir(.local_envir = home), "raster.tif")
  terra::writeRaster(raster, path, ...)
  path
}

skip_without_gis <- function() {
  for (package in c("terra", "stars", "sf", "spatstat.data")) {
    testthat::skip_if_not_installed(package)
  }
}

# The places where covariates and intensities are evaluated: tiles that cover a window, and points.
#
# Tiles follow the pixel edges of every image involved, so integrals of images are exact. Where a
# function of location is involved they are also at most 1/512 of the window's longer side.

smooth_resolution <- 512

# `sources` is a list of the images and functions that the tiles must resolve.
make_tiling <- function(sources, window, resolution) {
  frame <- window_frame(window)
  sides <- window_sides(window)
  is_image <- vapply(sources, inherits, TRUE, "im")
  rasters <- unique(lapply(sources[is_image], pixel_breaks))
  tiling <- Map(
    function(axis, ends, side) {
      breaks <- unlist(lapply(rasters, `[[`, axis))
      if (!all(is_image)) {
        count <- max(64, round(resolution * side / max(sides)))
        breaks <- c(breaks, ends[1] + side * seq_len(count) / count)
      }
      near <- 1e-9 * side + 64 * .Machine$double.eps * max(abs(ends))
      breaks <- c(ends[1], sort(breaks[breaks > ends[1] + near & breaks < ends[2] - near]), ends[2])
      breaks[c(TRUE, diff(breaks) > near)]
    },
    c(x = "x", y = "y"), list(frame[1:2], frame[3:4]), sides
  )
  if (prod(lengths(tiling) - 1) > size_limits$tiles) {
    fail(
      "The images cut the window into ", counted(prod(lengths(tiling) - 1), "tile"), ", and the ",
      "limit is ", counted(size_limits$tiles, "tile"), ". Put them on one coarser raster."
    )
  }
  tiling
}

# The first `count` sites are the `points`, and have no area. The rest are the centres of the tiles
# that meet the window.
make_sites <- function(sources, window, points = list(x = numeric(), y = numeric()),
                       resolution = smooth_resolution) {
  tiling <- make_tiling(sources, window, resolution)
  areas <- call_engine(engine_areas, window = engine_window(window), tiling = tiling)
  tiles <- which(areas > 0)
  middles <- lapply(tiling, function(breaks) (breaks[-1] + breaks[-length(breaks)]) / 2)
  list(
    x = c(points$x, rep.int(middles$x, length(middles$y))[tiles]),
    y = c(points$y, rep(middles$y, each = length(middles$x))[tiles]),
    count = length(points$x), areas = areas[tiles], tiles = tiles, tiling = tiling, window = window
  )
}

at_points <- function(values, sites) values[seq_len(sites$count)]

on_tiles <- function(values, sites) values[sites$count + seq_along(sites$tiles)]

tile_numbers <- function(sites, rows) {
  along <- function(axis) findInterval(sites[[axis]][rows], sites$tiling[[axis]], all.inside = TRUE)
  along("x") + (length(sites$tiling$x) - 1) * (along("y") - 1)
}

# "at 31 points and on 4.1% of the window"
describe_sites <- function(affected, sites) {
  points <- sum(at_points(affected, sites))
  share <- sum(sites$areas[on_tiles(affected, sites)]) / sum(sites$areas)
  paste0(
    if (sites$count > 0) paste("at", counted(points, "point"), "and "),
    "on ", rounded(100 * share, 2), "% of the window"
  )
}

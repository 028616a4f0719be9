# The places where covariates and intensities are evaluated: the points of a pattern, and one node
# in each element of a partition of the window.
#
# The partition's tiles follow the pixel edges of every image involved, and are cut into patches
# along the outline of every window that is a covariate. So integrals of both are exact. For
# functions of location the tiles start as a lattice, and `refine_sites()` divides them further.

smooth_resolution <- 512

is_raster <- function(source) inherits(source, "im") || is_window_of(source, "mask")

is_window_of <- function(source, types) inherits(source, "owin") && source$type %in% types

has_functions <- function(sources) any(vapply(sources, is.function, TRUE))

# `sources` is a list of the images, windows and functions that the elements must resolve.
make_partition <- function(sources, window, resolution) {
  sources <- with_zone_outlines(sources)
  for (source in Filter(Negate(is.function), sources)) check_same_space(source, window)
  partition <- make_tiling(sources, window, resolution)
  outlines <- Filter(function(source) is_window_of(source, c("rectangle", "polygonal")), sources)
  # A plot or a strip may be no wider than a tile, whose centre would then stand for it badly.
  is_sparse <- window_area(window) < 0.05 * prod(window_sides(window))
  if (is_sparse && has_functions(sources)) outlines <- c(outlines, list(window))
  if (length(outlines) > 0) {
    outlines <- lapply(unique(outlines), engine_window)
    partition$patches <- call_geometry(engine_divide, partition = partition, outlines = outlines)
  }
  partition
}

make_tiling <- function(sources, window, resolution) {
  frame <- window_frame(window)
  sides <- window_sides(window)
  rasters <- unique(lapply(Filter(is_raster, sources), pixel_breaks))
  # The cost of cutting a tile grows as the square of the number of edges in it.
  has_many_outlines <- sum(vapply(sources, is_window_of, TRUE, "polygonal")) > 8
  tiling <- Map(
    function(axis, ends, side) {
      breaks <- unlist(lapply(rasters, `[[`, axis))
      if (has_functions(sources) || has_many_outlines) {
        count <- max(64, round(has_functions(sources) * resolution * side / max(sides)))
        breaks <- c(breaks, ends[1] + side * seq_len(count) / count)
      }
      near <- 1e-9 * side + 64 * .Machine$double.eps * max(abs(ends))
      breaks <- c(ends[1], sort(breaks[breaks > ends[1] + near & breaks < ends[2] - near]), ends[2])
      breaks[c(TRUE, diff(breaks) > near)]
    },
    c(x = "x", y = "y"), list(frame[1:2], frame[3:4]), sides
  )
  tiles <- prod(lengths(tiling) - 1)
  if (tiles > size_limits$tiles) {
    fail(
      "The images cut the window into ", counted(tiles, "tile"), ", and the limit is ",
      counted(size_limits$tiles, "tile"), ". Put them on one coarser raster."
    )
  }
  check_memory(c(tiles = 120 * tiles), "Put the images on one coarser raster.")
  tiling
}

make_sites <- function(sources, window, points = NULL, resolution = smooth_resolution) {
  sites <- sites_on(make_partition(sources, window, resolution), window, points)
  free_garbage(sites$size)
  c(sites, list(sources = sources))
}

# The first `count` sites are the `points`, and have no area. The rest are the nodes of the
# `elements` that meet the window. `size` counts all the elements.
sites_on <- function(partition, window, points) {
  found <- call_geometry(engine_elements, partition = partition, window = engine_window(window))
  list(
    x = c(points$x, found$x), y = c(points$y, found$y), count = length(points$x),
    areas = found$areas, elements = found$elements, size = found$size, partition = partition,
    window = window
  )
}

at_points <- function(values, sites) values[seq_len(sites$count)]

on_elements <- function(values, sites) {
  if (sites$count == 0) values else values[sites$count + seq_along(sites$elements)]
}

# A surface as the engine takes it, from its values on the elements that meet the window.
engine_surface <- function(values, sites) {
  list(partition = sites$partition, values = replace(numeric(sites$size), sites$elements, values))
}

# The element that holds each of some sites.
holding_elements <- function(sites, rows) {
  points <- lapply(sites[c("x", "y")], `[`, rows)
  call_engine(engine_locate, partition = sites$partition, points = points)
}

# "at 31 points and on 4.1% of the window"
describe_sites <- function(affected, sites) {
  points <- sum(at_points(affected, sites))
  share <- sum(sites$areas[on_elements(affected, sites)]) / sum(sites$areas)
  if (points > 0 && share == 0) {
    first <- which(at_points(affected, sites))[1]
    return(paste0("at ", counted(points, "point"), ", such as row ", first))
  }
  paste0(
    if (points > 0) paste("at", counted(points, "point"), "and "),
    "on ", rounded(100 * share, 2), "% of the window"
  )
}

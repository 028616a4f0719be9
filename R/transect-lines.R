# Reads transects as a table of straight lines, with their ends and the `segment` that each is in.

line_ends <- c("x0", "y0", "x1", "y1")

read_lines <- function(lines, space) {
  if (is_features(lines)) {
    return(feature_lines(lines, space))
  }
  if (inherits(lines, "linnet")) lines <- lines$lines
  if (inherits(lines, "psp")) {
    factor <- conversion(space_of(lines$window), space, "`lines`")
    return(cbind(lines$ends[line_ends] * factor, segment = seq_len(lines$n)))
  }
  if (!is.data.frame(lines) && !is.matrix(lines)) {
    refuse("lines", "sf lines, a psp or a data frame of `x0`, `y0`, `x1` and `y1`", lines)
  }
  table_lines(as.data.frame(lines))
}

feature_lines <- function(features, space) {
  geometry <- sf_geometry(features, "lines", c("LINESTRING", "MULTILINESTRING"), space)
  paths <- lapply(geometry, function(shape) if (is.list(shape)) unclass(shape) else list(shape))
  ends <- lapply(do.call(c, paths), function(path) {
    # A path of no points becomes a line of no length.
    path <- if (nrow(path) < 2) matrix(0, 2, 2) else unclass(path)
    cbind(path[-nrow(path), 1:2, drop = FALSE], path[-1, 1:2, drop = FALSE])
  })
  lines <- stats::setNames(as.data.frame(do.call(rbind, c(list(matrix(0, 0, 4)), ends))), line_ends)
  cbind(lines, segment = rep(rep(seq_along(paths), lengths(paths)), vapply(ends, nrow, 0)))
}

table_lines <- function(table) {
  spellings <- list(
    line_ends, c("x1", "y1", "x2", "y2"), c("xstart", "ystart", "xend", "yend"),
    c("startx", "starty", "endx", "endy"), c("x", "y", "xend", "yend")
  )
  at <- Find(Negate(anyNA), lapply(spellings, match, plain_text(names(table))))
  if (is.null(at)) {
    fail(
      "`lines` needs columns `x0`, `y0`, `x1` and `y1`, but has ",
      listed(ticked(utils::head(names(table), 6))), ". If it came from a file, check the ",
      "separator (`sep`), the encoding (`fileEncoding`) and any lines above the header (`skip`)."
    )
  }
  rows <- which(!Reduce(`&`, lapply(table, is_blank)))
  if (length(rows) < nrow(table)) {
    note("Dropped ", counted(nrow(table) - length(rows), "empty row"), " from `lines`.")
  }
  ends <- Map(check_coordinate, table[rows, at], names(table)[at], list(rows))
  data.frame(stats::setNames(ends, line_ends), segment = seq_along(rows))
}

line_lengths <- function(lines) sqrt((lines$x1 - lines$x0)^2 + (lines$y1 - lines$y0)^2)

check_lines <- function(lines, window, half_width) {
  kept <- lines[line_lengths(lines) > 0, ]
  if (nrow(kept) == 0) fail("`lines` has no segment of any length.")
  dropped <- length(unique(lines$segment)) - length(unique(kept$segment))
  if (dropped > 0) note("Dropped ", counted(dropped, "segment"), " of length zero.")
  ends <- list(x = c(kept$x0, kept$x1), y = c(kept$y0, kept$y1))
  inside <- moved_inside(ends, window)
  gaps <- sqrt((inside$x - ends$x)^2 + (inside$y - ends$y)^2)
  far <- unique(rep(kept$segment, 2)[gaps > max(half_width, 0.02 * max(window_sides(window)))])
  if (length(far) > 0) {
    fail(
      counted(length(far), "segment"), " of `lines` ", if (length(far) == 1) "goes" else "go",
      " well outside the window, such as row ", far[1], ". Clip them, or give a larger `window`."
    )
  }
  pool_repeats(kept)
}

# Segments that coincide get one number, since a detection cannot be told to be from one of them.
pool_repeats <- function(lines) {
  ends <- list(paste(lines$x0, lines$y0), paste(lines$x1, lines$y1))
  straights <- paste(do.call(pmin, ends), do.call(pmax, ends))
  shapes <- stats::ave(straights, lines$segment, FUN = function(own) toString(sort(own)))
  lines$segment <- lines$segment[match(shapes, shapes)]
  lines
}

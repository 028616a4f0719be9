# A window from a table of vertices, which may hold several rings: parts, and holes in them.

# Names of the columns by which spatstat, sf, terra, ggplot2 and people tell rings apart.
ring_labels <- c(
  "id", "sign", "l1", "l2", "l3", "geom", "object", "part", "hole", "piece", "group", "subgroup",
  "ring", "polygon", "plot"
)

window_from_vertices <- function(table, name) {
  columns <- read_coordinates(table, name)
  rows <- split(seq_along(columns$x), ring_numbers(columns, table, name))
  rings <- lapply(unname(rows), function(rows) {
    ring <- lapply(columns[c("x", "y")], `[`, rows)
    lapply(ring, `[`, !duplicated(complex(real = ring$x, imaginary = ring$y)))
  })
  areas <- abs(vapply(rings, function(ring) signed_area(ring$x, ring$y), 0))
  if (length(rings) == 0 || any(lengths(lapply(rings, `[[`, "x")) < 3 | areas == 0)) {
    fail(ticked(name), " needs at least 3 vertices, in order round a region with some area.")
  }
  is_hole <- nesting_depths(rings, areas) %% 2 == 1
  # spatstat repairs an outline that crosses itself, and the area then changes.
  window <- spatstat.geom::owin(
    poly = Map(oriented, rings, is_hole), unitname = attr(columns, "units")
  )
  if (abs(window_area(window) / sum(ifelse(is_hole, -areas, areas)) - 1) > 1e-3) {
    fail(
      "The outline of ", ticked(name), " crosses itself. Give the vertices in order round each ",
      "ring, and number the rings in a column `ring` if there are several."
    )
  }
  window
}

# A ring ends where a label changes, or where it comes back to its first vertex.
ring_numbers <- function(columns, table, name) {
  count <- length(columns$x)
  starts <- lapply(Filter(is.atomic, columns[-(1:2)]), function(column) {
    c(TRUE, diff(match(column, column)) != 0)
  })
  could_be_rings <- function(is_first) sum(is_first) > 1 && all(tabulate(cumsum(is_first)) >= 3)
  starts <- Filter(could_be_rings, starts)
  is_label <- plain_text(names(starts)) %in% ring_labels
  is_first <- Reduce(`|`, starts[is_label], seq_len(count) == 1)
  first <- 1
  for (row in seq_len(max(count - 3, 0))) {
    if (is_first[row]) first <- row
    closes <- columns$x[row] == columns$x[first] && columns$y[row] == columns$y[first]
    if (closes && row >= first + 3) is_first[row + 1] <- TRUE
  }
  is_blank <- rowSums(!is.na(as.data.frame(table))) == 0
  after_blank <- c(TRUE, is_blank)[which(!is_blank)]
  others <- c(ticked(names(starts)[!is_label]), if (could_be_rings(after_blank)) "the empty rows")
  if (sum(is_first) == 1 && length(others) > 0) {
    caution(
      ticked(name), " is read as one ring, without regard to ", listed(others, "or"), ". If it ",
      "holds several, number them in a column `ring`."
    )
  }
  cumsum(is_first)
}

# For each ring, the number of others that it lies within.
nesting_depths <- function(rings, areas) {
  depths <- integer(length(rings))
  frames <- vapply(
    rings, function(ring) c(-min(ring$x), max(ring$x), -min(ring$y), max(ring$y)), 1:4 / 2
  )
  for (outer in seq_along(rings)) {
    for (inner in which(colSums(frames <= frames[, outer]) == 4 & areas < areas[outer])) {
      around <- spatstat.geom::owin(poly = oriented(rings[[outer]], FALSE), check = FALSE)
      depths[inner] <- depths[inner] + (length(outside_window(rings[[inner]], around)) == 0)
    }
  }
  depths
}

# An outline runs anticlockwise, and a hole clockwise.
oriented <- function(ring, is_hole) {
  if ((signed_area(ring$x, ring$y) < 0) == is_hole) ring else lapply(ring, rev)
}

# Positive for a ring that runs anticlockwise.
signed_area <- function(x, y) {
  x <- x - x[1]
  y <- y - y[1]
  sum(x * c(y[-1], 0) - y * c(x[-1], 0)) / 2
}

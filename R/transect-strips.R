# Cuts the strips of a transect survey into pieces on which the intensity is constant.
#
# Each half of a strip is split into bands of equal width. The detection function is integrated
# across a band, and the intensity along its middle.

most_bands <- 64

# The breaks along x and y at which the intensity may change, with the `finest` step between
# them and that of a `pixel` or cell. Functions and outlines get a lattice that follows the window's
# area, and not its frame.
strip_breaks <- function(sites, grid) {
  frame <- matrix(window_frame(sites$window), 2)
  step <- max(sqrt(window_area(sites$window)) / 384, max(diff(frame)) / 1e6)
  needs_lattice <- has_functions(sites$sources) || !is.null(sites$partition$patches)
  breaks <- lapply(c(x = 1, y = 2), function(axis) {
    ends <- frame[, axis]
    list(
      sites$partition[[c("x", "y")[axis]]],
      seq(ends[1], ends[2], length.out = c(grid$nx, grid$ny)[axis] + 1),
      if (needs_lattice) seq(ends[1], ends[2], by = step)
    )
  })
  steps <- lapply(c(breaks$x[1:2], breaks$y[1:2]), function(own) {
    if (length(own) > 2) stats::median(diff(own))
  })
  pixel <- min(unlist(steps), Inf)
  joined <- lapply(breaks, function(own) sort(unique(unlist(own))))
  c(joined, list(pixel = pixel, finest = min(pixel, step[needs_lattice])))
}

count_bands <- function(half_width, breaks) {
  if (half_width > most_bands * breaks$pixel) {
    caution(
      "A strip is ", round(2 * half_width / breaks$pixel),
      " cells or pixels wide, and its intensity is ",
      "read along ", 2 * most_bands, " lines. Features narrower than ",
      rounded(half_width / most_bands), " that run along the transects may be missed."
    )
  }
  min(max(ceiling(2 * half_width / breaks$finest), 1), most_bands)
}

# The lines, moved sideways by some `offsets`.
offset_lines <- function(lines, offsets) {
  across <- offsets / line_lengths(lines)
  shift <- list(x = (lines$y0 - lines$y1) * across, y = (lines$x1 - lines$x0) * across)
  lines[line_ends] <- Map(`+`, lines[line_ends], shift[c(1, 2, 1, 2)])
  lines
}

# The parts of some lines between breaks, each with its `line` and the shares of the way along that
# it goes `from` and `to`.
cut_lines <- function(lines, breaks) {
  crossings <- function(from, to, breaks) {
    first <- findInterval(pmin(from, to), breaks)
    counts <- findInterval(pmax(from, to), breaks) - first
    check_memory(c(pieces = 400 * sum(counts)), "Use coarser covariates or a coarser `grid`.")
    line <- rep(seq_along(from), counts)
    list(line = line, at = (breaks[sequence(counts, first + 1)] - from[line]) / (to - from)[line])
  }
  all <- seq_len(nrow(lines))
  cuts <- Map(
    c, crossings(lines$x0, lines$x1, breaks$x), crossings(lines$y0, lines$y1, breaks$y),
    list(line = c(all, all), at = rep(0:1, each = nrow(lines)))
  )
  cuts <- lapply(cuts, `[`, order(cuts$line, cuts$at))
  starts <- which(diff(cuts$line) == 0 & diff(cuts$at) > 1e-12)
  list(line = cuts$line[starts], from = cuts$at[starts], to = cuts$at[starts + 1])
}

along_lines <- function(lines, shares) {
  list(x = lines$x0 + shares * (lines$x1 - lines$x0), y = lines$y0 + shares * (lines$y1 - lines$y0))
}

# A table of the pieces, with the ends of the part of the transect that each lies beside, its
# `segment`, its `band` and its `side`. Their `order` counts the lines by band and side, plus the
# share of the way along at which the piece starts.
strip_pieces <- function(survey, sites, grid) {
  breaks <- strip_breaks(sites, grid)
  width <- about(survey, "half_width")
  bands <- count_bands(width, breaks)
  lines <- about(survey, "lines")
  band <- rep(seq_len(bands), each = 2 * nrow(lines))
  side <- rep(c(-1, 1), each = nrow(lines), length.out = length(band))
  lines <- list2DF(c(lapply(lines, rep, 2 * bands), list(band = band, side = side)))
  cuts <- cut_lines(offset_lines(lines, side * (band - 0.5) * width / bands), breaks)
  pieces <- list2DF(lapply(lines, `[`, cuts$line))
  pieces[line_ends] <- c(along_lines(pieces, cuts$from), along_lines(pieces, cuts$to))
  pieces$order <- cuts$line + cuts$from
  pieces[line_lengths(pieces) > 0, ]
}

# The `row` among the pieces of each detection, or of both its sides if it was put on the line. Its
# own place could be in a cell that no piece meets, whose intensity nothing would then hold down.
detection_pieces <- function(survey, strips) {
  lines <- about(survey, "lines")
  nearest <- nearest_on_lines(survey, lines)
  own <- lines[nearest$line, ]
  along <- sqrt((nearest$x - own$x0)^2 + (nearest$y - own$y0)^2) / line_lengths(own)
  is_left <- (own$x1 - own$x0) * (survey$y - own$y0) > (own$y1 - own$y0) * (survey$x - own$x0)
  bands <- max(strips$band)
  band <- pmin(floor(survey$distance / about(survey, "half_width") * bands), bands - 1)
  sides <- 1 + (nearest$distance <= 0.1 * survey$distance)
  group <- rep(seq_len(nrow(survey)), sides)
  side <- ifelse(sides[group] == 2, sequence(sides) - 1, is_left[group])
  order <- (2 * band[group] + side) * nrow(lines) +
    (nearest$line + pmin(pmax(along, 1e-8), 1 - 1e-8))[group]
  list(row = findInterval(order, strips$order), group = group, weight = 1 / sides[group])
}

#' @export
survey_units.coxrs_line_transects <- function(survey, sites, grid) {
  strips <- strip_pieces(survey, sites, grid)
  bands <- max(strips$band)
  width <- about(survey, "half_width") / bands
  middles <- along_lines(offset_lines(strips, strips$side * (strips$band - 0.5) * width), 0.5)
  segments <- unique(about(survey, "lines")$segment)
  effort <- list(
    row = seq_len(nrow(strips)),
    group = nrow(survey) + (match(strips$segment, segments) - 1) * bands + strips$band,
    weight = line_lengths(strips) * width
  )
  seen <- detection_pieces(survey, strips)
  holders <- strips$segment[seen$row[!duplicated(seen$group)]]
  list(
    places = moved_inside(middles, window_of(survey)), strips = strips,
    pieces = Map(c, seen, effort),
    groups = point_groups(match(holders, segments), length(segments), bands)
  )
}

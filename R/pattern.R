#' Point patterns
#'
#' Makes a pattern from a spatstat `ppp`, `sf` points, or a data frame or matrix of coordinates.
#' Every function that takes a pattern calls this, so you need it when the window is separate from
#' the points.
#'
#' Coordinates must be projected: longitude and latitude are refused. In a table they are the
#' columns `x` and `y`, or `easting` and `northing`, in any letter case. Rows that are entirely
#' empty are dropped with a message, and empty columns without one. Points on the window's edge
#' count as inside, points outside it are an error, and duplicated points are kept with a warning.
#'
#' The pattern keeps its unit and any coordinate reference system; see [coxrs-package].
#'
#' @param x A `ppp`, `sf` points, a data frame, a matrix or a pattern.
#' @param window Where the points were looked for: an `owin` (rectangle, polygon or mask), an `sf`
#'   polygon, a table of vertices, or `c(xmin, xmax, ymin, ymax)`, in that order unless they are
#'   named. A table may hold several rings, which are each closed or are numbered in a column such
#'   as `ring` or `id`. A ring within another is a hole. The default is the window of `x`, or else
#'   the bounding rectangle of the points.
#' @return A data frame that carries its window, with columns `x`, `y` and then the marks. A sole
#'   factor mark is called `type`, and so is a column of that name in any letter case, whose text
#'   becomes a factor. A numeric vector of marks is called `mark`.
#' @seealso [to_spatstat] for the way back.
#' @examples
#' trees <- data.frame(Easting = c(2, 5, 7.5), Northing = c(1, 4, 2))
#' pattern <- as_pattern(trees, window = c(0, 10, 0, 5))
#' pattern
#' plot(pattern)
#' @export
as_pattern <- function(x, window = NULL) {
  if (is_survey(x)) {
    fail("This is a survey, not a mapped pattern. See `?surveys` for what can be done with it.")
  }
  seen <- inherits(x, "coxrs_pattern") && is.null(window)
  x <- from_terra(x)
  window <- from_terra(window)
  columns <- pattern_columns(x)
  window <- pattern_window(x, window, columns)
  if (!seen) {
    warn_if_degrees(window)
    warn_if_superimposed(columns)
  }
  found <- call_engine(
    engine_inspect,
    points = columns, window = engine_window(window), duplicates = !seen
  )
  refuse_outside(columns, found$outside, "pattern")
  if (isTRUE(found$duplicates > 0)) {
    caution(
      "The pattern has ", counted(found$duplicates, "duplicated point"), ". Duplicates are ",
      "kept, and look like clustering at no distance, which can shrink a fitted scale to ",
      "nothing. Spread rounded coordinates with `spatstat.geom::rjitter()`, or drop repeated ",
      "records with `unique()`", if (length(columns) > 2) ", which keeps any that differ otherwise",
      "."
    )
  }
  new_pattern(name_types(c(columns)), window)
}

refuse_outside <- function(columns, outside, whole) {
  if (length(outside) > 0) {
    first <- outside[1]
    fail(
      "The ", whole, " has ", counted(length(outside), "point"), " outside the window, such as ",
      "point ", first, " at (", columns$x[first], ", ", columns$y[first], "). Remove them, or ",
      "give a larger `window`."
    )
  }
}

check_inside <- function(points, window, whole) {
  warn_if_degrees(window)
  refuse_outside(points, outside_window(as.list(points)[c("x", "y")], window), whole)
  points
}

warn_if_superimposed <- function(columns) {
  if (length(unique(columns[["sim"]])) > 1) {
    caution(
      "Column `sim` has ", length(unique(columns$sim)), " values, but all the rows are taken as ",
      "one pattern. Pick one simulation, as in `x[x$sim == 1, ]`, or drop the column to pool them."
    )
  }
}

# Says which marks a model makes no use of.
note_unused_marks <- function(pattern, model) {
  marks <- setdiff(names(pattern), c("x", "y", "sim", if (!is.null(model$types)) "type"))
  if (has_periods(pattern)) marks <- setdiff(marks, "time")
  if (has_marks(model)) {
    marks <- marks[!vapply(pattern[marks], identical, TRUE, pattern_marks(pattern))]
  }
  if ("type" %in% marks && length(unique(pattern$type)) > 1) {
    note(
      "This model has one type of point, so the pattern's ", length(unique(pattern$type)),
      " types are pooled. `model_multi_lgcp()` and `model_multi_strauss()` keep them apart."
    )
  }
  marks <- setdiff(marks, "type")
  if (length(marks) > 0) note("This model does not use the pattern's ", listed(ticked(marks)), ".")
}

new_pattern <- function(columns, window) {
  new_table(columns, "coxrs_pattern", paste("Points in", describe_window(window)), window = window)
}

pattern_columns <- function(x, name = "x") {
  if (inherits(x, "ppp")) {
    columns <- c(list(x = x$x, y = x$y), ppp_marks(x))
  } else if (inherits(x, c("sf", "sfc"))) {
    columns <- columns_from_sf(x, name)
  } else if (inherits(x, "coxrs_patterns")) {
    return(read_coordinates(single_simulation(x), name))
  } else if (is.data.frame(x) || is.matrix(x)) {
    return(read_coordinates(x, name))
  } else {
    refuse("x", "a point pattern: a ppp, sf points or a data frame of coordinates", x)
  }
  columns[1:2] <- Map(check_coordinate, columns[1:2], c("x", "y"))
  columns
}

ppp_marks <- function(x) {
  if (is.data.frame(x$marks)) {
    as.list(x$marks)[!names(x$marks) %in% c("x", "y")]
  } else if (is.factor(x$marks)) {
    list(type = x$marks)
  } else if (is.atomic(x$marks) && length(x$marks) == x$n && x$n > 0) {
    list(mark = x$marks)
  }
}

name_types <- function(columns) {
  named <- which(plain_text(names(columns)) == "type")
  is_factor <- vapply(columns, is.factor, TRUE) & names(columns) != "sim"
  found <- if (length(named) > 0) named else which(is_factor)
  if (!"type" %in% names(columns) && length(found) == 1) names(columns)[found] <- "type"
  if (is.character(columns[["type"]])) columns$type <- read_types_text(columns$type)
  columns
}

# Text from a file as a factor, without the spaces round it. A blank is a missing type.
read_types_text <- function(text) {
  if (!all(validEnc(text))) {
    caution(
      "Column `type` is not valid text in row ", which(!validEnc(text))[1], ", so its bytes are ",
      "shown as codes. Read the file with its `fileEncoding`, such as \"latin1\"."
    )
    text <- iconv(text, "UTF-8", "UTF-8", sub = "byte")
  }
  types <- factor(trimws(text, whitespace = "[\\h\\v]"), exclude = c("", NA))
  spelling <- tolower(sub("\\.$", "", levels(types)))
  alike <- levels(types)[spelling %in% spelling[anyDuplicated(spelling)]]
  if (length(alike) > 0) {
    caution(
      "Column `type` has ", listed(quoted(alike)), ", which are taken as different types. Correct ",
      "them, or make the column a factor if that is meant."
    )
  }
  types
}

pattern_window <- function(x, window, columns) {
  own <- if (inherits(x, "ppp")) x$window else about(x, "window")
  space <- if (is_sf(x)) sf_space(x) else space_of(own)
  if (!is.null(attr(columns, "units"))) space <- list(units = attr(columns, "units"))
  if (is.null(window) && !is.null(own)) {
    return(as_window(own))
  }
  if (is_sf(x) && is_sf(window) && !is_same_crs(space$crs, sf_space(window)$crs)) {
    as_window(window)
    fail(
      "`x` and `window` have different coordinate reference systems. Make them agree with ",
      "`sf::st_transform()`."
    )
  }
  if (is.null(window)) bounding_window(columns, space) else as_window(window, space = space)
}

bounding_window <- function(columns, space) {
  if (length(unique(columns$x)) < 2 || length(unique(columns$y)) < 2) {
    fail("These points span no area. Give the region that was searched as `window`.")
  }
  note("No `window` was given, so the bounding rectangle of the points is used.")
  in_space(spatstat.geom::owin(range(columns$x), range(columns$y)), space)
}

window_of <- function(table) about(table, "window")

single_simulation <- function(x) {
  present <- length(unique(x$sim))
  if (present > 1) {
    fail(
      "This holds ", present, " simulated patterns. Pick one, as in `x[x$sim == 1, ]`, or use ",
      "`as_ppp_list()`."
    )
  }
  as.data.frame(x)[names(x) != "sim"]
}

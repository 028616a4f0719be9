# Finds and checks the coordinates in a table, as people read them from files.

coordinate_names <- list(
  x = c("x", "easting", "eastings", "east", "xcoord", "coordx", "utmx", "pointx", "gx"),
  y = c("y", "northing", "northings", "north", "ycoord", "coordy", "utmy", "pointy", "gy")
)

# Returns a list of `x`, `y` and the table's other columns, with the `units` of the coordinates if
# they have any, and the `rows` that were kept if some were empty.
read_coordinates <- function(table, name) {
  if (is.matrix(table)) {
    if (is.null(colnames(table)) && ncol(table) >= 2) {
      colnames(table) <- c("x", "y", sprintf("mark%d", seq_len(ncol(table) - 2)))
    }
    table <- as.data.frame(table)
  }
  columns <- as.list(table)
  if (any(vapply(columns, NROW, 0) != nrow(table))) {
    fail(
      ticked(name), " has columns of different lengths. If it came from a file, check the ",
      "encoding (`fileEncoding`), or read it with `skipNul = TRUE`."
    )
  }
  at <- find_coordinates(names(columns), name)
  empty <- Reduce(`&`, lapply(columns[at], is_blank))
  if (any(empty)) empty <- Reduce(`&`, lapply(columns, is_blank))
  if (any(empty)) {
    note("Dropped ", counted(sum(empty), "empty row"), " from ", ticked(name), ".")
    columns <- as.list(as.data.frame(table)[!empty, , drop = FALSE])
  }
  coordinates <- Map(check_coordinate, columns[at], names(columns)[at], list(which(!empty)))
  # A separator at the end of each line makes a column of logical NA.
  is_empty <- function(column) is.logical(column) && all(is.na(column))
  others <- Filter(Negate(is_empty), columns[-at])
  units <- lapply(columns[at], unit_of)
  coordinates[[2]] <- coordinates[[2]] * unit_factor(units[[2]], units[[1]])
  structure(
    c(stats::setNames(coordinates, c("x", "y")), others[!names(others) %in% c("x", "y")]),
    units = unname(c(Filter(Negate(is.null), units), list(NULL)))[[1]],
    rows = if (any(empty)) which(!empty)
  )
}

is_blank <- function(column) {
  if (!is.atomic(column) || !is.null(dim(column))) {
    FALSE
  } else if (is.numeric(column)) {
    is.na(column)
  } else {
    is.na(column) | !grepl("[^[:space:]]", column, useBytes = TRUE)
  }
}

# Names in lower case, without spaces or punctuation.
plain_text <- function(headers) {
  # A byte-order mark reaches the first name as "X.U.FEFF." or, in other locales, as three dots.
  plain <- sub(
    "^(X\\.U\\.FEFF\\.|X\\.\\.\\.)(?=[A-Za-z])", "", headers, perl = TRUE, useBytes = TRUE
  )
  tolower(gsub("[^A-Za-z0-9]", "", plain, useBytes = TRUE))
}

find_coordinates <- function(headers, name) {
  plain <- plain_text(headers)
  for (k in seq_along(coordinate_names$x)) {
    at <- lapply(c("x", "y"), function(axis) which(plain == coordinate_names[[axis]][k]))
    if (all(lengths(at) > 0)) {
      return(mapply(choose_column, at, c("x", "y"), list(headers), name))
    }
  }
  if (any(plain %in% c("lon", "long", "lng", "longitude", "decimallongitude"))) {
    fail(
      ticked(name), " is in longitude and latitude, where distances and areas are distorted. ",
      "Project it first, with `sf::st_as_sf()` and `sf::st_transform()`."
    )
  }
  fail(
    ticked(name), " needs columns `x` and `y` (or `easting` and `northing`), but has ",
    if (length(headers) == 0) "none" else listed(ticked(utils::head(headers, 6))), ". If it came ",
    "from a file, check the separator (`sep`), the encoding (`fileEncoding`) and any lines above ",
    "the header (`skip`)."
  )
}

# write.csv() saves row names, which come back as a column `X` beside the real `x`.
choose_column <- function(candidates, axis, headers, name) {
  exact <- candidates[headers[candidates] == axis]
  if (length(candidates) > 1 && length(exact) != 1) {
    fail(
      ticked(name), " has several columns that could be ", axis, ": ",
      listed(ticked(headers[candidates])), ". Keep one of them."
    )
  }
  c(exact, candidates)[1]
}

# The values as numbers. `rows` are those of the user's table that they came from.
check_not_text <- function(values, label, rows) {
  if (!is.numeric(values) && !all(is.na(values))) {
    text <- as.character(values)
    numbers <- suppressWarnings(as.numeric(iconv(text, to = "ASCII", sub = "?")))
    first <- c(which(is.na(numbers) & !is_blank(text)), 1)[1]
    fail(
      label, " must hold numbers, but holds text: row ", rows[first], " is ",
      quoted(text[first]), ". ", text_remedy(text[first])
    )
  }
  as.double(values)
}

check_coordinate <- function(values, header, rows = seq_along(values)) {
  values <- check_not_text(values, paste("Column", ticked(header)), rows)
  if (!is.finite(sum(values))) {
    bad <- which(!is.finite(values))
    fail(
      "Column ", ticked(header), " must hold finite numbers, but row ", rows[bad[1]], " is ",
      values[bad[1]], " (", counted(length(bad), "such row"), " in all). Correct or remove them."
    )
  }
  values
}

text_remedy <- function(text) {
  if (grepl("[0-9][,. '][0-9]{3}[,.][0-9]", text, useBytes = TRUE)) {
    "Remove the separators between thousands."
  } else if (grepl("^ *[1-9][0-9]{0,2},[0-9]{3} *$", text, useBytes = TRUE)) {
    "Remove the commas if they separate thousands. If they are decimal, read with `dec = \",\"`."
  } else if (grepl(",", text, fixed = TRUE, useBytes = TRUE)) {
    "If those are decimal commas, read the file with `dec = \",\"` or `read.csv2()`."
  } else {
    "Correct the text, or convert the column with `as.numeric(as.character())`."
  }
}

# Locations given as a table, a pattern or c(x, y), in a `space`, with any other columns.
read_locations <- function(at, name, space) {
  at <- from_terra(at)
  if (is_sf(at)) {
    return(read_coordinates(list2DF(columns_from_sf(at, name, space)), name))
  }
  own <- space_of(if (inherits(at, "ppp")) at$window else window_of(at))
  if (is.null(dim(at)) || inherits(at, "ppp")) at <- bare_locations(at, name)
  columns <- read_coordinates(at, name)
  if (!is.null(attr(columns, "units"))) own <- list(units = attr(columns, "units"))
  replace(columns, c("x", "y"), points_into_space(columns, own, space, ticked(name)))
}

as_locations <- function(at, name, space = NULL) read_locations(at, name, space)[c("x", "y")]

bare_locations <- function(at, name) {
  if (is.numeric(at) && length(at) == 2) {
    order <- if (identical(plain_text(names(at)), c("y", "x"))) 2:1 else 1:2
    at <- list(x = at[[order[1]]], y = at[[order[2]]])
  }
  if (!is.list(at) || is.null(at[["x"]]) || length(at[["x"]]) != length(at[["y"]])) {
    refuse(name, "a data frame of `x` and `y`", at)
  }
  others <- if (!is.object(at)) at[lengths(at) %in% c(1, length(at[["x"]])) & nzchar(names(at))]
  data.frame(
    c(unclass(at)[c("x", "y")], others[!names(others) %in% c("x", "y")]), check.names = FALSE
  )
}

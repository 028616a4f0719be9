# The space that coordinates are in: a unit of length, and perhaps a coordinate reference system.
#
# A window or an image has spatstat's `units`, and keeps its CRS in an attribute. A fitted model
# keeps both as `space`. Whatever joins them later is brought into their space, or refused.

metres_in <- c(
  m = 1, metre = 1, meter = 1, km = 1e3, kilometre = 1e3, kilometer = 1e3, dm = 0.1,
  decimetre = 0.1, decimeter = 0.1, cm = 0.01, centimetre = 0.01, centimeter = 0.01, mm = 1e-3,
  millimetre = 1e-3, millimeter = 1e-3, um = 1e-6, micron = 1e-6, micrometre = 1e-6,
  micrometer = 1e-6, nm = 1e-9, nanometre = 1e-9, nanometer = 1e-9, ft = 0.3048, foot = 0.3048,
  feet = 0.3048, ussurveyfoot = 1200 / 3937, ussurveyfeet = 1200 / 3937, `in` = 0.0254,
  inch = 0.0254, inche = 0.0254, yd = 0.9144, yard = 0.9144, mi = 1609.344, mile = 1609.344,
  nauticalmile = 1852
)

space_of <- function(x) {
  if (inherits(x, "coxrs_model")) {
    return(x[["space"]])
  }
  # spatstat keeps attributes when it shifts or rescales, and the CRS then no longer holds.
  known <- attr(x, "crs")
  list(units = own_units(x), crs = if (identical(known$frame, c(x$xrange, x$yrange))) known$wkt)
}

# Early versions of spatstat gave these the class that the units package now has.
own_units <- function(x) {
  if (inherits(x[["units"]], "units")) `class<-`(x$units, "unitname") else x[["units"]]
}

# A window or an image, labelled with whatever it lacks of a space.
in_space <- function(x, space) {
  x$units <- own_units(x)
  if (!has_unit(x$units) && has_unit(space$units)) x$units <- space$units
  if (!is.null(space$crs)) attr(x, "crs") <- list(wkt = space$crs, frame = c(x$xrange, x$yrange))
  x
}

is_labelled <- function(space) has_unit(space$units) || !is.null(space$crs)

has_unit <- function(units) !is.null(units) && !tolower(units[[2]]) %in% c("units", "unit")

# The plural name of a unit of length, or "" if there is none.
unit_label <- function(units) {
  if (!has_unit(units)) {
    ""
  } else if (isTRUE(units[[3]] != 1)) {
    paste("units of", rounded(units[[3]]), units[[2]])
  } else {
    units[[2]]
  }
}

unit_stems <- function(units) sub("(.)s$", "\\1", plain_text(c(units[[1]], units[[2]])))

unit_metres <- function(units) unname(stats::na.omit(metres_in[unit_stems(units)])[1]) * units[[3]]

# What coordinates in one unit are multiplied by to be in another. It is NA if that is not known.
unit_factor <- function(from, to) {
  if (!has_unit(from) || !has_unit(to) || identical(from, to)) {
    return(1)
  }
  is_same <- any(unit_stems(from) %in% unit_stems(to))
  factor <- if (is_same) from[[3]] / to[[3]] else unit_metres(from) / unit_metres(to)
  # The survey foot and the international one are often both called feet.
  if (isTRUE(abs(factor - 1) < 3e-6)) 1 else factor
}

is_same_crs <- function(first, second) {
  is.null(first) || is.null(second) || identical(first, second) ||
    (requireNamespace("sf", quietly = TRUE) && sf::st_crs(first) == sf::st_crs(second))
}

crs_label <- function(crs) sub("^[^\"]*\"([^\"]*)\".*", "\\1", crs)

refuse_space <- function(label, own, space) {
  if (!is_same_crs(own$crs, space$crs)) {
    fail(
      label, " is in the coordinate reference system ", quoted(crs_label(own$crs)), ", not ",
      quoted(crs_label(space$crs)), " like the rest. Make it again from data that are in that ",
      "system, with `sf::st_transform()`."
    )
  }
  fail(
    label, " is in ", unit_label(own$units), ", not ", unit_label(space$units), " like the rest. ",
    "Convert it with `spatstat.geom::rescale()`, or correct its `spatstat.geom::unitname()`."
  )
}

# For what cannot be converted, since its values depend on the unit too: an intensity or a model.
check_same_space <- function(x, window, label = "An intensity's image") {
  if (inherits(x, c("im", "owin", "coxrs_model"))) {
    own <- space_of(x)
    space <- space_of(window)
    if (!is_same_crs(own$crs, space$crs) || !isTRUE(unit_factor(own$units, space$units) == 1)) {
      refuse_space(label, own, space)
    }
  }
  x
}

# What the coordinates of something in its `own` space are multiplied by to be in another.
conversion <- function(own, space, label) {
  factor <- unit_factor(own$units, space$units)
  if (!is_same_crs(own$crs, space$crs) || is.na(factor)) refuse_space(label, own, space)
  if (factor != 1) {
    note(label, " was converted from ", unit_label(own$units), " to ", unit_label(space$units), ".")
  }
  factor
}

# A window or an image in another space.
into_space <- function(x, space, label) {
  own <- space_of(x)
  if (is_window_of(x, c("rectangle", "polygonal")) && !is_same_crs(own$crs, space$crs)) {
    return(in_space(transform_window(x, own$crs, space$crs), space))
  }
  factor <- conversion(own, space, label)
  if (factor != 1) {
    x <- spatstat.geom::affine(x, mat = diag(factor, 2))
    x$units <- space$units
  }
  in_space(x, space)
}

# Locations in another space.
points_into_space <- function(points, own, space, label) {
  if (is_same_crs(own$crs, space$crs)) {
    return(lapply(points[c("x", "y")], `*`, conversion(own, space, label)))
  }
  transform_points(points, own$crs, space$crs)
}

# The unit of a vector from the units package, as spatstat writes it.
unit_of <- function(values) {
  if (inherits(values, "units")) {
    units <- spatstat.geom::as.unitname(gsub("[_ ]", " ", units::deparse_unit(values)))
    if (is.na(unit_metres(units))) {
      fail(
        "Coordinates must be in a unit of length, not ", units[[1]], ". Convert or project them."
      )
    }
    units
  }
}

# A length from the units package as a plain number in a window's unit. Anything else is left alone.
as_length <- function(value, window, name) {
  if (!inherits(value, "units")) {
    return(value)
  }
  metres <- tryCatch(units::set_units(value, "m", mode = "standard"), error = function(error) {
    fail(ticked(name), " must be a length, but its unit is ", units::deparse_unit(value), ".")
  })
  unit <- if (has_unit(window$units)) unit_metres(window$units) else NA
  if (is.na(unit)) {
    note(
      "The coordinates have no known unit, so they are taken to be in that of ", ticked(name), " (",
      units::deparse_unit(value), ")."
    )
  }
  if (is.na(unit)) as.double(value) else as.double(metres) / unit
}

# The same for those of some named arguments that are lengths.
as_lengths <- function(arguments, window) {
  lengths <- intersect(names(arguments), c("r", "rmin", "rmax", "bandwidth"))
  arguments[lengths] <- Map(as_length, arguments[lengths], list(window), lengths)
  arguments
}

# A model that was fitted in a window.
with_space <- function(model, window) {
  if (is_labelled(space_of(window))) model$space <- space_of(window)
  model
}

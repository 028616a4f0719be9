# The `intensity` argument of the inhomogeneous summaries.

# Its values `at_points`, and the `pattern` in the part of its window where it is not zero.
read_intensity <- function(intensity, pattern) {
  if (is.null(intensity)) {
    return(list(pattern = pattern))
  }
  if (is.list(intensity) && !is.object(intensity)) refuse_intensity_list()
  if (inherits(intensity, "coxrs_smooth")) intensity <- smoothed_values(intensity, pattern)
  laid <- if (!is.numeric(intensity)) {
    lay_surface(intensity_surface(intensity, pattern), window_of(pattern), points = pattern)
  }
  values <- if (is.null(laid)) intensity else laid$at_points
  if (length(values) == 1) values <- rep(values, nrow(pattern))
  if (length(values) != nrow(pattern)) {
    refuse("intensity", paste("one value for each of", counted(nrow(pattern), "point")), values)
  }
  if (nrow(pattern) > 0) {
    check_numbers(values, "intensity", "positive at every point", function(value) value > 0)
  }
  list(at_points = as.double(values), pattern = support_of(intensity, pattern, laid))
}

# A kernel estimate vanishes where no point happened to fall, which does not say that none could.
# spatstat marks one with its `sigma` or `varcov`.
support_of <- function(intensity, pattern, laid) {
  is_estimate <- any(c("bandwidth", "sigma", "varcov") %in% names(attributes(intensity)))
  if (is.null(laid) || is_estimate) pattern else on_support(pattern, laid)
}

smoothed_values <- function(smooth, pattern) {
  if (!identical(as.list(smooth)[c("x", "y")], as.list(pattern)[c("x", "y")])) {
    fail("`intensity` was estimated at other points. Use `smooth_intensity(at = \"points\")`.")
  }
  if (any(smooth$value == 0)) {
    fail("`intensity` is zero at points that have no neighbour. Smooth with a larger bandwidth.")
  }
  smooth$value
}

intensity_surface <- function(intensity, pattern) {
  model <- theory_of(intensity)
  surface <- if (is.null(model)) {
    check_surface(intensity, "intensity", window = window_of(pattern))
  } else if (!has_formulas(model)) {
    fail(
      "This model (", model$title, ") has no formula for its intensity. Give `intensity` itself."
    )
  } else {
    model_intensity(check_same_space(check_complete(model), window_of(pattern), "`intensity`"))
  }
  in_mosaic(surface, pattern)
}

refuse_intensity_list <- function() {
  fail("A list as `intensity` needs `types`, and an entry for each of the two.")
}

# What `read_intensity()` gives for each of a pair of types, whose `rows` are given.
intensity_by_type <- function(intensity, pattern, types, rows) {
  if (!is.null(theory_of(intensity)$types)) {
    check_same_space(theory_of(intensity), window_of(pattern), "`intensity`")
    intensity <- type_models(theory_of(intensity))
  }
  if (!is.list(intensity) || is.object(intensity)) {
    whole <- read_intensity(intensity, pattern)
    return(lapply(rows, function(rows) {
      list(at_points = whole$at_points[rows], pattern = whole$pattern[rows, ])
    }))
  }
  if (!is.null(names(intensity)) && all(types %in% names(intensity))) {
    intensity <- intensity[rep_len(as.character(types), 2)]
  }
  if (length(intensity) != 2) refuse_intensity_list()
  Map(function(own, rows) read_intensity(own, pattern[rows, ]), unname(intensity), rows)
}

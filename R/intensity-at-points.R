# The `intensity` argument of the inhomogeneous summaries, as one value for each point.

intensity_at_points <- function(intensity, pattern, types = NULL) {
  if (is.null(intensity)) {
    return(NULL)
  }
  if (!is.null(types) && !is.null(theory_of(intensity)$types)) {
    intensity <- type_models(theory_of(intensity))
  }
  if (is.list(intensity) && !is.object(intensity)) {
    return(intensity_by_type(intensity, pattern, types))
  }
  if (!is.numeric(intensity)) intensity <- evaluate_intensity(intensity, pattern)
  if (length(intensity) == 1) intensity <- rep(intensity, nrow(pattern))
  if (length(intensity) != nrow(pattern)) {
    refuse("intensity", paste("one value for each of", counted(nrow(pattern), "point")), intensity)
  }
  if (nrow(pattern) > 0) {
    check_numbers(intensity, "intensity", "positive at every point", function(value) value > 0)
  }
  as.double(intensity)
}

evaluate_intensity <- function(intensity, pattern) {
  if (inherits(intensity, "coxrs_smooth")) {
    if (!identical(as.list(intensity)[c("x", "y")], as.list(pattern)[c("x", "y")])) {
      fail("`intensity` was estimated at other points. Use `smooth_intensity(at = \"points\")`.")
    }
    if (any(intensity$value == 0)) {
      fail("`intensity` is zero at points that have no neighbour. Smooth with a larger bandwidth.")
    }
    return(intensity$value)
  }
  lay_surface(intensity_surface(intensity), window_of(pattern), points = pattern)$at_points
}

intensity_surface <- function(intensity) {
  model <- theory_of(intensity)
  if (is.null(model)) {
    check_surface(intensity, "intensity")
  } else if (!has_formulas(model)) {
    fail(
      "This model (", model$title, ") has no formula for its intensity. Give `intensity` itself."
    )
  } else {
    model_intensity(check_complete(model))
  }
}

intensity_by_type <- function(intensities, pattern, types) {
  if (!is.null(names(intensities)) && all(types %in% names(intensities))) {
    intensities <- intensities[rep_len(as.character(types), 2)]
  }
  if (is.null(types) || length(intensities) != 2) {
    fail("A list as `intensity` needs `types`, and an entry for each of the two.")
  }
  values <- rep(1, nrow(pattern))
  rows <- rows_of_types(pattern, types)
  for (k in 1:2) values[rows[[k]]] <- intensity_at_points(intensities[[k]], pattern[rows[[k]], ])
  values
}

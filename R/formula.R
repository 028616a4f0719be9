# Reading a formula: its pattern, and a trend that holds all that its right side needs.

# Rasters are read as far as the `window`, if that is given, and otherwise the pattern's.
read_formula <- function(formula, data, name = "formula", window = NULL) {
  if (is_joint_formula(formula)) {
    return(read_sources(formula, data, window))
  }
  if (is.data.frame(formula) || inherits(formula, c("ppp", "SpatVector")) || is_list(formula)) {
    return(with_trend_of(read_left_side(formula), ~1, as_data(data), window, quote(x)))
  }
  if (!inherits(formula, "formula") || length(formula) != 3) {
    refuse(name, "a formula with a pattern on its left, such as `trees ~ elevation`", formula)
  }
  data <- as_data(data)
  left <- tryCatch(eval(formula[[2]], data, environment(formula)), error = function(error) {
    if (inherits(error, "coxrs_error")) stop(error)
    fail("The formula's left side failed: ", conditionMessage(error))
  })
  with_trend_of(read_left_side(left), formula[-2], data, window, formula[[2]])
}

# The `pattern`, and the `survey` if it is one.
read_left_side <- function(left) {
  if (is_survey(left)) {
    survey <- checked_survey(left)
    pattern <- survey_pattern(survey)
    attr(pattern, "about")$periods <- periods_of(survey)
    list(pattern = pattern, survey = survey)
  } else if (has_periods(left) && is.data.frame(left)) {
    list(pattern = checked_space_time(left))
  } else {
    list(pattern = as_replicated_pattern(left))
  }
}

# The same with the `trend` of a right side, and the `response` that was written on the left.
with_trend_of <- function(source, right, data, window, response = source$response) {
  if (is_mosaic(source$pattern)) data <- replicate_columns(data, window_of(source$pattern))
  data <- Filter(Negate(is_column), data)
  data <- c(data, column_covariates(source[["survey"]], right, data))
  source$trend <- if (has_periods(source)) {
    period_trend(right, data, source$pattern, window)
  } else if (is_mosaic(source$pattern)) {
    replicated_trend(right, data, source$pattern, window)
  } else {
    new_trend(right, data, source$pattern, window)
  }
  source$pattern <- with_raster_space(source$pattern, source$trend$covariates)
  if (!is.null(source[["survey"]])) attr(source$survey, "about")$window <- window_of(source$pattern)
  replace(source, "response", list(response))
}

is_spatial <- function(value) {
  is_area <- is_features(value) && isTRUE(all(sf::st_dimension(from_terra(value)) == 2))
  is_image <- inherits(value, c("im", "coxrs_map", "coxrs_zones", "coxrs_mosaic"))
  is_image || is_foreign_raster(value) || inherits(value, "owin") || is.function(value) || is_area
}

is_covariate <- function(value, name) is_spatial(value) || is_type_term(value, name)

# `calls` are the formula's variables as they are evaluated: a covariate such as `rasters$elev` is
# one name in them.
new_trend <- function(formula, data, pattern = NULL, window = NULL) {
  home <- environment(formula)
  if ("." %in% all.vars(formula)) formula <- expand_dot(formula, data, pattern)
  taken <- new.env(parent = emptyenv())
  calls <- name_extractions(attr(stats::terms(formula), "variables"), data, home, taken)
  data <- c(data, as.list(taken))
  used <- free_names(calls)
  names <- setdiff(used$variables, coordinates_in(used$variables, data, home))
  variables <- lapply(stats::setNames(nm = names), find_variable, data, home, pattern)
  if (length(names) > 0) window <- suppressMessages(later_window(window, window_of(pattern)))
  variables <- Map(as_covariate, variables, names, list(window))
  for (name in intersect(unlist(lapply(as.list(calls)[-1], operands)), names)) {
    check_operand(variables[[name]], name)
  }
  spatial <- vapply(names, function(name) is_covariate(variables[[name]], name), TRUE)
  for (name in intersect(as.character(Filter(is.name, as.list(calls)[-1])), names[!spatial])) {
    refuse_term(variables[[name]], name)
  }
  kept <- list2env(self_contained(variables[!spatial]), parent = globalenv())
  environment(formula) <- copy_names(used["functions"], home, kept)
  trend <- list(terms = stats::terms(formula), calls = calls, covariates = variables[spatial])
  trend$splines <- find_splines(trend$terms, calls, home)
  structure(trend, class = c("coxrs_trend", "coxrs_surface"))
}

expand_dot <- function(formula, data, pattern) {
  is_mapped <- vapply(data, is_spatial, TRUE)
  is_pattern <- function(value) {
    inherits(value, c("ppp", "data.frame")) && NROW(value$x) == NROW(pattern)
  }
  left <- names(data)[!is_mapped & vapply(data, is.list, TRUE) & !vapply(data, is_pattern, TRUE)]
  if (length(left) > 0) {
    note("`.` leaves out ", listed(ticked(left)), ". It takes images, windows and functions.")
  }
  dot <- Reduce(
    function(a, b) call("+", a, b), lapply(unique(names(data)[is_mapped]), as.name), 1
  )
  formula[[2]] <- do.call(substitute, list(formula[[2]], list(. = call("(", dot))))
  formula
}

# Puts a name in place of each call that takes a covariate out of a list, and the covariate in
# `taken`.
name_extractions <- function(code, data, home, taken) {
  if (!is.call(code)) {
    return(code)
  }
  name <- deparse1(code)
  if (deparse1(code[[1]]) %in% c("$", "[[") && !name %in% names(data)) {
    value <- tryCatch(extracted(code, data, home), error = function(error) NULL)
    if (is.object(value) || is.function(value)) taken[[name]] <- value
  }
  if (name %in% c(names(data), names(taken))) {
    return(as.name(name))
  }
  as.call(c(code[[1]], lapply(as.list(code)[-1], name_extractions, data, home, taken)))
}

# `$` and `[[` would take the bare values out of a stars object.
extracted <- function(code, data, home) {
  whole <- eval(code[[2]], data, home)
  if (inherits(whole, "stars")) whole <- raster_layers(whole)
  eval(replace(code, 2, list(whole)), data, home)
}

# Those of `x` and `y` that are coordinates. A covariate in `data` takes the name over.
coordinates_in <- function(names, data, home) {
  names <- setdiff(intersect(c("x", "y"), names), names(Filter(is_spatial, data)))
  for (name in Filter(function(name) inherits(get0(name, home), "im"), names)) {
    note(ticked(name), " is the coordinate. To use the image of that name, put it in `data`.")
  }
  names
}

find_variable <- function(name, data, home, pattern) {
  value <- if (name %in% names(data)) data[[name]] else get0(name, home)
  if (!name %in% names(data) && is_other_function(value)) value <- NULL
  if (name == "type" && is.factor(pattern[["type"]]) && !is_spatial(value)) {
    return(factor(levels(pattern$type)[1], levels(pattern$type)))
  }
  check_not_mark(name, value, data, pattern)
  if (is.null(value)) refuse_unknown_variable(name, data, pattern)
  value
}

refuse_unknown_variable <- function(name, data, pattern) {
  layers <- names(Filter(is_foreign_raster, data))
  fail(
    covariate_label(name), " was not found. Add an image or function for it to `data`.",
    if (length(layers) > 0) paste0(" Its rasters are ", listed(ticked(layers)), "."),
    if (name == "type") " For the points' own types, name their column `type`.",
    if (is.factor(pattern[["type"]])) " The points' own types are called `type` in a formula."
  )
}

check_not_mark <- function(name, value, data, pattern) {
  if (is.null(value) && name == "marks" && is.factor(pattern[["type"]])) {
    fail(
      "`marks` cannot stand in the formula. With `model_multi_strauss()`, write `type`. To give ",
      "each type its own trend in a Cox process, leave it out and use `model_multi_lgcp()`."
    )
  }
  marks <- c(names(pattern), "marks"[length(pattern) > 2])
  is_mark <- name %in% setdiff(marks, names(data)) && !is_spatial(value)
  if (is_mark || (is.atomic(value) && length(value) == max(NROW(pattern), 2))) {
    fail(
      "Covariate ", ticked(name), " is known only at the points, but is needed everywhere in the ",
      "window. Give an image or a function(x, y) in `data`."
    )
  }
}

# A package's function, such as `dist` or `marks`, that a missing covariate's name happens to find.
is_other_function <- function(value) {
  is_packaged <- is.function(value) && (is.primitive(value) || isNamespace(environment(value)))
  if (!is_packaged) {
    return(FALSE)
  }
  arguments <- names(formals(args(value)))
  !(setequal(arguments[1:2], c("x", "y")) || identical(value, pmin) || identical(value, pmax))
}

as_covariate <- function(value, name, window) {
  label <- covariate_label(name)
  space <- space_of(window)
  value <- from_terra(value)
  if (is_foreign_raster(value)) {
    return(raster_image(value, label, window))
  }
  if (inherits(value, "coxrs_map")) value <- as.im(value)
  if (inherits(value, "imfun")) value <- environment(value)$Z
  if (inherits(value, "indicfun")) value <- as.owin(value)
  if (inherits(value, c("im", "owin"))) {
    into_space(value, space, label)
  } else if (is.function(value)) {
    self_contained(function_into_space(value, space, label))
  } else if (is_features(value) && is_spatial(value)) {
    as_window(value, name, space)
  } else {
    value
  }
}

# spatstat's function objects know their unit.
function_into_space <- function(f, space, label) {
  factor <- if (inherits(f, "funxy")) conversion(space_of(as.owin(f)), space, label) else 1
  if (factor == 1) f else function(x, y) f(x / factor, y / factor)
}

# The names that stand in a term as numbers or factors. Others may be any object that a function
# takes, such as a fitted smoother.
operands <- function(code) {
  takes_values <- c(pointwise_functions, basis_functions, "cut")
  if (is.name(code)) {
    as.character(code)
  } else if (is.call(code) && called_name(code) %in% takes_values) {
    unlist(lapply(as.list(code)[-1], operands))
  }
}

check_operand <- function(value, name) {
  if (is_covariate(value, name)) {
    return(invisible())
  }
  rule <- "an image (see `spatstat.geom::as.im()`), a window or a function(x, y)"
  if (inherits(value, c("psp", "ppp", "linnet", "sf", "sfc"))) {
    is_points <- is_sf(value) && all(sf::st_dimension(value) == 0)
    object <- sprintf("spatstat.geom::as.%s(%s)", if (is_points) "ppp" else "psp", name)
    fail(
      ticked(name), " must be an image, a window or a function(x, y), not a set of points or ",
      "lines. For the distance to it, give `spatstat.geom::distfun(",
      if (inherits(value, c("psp", "ppp"))) name else object, ")`."
    )
  }
  if (is.object(value) && !is.atomic(value)) refuse(name, rule, value)
}

# A term by itself must vary over the window, or between the replicates or periods.
refuse_term <- function(value, name) {
  remedy <- if (is.character(value) && length(value) == 1) {
    " Read a raster's file with `terra::rast()`."
  } else if (length(value) > 1) {
    paste0(" With replicates or periods it may have one for each, but it has ", length(value), ".")
  }
  fail(
    covariate_label(name), " must vary over the window, as an image, a window or a ",
    "function(x, y) does.", remedy
  )
}

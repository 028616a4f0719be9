# Log-linear trends: from a formula and covariates to a design matrix, and to a surface.

# Splits a formula into its pattern and a trend that holds everything its right side needs.
read_formula <- function(formula, data, name = "formula") {
  if (inherits(formula, c("ppp", "sf", "data.frame"))) {
    return(list(pattern = as_pattern(formula), trend = new_trend(~1, NULL), response = quote(x)))
  }
  if (!inherits(formula, "formula") || length(formula) != 3) {
    refuse(name, "a formula with a pattern on its left, such as `trees ~ elevation`", formula)
  }
  check_data(data)
  pattern <- tryCatch(
    eval(formula[[2]], unclass(data), environment(formula)),
    error = function(error) fail("The formula's left side failed: ", conditionMessage(error))
  )
  pattern <- as_pattern(pattern)
  list(pattern = pattern, trend = new_trend(formula[-2], data, pattern), response = formula[[2]])
}

check_data <- function(data) {
  if (is.data.frame(data)) {
    fail(
      "`data` is a data frame, but covariates are needed everywhere in the window and not only ",
      "at the points. Give a list that holds an image or a function(x, y) for each."
    )
  }
  if (!is.null(data) && (!is.list(data) || inherits(data, "im") || is.null(names(data)))) {
    if (length(data) > 0) refuse("data", "a named list of images and functions", data)
  }
}

is_spatial <- function(value) inherits(value, c("im", "coxrs_map")) || is.function(value)

new_trend <- function(formula, data, pattern = NULL) {
  home <- environment(formula)
  everything <- names(Filter(is_spatial, unclass(data)))
  if ("." %in% all.vars(formula)) {
    dot <- Reduce(function(a, b) call("+", a, b), lapply(everything, as.name), 1)
    formula[[2]] <- do.call(substitute, list(formula[[2]], list(. = call("(", dot))))
  }
  names <- setdiff(all.vars(formula), c("x", "y"))
  variables <- lapply(stats::setNames(nm = names), find_variable, data, home, pattern)
  spatial <- vapply(variables, is_spatial, TRUE)
  kept <- list2env(variables[!spatial], parent = globalenv())
  called <- setdiff(all.names(formula), all.vars(formula))
  environment(formula) <- copy_variables(called, home, kept, "function")
  structure(
    list(terms = stats::terms(formula), covariates = variables[spatial]),
    class = c("coxrs_trend", "coxrs_surface")
  )
}

find_variable <- function(name, data, home, pattern) {
  value <- if (name %in% names(data)) data[[name]] else get0(name, home)
  is_mark <- name %in% setdiff(names(pattern), names(data)) && !inherits(value, "im")
  if (is_mark || (is.atomic(value) && length(value) == max(NROW(pattern), 2))) {
    fail(
      "Covariate ", ticked(name), " is known only at the points, but is needed everywhere in the ",
      "window. Give an image or a function(x, y) in `data`."
    )
  }
  if (is.null(value)) {
    fail("Covariate ", ticked(name), " was not found. Add an image or function for it to `data`.")
  }
  as_covariate(value, if (name %in% names(data)) name)
}

# A value from `data` has its `name`, and must not be some other kind of spatial object.
as_covariate <- function(value, name) {
  if (inherits(value, "coxrs_map")) {
    as.im(value)
  } else if (inherits(value, "owin")) {
    self_contained(function(x, y) spatstat.geom::inside.owin(x, y, value))
  } else if (is.function(value)) {
    self_contained(value)
  } else if (!is.null(name) && !is.atomic(value) && !inherits(value, "im")) {
    refuse(name, "an image (see `spatstat.geom::as.im()`), a window or a function(x, y)", value)
  } else {
    value
  }
}

has_intercept <- function(trend) attr(trend$terms, "intercept") == 1

is_constant_trend <- function(trend) length(all.vars(trend$terms)) == 0

#' @export
surface_sources.coxrs_trend <- function(surface) {
  coordinates <- if (any(c("x", "y") %in% all.vars(surface$terms))) list(identity)
  c(unname(surface$covariates), coordinates)
}

# The design `matrix` and `offset` at the sites, and the `trend` with the bases and factor levels
# that were settled by them.
trend_design <- function(trend, sites) {
  values <- Map(
    function(covariate, name) covariate_values(covariate, sites, paste("Covariate", ticked(name))),
    trend$covariates, names(trend$covariates)
  )
  explain <- function(error) fail("The formula's right side failed: ", conditionMessage(error))
  frame <- tryCatch(
    stats::model.frame(
      trend$terms, list2DF(c(sites[c("x", "y")], values)),
      na.action = NULL, xlev = trend$levels, drop.unused.levels = is.null(trend$levels)
    ),
    error = explain
  )
  if (nrow(frame) != length(sites$x)) {
    fail("The formula's terms must vary over the window. Give an image or a function(x, y).")
  }
  trend$terms <- attr(frame, "terms")
  trend$levels <- check_levels(stats::.getXlevels(trend$terms, frame))
  matrix <- tryCatch(stats::model.matrix(trend$terms, frame, trend$contrasts), error = explain)
  trend$contrasts <- attr(matrix, "contrasts")
  attributes(matrix) <- list(dim = dim(matrix), dimnames = list(NULL, colnames(matrix)))
  offset <- stats::model.offset(frame)
  offset <- if (is.null(offset)) numeric(nrow(matrix)) else as.vector(offset)
  check_terms(matrix, offset, sites)
  list(trend = trend, matrix = matrix, offset = offset)
}

check_levels <- function(levels) {
  for (name in names(levels)[lengths(levels) < 2]) {
    fail("Factor ", ticked(name), " has one level within the window. Drop it from the formula.")
  }
  levels
}

check_terms <- function(matrix, offset, sites) {
  for (term in colnames(matrix)[!is.finite(colSums(matrix))]) {
    where <- describe_sites(!is.finite(matrix[, term]), sites)
    fail("Term ", ticked(term), " is not finite ", where, ". Change it, or shrink the window.")
  }
  if (anyNA(offset) || any(offset == Inf)) {
    where <- describe_sites(is.na(offset) | offset == Inf, sites)
    fail("The offset is not finite ", where, ". Change it, or shrink the window.")
  }
}

#' @export
surface_values.coxrs_trend <- function(surface, sites, name) {
  design <- trend_design(surface, sites)
  exp(drop(design$matrix %*% surface$coefficients) + design$offset)
}

trend_surface <- function(trend, coefficients) {
  if (is_constant_trend(trend)) {
    return(exp(coefficients[[1]]))
  }
  trend$coefficients <- coefficients
  trend
}

# What all models share, and the generics through which the verbs reach them.
#
# A model is a list of its `family`, its `intensity`, its own `parameters` and, as `part`, a
# covariance or kernel with parameters of its own. NA marks what is left to be estimated.

new_model <- function(family, title, intensity, parameters = numeric(), part = NULL, ...,
                      class = character()) {
  fields <- list(
    family = family, title = title, intensity = intensity, parameters = parameters, part = part, ...
  )
  new_saveable(fields, c(paste0("coxrs_", family), class, "coxrs_model"))
}

check_model <- function(model, name = "model") {
  check_class(model, name, "coxrs_model", "a model, such as `model_lgcp()`")
}

# Every parameter but the intensity, by name.
parameters <- function(model) UseMethod("parameters")

#' @export
parameters.coxrs_model <- function(model) c(model$parameters, model$part$parameters)

with_parameters <- function(model, values) UseMethod("with_parameters")

#' @export
with_parameters.coxrs_model <- function(model, values) {
  own <- names(values) %in% names(model$parameters)
  model$parameters[names(values)[own]] <- values[own]
  if (!all(own)) model$part$parameters[names(values)[!own]] <- values[!own]
  model
}

free_parameters <- function(model) names(which(is.na(parameters(model))))

# The intensity as a surface, or NA if the model leaves it open.
model_intensity <- function(model) UseMethod("model_intensity")

#' @export
model_intensity.coxrs_model <- function(model) model$intensity

# The known surface that a fitted trend multiplies.
baseline <- function(model) UseMethod("baseline")

#' @export
baseline.coxrs_model <- function(model) if (is.numeric(model$intensity)) 1 else model$intensity

# The model with a fitted intensity. `average` is its mean over the window.
with_intensity <- function(model, intensity, average) UseMethod("with_intensity")

#' @export
with_intensity.coxrs_model <- function(model, intensity, average) {
  model$intensity <- intensity
  model
}

# The model's second-order structure, as the engine reads it.
describe <- function(model) UseMethod("describe")

#' @export
describe.coxrs_model <- function(model) {
  engine_description(model$family, c(model$part$family, "")[1], parameters(model))
}

engine_description <- function(family, form, values) {
  list(family = family, form = form, names = as.character(names(values)), values = values)
}

# A distance over which the model's points depend on each other, or NULL if there is none.
model_range <- function(model) UseMethod("model_range")

#' @export
model_range.coxrs_model <- function(model) NULL

# The names of the methods that can fit the model. The first is the default.
estimators <- function(model) UseMethod("estimators")

# For each parameter, where to look for it. `problem` is as in `free_searches()`.
search_space <- function(model, problem) UseMethod("search_space")

# `poisson` is the bound, if there is one, at which the model becomes a Poisson process.
search_range <- function(lower, upper, starts, poisson = NULL) {
  list(lower = lower, upper = upper, starts = starts, poisson = poisson)
}

# What the engine needs to simulate the model, beyond its window and its laid intensity `trend`.
process <- function(model, window, trend, grid, method) UseMethod("process")

check_known <- function(values) {
  unknown <- names(values)[is.na(values)]
  if (length(unknown) > 0) {
    fail(
      "The model has no value for ", listed(ticked(unknown)), ". Give ",
      if (length(unknown) > 1) "them" else "it", " in the constructor, or use `fit_process()`."
    )
  }
}

check_complete <- function(model) {
  check_known(c(if (is_unknown(model_intensity(model))) c(intensity = NA), parameters(model)))
  model
}

format_parameters <- function(values) {
  paste(names(values), "=", rounded(values, 4), collapse = ", ")
}

#' @export
print.coxrs_model <- function(x, ...) {
  cat(
    x$title, "\n",
    "  intensity: ", describe_surface(model_intensity(x)), "\n",
    if (length(x$parameters) > 0) paste0("  ", format_parameters(x$parameters), "\n"),
    if (!is.null(x$part)) paste0("  ", format(x$part), "\n"),
    sep = ""
  )
  invisible(x)
}

# How the verbs reach a Gibbs model. Its `intensity` field holds `beta`.

has_class_betas <- function(model) "beta1" %in% names(model$parameters)

#' @export
has_formulas.coxrs_gibbs <- function(model) FALSE

#' @export
required.coxrs_gibbs <- function(model) c(if (!fixes_level(model)) c(beta = NA), parameters(model))

#' @export
describe.coxrs_gibbs <- function(model, ...) {
  engine_description(model$family, "", c(model$parameters, model$settings))
}

#' @export
describe.coxrs_lennard_jones <- function(model, ...) {
  p <- as.list(model$parameters)
  if (length(model$settings) == 0) {
    model$settings <- c(unit = p$sigma, cutoff = 4 * p$sigma * max(1, p$epsilon^(1 / 6)))
  }
  NextMethod()
}

# The `canonical` parameters, their `jacobian` in the logs of the `free` ones, the `range`, and the
# `statistics` that one neighbour at each distance `r` gives.
read_interaction <- function(model, free = character(), r = NULL) {
  found <- call_engine(
    engine_interaction,
    model = describe(model), free = free, r = r, mark = mean(mark_range(model))
  )
  found$jacobian <- matrix(found$jacobian, length(found$canonical))
  found$statistics <- matrix(found$statistics, ncol = length(found$canonical), byrow = TRUE)
  found
}

mark_range <- function(model) {
  if (inherits(model, "coxrs_disc_overlap")) range(model$settings) else c(0, 0)
}

# The measure of all the marks, which is one if there are none.
mark_span <- function(model) if (any(mark_range(model) > 0)) diff(mark_range(model)) else 1

# The free parameters that the likelihood is smooth in.
smooth_parameters <- function(model) intersect(free_parameters(model), names(model$limits))

#' @export
model_range.coxrs_gibbs <- function(model) read_interaction(model)$range

#' @export
estimators.coxrs_gibbs <- function(model) c("pseudolikelihood", "likelihood")

#' @export
level_parameter.coxrs_gibbs <- function(model) "beta"

#' @export
format_model.coxrs_gibbs <- function(model) {
  c(
    if (!has_class_betas(model)) paste("beta:", describe_surface(model$intensity)),
    format_parameters(model$parameters),
    if (inherits(model, "coxrs_disc_overlap")) {
      paste("breaks:", toString(rounded(model$settings, 4)))
    }
  )
}

#' @export
for_pattern.coxrs_disc_overlap <- function(model, pattern) {
  radii <- pattern_marks(pattern)
  if (is.null(radii) && nrow(pattern) > 0) {
    fail("`model_disc_overlap()` needs a pattern with one numeric mark, which is the radius.")
  }
  limits <- mark_range(model) * (1 + c(-1e-9, 1e-9))
  outside <- is.na(radii) | radii < limits[1] | radii > limits[2]
  if (any(outside)) {
    fail(
      "The marks of ", counted(sum(outside), "point"), ", such as ", radii[outside][1],
      ", are not ",
      "radii within `breaks`. Widen `breaks`, or rescale the marks."
    )
  }
  model
}

pattern_marks <- function(pattern) {
  marks <- Filter(is.numeric, as.list(pattern)[setdiff(names(pattern), c("x", "y"))])
  if ("mark" %in% names(marks)) marks[["mark"]] else if (length(marks) == 1) marks[[1]]
}

#' The reduced Palm distribution of a model
#'
#' The distribution of the other points, given that there are points at some locations. For a log
#' Gaussian Cox process it is again one, with the same covariance and with its intensity multiplied
#' by \eqn{g(u - x_i)} for each given point \eqn{x_i}. For a Poisson process it is the process
#' itself.
#'
#' @param model A log Gaussian Cox or Poisson model with all its parameters given, or a fit of one.
#' @param at The given points: a data frame of `x` and `y`, a pattern, or `c(x, y)`. They must be
#'   distinct.
#' @return A model. That of a fit is simulated in the fit's window, unless another is given.
#' @inherit empty_space references
#' @examples
#' model <- model_lgcp(100, cov_exponential(2, 0.1))
#' given <- palm_model(model, at = data.frame(x = c(0.3, 0.7), y = 0.5))
#' plot(simulate(given, seed = 1))
#'
#' # G of a model is F of its Palm model, at the given point
#' nearest_neighbour(model, r = 0.03, seed = 1)
#' empty_space(palm_model(model, c(0, 0)), r = 0.03, at = c(0, 0), seed = 1)
#' @export
palm_model <- function(model, at) {
  if (inherits(model, "coxrs_fit")) {
    model <- replace(theory_of(model), "window", list(window_of(model$pattern)))
  }
  check_complete(check_model(model))
  at <- as_locations(at, "at", space_of(model))
  repeated <- anyDuplicated(complex(real = at$x, imaginary = at$y))
  if (repeated > 0) fail("The points in `at` must be distinct, but row ", repeated, " is a repeat.")
  if (length(at$x) == 0) model else palm(model, at)
}

palm <- function(model, at) UseMethod("palm")

#' @export
palm.coxrs_model <- function(model, at) {
  fail(
    "`palm_model()` takes `model_lgcp()` and `model_poisson()`. The Palm distribution of this ",
    "model (", model$title, ") is not of its own family."
  )
}

# The surface that is the product of g(u - x) over the given points x.

#' @export
surface_sources.coxrs_lift <- function(surface) list(identity, new_landmarks(surface$at))

#' @export
surface_values.coxrs_lift <- function(surface, sites, name) {
  exp(call_engine(
    engine_covariance_sums,
    model = describe_covariance(surface$cov), sites = sites[c("x", "y")], at = surface$at
  ))
}

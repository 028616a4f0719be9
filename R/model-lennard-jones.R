# The Lennard-Jones process, whose cut-off follows its parameters or the pattern.

#' @rdname gibbs_models
#' @export
model_lennard_jones <- function(beta = NA, sigma = NA, epsilon = NA) {
  parameters <- c(
    sigma = check_parameter(sigma, "sigma"), epsilon = check_parameter(epsilon, "epsilon")
  )
  limits <- list(sigma = c(1e-300, Inf), epsilon = c(1e-6, 100))
  new_gibbs("lennard_jones", "Lennard-Jones process", beta, parameters, limits)
}

#' @export
describe.coxrs_lennard_jones <- function(model, ...) {
  p <- as.list(model$parameters)
  if (length(model$settings) == 0) {
    model$settings <- c(unit = p$sigma, cutoff = 4 * p$sigma * max(1, p$epsilon^(1 / 6)))
  }
  NextMethod()
}

#' @export
gibbs_start.coxrs_lennard_jones <- function(model, pattern) {
  unit <- max(least_distance(pattern, model), model$parameters[["sigma"]], na.rm = TRUE)
  model$settings <- c(unit = unit, cutoff = 5 * unit)
  model$limits$sigma <- c(0.1, 3) * unit
  with_parameters(model, c(sigma = unit, epsilon = 0.3)[free_parameters(model)])
}

#' @export
poisson_values.coxrs_lennard_jones <- function(model, pattern) c(epsilon = 0)

#' @export
default_priors.coxrs_lennard_jones <- function(model, lengths) {
  entries <- NextMethod()
  entries$sigma$prior <- prior_lognormal(log(lengths[["side"]] / 30), 1.5)
  entries
}

#' A model whose points are thinned
#'
#' Each point of `model` is kept independently, with a probability that depends on its location.
#' This multiplies the intensity by that probability, and leaves the pair correlation as it is.
#'
#' A fit's trend, and its [predict()][predict.coxrs_fit] map, are those before thinning by a known
#' probability. Simulations, residuals and summaries are of the points that are seen.
#'
#' @section Thinning by a random field:
#' If `retain` is a covariance, the probability is itself random: the logistic function of a
#' Gaussian field with that covariance and `mean`. The intensity is multiplied by the mean
#' probability, and the pair correlation by that of [model_logistic()]. The field is constant on
#' the default grid of [simulate_field()].
#'
#' A Poisson process that is thinned in this way is [model_logistic()], and can be fitted. Its
#' trend, maps and totals are then those after the field's thinning, as for every Cox process. Any
#' other model with one type of point can be simulated, and has summaries and envelopes.
#'
#' @param model Any model.
#' @param retain The probability: a number, an `im`, a `function(x, y)`, or an `owin` in which every
#'   point is kept. Or else the [covariance][covariances] of a field.
#' @param mean That field's mean.
#' @return A model.
#' @family models
#' @references \Moller2002 Example 2.
#'
#'   \WaagepetersenUndated Section 3.2.
#' @examples
#' # Detection falls with the distance from a transect along y = 0.5
#' detect <- function(x, y) exp(-((y - 0.5) / 0.2)^2)
#' seen <- simulate(model_thinned(model_thomas(100, 0.02, 10), detect), seed = 1)
#' plot(seen)
#' fit_process(seen ~ 1, model_thinned(model_thomas(), detect), method = "composite", rmax = 0.1)
#'
#' # A regular stand with gaps
#' plot(simulate(model_thinned(model_hardcore(3000, 0.025), cov_gaussian(9, 0.15)), seed = 1))
#' @export
model_thinned <- function(model, retain, mean = 0) {
  if (inherits(retain, "coxrs_cov")) {
    return(field_thinned(check_model(model), retain, mean))
  }
  if (!missing(mean)) fail("`mean` is that of a field, so `retain` must then be a covariance.")
  with_retention(check_model(model), as_chance(retain))
}

as_chance <- function(retain) {
  rule <- "a probability above 0 and at most 1"
  check <- function(value, name) check_number(value, name, rule, function(p) p > 0 && p <= 1)
  if (!inherits(retain, "owin")) retain <- check_surface(retain, "retain", check)
  if (is_unknown(retain)) refuse("retain", "known", retain)
  if (is.numeric(retain)) {
    return(retain)
  }
  structure(list(retain = retain), class = c("coxrs_chance", "coxrs_surface"))
}

with_retention <- function(model, retain) {
  # The model keeps its own class too, and so all its methods.
  model$retain <- surface_product(retention(model), retain)
  structure(model, class = union("coxrs_thinned", class(model)))
}

retention <- function(model) if (is.null(model$retain)) 1 else model$retain

unthinned <- function(model) {
  model$retain <- NULL
  structure(model, class = setdiff(class(model), "coxrs_thinned"))
}

# The mean over the part of the window where the intensity is not zero. `trend` is the model's
# intensity, laid on the window.
mean_before_thinning <- function(model, window, trend) {
  if (!is.null(model$retain) && is.null(model$varying)) {
    trend <- lay_surface(model_intensity(unthinned(model)), window)
  }
  trend$total / max(sum(trend$areas[trend$values[trend$elements] > 0]), 1e-300)
}

#' @export
model_intensity.coxrs_thinned <- function(model) {
  before <- model_intensity(unthinned(model))
  if (is_unknown(before)) before else surface_product(before, model$retain)
}

#' @export
palm.coxrs_thinned <- function(model, at) {
  replace(model, names(unthinned(model)), palm(unthinned(model), at))
}

#' @export
format_model.coxrs_thinned <- function(model) {
  c(NextMethod(), paste("thinned, with retention:", describe_surface(model$retain)))
}

# A surface that must lie between zero and one.

#' @export
surface_sources.coxrs_chance <- function(surface) surface_sources(surface$retain)

#' @export
surface_values.coxrs_chance <- function(surface, sites, name) {
  values <- checked_values(surface$retain, sites, "retain")
  if (!is_probing(sites) && max(values) > 1 + 1e-12) {
    fail("`retain` must be a probability, but is above 1 ", describe_sites(values > 1, sites), ".")
  }
  values
}

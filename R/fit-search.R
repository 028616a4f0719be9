# The search for the clustering parameters that all second-order estimators share.

# The engine's search ranges for the model's free parameters.
free_searches <- function(model, pattern, rmax) {
  window <- window_of(pattern)
  diameter <- sqrt(sum(window_sides(window)^2))
  problem <- list(
    rmax = min(rmax, diameter), diameter = diameter, area = window_area(window),
    intensity = nrow(pattern) / window_area(window)
  )
  free <- free_parameters(model)
  searches <- if (length(free) > 0) search_space(model, problem)[free]
  Map(function(search, name) c(search, name = name), searches, free)
}

# `minimise(model, free)` runs the estimator in the engine.
search_parameters <- function(model, trend, rmax, minimise) {
  free <- free_searches(model, trend$pattern, rmax)
  found <- minimise(model, free)
  found$values <- stats::setNames(found$values, names(free))
  if (length(free) == 0) {
    return(found)
  }
  # With no clustering to find, the objective is flat and the search ends anywhere. Such a fit is
  # put at the model's own Poisson limit, where it is quick to simulate.
  poisson <- minimise(model_poisson(), list())$objective
  strength <- names(Filter(function(search) !is.null(search$poisson), free))
  if (length(strength) > 0 && found$objective >= poisson - 1e-6 * abs(poisson)) {
    found$values[] <- vapply(free, function(search) stats::median(search$starts), 0)
    found$values[strength[1]] <- free[[strength[1]]]$poisson
    found$converged <- TRUE
  }
  limits <- vapply(free, function(search) c(search$lower, search$upper), c(0, 0))
  at_limit <- colSums(abs(log(limits / rep(found$values, each = 2))) < 0.01) > 0
  found$boundary <- names(free)[at_limit]
  found
}

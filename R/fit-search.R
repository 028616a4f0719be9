# The search for the clustering parameters that all second-order estimators share.

second_order_estimators <- c("contrast", "composite", "clik2", "palm")

# The engine's search ranges for the model's free parameters.
free_searches <- function(model, pattern, rmax) {
  window <- window_of(pattern)
  diameter <- sqrt(sum(own_sides(window)^2))
  rmax <- min(rmax, diameter / 2)
  problem <- list(
    rmax = rmax, finest = rmax / 500, diameter = diameter, area = own_area(window),
    intensity = nrow(pattern) / window_area(window), replicates = length(mosaic_of(window)$windows)
  )
  problem <- c(problem, as.list(time_lengths(periods_of(pattern))))
  free <- free_parameters(model)
  searches <- if (length(free) > 0) search_space(model, problem)[free]
  Map(function(search, name) c(search, name = name), searches, free)
}

# `minimise(free)` runs the estimator in the engine.
search_parameters <- function(model, trend, rmax, minimise) {
  free <- free_searches(model, trend$pattern, rmax)
  found <- minimise(free)
  found$values <- stats::setNames(found$values, names(free))
  if (length(free) == 0) {
    return(found)
  }
  # With no clustering to find, the objective is flat and the search ends anywhere. Such a fit is
  # put at the model's own Poisson limit, where it is quick to simulate.
  strength <- names(Filter(function(search) !is.null(search$poisson), free))
  if (length(strength) > 0 && found$objective >= found$poisson - 1e-6 * abs(found$poisson)) {
    found$values[] <- vapply(free, function(search) stats::median(search$starts), 0)
    alike <- strength[plain_word(strength) == plain_word(strength[1])]
    found$values[alike] <- free[[strength[1]]]$poisson
    found$converged <- TRUE
  }
  if (is_compound_covariance(model$part)) found$values <- in_standard_form(found$values, model$part)
  found$boundary <- at_limits(free, found$values)
  found
}

at_limits <- function(searches, values) {
  names(which(mapply(function(search, value) {
    any(abs((value - search$origin) / (c(search$lower, search$upper) - search$origin) - 1) < 0.01)
  }, searches, values)))
}

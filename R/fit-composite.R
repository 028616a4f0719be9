# Estimators from the pairs of points within a distance.

estimate_by_composite <- function(trend, model, rmax = NULL, joint = FALSE) {
  if (check_flag(joint, "joint")) {
    estimate_by_pairs(trend, model, rmax, "joint", "joint second-order composite likelihood")
  } else {
    estimate_by_pairs(trend, model, rmax, "composite", "second-order composite likelihood")
  }
}

estimate_by_clik2 <- function(trend, model, rmax = NULL) {
  estimate_by_pairs(trend, model, rmax, "clik2", "normalised composite likelihood")
}

estimate_by_palm <- function(trend, model, rmax = NULL) {
  estimate_by_pairs(trend, model, rmax, "palm", "Palm likelihood")
}

estimate_by_pairs <- function(trend, model, rmax, criterion, title) {
  if (is.null(rmax)) rmax <- default_reach(suppressWarnings(fitted_support(trend)))
  if (!identical(rmax, Inf)) rmax <- check_positive(rmax, "rmax")
  # That is every pair within a replicate, and none between two.
  if (is_mosaic(trend$pattern)) rmax <- min(rmax, sqrt(sum(own_sides(window_of(trend$pattern))^2)))
  settings <- list(criterion = criterion, rmax = rmax, intercept = has_intercept(trend$trend))
  found <- search_parameters(model, trend, rmax, function(free) {
    fit <- call_engine(
      engine_composite,
      model = describe(model), free = free, settings = settings, points = trend$pattern,
      window = engine_window(window_of(trend$pattern)), design = trend$design,
      at_points = trend$at_points, start = trend$standard
    )
    c(fit$found, list(standard = fit$coefficients))
  })
  warn_of_pair_error(found$error, "the estimates")
  pairs <- if (is.finite(rmax)) paste("pairs within", rounded(rmax)) else "all pairs"
  c(found, list(settings = settings, title = paste0(title, " (", pairs, ")")))
}

# The parameters that a Gibbs process's pseudolikelihood is not smooth in, found by profiling.

# The model to `start` from, the `profile`, and the parameters at a `boundary`. Every trial has the
# same quadrature and the same border.
profile_irregular <- function(given, boundary, grid) {
  start <- gibbs_start(given$model, given$pattern)
  trials <- irregular_trials(start, given$pattern)
  if (length(trials) == 0) {
    return(list(start = start))
  }
  widest <- with_parameters(start, vapply(trials, max, 0))
  problem <- gibbs_problem(given, widest, sub("missing", "free", boundary), 127)
  window <- window_of(given$pattern)
  cells <- if (is.null(grid)) quadrature_grid(problem, 10) else as_grid(grid, window)
  try_all <- function(trials) profile_trials(problem, trials, cells, !is.null(grid))
  best_of <- function(profile) as.list(profile[which.max(profile$logLik), ])[names(trials)]
  profile <- try_all(trials)
  best <- best_of(profile)
  at_end <- isTRUE(best$range %in% c(min(trials$range, Inf), max(trials$range, 0)))
  if (!is.null(best$range)) {
    steps <- setdiff(-9:9, 0) * diff(trials$range[1:2]) / 10
    best$range <- pmin(best$range + steps, max(trials$range))
    profile <- unique(rbind(profile, try_all(best)))
  }
  list(
    start = with_parameters(start, unlist(best_of(profile))),
    profile = profile[do.call(order, unname(profile)), ], boundary = "range"[at_end]
  )
}

# The values to try first. The points' reach is at most three times their spacing.
irregular_trials <- function(start, pattern) {
  free <- free_parameters(start)
  reach <- min(3 * mean_spacing(pattern), window_sides(window_of(pattern)) / 4)
  per_range <- model_range(with_parameters(start, c(range = 1, saturation = 1)[free]))
  list(range = reach / per_range * (2:30) / 30, saturation = c(1, 2, 3, 5))[free]
}

profile_trials <- function(problem, trials, grid, shared) {
  trials <- expand.grid(trials, KEEP.OUT.ATTRS = FALSE)
  heights <- apply(trials, 1, function(values) {
    problem$model <- with_parameters(problem$model, values)
    found <- maximise_pseudolikelihood(problem, grid, shared)
    # An attraction without limit is no estimate.
    estimates <- gibbs_model_at(found$problem, found$at)$parameters[found$problem$free]
    if (any(estimates > 1e6)) NA else found$value
  })
  if (all(is.na(heights))) {
    fail("No ", listed(ticked(names(trials))), " gives this model an estimate. Give a value.")
  }
  cbind(trials, logLik = heights)[!is.na(heights), ]
}

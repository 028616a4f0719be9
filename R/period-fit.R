# Fits in space and time: the trend by its Poisson likelihood, and the field by minimum contrast.

check_period_fit <- function(model, problem, method, arguments) {
  if (fixes_level(model) && inherits(model, c("coxrs_poisson", "coxrs_lgcp"))) {
    fail(
      "A fit in space and time estimates its level, so leave out the model's `intensity` and ",
      "`mean`. Give a known factor as `offset(log(factor))`."
    )
  }
  check_period_model(model, problem)
  is_poisson <- inherits(model, "coxrs_poisson")
  if (is_surveyed(problem)) check_survey_model(model, "coxrs_poisson")
  if (!is_poisson && method != "contrast") {
    refuse("method", "\"contrast\" in space and time", method)
  }
  check_names(arguments, if (!is_poisson) estimator_arguments(model, method))
  if (!is_surveyed(problem)) check_enough_points(problem$pattern, model)
}

fit_periods <- function(model, problem, method, arguments) {
  problem$model <- model
  check_period_fit(model, problem, method, arguments)
  is_poisson <- inherits(model, "coxrs_poisson")
  window <- window_of(problem$pattern)
  resolved <- resolved_periods(problem, window, as_grid(c(1, 1), window))
  design <- resolved$design
  trend <- fisher_scoring(function(at) period_derivatives(resolved$likelihood, at), resolved$start)
  coefficients <- drop(design$basis %*% trend$at)
  model <- with_intensity(model, period_surface(design, model, coefficients), NULL)
  found <- list(title = "maximum likelihood", objective = -trend$value, converged = TRUE)
  variance <- floored_inverse(trend$information)
  if (!is_poisson) {
    found <- do.call(estimate_over_lags, c(list(problem$pattern, model), arguments))
    model <- with_parameters(model, found$values)
  }
  if (!is_poisson && !isTRUE(problem$is_rough)) {
    variance <- variance + variance %*% period_information(design, trend$at, model) %*% variance
  }
  volume <- window_area(window) * sum(period_lengths(design$periods))
  unbounded <- if (!trend$converged) flattest_terms(trend$information, design$basis)
  c(found[c("title", "objective", "converged")], list(
    class = if (is_surveyed(problem)) "coxrs_survey_fit", model = model,
    coefficients = coefficients, derived = FALSE, settled_trend = design$trend,
    vcov = design$basis %*% variance %*% t(design$basis), log_likelihood = trend$value,
    settings = found$settings, average = nrow(problem$pattern) / volume,
    boundary = c(unbounded, found$boundary)
  ))
}

# The lags of whole periods, up to half the span, that a contrast compares.
contrast_lags <- function(periods) {
  times <- midpoints(periods)
  steps <- unique(round(c(0:3, 3 * max(length(times) / 6, 1)^(1:4 / 4))))
  steps <- steps[steps <= max(length(times) / 2, length(times) > 1)]
  vapply(steps, function(step) {
    if (step == 0) 0 else stats::quantile(diff(times, step), 0.5, type = 1, names = FALSE)
  }, 0)
}

# A lag's curve has the pairs of periods that are just that far apart. Short periods leave it few.
warn_of_short_periods <- function(pattern, periods, rmax) {
  count <- length(midpoints(periods))
  pairs <- nrow(pattern) / count * min(pi * (rmax / mean_spacing(pattern))^2, nrow(pattern))
  if (pairs < 300 && count > 24) {
    caution(
      "With ", counted(count, "period"), ", each lag of the contrast has about ",
      counted(round(pairs), "pair"), " by chance, so the estimates are imprecise. Use longer ",
      "periods, or `sample_posterior()`."
    )
  }
}

estimate_over_lags <- function(pattern, model, ...) {
  if (is_turned(model$part)) {
    fail(
      "A contrast in space and time pools all directions, so it cannot fit an anisotropy. Use ",
      "`sample_posterior()`."
    )
  }
  periods <- periods_of(pattern)
  if (length(midpoints(periods)) < 2 && "time_scale" %in% plain_word(free_parameters(model))) {
    fail("One period says nothing of `time_scale`. Give more `breaks`.")
  }
  read <- timed_intensity(model_intensity(model), pattern)
  settings <- contrast_settings(read$pattern, ...)
  warn_of_short_periods(read$pattern, periods, settings$rmax)
  settings$spec$r <- seq(settings$rmin, settings$rmax, length.out = 129)
  bands <- period_bands(periods, contrast_lags(periods), 0.25)
  estimates <- estimates_by_lag(list(read), settings$spec, bands, periods)[[1]]
  mean_lag <- function(mixture) stats::weighted.mean(mixture$lags, mixture$weights)
  settings$lags <- vapply(bands$mixtures, mean_lag, 0)
  found <- search_parameters(model, list(pattern = pattern), settings$rmax, function(free) {
    call_engine(
      engine_lagged_contrast,
      model = describe(model), free = free, estimates = estimates, lags = settings$lags,
      settings = settings
    )
  })
  title <- paste(contrast_title(settings), "at", counted(length(settings$lags), "lag"))
  c(found, list(settings = settings, title = title))
}

# What `nested_pair()` gives. The smaller fit's terms must be among the larger's by name.
nested_periods <- function(first, second) {
  observed <- function(fit) {
    list(as.list(if (is_surveyed(fit)) fit$survey else fit$pattern), periods_of(fit$pattern))
  }
  if (!isTRUE(all.equal(observed(first), observed(second), check.attributes = FALSE))) {
    fail("`anova()` needs fits to the same data in the same periods.")
  }
  fits <- list(first, second)[order(c(length(coef(first)), length(coef(second))))]
  is_shared <- names(coef(fits[[2]])) %in% names(coef(fits[[1]]))
  if (all(is_shared) || !is_nested_source(fits[[1]], fits[[2]])) {
    fail(
      "`anova()` needs nested fits, but neither has all the other's terms and more, with the same ",
      "offsets."
    )
  }
  if (is_poisson_fit(fits[[2]]) && !is_poisson_fit(fits[[1]])) {
    fail("`anova()` needs nested fits, but the Poisson fit leaves out the other's clustering.")
  }
  list(
    small = fits[[1]], large = fits[[2]], df = sum(!is_shared),
    by_ratio = is_poisson_fit(fits[[2]]), tested = rep(TRUE, length(is_shared)),
    gap = coef(fits[[2]]),
    directions = diag(length(is_shared))[, is_shared, drop = FALSE]
  )
}

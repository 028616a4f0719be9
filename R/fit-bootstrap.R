# Parametric bootstrap intervals: the whole fit is repeated on patterns simulated from it.

# What the engine needs to repeat a fit on simulated patterns.
refit_spec <- function(fit, trend = fit_trend(fit$pattern, fit$trend, fit$specified)) {
  if (is_monte_carlo(fit)) {
    fail(
      "A Monte Carlo likelihood fit is too slow to repeat. Use another `method` for this."
    )
  }
  average <- search_average(trend, fit$specified)
  searched <- lapply(c(1, exp(1)), function(factor) search_model(fit$specified, factor * average))
  kappas <- vapply(searched, function(model) c(parameters(model), kappa = NA)[["kappa"]], 0)
  tied <- !anyNA(kappas) && !fixes_level(fit$specified)
  list(
    design = trend$design, start = trend$standard, constant = trend$constant,
    window = engine_window(window_of(fit$pattern)), model = describe(searched[[1]]),
    free = free_searches(searched[[1]], fit$pattern, fit$settings$rmax), settings = fit$settings,
    tie = if (tied) c(diff(log(kappas)), nobs(fit))
  )
}

# A matrix with a row for each refit, and a column for each row of `tidy()`.
bootstrap_estimates <- function(fit, nsim, seed) {
  trend <- fit_trend(fit$pattern, fit$trend, fit$specified)
  refit <- refit_spec(fit, trend)
  shares <- distribute(
    engine_bootstrap, nsim,
    process = model_process(fit$model, window_of(fit$pattern)), refit = refit,
    seed = draw_seed(seed)
  )
  fits <- Filter(Negate(is.null), joined(shares, "fits"))
  if (length(fits) < nsim) {
    caution(nsim - length(fits), " of ", nsim, " simulated patterns had too few points to fit.")
  }
  if (length(fits) < 2) fail("The fitted model gives too few points to be fitted again.")
  estimates <- lapply(fits, function(one) {
    trend$standard <- one$coefficients
    settled <- settle_model(trend, fit$specified, stats::setNames(one$values, names(refit$free)))
    c(settled$coefficients, reported(settled$model))
  })
  do.call(rbind, estimates)
}

# Standard errors and limits. The limits reflect the refits' quantiles about the estimate, on the
# log scale for positive parameters, which corrects for the estimator's bias.
bootstrap_limits <- function(fit, level, nsim, seed) {
  check_enough_simulations(check_count(nsim, "nsim", most = 1e6), level, "pointwise", "An interval")
  refits <- bootstrap_estimates(fit, nsim, seed)
  estimates <- c(coef(fit), reported(fit$model))
  positive <- seq_along(estimates) > length(coef(fit)) & !names(estimates) %in% c("mean", "shape")
  limits <- vapply(seq_along(estimates), function(k) {
    tails <- stats::quantile(refits[, k], c(1 + level, 1 - level) / 2, type = 6, names = FALSE)
    if (positive[k]) estimates[[k]]^2 / tails else 2 * estimates[[k]] - tails
  }, c(0, 0))
  table <- cbind(apply(refits, 2, stats::sd), t(limits))
  table[length(coef(fit)) + which(!is.na(reported(fit$specified))), ] <- NA
  table
}

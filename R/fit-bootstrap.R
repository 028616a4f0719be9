# Parametric bootstrap intervals: the whole fit is repeated on patterns simulated from it.

# What the engine needs to repeat a fit on simulated patterns.
refit_spec <- function(fit, trend = fit_trend(fit$pattern, fit$trend, fit$specified)) {
  if (is_monte_carlo(fit) || class(fit)[1] != "coxrs_fit") {
    fail("`refit = TRUE` needs a second-order or Poisson fit with one type of point.")
  }
  searched <- search_model(fit$specified, search_average(trend, fit$specified))
  power <- kappa_power(fit$specified)
  list(
    design = trend$design, start = trend$standard, constant = trend$constant,
    window = engine_window(window_of(fit$pattern)), model = describe(searched),
    free = free_searches(searched, fit$pattern, fit$settings$rmax), settings = fit$settings,
    tie = if (power != 0) c(power, nobs(fit))
  )
}

# The power of the mean intensity that the search's `kappa` follows, if the level sets it.
kappa_power <- function(model) UseMethod("kappa_power")

#' @export
kappa_power.coxrs_model <- function(model) 0

# For each refit, the estimates in the order of `tidy()`, or NULL if it failed.
bootstrap_estimates <- function(fit, nsim, seed) UseMethod("bootstrap_estimates")

#' @export
bootstrap_estimates.coxrs_fit <- function(fit, nsim, seed) {
  if (is_monte_carlo(fit)) {
    return(refit_simulations(fit, nsim, seed))
  }
  trend <- fit_trend(fit$pattern, fit$trend, fit$specified)
  refit <- refit_spec(fit, trend)
  shares <- distribute(
    engine_bootstrap, nsim,
    process = model_process(fit$model, window_of(fit$pattern)), refit = refit,
    seed = draw_seed(seed)
  )
  lapply(joined(shares, "fits"), function(one) {
    if (!is.null(one)) {
      trend$standard <- one$coefficients
      all_estimates(
        settle_model(trend, fit$specified, stats::setNames(one$values, names(refit$free)))
      )
    }
  })
}

all_estimates <- function(fit) c(fit$coefficients, reported(fit$model), intensity = fit$average)

# The same for a fit that the engine cannot repeat by itself. `read` is applied to each refit.
refit_simulations <- function(fit, nsim, seed, read = all_estimates) {
  stream <- draw_seed(seed)
  process <- fitted_process(fit)
  lapply(seq_len(nsim), function(index) {
    shares <- distribute(
      engine_simulate,
      indices = index, process = process, keep_intensity = FALSE, seed = stream
    )
    pattern <- as_pattern(new_patterns(shares, window_of(fit$pattern), process))
    tryCatch(read(refit_quietly(fit, pattern)), coxrs_error = function(error) NULL)
  })
}

# A Monte Carlo fit is repeated with a quarter of the draws, and a seed that follows from the
# pattern.
refit_quietly <- function(fit, pattern) {
  arguments <- fit$arguments
  if (!is.null(fit$settings$draws)) {
    arguments$seed <- floor(1e9 * (sum(pattern$x) / window_sides(window_of(pattern))[1]) %% 1)
    arguments$draws <- max(100, ceiling(fit$settings$draws / 4))
  }
  problem <- replace(fit[c("pattern", "trend", "response")], "pattern", list(pattern))
  suppressMessages(
    suppressWarnings(run_fit(problem, fit$specified, fit$method, arguments), "coxrs_warning")
  )
}

# What the engine needs to simulate patterns like a fit's own.
fitted_process <- function(fit, ...) UseMethod("fitted_process")

#' @export
fitted_process.coxrs_fit <- function(fit, ...) model_process(fit$model, window_of(fit$pattern), ...)

bind_refits <- function(refits) {
  lost <- sum(vapply(refits, is.null, TRUE))
  if (lost > 0) {
    caution(lost, " of ", length(refits), " simulated patterns had too few points to fit.")
  }
  if (length(refits) - lost < 2) fail("The fitted model gives too few points to be fitted again.")
  do.call(rbind, refits)
}

# Standard errors and limits. The limits reflect the refits' quantiles about the estimate, on the
# log scale for parameters that stay positive, which corrects for the estimator's bias.
bootstrap_limits <- function(fit, level, nsim, seed) {
  check_enough_simulations(check_count(nsim, "nsim", most = 1e6), level, "pointwise", "An interval")
  refits <- bind_refits(bootstrap_estimates(fit, nsim, seed))
  estimates <- all_estimates(fit)
  positive <- seq_along(estimates) > length(coef(fit)) & colSums(rbind(refits, estimates) <= 0) == 0
  limits <- vapply(seq_along(estimates), function(k) {
    tails <- stats::quantile(refits[, k], c(1 + level, 1 - level) / 2, type = 6, names = FALSE)
    if (positive[k]) estimates[[k]]^2 / tails else 2 * estimates[[k]] - tails
  }, c(0, 0))
  table <- cbind(apply(refits, 2, stats::sd), t(limits))
  table[length(coef(fit)) + which(!is.na(reported(fit$specified))), ] <- NA
  table
}

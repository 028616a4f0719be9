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

# For each refit, the estimates in the order of `tidy()`, or NULL if it failed. Their attribute
# `boundary` names those that ran to one.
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
      values <- stats::setNames(one$values, names(refit$free))
      boundary <- c(
        runaway_terms(trend, one$coefficients),
        if (length(values) > 0) at_limits(refit$free, values)
      )
      trend$standard <- one$coefficients
      all_estimates(c(settle_model(trend, fit$specified, values), list(boundary = boundary)))
    }
  })
}

# The terms that a refit's `standard` coefficients have sent towards infinity, as they do for a
# factor's level with no points. The information then vanishes in their direction.
runaway_terms <- function(trend, standard) {
  design <- trend$design
  if (min(design$matrix %*% (standard - trend$standard)) > -10) {
    return(NULL)
  }
  expected <- design$areas * exp(drop(design$matrix %*% standard) + design$offset)
  spectrum <- eigen(crossprod(design$matrix * expected, design$matrix), symmetric = TRUE)
  flat <- spectrum$vectors[, length(standard)]
  if (min(spectrum$values) < 1e-4 * sum(flat * trend$information %*% flat)) {
    pull <- abs(drop(trend$basis %*% flat)) / sqrt(rowSums(trend$basis^2))
    rownames(trend$basis)[pull > 0.5 * max(pull)]
  }
}

all_estimates <- function(fit) {
  estimates <- c(fit$coefficients, reported(fit$model), intensity = fit$average)
  structure(estimates, boundary = fit$boundary)
}

# The same for a fit that the engine cannot repeat by itself. `read` is applied to each refit.
refit_simulations <- function(fit, nsim, seed, read = all_estimates) {
  stream <- draw_seed(seed)
  process <- fitted_process(fit)
  warn_once(lapply(seq_len(nsim), function(index) {
    shares <- distribute(
      engine_simulate,
      indices = index, process = process, keep_intensity = FALSE, seed = stream
    )
    pattern <- new_patterns(shares, window_of(fit$pattern), process)
    pattern <- if (has_periods(fit)) checked_space_time(pattern) else as_pattern(pattern)
    tryCatch(read(refit_quietly(fit, pattern)), coxrs_error = function(error) NULL)
  }))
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

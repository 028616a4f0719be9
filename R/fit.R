#' Fit a point process model
#'
#' Estimates a log-linear trend for the intensity, and every parameter that the model leaves `NA`.
#'
#' The trend maximises the Poisson likelihood, which for a clustered process is a first-order
#' composite likelihood. Its integral runs over the covariates' own pixels, and is exact for images.
#' The trend always describes the log of the intensity, so for a log Gaussian Cox process its
#' intercept is the field's mean plus half its variance. If the model fixes the level of the
#' intensity, the intercept is derived so that the expected count agrees with it.
#'
#' A covariate may be `NA` just along the window's boundary, as a clipped raster is, and takes the
#' nearest value there.
#'
#' @section Minimum contrast:
#' `method = "contrast"` minimises the integrated squared difference between a power of an estimated
#' summary and the same power of the model's. The summary is inhomogeneous unless the trend is
#' constant. It takes these arguments.
#'
#' * `statistic`: `"K"` (the default), `"g"` or `"log_g"`. A power of log g is taken as zero where g
#'   is under one, unless `power` is 1.
#' * `rmin`, `rmax`: the range of distances. `rmax` defaults as `r` does in [k_function()]. `rmin`
#'   defaults to zero for K, and to half the bandwidth for g.
#' * `power`: by default 0.25, or 0.5 for log g.
#' * `correction`, `bandwidth`, `divisor`: as in [pair_correlation()].
#'
#' A fit whose parameters run to the edge of their range, as they do when the pattern shows no
#' clustering, gives a warning and says so in `print()` and `glance()`.
#'
#' @param formula A pattern (see [as_pattern()]), a tilde, and terms for the log intensity. Terms
#'   may use covariates, `x`, `y`, `poly()`, `I()`, interactions and `offset()`.
#' @param model A model, such as [model_lgcp()] or [model_poisson()].
#' @param data A named list of covariates: numeric or factor `im` images, or functions of `x` and
#'   `y`.
#' @param method The estimator: `"contrast"` for a Cox process, `"likelihood"` for a Poisson one.
#' @param ... Arguments of the estimator; see below.
#' @return A fit. See [its methods][fit_methods], and [sample_posterior()].
#' @references Waagepetersen, R. (2007). An estimating function approach to inference for
#'   inhomogeneous Neyman-Scott processes. *Biometrics* 63, 252-258.
#' @examplesIf requireNamespace("spatstat.data", quietly = TRUE)
#' data(bei, package = "spatstat.data")
#' fit <- fit_process(bei ~ elev + grad, model_lgcp(), data = bei.extra, rmax = 100)
#' fit
#' confint(fit)
#' plot(fit)
#' @export
fit_process <- function(formula, model, data = NULL, method = NULL, ...) {
  if (missing(model)) fail("`model` is missing. Give one, such as `model_lgcp()`.")
  method <- choose_estimator(check_model(model), method)
  source <- substitute(data)
  problem <- read_formula(formula, data)
  problem$data_source <- if (is.language(source)) source
  run_fit(problem, model, method, list(...))
}

choose_estimator <- function(model, method) {
  methods <- estimators(model)
  if (is.null(method)) {
    return(methods[1])
  }
  if (!is.character(method) || length(method) != 1 || !method %in% methods) {
    fail(
      "`method` must be ", listed(quoted(methods), "or"), " for this model (", model$title,
      "), not ", shown(method), "."
    )
  }
  method
}

# Each estimator takes the fitted trend, the model and its own arguments. It returns the `values` of
# the free parameters, its `objective`, whether it `converged`, the parameters at a `boundary`, its
# `settings` and a `title`.
estimator <- function(method) {
  switch(method,
    contrast = estimate_by_contrast,
    likelihood = estimate_by_likelihood
  )
}

estimate_by_likelihood <- function(trend, model) {
  list(values = numeric(), converged = TRUE, title = "maximum likelihood")
}

run_fit <- function(problem, model, method, arguments) {
  estimate <- estimator(method)
  check_names(arguments, names(formals(estimate))[-(1:2)])
  check_enough_points(problem$pattern, model)
  trend <- fit_trend(problem$pattern, problem$trend, baseline(model))
  found <- do.call(estimate, c(list(trend, model), arguments))
  fitted <- with_parameters(model, found$values)
  trend <- settle_trend(trend, fitted)
  fields <- list(
    pattern = problem$pattern, response = problem$response, data_source = problem$data_source,
    trend = problem$trend, specified = model, method = method, arguments = arguments,
    model = with_intensity(fitted, trend$surface, trend$average),
    coefficients = trend$coefficients, vcov = trend$vcov, derived = trend$derived,
    log_likelihood = trend$log_likelihood, title = found$title, settings = found$settings,
    objective = c(found$objective, -trend$log_likelihood)[1], converged = found$converged,
    boundary = c(trend$boundary, found$boundary)
  )
  fit <- new_saveable(fields, "coxrs_fit")
  for (trouble in fit_troubles(fit)) caution(trouble)
  fit
}

# What the engine needs to repeat a fit on simulated patterns.
refit_spec <- function(fit) {
  trend <- fit_trend(fit$pattern, fit$trend, baseline(fit$specified))
  list(
    design = trend$design, start = trend$standard, constant = trend$constant, basis = trend$basis,
    window = engine_window(window_of(fit$pattern)), model = describe(fit$specified),
    free = free_searches(fit$specified, fit$pattern, fit$settings$rmax), settings = fit$settings
  )
}

check_enough_points <- function(pattern, model) {
  free <- length(free_parameters(model))
  needed <- if (free > 0) free + 2 else 1
  if (nrow(pattern) < needed) {
    fail(
      "Fitting this model needs at least ", counted(needed, "point"), ", but the pattern has ",
      nrow(pattern), "."
    )
  }
}

fit_troubles <- function(fit) {
  c(
    if (length(fit$boundary) > 0) {
      paste0(
        "The fit ran to the boundary in ", listed(ticked(fit$boundary)), ". The pattern may not ",
        "determine this model; a simpler one may describe it as well."
      )
    },
    if (!fit$converged) "The fit did not converge. Try fixing some parameters, or another `rmax`."
  )
}

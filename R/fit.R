#' Fit a point process model
#'
#' Estimates a log-linear trend for the intensity, and every parameter that the model leaves `NA`.
#'
#' For a Poisson process, and in a second-order fit, the trend maximises the Poisson likelihood,
#' which for a clustered process is a first-order composite likelihood (Waagepetersen, 2007). Its
#' integral runs over the covariates' own pixels, and is exact for images and windows. Functions are
#' integrated adaptively, as [coxrs-package] describes.
#'
#' For a Gibbs model the trend is the log of `beta`. Otherwise it is the log of the intensity, so
#' for a log Gaussian Cox process its intercept is the field's mean plus half its variance. If the
#' model fixes the level of the intensity, the intercept is derived so that the expected count
#' agrees with it.
#'
#' A fit keeps its `data` and the values that its formula and functions use. A summary in the
#' formula, such as `mean(elev)` or the breaks of `cut(elev, 3)`, is taken once over the points and
#' the pixels or tiles, and is then a constant.
#'
#' A fit that does not converge, or whose parameters run to the edge of their range, as they do when
#' the pattern shows no clustering, gives a warning and says so in `print()` and `glance()`.
#'
#' @section Estimators:
#' * A Poisson process takes `method = "likelihood"`, for a pattern or a survey.
#' * Log Gaussian, logistic, chi-squared, mixed Poisson, cluster and shot-noise processes take
#'   `"contrast"` (the default), `"composite"`, `"clik2"` and `"palm"`.
#' * Cluster and shot-noise processes also take `"likelihood"`. So does a log Gaussian one, unless
#'   its covariance is a sum.
#' * With several types, an anisotropy or time, a Cox process takes `"contrast"` alone.
#' * A Gibbs process takes `"pseudolikelihood"` (the default) and `"likelihood"`; see [gibbs_fits].
#'
#' A Voronoi model, and a survey with a field, have no quick fit: use [sample_posterior()]. A Gibbs
#' process that is thinned or has a random intensity cannot be estimated.
#'
#' @section Covariates:
#' A covariate is a spatstat image, a raster from terra or stars, a function of `x` and `y`, or a
#' window, which is `TRUE` inside. Images and rasters may be numeric, logical or categorical, and
#' categories keep their order. `data` may also be one raster, whose layers or bands are then the
#' covariates, so `data = terra::rast("covariates.tif")` works.
#'
#' A raster's values are copied, so a fit can be saved. If it has over 262,144 pixels, just the part
#' round the window is read. To predict beyond that, give it to `predict()` as `data`.
#'
#' A raster in another coordinate reference system than the pattern's is projected, with a message.
#' Points take their values from the original. For integrals it is sampled on pixels that are at
#' most as wide as its own. A pattern with no such system takes that of its rasters.
#'
#' A covariate may be `NA` just along the window's boundary, as a clipped raster is, and takes the
#' nearest value there.
#'
#' @section Minimum contrast:
#' `method = "contrast"` minimises the integrated squared difference between a power of an estimated
#' summary and the same power of the model's (Diggle and Gratton, 1984). The summary is
#' inhomogeneous unless the trend is constant. It takes these arguments.
#'
#' * `statistic`: `"K"` (the default), `"g"` or `"log_g"`. A power of log g is taken as zero where g
#'   is under one, unless `power` is 1.
#' * `rmin`, `rmax`: the range of distances. `rmax` defaults as `r` does in [k_function()]. `rmin`
#'   defaults to zero for K, and to half the bandwidth for g.
#' * `power`: by default 0.25, or 0.5 for log g.
#' * `correction`, `bandwidth`, `divisor`: as in [pair_correlation()].
#'
#' @section Composite likelihoods:
#' These use the pairs of points within `rmax`, which has the same default and may be `Inf`. They
#' need no edge correction or smoothing.
#'
#' * `"composite"` maximises the sum of \eqn{\log \rho(u) \rho(v) g(u - v)} over the pairs, less its
#'   double integral over the window. With `joint = TRUE` it does so over the trend too. `vcov()` is
#'   then still that of the first-order estimate, which is close; the bootstrap repeats the joint
#'   fit.
#' * `"clik2"` is Guan's (2006) version, which conditions on the number of pairs.
#' * `"palm"` is the Palm likelihood (Tanaka, Ogata and Stoyan, 2008), which treats the neighbours
#'   of each point as a Poisson process.
#'
#' The last two equal `kppm()`'s with `weightfun = function(d) d <= rmax`.
#'
#' @section Maximum likelihood:
#' For a log Gaussian Cox process, `method = "likelihood"` maximises the likelihood of the model
#' whose field is constant on each cell of `grid`, over the trend and the covariance together. It
#' starts from the contrast fit, and takes Newton steps with the score and the information estimated
#' from draws of the field given the pattern. It takes these arguments.
#'
#' * `grid` and `cells`: as in [sample_posterior()]. [update()][update.coxrs_fit] keeps `cells`.
#' * `draws`: the draws in each of four chains for the last steps, by default 1000.
#' * `seed`: as in [simulate()][simulate.coxrs_model].
#'
#' `tidy()` then has a standard error and a Monte Carlo error for every estimate. The standard
#' errors are themselves Monte Carlo estimates, good to about 10% at the default `draws`.
#'
#' For a cluster or shot-noise process it takes `draws` and `seed`, and can estimate `alpha`. The
#' likelihood is proportional to a posterior density divided by its prior. So the centres and the
#' parameters are sampled together, under a narrow normal prior that is moved towards the maximum,
#' and the log density of the draws is estimated as a cubic by score matching. This needs no
#' derivative of the kernel, so it serves the Matérn cluster process too. The search starts from the
#' contrast fit, and finds the nearest maximum. [profile()][profile.coxrs_fit] gives the profile
#' likelihood of the scale.
#'
#' @param formula A pattern (see [as_pattern()]), a tilde, and terms for the log intensity. Terms
#'   may use covariates, `x`, `y`, `poly()`, `I()`, interactions and `offset()`.
#'   The left side may also be a [survey][surveys] or a list of [replicates], and a named list of
#'   formulas is a joint model.
#' @param model A model, such as [model_lgcp()] or [model_poisson()].
#' @param data A named list of covariates, or a raster whose layers they are. See "Covariates".
#' @param method The estimator. See "Estimators" for those that each model takes.
#' @param ... Arguments of the estimator; see below.
#' @return A fit. See [its methods][fit_methods], and [sample_posterior()].
#' @references \Diggle1984
#'
#'   \Guan2006
#'
#'   \Moller1998 Section 7.
#'
#'   \Tanaka2008
#'
#'   \Waagepetersen2007
#'
#'   \WaagepetersenUndated
#' @examplesIf requireNamespace("spatstat.data", quietly = TRUE)
#' data(bei, package = "spatstat.data")
#' fit <- fit_process(bei ~ elev + grad, model_lgcp(), data = bei.extra, rmax = 100)
#' fit
#' confint(fit)
#' plot(fit)
#' @export
fit_process <- function(formula, model, data = NULL, method = NULL, ...) {
  if (missing(model)) fail("`model` is missing. Give one, such as `model_lgcp()`.")
  is_given_count <- inherits(check_model(model), "coxrs_gibbs") && isTRUE(list(...)[["n"]])
  method <- choose_estimator(model, if (is.null(method) && is_given_count) "likelihood" else method)
  problem <- read_formula(formula, data)
  problem$data <- saveable_data(as_data(data), problem)
  for (source in sources_in(problem)) {
    note_unused_marks(source$pattern, model_for(model, source$pattern))
  }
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
      "), not ", shown(method), ".", estimator_reason(model$part)
    )
  }
  method
}

estimator_reason <- function(cov) {
  if (is_compound_covariance(cov)) {
    paste0(
      if (is_turned(cov) || is_changing(cov)) {
        " Composite likelihoods take g to depend on distance alone."
      },
      " The search of the likelihood takes one plain covariance, so use `sample_posterior()`."
    )
  }
}

# Each estimator takes the fitted trend, the model and its own arguments. It returns the `values` of
# the free parameters, its `objective`, whether it `converged`, the parameters at a `boundary`, its
# `settings` and a `title`.
estimator <- function(method, model) {
  switch(method,
    contrast = estimate_by_contrast,
    composite = estimate_by_composite,
    clik2 = estimate_by_clik2,
    palm = estimate_by_palm,
    likelihood = likelihood_estimator(model)
  )
}

estimator_arguments <- function(model, method) {
  if (inherits(model, "coxrs_gibbs")) {
    return(c("boundary", if (method == "likelihood") c("draws", "seed", "n", "priors") else "grid"))
  }
  takes <- formals(if (method == "contrast") contrast_settings else estimator(method, model))
  setdiff(names(takes), c("pattern", "trend", "model"))
}

likelihood_estimator <- function(model) UseMethod("likelihood_estimator")

run_fit <- function(problem, model, method, arguments) {
  for (source in sources_in(problem)) refuse_splines(source$trend, "`fit_process()`")
  for (source in sources_in(problem)) check_type_term(source$trend, model)
  model <- model_for(model, problem$pattern)
  arguments <- as_lengths(arguments, window_of(problem$pattern))
  estimate <- if (is_surveyed(problem)) fit_survey else fit_model
  if (has_periods(problem)) estimate <- fit_periods
  found <- warn_once(estimate(model, problem, method, arguments))
  found$model <- with_space(found$model, window_of(problem$pattern))
  fields <- list(
    pattern = problem$pattern, response = problem$response, data = problem[["data"]],
    trend = if (is.null(found$settled_trend)) problem$trend else found$settled_trend,
    specified = model, method = method, arguments = arguments
  )
  fields$survey <- problem[["survey"]]
  class <- c(compound_class(problem), found[["class"]], "coxrs_fit")
  fit <- new_saveable(c(fields, found[names(found) != "class"]), class)
  for (trouble in fit_troubles(fit)) caution(trouble)
  fit
}

# What a fit holds beside its inputs, and any `class` of its own. A `problem` that `is_rough` needs
# no standard errors.
fit_model <- function(model, problem, method, arguments) UseMethod("fit_model")

# A Cox process is fitted in two steps: its trend, and then its clustering.
#' @export
fit_model.coxrs_model <- function(model, problem, method, arguments) {
  estimate <- estimator(method, model)
  check_names(arguments, estimator_arguments(model, method))
  check_enough_points(problem$pattern, model, least = if (method == "likelihood") 1 else 2)
  trend <- fit_trend(problem$pattern, problem$trend, model)
  direct <- method == "likelihood"
  searched <- if (direct) model else search_model(model, search_average(trend, model))
  found <- do.call(estimate, c(list(trend, searched), arguments))
  if (!is.null(found$standard)) trend$standard <- found$standard
  settled <- settle_model(trend, model, found$values, direct)
  variances <- lapply(found$variances, function(one) {
    replace(one, "trend", list(trend_variance(trend, one$trend, FALSE)))
  })
  list(
    model = settled$model, coefficients = settled$coefficients, average = settled$average,
    derived = fixes_level(model),
    vcov = if (length(variances) > 0) {
      variances$variance$trend
    } else if (!isTRUE(problem$is_rough)) {
      trend_variance(trend, sandwich(trend, settled$model), fixes_level(model))
    },
    settled_trend = trend$trend, variances = if (length(variances) > 0) variances,
    log_likelihood = settled$log_likelihood, title = found$title, settings = found$settings,
    objective = c(found$objective, -settled$log_likelihood)[1], converged = found$converged,
    boundary = c(trend$boundary, found$boundary)
  )
}

check_enough_points <- function(pattern, model, least = 1) {
  free <- length(free_parameters(model))
  needed <- if (free > 0) min(free, 3) + 2 else least
  if (nrow(pattern) < needed) {
    fail(
      "Fitting this model needs at least ", counted(needed, "point"), ", but the pattern has ",
      nrow(pattern), "."
    )
  }
}

fit_troubles <- function(fit) {
  remedy <- if (!is.null(fit$settings$draws)) "more `draws`" else "other settings of the `method`"
  values <- reported(fit$model)[fit$boundary]
  held <- ifelse(
    is.na(values) | !inherits(fit, "coxrs_gibbs_fit"), "",
    paste0(" (held at ", rounded(values), ")")
  )
  empty <- describe_empty_levels(fit)
  reason <- if (length(empty) > 0) {
    paste0(
      "There are ", listed(empty), ". The intensity there is estimated as zero, so those ",
      "coefficients and their standard errors mean nothing. Merge such a level with another, or ",
      "give it a prior in `sample_posterior()`."
    )
  } else if (length(gibbs_reasons(fit)) > 0) {
    paste(gibbs_reasons(fit), collapse = " ")
  } else {
    "The pattern may not determine this model; a simpler one may describe it as well."
  }
  c(
    if (length(fit$boundary) > 0) {
      paste0(
        "The fit ran to the boundary in ", listed(paste0(ticked(fit$boundary), held)), ". ", reason
      )
    } else if (length(empty) > 0) {
      reason
    },
    if (!fit$converged) {
      paste0("The fit did not converge. Try fixing some parameters, or ", remedy, ".")
    }
  )
}

# A level of a factor that holds no point has no finite coefficient.
describe_empty_levels <- function(fit) {
  types <- if (!is_gibbs_fit(fit)) fit$model$types
  intensities <- if (is.null(types)) list(fit$model$intensity) else fit$model$intensity
  whose <- if (is.null(types)) "" else paste(" of type", quoted(types))
  unlist(Map(function(intensity, whose) {
    empty <- trends_in(intensity)[[1]]$empty
    if (length(empty) > 0) {
      levels <- vapply(empty, function(levels) listed(quoted(levels), "or"), "")
      paste0("no points", whose, " where ", listed(paste(ticked(names(empty)), "is", levels), "or"))
    }
  }, intensities, whose), use.names = FALSE)
}

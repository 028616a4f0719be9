#' Estimating Gibbs processes
#'
#' How [fit_process()] and [sample_posterior()] treat the [Gibbs models][gibbs_models] and
#' [model_multi_strauss()]. The formula is that of the log of `beta`. If the model gives `beta`,
#' that is its value at the covariates' means.
#'
#' @section Boundary:
#' * `boundary = "free"`, the default, takes it that there are no points outside the window.
#' * `"periodic"` makes the window a torus. It must be a rectangle.
#' * `"border"` conditions on the points whose distance from the boundary is at most the range.
#' * `"missing"` takes the points outside as missing data, in a rectangle that is wider by twice the
#' range. Covariates must cover that. It is not for pseudolikelihood. Its chains mix slowly if much
#' of that rectangle is unseen, as with replicates or a long range.
#'
#' @section Pseudolikelihood:
#' The default is `method = "pseudolikelihood"`. It maximises the product of the conditional
#' intensities of the points. Their integral is found by quadrature (Baddeley and Turner, 2000). A
#' given `grid` is the scheme of Berman and Turner (1992), in which each cell's area is shared
#' between its centre and its data points. That is biased on a coarse grid. The default uses centres
#' alone, on a grid that is refined until its error is under a twentieth of a standard error.
#' Standard errors allow for the dependence between the points (Coeurjolly and Rubak, 2013). Where
#' the model fits badly that variance can be negative, and they are then `NA`, with a warning.
#'
#' A `range` or `saturation` that is left out maximises the pseudolikelihood's profile, over ranges
#' of up to three times the mean spacing and whole saturations of up to 12. The trial ranges are
#' refined about each peak until refining could raise the log pseudolikelihood by less than 0.1.
#' [profile()][profile.coxrs_fit] gives that profile. Standard errors take these values as known,
#' and [anova()][fit_methods] allows for the search by a bootstrap.
#' A hard core's range is the least distance between two points.
#'
#' A `gamma` that would leave the valid models is held at its limit, with a warning. So is one whose
#' distance class holds no pair.
#'
#' @section Likelihood:
#' `method = "likelihood"` is Monte Carlo maximum likelihood (Geyer and Thompson, 1992). It starts
#' from the pseudolikelihood's estimates, and maximises an importance sampling estimate of the
#' likelihood within a trust region. It takes `draws`, for each of four chains, and `seed`. `tidy()`
#' gives the Monte Carlo errors. `logLik()`, `AIC()` and `anova()` use path sampling from a Poisson
#' process. Chains that mix slowly are run up to 16 times as long, and give a warning if that is not
#' enough.
#'
#' With `n = TRUE` the likelihood is that of the pattern given its number of points, and `method` is
#' `"likelihood"` by default. The level of `beta` then cancels. The intercept is set so that the
#' conditional intensity adds up to the count, and has no standard error. Simulations in the same
#' window, envelopes and bootstraps have the same count. The boundary must be free or periodic.
#'
#' `priors = list(gamma = prior_smooth())` smooths the steps of a multiscale model, and gives the
#' [posterior_mode()].
#'
#' @section Posterior:
#' `sample_posterior()` takes a formula, and uses the exchange algorithm (Murray, Ghahramani and
#' MacKay, 2006). Each step simulates an auxiliary pattern, which cancels the unknown normalising
#' constant. That simulation is perfect for weak interactions. Otherwise it is the end of a chain as
#' long as [simulate()]'s, which is double Metropolis-Hastings (Liang, 2010) and leaves an error
#' that falls with that length.
#'
#' The default priors are uniform for a `gamma` that is at most 1, lognormal(0, 1.5) for other
#' interactions, and wide for `sigma` and the betas. A prior named `gamma` serves all the steps of a
#' multiscale model, and may be a smoothing one; see [priors].
#' Maps and totals are of the conditional intensity given the data. It is averaged over each cell,
#' however wide, with twelve or more nodes to the points' mean spacing. `predict(at = )` has
#' that average of the interaction too, where a fit's has its value at the location.
#'
#' A `range` that is left out is sampled if `priors` names it. A prior with no upper limit is cut
#' off at its 99.9% quantile, and on a torus where points would interact across half its shorter
#' side. `print()` gives any such limit. A border or a margin allows for the longest range, so with
#' those keep the prior narrow. With no prior, a range is held at the
#' pseudolikelihood's estimate, as a saturation always is, and `print()` gives its value.
#'
#' The range of a Strauss or hard-core process often has several modes. So some proposals are made
#' by many cheap moves under an approximation to the likelihood, and are judged by the exchange
#' algorithm with bridging. Sampled steps are proposed in the same way. Those proposals are not used
#' with `boundary = "border"`, which therefore mixes more slowly.
#'
#' `model_multiscale(range = r, steps = NA)` samples the number, places and heights of the steps
#' within `r`, by reversible jumps (after Berthelsen and Møller, 2003). Their places are uniform,
#' and each height has the prior named `gamma`. The draws hold the number of `steps` and the
#' interaction at four distances, such as `gamma(1.5)`. [interaction_function()] gives all of it.
#' `tidy()` and `summary()` give those terms and a sampled range, which are no part of `coef()`.
#'
#' @section Methods:
#' `coef()`, `vcov()` and `confint()` cover the trend, and then the logs of the smooth parameters.
#' `tidy()` gives each parameter on its own scale. `predict()` maps the conditional intensity given
#' the data, integrated over any marks, or with `type = "trend"` `beta`. The map has its values at
#' the cells' centres. If `grid` is left out and the default cells are wider than a quarter of the
#' points' spacing, as for scattered plots, it has their means. `residuals()` compare the points
#' with it. `envelope_test()` and the bootstrap simulate with the fit's boundary.
#'
#' @references \BaddeleyTurner2000
#'
#'   \Berman1992
#'
#'   \Berthelsen2003
#'
#'   \Coeurjolly2013
#'
#'   \Geyer1992
#'
#'   \Liang2010
#'
#'   \Moller2003
#'
#'   \Murray2006
#' @examples
#' spruces <- spatstat.data::spruces
#' steps <- model_multiscale(range = 1.1 * 1:4)
#' fit <- fit_process(spruces ~ 1, steps, boundary = "periodic")
#' summary(fit)
#' plot(fit)
#' plot(predict(fit), points = TRUE)
#'
#' few <- simulate(model_strauss(40, 0.3, 0.1), seed = 1)
#' strauss <- model_strauss(range = 0.1)
#' fit_process(few ~ 1, strauss, method = "likelihood", draws = 500, seed = 1)
#' post <- sample_posterior(few ~ 1, strauss, grid = 16, seed = 1)
#' plot(post, type = "interaction")
#' @name gibbs_fits
NULL

#' @export
fit_model.coxrs_gibbs <- function(model, problem, method, arguments) {
  by_likelihood <- method == "likelihood"
  if (!by_likelihood && isTRUE(arguments[["n"]])) {
    fail("`n = TRUE` needs `method = \"likelihood\"`.")
  }
  check_names(arguments, c(estimator_arguments(model, method), "n"))
  options <- utils::modifyList(list(boundary = "free", draws = 2000, n = FALSE), arguments)
  boundary <- check_boundary(
    options$boundary, c("free", "periodic", "border", if (by_likelihood) "missing")
  )
  draws <- check_count(options$draws, "draws", least = 100, most = 1e6)
  check_enough_points(problem$pattern, model)
  check_typed_trend(problem, model)
  given <- c(problem[c("pattern", "trend")], list(model = model))
  if (check_flag(options$n, "n")) check_count_can_be_given(given, boundary)
  smoothing <- smoothing_sd(options$priors, model)
  profiled <- profile_irregular(given, boundary, options$grid)
  settings <- list(boundary = boundary, start = profiled$start, profile = profiled$profile)
  if (by_likelihood) {
    settings <- c(settings, list(draws = draws, seed = draw_seed(options$seed), n = options$n))
    settings$smoothing <- smoothing
    found <- gibbs_maximum(given, settings)
    title <- paste0(
      "Monte Carlo ", if (is.null(smoothing)) "maximum likelihood" else "posterior mode",
      if (options$n) " given the count"
    )
  } else {
    found <- fit_pseudolikelihood(gibbs_problem(given, profiled$start, boundary, 511), options$grid)
    found$variance <- pseudolikelihood_variance(found)
    cells <- own_grid(found$quadrature$grid, window_of(problem$pattern))
    title <- paste0(
      "maximum pseudolikelihood on ", cells$nx, " x ", cells$ny,
      " cells"
    )
  }
  fields <- gibbs_estimates(found, model)
  fields$boundary <- c(fields$boundary, profiled$boundary)
  c(fields, list(
    title = paste0(title, ", with a ", boundary, " boundary"),
    settings = c(settings, list(at = found$at)),
    objective = if (by_likelihood) NA_real_ else -found$value, converged = found$converged,
    average = mean_spacing(problem$pattern)^-2, class = gibbs_fit_class(model)
  ))
}

gibbs_maximum <- function(given, settings) {
  first <- first_estimates(given, settings$start, settings$boundary, settings[["smoothing"]])
  check_can_simulate(gibbs_model_at(check_separated(first)$problem, first$at), given$model)
  problem <- with_settings(first$problem, settings)
  found <- maximise_gibbs_likelihood(problem, first$at, settings$draws, settings$seed)
  if (problem$given_count) with_matched_level(found) else found
}

# The `gamma`s that a fit holds at no interaction, because they would be higher.
held_at_one <- function(fit) {
  held <- if (is_gibbs_fit(fit)) grep("^gamma", fit$boundary, value = TRUE)
  held[fit$model$parameters[held] == 1]
}

# Why a fit holds any `gamma` at 0, and why any at 1.
gibbs_reasons <- function(fit) {
  at_one <- if (inherits(fit$model, "coxrs_multiscale")) {
    "The points do not repel at those distances, and those steps cannot attract. Try fewer of them."
  } else {
    "At 1 the points do not repel, and this model cannot attract. If they cluster, use a Cox model."
  }
  c(
    if (length(fit[["absent"]]) > 0) describe_absent(fit$model, fit$absent),
    if (length(held_at_one(fit)) > 0) at_one
  )
}

gibbs_fit_class <- function(model) {
  c(if (!is.null(model$types)) "coxrs_multi_gibbs_fit", "coxrs_gibbs_fit")
}

# The pseudolikelihood's estimates, on the problem that simulations use.
first_estimates <- function(given, start, boundary, smoothing = NULL) {
  problem <- gibbs_problem(given, start, boundary, 127)
  problem$smoothing <- smoothing
  problem$engine$boundary <- sub("missing", "free", boundary)
  found <- maximise_pseudolikelihood(problem, quadrature_grid(problem, 12), FALSE)
  found$problem$engine$boundary <- boundary
  found
}

# If the interaction forbids every place for another point, `beta` rises without limit.
check_separated <- function(found) {
  if (any(abs(found$at[seq_along(found$problem$columns)]) > 200)) {
    fail_to_separate(found$problem$model)
  }
  found
}

# An attraction that ran to its limit draws every simulated point into one endless clump.
check_can_simulate <- function(start, specified) {
  if ("epsilon" %in% free_parameters(specified) && start$parameters[["epsilon"]] > 20) {
    fail(
      "The closest points make the attraction `epsilon` too strong to simulate, so there is no ",
      "likelihood to maximise. Give `epsilon` a value, or use `method = \"pseudolikelihood\"`."
    )
  }
}

fitted_problem <- function(fit) {
  given <- list(pattern = fit$pattern, trend = fit$trend, model = fit$specified)
  start <- with_parameters(fit$settings$start, fit$model$parameters)
  with_settings(gibbs_problem(given, start, fit$settings$boundary, 127), fit$settings)
}

# The trend's coefficients by term, for each row of orthonormal `coefficients`.
gibbs_terms <- function(problem, coefficients) {
  terms <- coefficients %*% t(problem$trend$basis[, problem$columns, drop = FALSE])
  terms[, 1] <- terms[, 1] + problem$level
  terms
}

# The model with the trend of some coefficients by term, and without a fit's own settings.
with_gibbs_trend <- function(problem, model, specified, terms) {
  trend <- trend_surface(problem$trend$trend, terms)
  model$intensity <- gibbs_beta(trend, problem$trend$baseline, model$types)
  replace(model, c("settings", "limits"), specified[c("settings", "limits")])
}

# A trend times the baseline, or with `types` a list of that for each.
gibbs_beta <- function(trend, baseline, types) {
  if (is.null(types)) {
    return(surface_product(trend, baseline))
  }
  lapply(stats::setNames(nm = types), function(type) {
    own <- if (is_list(baseline)) baseline[[type]] else baseline
    surface_product(of_type(trend, type, types), own)
  })
}

gibbs_estimates <- function(found, specified) {
  problem <- found$problem
  own <- seq_along(problem$columns)
  check_separated(found)
  terms <- gibbs_terms(problem, t(found$at[own]))[1, ]
  model <- with_gibbs_trend(problem, gibbs_model_at(problem, found$at), specified, terms)
  estimated <- smooth_parameters(specified)
  held <- c(problem$absent, problem$free[!found$active[length(own) + seq_along(problem$free)]])
  # Betas for classes take the place of a constant trend.
  shown <- seq_along(terms)[!(has_class_betas(model) && problem$trend$constant)]
  map <- rbind(
    cbind(
      problem$trend$basis[shown, problem$columns, drop = FALSE],
      matrix(0, length(shown), length(problem$free))
    ),
    cbind(
      matrix(0, length(estimated), length(own)),
      ifelse(estimated %in% held, NA, 1) * outer(estimated, problem$free, "==")
    )
  )
  coefficients <- c(
    terms[shown], stats::setNames(log(model$parameters[estimated]), sprintf("log(%s)", estimated))
  )
  carry <- function(variance) {
    variance <- map %*% variance %*% t(map)
    is_held <- c(shown == 1 & isTRUE(problem$given_count), estimated %in% held)
    structure(
      (variance + t(variance)) / ifelse(outer(is_held, is_held, "|"), NA, 2),
      dimnames = rep(list(names(coefficients)), 2)
    )
  }
  list(
    model = model, coefficients = coefficients,
    derived = (fixes_level(specified) || isTRUE(problem$given_count)) && length(shown) > 0,
    vcov = carry(found$variance),
    monte_carlo = if (!is.null(found$monte_carlo)) carry(found$monte_carlo),
    trend_terms = length(shown), boundary = held,
    absent = if (!is.null(model$types)) problem$absent
  )
}

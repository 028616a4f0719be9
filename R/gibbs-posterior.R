# The posterior of a Gibbs process, as the engine takes it, and back from its draws.

#' @export
samplers.coxrs_gibbs <- function(model) c(exchange = 2 + length(smooth_parameters(model)))

#' @export
default_priors.coxrs_gibbs <- function(model, lengths) {
  lapply(upper_limits(model), function(most) {
    prior_entry(if (most == 1) prior_uniform() else prior_lognormal(0, 1.5), 0, most)
  })
}

# A prior named `gamma` stands for one on each free step or pair of types. A smoothing one is flat
# on the steps' logs.
step_priors <- function(priors, model, free) {
  steps <- setdiff(grep("^gamma[[0-9]", free, value = TRUE), names(priors))
  if (!"gamma" %in% names(priors) || length(steps) == 0) {
    return(list(priors = priors))
  }
  is_smooth <- priors$gamma$family == "smooth"
  if (is_smooth && !is.null(model$types)) fail("`prior_smooth()` is for a multiscale model.")
  each <- if (is_smooth) prior_loguniform(1e-100, 1e3) else priors$gamma
  list(
    priors = c(
      priors[names(priors) != "gamma"], stats::setNames(rep(list(each), length(steps)), steps)
    ),
    smoothing = if (is_smooth) priors$gamma, steps = steps
  )
}

#' @export
posterior_plan.coxrs_gibbs <- function(model, given, options) {
  check_choice(options$method, "method", "auto")
  refuse_splines(given$trend, "A Gibbs posterior")
  if (!is.null(options$window)) {
    fail("A Gibbs process is mapped in its own window. Leave `window` out.")
  }
  boundary <- check_boundary(c(options$boundary, "free")[1])
  if (anyNA(model$parameters[!names(model$parameters) %in% names(model$limits)])) {
    check_enough_points(given$pattern, model)
  }
  check_typed_trend(given, model)
  start <- profile_irregular(given, boundary, NULL)$start
  gibbs <- gibbs_problem(given, start, boundary, 127)
  if (length(gibbs$columns) + length(gibbs$free) == 0) {
    fail(
      "A Gibbs process with known parameters has nothing to sample. Give a formula, and a model ",
      "with some left out."
    )
  }
  layout <- new_layout(given, options)
  level <- if (!fixes_level(model) && gibbs$trend$constant) level_parameter(model)
  unit <- if (is.null(model$types)) 1 else lapply(type_models(model), function(own) 1)
  reference <- reference_cells(given$pattern, replace(model, "intensity", list(unit)), layout)
  expanded <- step_priors(check_prior_list(options$priors), model, gibbs$free)
  priors <- check_priors(
    expanded$priors, c(rownames(gibbs$trend$basis)[gibbs$columns], gibbs$free, level)
  )
  free <- free_priors(model, priors, layout, gibbs$free)
  terms <- trend_priors(gibbs$trend, gibbs$columns, priors, level, 100 / mark_span(model))
  first <- exchange_start(given, gibbs, terms, free, !is.null(expanded$smoothing))
  arguments <- c(gibbs$engine, list(
    grid = layout$grid, model = describe(gibbs_model_at(gibbs, first$at)), free = unname(free),
    start = first$at[seq_along(gibbs$columns)], terms = t(terms$rows),
    priors = unname(terms$priors),
    smoothing = expanded$smoothing$values, root = first$root
  ))
  if (!is.null(expanded$smoothing)) free[expanded$steps] <- list(expanded$smoothing)
  new_plan(
    given, layout, reference, c(terms$priors, free), engine_exchange, arguments,
    terms = function(draws) gibbs_posterior_terms(gibbs, draws, "beta" %in% names(terms$priors)),
    summarise = function(draws) summarise_gibbs(gibbs, model, draws)
  )
}

# The pseudolikelihood's estimates, moved into the priors, and a root of the first proposal's
# covariance.
exchange_start <- function(given, gibbs, terms, free, is_smooth) {
  own <- seq_along(gibbs$columns)
  size <- length(own) + length(free)
  at <- c(
    flat_start(gibbs$trend, (nrow(given$pattern) + 0.5) / mark_span(given$model))[gibbs$columns],
    log(gibbs$model$parameters[gibbs$free])
  )
  variance <- diag(0.25, size)
  if (nrow(given$pattern) > 0) {
    found <- first_estimates(given, gibbs$model, gibbs$engine$boundary)
    kept <- c(own, length(own) + match(found$problem$free, gibbs$free))
    at[setdiff(seq_len(size), kept)] <- -3
    at[kept] <- found$at
    information <- crossprod(found$jacobian, found$information %*% found$jacobian)
    variance[kept, kept] <- active_inverse(
      information + diag(1, length(kept)), rep(TRUE, length(kept))
    )
  }
  at[own] <- within_term_priors(at[own], terms)
  inside <- function(log, prior) {
    if (is_smooth) min(max(log, -10), -0.02) else log(within_prior(exp(log), prior))
  }
  at[length(own) + seq_along(free)] <- unlist(Map(inside, at[length(own) + seq_along(free)], free))
  list(at = unname(at), root = t(chol((variance + t(variance)) / 2)) * 1.7 / sqrt(size))
}

gibbs_posterior_terms <- function(gibbs, draws, with_beta) {
  terms <- gibbs_terms(gibbs, coefficient_draws(draws, length(gibbs$columns)))
  cbind(
    if (length(gibbs$columns) > 0) terms, draws[, gibbs$free, drop = FALSE],
    beta = if (with_beta) exp(terms[, 1])
  )
}

summarise_gibbs <- function(gibbs, specified, draws) {
  terms <- gibbs_terms(gibbs, coefficient_draws(draws, length(gibbs$columns)))
  model <- with_parameters(gibbs$model, colMeans(draws[, gibbs$free, drop = FALSE]))
  list(
    model = with_gibbs_trend(gibbs, model, specified, colMeans(terms)), error = 0,
    gibbs = list(trend = gibbs$trend$trend, terms = terms, boundary = gibbs$engine$boundary)
  )
}

# The posterior's models at some of its draws.
drawn_models <- function(posterior, rows) {
  free <- smooth_parameters(posterior$specified)
  lapply(rows, function(row) {
    with_parameters(posterior$model, stats::setNames(posterior$draws[row, free], free))
  })
}

#' @export
predictive_process.coxrs_gibbs <- function(posterior, window, nsim, n, seed) {
  rows <- even_picks(nrow(posterior$draws), nsim, seed)
  kept <- posterior$gibbs
  vary <- function(region) {
    types <- posterior$model$types
    given <- list(trend = kept$trend, baseline = baseline(posterior$specified), retain = 1)
    given$types <- if (!is.null(types)) factor(character(), types)
    mean <- gibbs_beta(trend_surface(kept$trend, colMeans(kept$terms)), given$baseline, types)
    if (!is.null(types)) mean <- surface_sum(mean)
    sites <- sites_on(
      lay_surface(mean, region, "beta", posterior$pattern, 127)$partition, region, NULL
    )
    parts <- trend_parts(given, sites)
    design <- c(sites[c("partition", "elements")], list(
      areas = rep_len(sites$areas, nrow(parts$matrix)), matrix = parts$matrix, offset = parts$bare
    ))
    typical <- exp(design$matrix %*% colMeans(kept$terms) + design$offset)
    layers <- lapply(asplit(matrix(typical, length(sites$areas)), 2), laid_values, sites)
    members <- lapply(drawn_models(posterior, rows), function(model) list(model = describe(model)))
    coefficients <- asplit(kept$terms[rows, , drop = FALSE], 1)
    list(
      trend = if (is.null(types)) layers[[1]] else as_layers(layers),
      draws = list(design = design, coefficients = coefficients, members = members)
    )
  }
  gibbs_process(posterior$model, window, n, "auto", simulated_boundary(kept$boundary), vary = vary)
}

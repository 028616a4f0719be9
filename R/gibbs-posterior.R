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

# The problem at its start. Its boundary allows for the widest range that a prior gives.
exchange_problem <- function(given, boundary, range) {
  model <- given$model
  check_typed_trend(given, model)
  irregular <- setdiff(free_parameters(model), names(model$limits))
  start <- if (has_sampled_steps(model)) {
    with_parameters(model, c(gamma1 = 1))
  } else if (identical(irregular, range$name) && nrow(given$pattern) < 10) {
    gibbs_start(model, given$pattern)
  } else {
    if (length(irregular) > 0) check_enough_points(given$pattern, model)
    profile_irregular(given, if (is.null(range)) boundary else "free", NULL)$start
  }
  if (is.null(range)) {
    return(gibbs_problem(given, start, boundary, 127))
  }
  gibbs <- gibbs_problem(given, with_parameters(start, c(range = range$upper)), boundary, 127)
  if (boundary == "border") check_border(given$pattern, gibbs$engine$border)
  gibbs$model <- with_parameters(start, c(range = first_range(start, range)))
  gibbs
}

# The priors of the trend's `terms`, of the `free` parameters with any `range` last, and those that
# are `shown`. Also any `smoothing` prior, and the engine's sampled `steps`.
exchange_priors <- function(gibbs, model, priors, range, layout) {
  steps <- if (has_sampled_steps(model)) sampled_steps(model, priors)
  level <- if (!fixes_level(model) && gibbs$trend$constant) level_parameter(model)
  expanded <- step_priors(priors[!names(priors) %in% names(steps$priors)], model, gibbs$free)
  others <- c(gibbs$free, level, range$name, names(steps$priors))
  priors <- check_priors(expanded$priors, c(rownames(gibbs$trend$basis)[gibbs$columns], others))
  free <- c(
    free_priors(model, priors, layout, gibbs$free), if (!is.null(range)) list(range = range)
  )
  terms <- trend_priors(gibbs$trend, gibbs$columns, priors, level, 100 / mark_span(model))
  shown <- c(terms$priors, free, steps$priors)
  if (!is.null(expanded$smoothing)) shown[expanded$steps] <- list(expanded$smoothing)
  if (length(shown) == 0) {
    fail(
      "A Gibbs process with known parameters has nothing to sample. Give a formula, and a model ",
      "with some left out."
    )
  }
  list(
    terms = terms, free = free, shown = shown, smoothing = expanded$smoothing, steps = steps$engine
  )
}

#' @export
posterior_plan.coxrs_gibbs <- function(model, given, options) {
  check_choice(options$method, "method", "auto")
  refuse_splines(given$trend, "A Gibbs posterior")
  if (!is.null(options$window)) {
    fail("A Gibbs process is mapped in its own window. Leave `window` out.")
  }
  priors <- check_prior_list(options$priors)
  boundary <- check_boundary(c(options$boundary, "free")[1])
  range <- range_prior(model, priors, given$pattern, boundary)
  if (!is.null(range) || has_sampled_steps(model)) warn_of_rounding(given$pattern)
  gibbs <- exchange_problem(given, boundary, range)
  layout <- new_layout(given, options)
  unit <- if (is.null(model$types)) 1 else lapply(type_models(model), function(own) 1)
  reference <- reference_cells(given$pattern, replace(model, "intensity", list(unit)), layout)
  priors <- exchange_priors(gibbs, model, priors, range, layout)
  first <- exchange_start(
    given, gibbs, priors$terms, priors$free[gibbs$free], !is.null(priors$smoothing)
  )
  arguments <- c(gibbs$engine, list(
    grid = layout$grid, model = describe(gibbs_model_at(gibbs, first$at)),
    free = unname(priors$free), steps = priors$steps, start = first$at[seq_along(gibbs$columns)],
    terms = t(priors$terms$rows), priors = unname(priors$terms$priors),
    intercept = has_intercept(given$trend) && !fixes_level(model),
    smoothing = priors$smoothing$values, root = first$root,
    divisions = map_divisions(gibbs, first$at, layout$grid)
  ))
  new_plan(
    given, layout, reference, priors$shown, engine_exchange, arguments,
    terms = function(draws) gibbs_posterior_terms(gibbs, priors, draws),
    summarise = function(draws) summarise_gibbs(gibbs, model, names(priors$free), draws)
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
  if (size == 0) {
    return(list(at = numeric(), root = diag(0, 0)))
  }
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

gibbs_posterior_terms <- function(gibbs, priors, draws) {
  terms <- gibbs_terms(gibbs, coefficient_draws(draws, length(gibbs$columns)))
  cbind(
    if (length(gibbs$columns) > 0) terms, draws[, names(priors$free), drop = FALSE],
    if (!is.null(priors$steps)) step_terms(gibbs$model, draws),
    beta = if ("beta" %in% names(priors$shown)) exp(terms[, 1])
  )
}

summarise_gibbs <- function(gibbs, specified, sampled, draws) {
  terms <- gibbs_terms(gibbs, coefficient_draws(draws, length(gibbs$columns)))
  model <- with_parameters(gibbs$model, colMeans(draws[, sampled, drop = FALSE]))
  model <- with_gibbs_trend(gibbs, model, specified, colMeans(terms))
  kept <- list(trend = gibbs$trend$trend, terms = terms, boundary = gibbs$engine$boundary)
  if (has_sampled_steps(specified)) {
    kept$steps <- step_draws(draws)
    warn_of_most_steps(specified, draws)
    model <- mean_steps(model, kept$steps)
  }
  list(model = model, error = 0, gibbs = kept)
}

# The posterior's models at some of its draws.
drawn_models <- function(posterior, rows) {
  steps <- posterior$gibbs[["steps"]]
  free <- intersect(free_parameters(posterior$specified), colnames(posterior$draws))
  lapply(rows, function(row) {
    if (!is.null(steps)) {
      return(with_steps(posterior$model, steps$ends[row, ], steps$heights[row, ]))
    }
    with_parameters(posterior$model, stats::setNames(posterior$draws[row, free], free))
  })
}

# The posterior's model with the longest range of any draw.
widest_model <- function(posterior) {
  if (!"range" %in% colnames(posterior$draws)) {
    return(posterior$model)
  }
  with_parameters(posterior$model, c(range = max(posterior$draws[, "range"])))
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
  boundary <- simulated_boundary(kept$boundary)
  gibbs_process(widest_model(posterior), window, n, "auto", boundary, vary = vary)
}

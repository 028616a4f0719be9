# A model whose trend or parameters are sampled too, as the engine takes it, and back from its
# draws.

# For each parameter, its default `prior` and its `limits`. `lengths` are the side of a `cell`, the
# window's longer `side` and its `area`, and the area of the mapped `frame`.
default_priors <- function(model, lengths) UseMethod("default_priors")

# The chain moves the log of the parameter's distance from `origin`, if that is one of its limits.
prior_entry <- function(prior, lower = 0, upper = Inf, origin = 0) {
  list(prior = prior, limits = c(lower, upper), origin = origin)
}

# Whether a level that the model fixes is one before the link is scaled to mean one.
has_raw_level <- function(model) UseMethod("has_raw_level")

#' @export
has_raw_level.coxrs_model <- function(model) FALSE

# The free parameters' estimates by minimum contrast, or NA where that gives none.
rough_estimates <- function(given) {
  free <- free_parameters(given$model)
  fit <- if (length(free) > 0 && nrow(given$pattern) >= 20) {
    tryCatch(
      suppressMessages(run_fit(given, given$model, "contrast", list())),
      coxrs_error = function(error) NULL, coxrs_warning = function(warning) NULL
    )
  }
  parameters(if (is.null(fit)) given$model else fit$model)[free]
}

# Adds to a posterior problem the engine's hierarchy, and the `priors` in use. Priors may also
# name `others` that the caller samples. The refinement of functions starts from at least
# `tiles` along a side.
hierarchy <- function(problem, priors, rough, others = NULL, tiles = 64) {
  model <- problem$model
  resolution <- min(smooth_resolution, max(tiles, problem$grid$nx, problem$grid$ny))
  trend <- prepare_trend(
    problem$pattern, problem$trend, baseline(model), retention(model), problem$window, resolution
  )
  derived <- fixes_level(model)
  check_intercept(trend, derived)
  sampled <- setdiff(seq_len(ncol(trend$basis)), if (derived) 1)
  level_name <- if (!derived && trend$constant) level_parameter(model)
  priors <- check_priors(
    priors, c(rownames(trend$basis)[sampled], names(rough), level_name, others)
  )
  free <- free_priors(model, priors, problem)
  model <- with_parameters(model, unlist(Map(within_prior, rough, free)))
  terms <- trend_priors(trend, sampled, priors, level_name)
  trend$standard <- trend_start(trend, sampled, terms)
  level <- if (derived) given_average(trend, model)
  problem$engine <- c(problem$engine, list(
    model = describe(model), free = unname(free),
    intercept = has_intercept(trend$trend) && !derived,
    design = replace(trend$design, c("offset", "matrix"), list(
      trend$bare_offset, trend$design$matrix[, sampled, drop = FALSE]
    )),
    retention = trend$retention, sums = colSums(trend$at_points)[sampled],
    start = trend$standard[sampled], terms = t(terms$rows), priors = unname(terms$priors),
    level = if (derived) list(total = level * trend$area, raw = has_raw_level(model))
  ))
  start <- with_trend(trend, model, trend$standard)
  problem$priors <- c(terms$priors, free)
  problem$sampled <- list(trend = trend, columns = sampled, model = model)
  with_reference(problem, start)
}

free_priors <- function(model, priors, problem, terms = free_parameters(model)) {
  window <- window_of(problem$pattern)
  lengths <- c(
    cell = max(cell_sides(problem$grid)), side = max(window_sides(window)),
    area = window_area(window),
    frame = prod(window_sides(problem$window))
  )
  entries <- default_priors(model, lengths)[terms]
  Map(function(entry, name) {
    prior <- if (name %in% names(priors)) priors[[name]] else entry$prior
    limit_prior(prior, name, entry$limits, entry$origin)
  }, entries, names(entries))
}

# The name under which a model's constructor takes its mean intensity as a parameter, if it does.
level_parameter <- function(model) UseMethod("level_parameter")

#' @export
level_parameter.coxrs_model <- function(model) NULL

# A prior for each sampled term, and as `rows` the functions of the orthonormal coefficients that
# they are on. The default intercept is the one at the covariates' means, which no origin affects.
# Its prior is about a trend whose integral is `total`.
trend_priors <- function(trend, sampled, priors, level_name, total = 100) {
  rows <- trend$basis[sampled, sampled, drop = FALSE]
  chosen <- lapply(sqrt(rowSums(rows^2)), function(size) prior_normal(0, 5 * size))
  flat <- flat_start(trend, total)
  if (has_intercept(trend$trend) && 1 %in% sampled) {
    chosen[[1]] <- prior_normal(flat[1], 5)
    if (!"(Intercept)" %in% names(priors)) {
      rows[1, ] <- sampled == 1
      chosen[[1]]$centred <- length(sampled) > 1
    }
  } else if (1 %in% sampled) {
    chosen <- Map(prior_normal, drop(rows %*% flat), 5 * sqrt(rowSums(rows^2)))
  }
  given <- intersect(names(chosen), names(priors))
  chosen[given] <- priors[given]
  chosen <- lapply(chosen, replace, "on_log", FALSE)
  if (any(level_name %in% names(priors))) {
    if (length(given) > 0) {
      fail("Put a prior on `(Intercept)` or on ", ticked(level_name), ", not both.")
    }
    chosen <- stats::setNames(
      list(limit_prior(priors[[level_name]], level_name, c(0, Inf))), level_name
    )
  }
  list(rows = rows, priors = chosen)
}

# The Poisson estimate if there is one, moved inside any bounded priors.
trend_start <- function(trend, sampled, terms) {
  start <- flat_start(trend, max(nrow(trend$pattern), 0.5))
  fit <- if (is.null(trend$poisson)) poisson_fit(trend) else trend$poisson
  is_flat <- vapply(terms$priors, function(prior) prior$family == "flat", TRUE)
  if (!fit$converged && any(is_flat)) {
    fail(
      "With `prior_flat()` on ", listed(ticked(names(which(is_flat)))), " the posterior may be ",
      "improper, because these points do not bound the trend. Give proper priors."
    )
  }
  if (fit$converged) start <- fit$coefficients
  replace(start, sampled, within_term_priors(start[sampled], terms))
}

within_term_priors <- function(coefficients, terms) {
  values <- unlist(Map(function(value, prior) {
    if (prior$on_log) log(within_prior(exp(value), prior)) else within_prior(value, prior)
  }, drop(terms$rows %*% coefficients), terms$priors))
  if (length(values) > 0) backsolve(terms$rows, values) else numeric()
}

with_trend <- function(trend, model, standard) {
  trend$standard <- standard
  settle_model(trend, model, numeric())$model
}

# From the engine's parameters, a row per draw: the `draws` by term, the model at their means, and
# the largest `error` of the field's correlations. With `tied`, other parameters move the level.
read_hierarchy <- function(problem, values, tied = FALSE) {
  trend <- problem$sampled$trend
  columns <- problem$sampled$columns
  free <- free_parameters(problem$model)
  values <- matrix(values, ncol = length(columns) + length(free) + 3, byrow = TRUE)
  standard <- matrix(values[, length(columns) + 1], nrow(values), ncol(trend$basis))
  standard[, columns] <- values[, seq_along(columns)]
  others <- values[, length(columns) + 2 + seq_along(free), drop = FALSE]
  colnames(others) <- free
  level <- level_parameter(problem$model)
  draws <- cbind(
    if (length(columns) > 0 || tied) standard %*% t(trend$basis), others,
    if (length(level) > 0 && length(columns) > 0) {
      matrix(values[, length(columns) + 2] / trend$area, dimnames = list(NULL, level))
    }
  )
  model <- with_parameters(problem$sampled$model, colMeans(others))
  if (tied) model$intensity <- NA_real_
  list(
    draws = draws, model = with_trend(trend, model, colMeans(standard)),
    error = max(values[, ncol(values)])
  )
}

# The posterior of a cluster or shot-noise process, as the engine takes it, and back from its draws.

#' @export
samplers.coxrs_cluster <- function(model) c(birth_death = 8)

#' @export
default_priors.coxrs_cluster <- function(model, lengths) {
  scales <- log(lengths[["side"]] / c(200, 4))
  list(
    kappa = prior_entry(prior_lognormal(log(30 / lengths[["area"]]), 2.3)),
    scale = prior_entry(prior_lognormal(mean(scales), diff(scales) / 3.92)),
    alpha = prior_entry(prior_normal(-1, 2), -1000, 1, origin = 1),
    shape = prior_entry(prior_normal(0, 2), -0.5, 20, origin = -0.5),
    mu = prior_entry(NULL), tau = prior_entry(NULL)
  )
}

# The parameter that the mean intensity determines, and the function that finds it from that
# `average` and a list `p` of the others. NULL if there is none.
level_rule <- function(model) UseMethod("level_rule")

#' @export
level_rule.coxrs_model <- function(model) NULL

#' @export
posterior_plan.coxrs_cluster <- function(model, given, options) {
  check_choice(options$method, "method", "auto")
  rough <- rough_clustering(given)
  if (is.null(options$grid)) {
    window <- later_window(options$window, window_of(given$pattern))
    cells <- 2 * max(window_sides(window)) / rough_scale(model, rough)
    options$grid <- min(max(ceiling(cells / 32) * 32, 64, na.rm = TRUE), 256)
  }
  cluster_problem(posterior_problem(given, options), options$priors, rough)
}

rough_scale <- function(model, rough) parameters(with_parameters(model, rough))[["scale"]]

# A second-order fit cannot tell `alpha`, so that starts at -1.
rough_clustering <- function(given) {
  check_uniform_centres(given$model)
  start <- c(alpha = -1)[intersect("alpha", free_parameters(given$model))]
  given$model <- with_parameters(given$model, start)
  c(rough_estimates(given), start)
}

cluster_problem <- function(problem, priors, rough) {
  model <- problem$model
  priors <- check_prior_list(priors)
  rule <- level_rule(model)
  # The level is the intercept's, unless its prior is on the parameter that stands for it.
  swapped <- !fixes_level(model) && isTRUE(rule$name %in% names(priors))
  if (swapped && "(Intercept)" %in% names(priors)) {
    fail("Put a prior on `(Intercept)` or on ", ticked(rule$name), ", not both.")
  }
  sampled <- union(estimated_parameters(model), if (swapped) rule$name)
  free <- free_priors(model, priors, problem, sampled)
  start <- as.double(Map(within_prior, c(rough, mu = NA)[sampled], free))
  tied <- swapped || (fixes_level(model) && is_unknown(model_intensity(model)))
  intensity <- if (tied) 1 else model_intensity(unthinned(model))
  if (is_unknown(intensity)) baseline(model)
  stand_in <- with_retention(model_poisson(intensity), retention(model))
  # Each move of the slopes visits every tile, so a smooth trend gets no more than the kernel can
  # see.
  tiles <- 3 * max(window_sides(problem$window)) / rough_scale(model, rough)
  is_fine <- is_constant_trend(problem$trend) || !is.numeric(retention(model))
  tiles <- if (is_fine) smooth_resolution else max(64, ceiling(tiles), na.rm = TRUE)
  trend <- hierarchy(replace(problem, "model", list(stand_in)), priors, numeric(), sampled, tiles)
  values <- c(reported(model), model$part$settings)
  values[sampled] <- start
  problem$engine <- list(
    trend = trend$engine, model = engine_description("cluster", model$part$family, values),
    free = unname(free), tied = tied, maps = TRUE,
    lists_barren = !"alpha" %in% names(values) || isTRUE(model$parameters[["alpha"]] <= -1)
  )
  c(problem, trend[c("cells", "counts")], list(
    priors = c(trend$priors, free), stand_in = trend, sampled = sampled,
    entry = engine_cluster_posterior, read = read_cluster
  ))
}

# The columns of the engine's draws: the `trend`'s, the sampled `others`, and those that `rest`
# names.
split_cluster_draws <- function(problem, values) {
  width <- length(problem$stand_in$sampled$columns) + 2
  rest <- c("clusters", "centres", "lost", "coarseness")
  values <- matrix(values, ncol = width + length(problem$sampled) + 4, byrow = TRUE)
  colnames(values) <- c(rep("", width), problem$sampled, rest)
  list(
    trend = values[, seq_len(width), drop = FALSE],
    others = values[, problem$sampled, drop = FALSE], rest = values[, rest, drop = FALSE]
  )
}

# The sampled parameters, and the one that the level determines if that varies.
with_level_draws <- function(problem, parts) {
  rule <- level_rule(problem$model)
  is_constant <- fixes_level(problem$model) && all(problem$sampled %in% c("scale", "shape"))
  if (is.null(rule) || rule$name %in% problem$sampled || is_constant) {
    return(parts$others)
  }
  p <- utils::modifyList(as.list(reported(problem$model)), as.data.frame(parts$others))
  average <- parts$trend[, ncol(parts$trend)] / problem$stand_in$sampled$trend$area
  cbind(parts$others, matrix(rule$from(p, average), dimnames = list(NULL, rule$name)))
}

read_cluster <- function(problem, values) {
  parts <- split_cluster_draws(problem, values)
  warn_of_cluster_limits(parts$rest)
  trend <- read_hierarchy(problem$stand_in, t(cbind(parts$trend, 0)), problem$engine$tied)
  others <- with_level_draws(problem, parts)
  average <- mean(parts$trend[, ncol(parts$trend)]) / problem$stand_in$sampled$trend$area
  model <- with_parameters(problem$model, colMeans(others)[colnames(others) != "mu"])
  list(
    draws = cbind(trend$draws, others, parts$rest[, c("clusters", "centres")]), error = 0,
    model = with_intensity(model, trend$model$intensity, average)
  )
}

warn_of_cluster_limits <- function(rest) {
  if (stats::median(rest[, "coarseness"]) > 2) {
    caution(
      "The window is too large for the kernel's scale to be resolved. Clusters near its boundary, ",
      "or near a jump in the trend, are given the wrong expected size."
    )
  }
  if (mean(rest[, "lost"]) > 0.02) {
    caution(
      "There are too many unseen centres to draw them all, so the maps understate the variance of ",
      "the intensity by up to ", rounded(mean(rest[, "lost"]), 2), " times its squared mean."
    )
  }
}

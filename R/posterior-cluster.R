# The posterior of a cluster or shot-noise process, as the engine takes it, and back from its draws.

#' @export
samplers.coxrs_cluster <- function(model) c(birth_death = 8)

#' @export
default_priors.coxrs_cluster <- function(model, lengths) {
  scales <- log(lengths[["side"]] / c(200, 4))
  list(
    kappa = prior_entry(prior_lognormal(log(30 / lengths[["area"]]), 2.3)),
    scale = prior_entry(prior_lognormal(mean(scales), diff(scales) / 3.92), role = "range"),
    alpha = prior_entry(prior_normal(-1, 2), -1000, 1, origin = 1),
    shape = prior_entry(prior_normal(0, 2), -0.5, 20, origin = -0.5, role = "shape"),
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
  refuse_splines(given$trend, "A cluster posterior")
  rough <- rough_clustering(given)
  if (is.null(options$grid)) {
    window <- later_window(options$window, window_of(given$pattern))
    cells <- 2 * max(own_sides(window)) / rough_scale(model, rough)
    options$grid <- min(max(ceiling(cells / 32) * 32, 64, na.rm = TRUE), 256)
  }
  layout <- new_layout(given, options)
  clusters <- cluster_model(given, layout, options$priors, rough)
  new_plan(
    given, layout, clusters$block$reference, clusters$priors, engine_cluster_posterior,
    clusters$engine,
    terms = function(draws) cluster_terms(clusters, draws),
    summarise = function(draws) summarise_clusters(clusters, draws)
  )
}

rough_scale <- function(model, rough) parameters(with_parameters(model, rough))[["scale"]]

# A second-order fit cannot tell `alpha`, so that starts at -1.
rough_clustering <- function(given) {
  check_uniform_centres(given$model)
  start <- c(alpha = -1)[intersect("alpha", free_parameters(given$model))]
  given$model <- with_parameters(given$model, start)
  given$model$centres <- NULL
  c(rough_estimates(given), start)
}

# The `model`, the `block` of its trend, the names of the other `sampled` parameters, all the
# `priors`, and the `engine`'s description.
cluster_model <- function(given, layout, priors, rough) {
  model <- given$model
  priors <- check_prior_list(priors)
  rule <- level_rule(model)
  # The level is the intercept's, unless its prior is on the parameter that stands for it.
  swapped <- !fixes_level(model) && isTRUE(rule$name %in% names(priors))
  if (swapped && "(Intercept)" %in% names(priors)) {
    fail("Put a prior on `(Intercept)` or on ", ticked(rule$name), ", not both.")
  }
  sampled <- union(estimated_parameters(model), if (swapped) rule$name)
  free <- free_priors(model, priors, layout, sampled)
  start <- as.double(Map(within_prior, c(rough, mu = NA)[sampled], free))
  tied <- swapped || (fixes_level(model) && is_unknown(model_intensity(model)))
  intensity <- if (tied) 1 else model_intensity(unthinned(model))
  if (is_unknown(intensity)) baseline(model)
  stand_in <- with_retention(model_poisson(intensity), retention(model))
  # Each move of the slopes visits every tile, so a smooth trend gets no more than the kernel can
  # see.
  tiles <- 3 * max(window_sides(layout$window)) / rough_scale(model, rough)
  is_fine <- is_constant_trend(given$trend) || !is.numeric(retention(model))
  tiles <- if (is_fine) smooth_resolution else max(64, ceiling(tiles), na.rm = TRUE)
  centres <- if (!is.null(model[["centres"]])) {
    centre_trend(
      given, layout, priors, 6 * rough_scale(model, c(scale = start[sampled == "scale"]))
    )
  }
  others <- c(sampled, names(centres$priors))
  block <- trend_block(replace(given, "model", list(stand_in)), layout, priors, others, tiles)
  values <- c(reported(model), model$part$settings)
  values[sampled] <- start
  engine <- list(
    layout = engine_layout(layout), block = block$engine, free = unname(free), tied = tied,
    model = engine_description("cluster", model$part$family, values), maps = TRUE,
    centres = centres$engine,
    lists_barren = !"alpha" %in% names(values) || isTRUE(model$parameters[["alpha"]] <= -1)
  )
  list(
    model = model, block = block, centres = centres, sampled = sampled,
    priors = c(block$priors, free, centres$priors), engine = engine
  )
}

# The sampled parameters, and the one that the level determines if that varies.
cluster_parameters <- function(clusters, draws) {
  sampled <- draws[, clusters$sampled, drop = FALSE]
  rule <- level_rule(clusters$model)
  is_constant <- fixes_level(clusters$model) && all(clusters$sampled %in% c("scale", "shape"))
  if (is.null(rule) || rule$name %in% clusters$sampled || is_constant) {
    return(sampled)
  }
  p <- utils::modifyList(as.list(reported(clusters$model)), as.data.frame(sampled))
  level <- rule$from(p, average_draws(clusters$block, draws))
  cbind(sampled, matrix(level, dimnames = list(NULL, rule$name)))
}

cluster_terms <- function(clusters, draws) {
  has_terms <- length(clusters$block$columns) > 0 || clusters$engine$tied
  cbind(
    if (has_terms) term_draws(clusters$block, draws), cluster_parameters(clusters, draws),
    centre_slopes(clusters$centres, draws), draws[, c("clusters", "centres"), drop = FALSE]
  )
}

summarise_clusters <- function(clusters, draws) {
  warn_of_cluster_limits(draws)
  block <- clusters$block
  means <- colMeans(cluster_parameters(clusters, draws))
  if (clusters$engine$tied) block$model$intensity <- NA_real_
  model <- with_intensity(
    with_parameters(clusters$model, means[names(means) != "mu"]),
    with_mean_trend(block, block$model, draws)$intensity, mean(average_draws(block, draws))
  )
  list(model = model, error = 0)
}

warn_of_cluster_limits <- function(draws) {
  blur <- stats::quantile(draws[, "blur"], 0.9, names = FALSE)
  if (blur > 0.03) {
    caution(
      "The window, or the trend, has detail that is too fine beside its extent and the kernel. ",
      "Up to ", rounded(100 * blur, 1), "% of the clusters' expected size is out of place, and ",
      "`total` may be out by as much or more. Give plots that are far apart as a list of ",
      "replicates. For a narrow strip, use a kernel with no edge, as in `model_thomas()`."
    )
  }
  if (mean(draws[, "lost"]) > 0.02) {
    caution(
      "There are too many unseen centres to draw them all, so the maps understate the variance of ",
      "the intensity by up to ", rounded(mean(draws[, "lost"]), 2), " times its squared mean. ",
      "A prior that rules out a large `kappa` would cure it."
    )
  }
}

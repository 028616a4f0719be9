# Maximum likelihood for cluster and shot-noise processes, from draws of the centres given the
# pattern.

#' @export
likelihood_estimator.coxrs_cluster <- function(model) estimate_cluster_likelihood

estimate_cluster_likelihood <- function(trend, model, draws = 1000, seed = NULL) {
  draws <- check_count(draws, "draws", least = 100, most = 1e6)
  seed <- draw_seed(seed)
  surface <- cluster_surface(list(pattern = trend$pattern, trend = trend$trend, model = model))
  if (length(surface$at) == 0) fail("This model leaves nothing to estimate by likelihood.")
  tilt <- list(centre = surface$at, widths = rep(0.4, length(surface$at)))
  found <- maximise_by_tilting(cluster_sampler(surface, seed), tilt, surface$limits, draws)
  estimates <- function(at) surface_estimates(surface, trend, at)
  settled <- estimates(found$at)
  slopes <- vapply(seq_along(found$at), function(k) {
    (estimates(replace(found$at, k, found$at[k] + 1e-5))$coordinates - settled$coordinates) / 1e-5
  }, settled$coordinates)
  own <- seq_along(trend$standard)
  errors <- sqrt(diag(found$variance))
  loose <- errors > 2 | found$at < surface$limits$lower | found$at > surface$limits$upper
  list(
    values = surface_values_at(surface, found$at), standard = settled$standard,
    converged = found$converged && !found$is_flat, objective = NA_real_,
    boundary = surface$sampled[loose[surface$others]], title = "Monte Carlo maximum likelihood",
    settings = list(draws = draws, seed = seed, at = found$at, errors = errors),
    variances = lapply(found[c("variance", "monte_carlo")], function(variance) {
      variance <- slopes %*% variance %*% t(slopes)
      relative <- stats::setNames(sqrt(diag(variance))[-own], names(settled$coordinates)[-own])
      list(
        trend = variance[own, own, drop = FALSE], relative = replace(relative, relative == 0, NA)
      )
    })
  )
}

# The `cluster_model()`, with the coordinates in which its likelihood is sought: the orthonormal
# coefficients, and the logs of the other parameters' distances from their limits.
cluster_surface <- function(given, rough = rough_clustering(given)) {
  surface <- cluster_model(given, new_layout(given, list(grid = 1, method = "auto")), NULL, rough)
  surface$engine$maps <- FALSE
  terms <- length(surface$engine$block$start)
  surface$engine$block$terms <- diag(1, terms)
  surface$others <- terms + seq_along(surface$sampled)
  surface$origins <- vapply(surface$engine$free, `[[`, 0, "origin")
  start <- surface$engine$model$values[surface$sampled]
  start[!is.na(rough[surface$sampled])] <- stats::na.omit(rough[surface$sampled])
  surface$at <- c(surface$engine$block$start, unname(log(abs(start - surface$origins))))
  searches <- free_searches(model_thomas(), given$pattern, default_reach(given$pattern))
  searches <- c(
    searches, list(alpha = search_range(0.02, 50, 1), shape = search_range(0.05, 20, 1))
  )
  searches$kappa[c("lower", "upper")] <- list(0, Inf)
  limits <- function(side, infinite) {
    c(rep(infinite, terms), log(vapply(searches[surface$sampled], `[[`, 0, side)))
  }
  surface$limits <- list(
    lower = limits("lower", -Inf), upper = limits("upper", Inf),
    width = tilt_width(nrow(given$pattern))
  )
  surface
}

surface_values_at <- function(surface, at) {
  sides <- ifelse(surface$sampled == "alpha", -1, 1)
  stats::setNames(surface$origins + sides * exp(at[surface$others]), surface$sampled)
}

# The coefficients of `trend` at a point, and as `coordinates` those and the logs of all parameters.
surface_estimates <- function(surface, trend, at) {
  own <- surface$block
  map <- backsolve(trend$basis, own$trend$basis)[, own$columns, drop = FALSE]
  trend$standard <- drop(map %*% at[seq_len(ncol(map))])
  settled <- settle_model(trend, surface$model, surface_values_at(surface, at), direct = TRUE)
  gaps <- reported(settled$model) - parameter_origins(settled$model)
  list(
    standard = trend$standard, model = settled$model,
    coordinates = c(backsolve(trend$basis, settled$coefficients), log(abs(gaps)))
  )
}

# A function that draws the coordinates under a tilting prior, on fresh streams at each call.
cluster_sampler <- function(surface, seed) {
  calls <- new.env()
  calls$made <- 0
  function(tilt, size) {
    calls$made <- calls$made + 1
    engine <- surface$engine
    is_other <- seq_along(surface$at) %in% surface$others
    laws <- Map(
      function(mean, sd) list(family = "tilt", values = c(mean, sd)), tilt$centre,
      tilt$widths
    )
    engine$free <- Map(utils::modifyList, engine$free, laws[is_other])
    engine$block$priors <- lapply(
      laws[!is_other], c, list(lower = -Inf, upper = Inf, on_log = FALSE)
    )
    engine$block$start <- tilt$centre[!is_other]
    engine$model$values[surface$sampled] <- surface_values_at(surface, tilt$centre)
    run <- list(
      chains = 4, warmup = 50 + ceiling(size / 2), draws = 4 * size, thin = 2, keep = 0,
      traced = integer()
    )
    shares <- do.call(
      distribute, c(list(engine_cluster_posterior, 4, seed = seed + calls$made), engine, run)
    )
    draws <- draws_of(shares)
    gaps <- sweep(draws[, surface$sampled, drop = FALSE], 2, surface$origins)
    unname(cbind(coefficient_draws(draws, sum(!is_other)), log(abs(gaps))))
  }
}

#' @export
log_likelihood_ratio.coxrs_cluster <- function(small, large) {
  is_poisson <- !is_monte_carlo(small)
  ends <- list(if (is_poisson) large else small, large)
  values <- lapply(ends, function(fit) parameters(fit$model))
  # Any member is reached by its `kappa` and its trend, with `mu` or `tau` following them.
  moving <- union("kappa", names(which(values[[1]] != values[[2]] | names(values[[2]]) == "tau")))
  model <- with_parameters(large$specified, replace(values[[2]], moving, NA))
  if (!is.null(model$mu)) model$mu <- NA_real_
  given <- list(pattern = large$pattern, trend = large$settled_trend, model = model)
  surface <- cluster_surface(given, values[[2]])
  own <- surface$block
  place <- function(fit, coefficients, boost = 1) {
    shapes <- parameters(fit$model)[setdiff(moving, c("kappa", "tau"))]
    kappa <- c(kappa = boost * equivalent_kappa(fit$model, fit$average))
    member <- with_estimates(with_parameters(model, shapes), kappa, fit$average)
    gaps <- parameters(member)[surface$sampled] - surface$origins
    unname(c(backsolve(own$trend$basis, coefficients)[own$columns], log(abs(gaps))))
  }
  # A Poisson process is the limit of many faint centres, which the path nears as a square.
  path <- function(t) {
    boost <- if (is_poisson) max(t, 1e-4)^-2 else 1
    (1 - t) * place(ends[[1]], coef(small), boost) + t * place(large, coef(large), boost)
  }
  widths <- rep(min(0.3, 1.5 / sqrt(nobs(large))), length(surface$at))
  nodes <- if (is_poisson) 10 else 6
  tilted_ratio(
    cluster_sampler(surface, large$settings$seed + 100), path, widths, nodes,
    large$settings$draws / 2
  )
}

# Maximum likelihood. A Poisson process's is the trend's own fit. A log Gaussian Cox process's is
# found by Newton's method, with derivatives from draws of the field given the pattern.

estimate_by_likelihood <- function(trend, model, grid = NULL, draws = 1000, seed = NULL,
                                   cells = NULL) {
  draws <- check_count(draws, "draws", least = 100, most = 1e6)
  seed <- draw_seed(seed)
  given <- list(pattern = trend$pattern, trend = trend$trend, model = model)
  rough <- rough_estimates(given)
  surface <- likelihood_surface(given, list(grid = grid, cells = cells), rough)
  layout <- surface$layout
  block <- surface$blocks[[1]]
  found <- maximise_by_newton(surface, draws, seed)
  warn_if_inexact(found$error)
  model <- with_parameters(model, free_values(surface, found$at))
  if (length(found$boundary) == 0) {
    most <- most_posterior_cells(model)
    warn_if_coarse(layout$own_grid, model_range(model), most, layout$cell_value)
  }
  # From the surface's coordinates to the orthonormal coefficients of `trend`.
  map <- backsolve(trend$basis, block$trend$basis)[, block$columns, drop = FALSE]
  own <- seq_len(ncol(map))
  standard <- drop(map %*% found$at[own])
  if (fixes_level(model)) standard[1] <- trend$standard[1]
  follows <- backsolve(trend$basis, term_map(trend, fixes_level(model))) %*% map
  # A given `mean` makes the intercept rise by half of any rise in the variance.
  follows <- cbind(follows, matrix(0, nrow(follows), length(rough)))
  if (has_raw_level(model)) {
    follows[1, length(own) + which(names(rough) == "variance")] <- parameters(model)["variance"] / 2
  }
  relative <- function(variance) sqrt(diag(variance))[length(own) + seq_along(rough)]
  list(
    values = free_values(surface, found$at), standard = standard, converged = found$converged,
    boundary = found$boundary, objective = NA_real_,
    title = paste0(
      "Monte Carlo maximum likelihood (", layout$own_grid$nx, " x ", layout$own_grid$ny, " cells",
      if (layout$cell_value == "average") ", averaged", ")"
    ),
    settings = list(
      grid = c(layout$own_grid$nx, layout$own_grid$ny), draws = draws, seed = seed,
      cells = layout$cell_value
    ),
    variances = lapply(found[c("variance", "monte_carlo")], function(variance) {
      list(
        trend = follows %*% variance %*% t(follows),
        relative = stats::setNames(relative(variance), names(rough))
      )
    })
  )
}

# The `latent_model()` with flat priors. Its coordinates are the orthonormal `coefficients` and the
# logs of the free parameters, which start at `at` and stay between `lower` and `upper`.
likelihood_surface <- function(given, options, rough) {
  layout <- new_layout(given, c(options, method = "circulant"), rough)
  surface <- c(latent_model(given, layout, NULL, rough), list(layout = layout))
  surface$coefficients <- surface$blocks[[1]]$engine$start
  flat <- function(prior) replace(prior, c("family", "lower", "upper"), list("flat", -Inf, Inf))
  surface$engine$free <- lapply(surface$engine$free, flat)
  surface$engine$blocks[[1]]$priors <- lapply(surface$engine$blocks[[1]]$priors, flat)
  searches <- free_searches(given$model, given$pattern, default_reach(given$pattern))
  if (!is.null(searches$variance)) searches$variance$lower <- 0.01
  if (!is.null(searches$scale)) searches$scale$lower <- max(cell_sides(layout$grid)) / 4
  limits <- function(side, infinite, margin) {
    c(rep(infinite, length(surface$coefficients)), log(vapply(searches, `[[`, 0, side)) + margin)
  }
  surface$lower <- limits("lower", -Inf, 0)
  surface$upper <- limits("upper", Inf, -0.002)
  start <- c(surface$coefficients, log(parameters(surface$model)[names(rough)]))
  surface$at <- pmin(pmax(start, surface$lower), surface$upper)
  surface
}

free_values <- function(surface, at) {
  stats::setNames(exp(at[length(surface$coefficients) + seq_along(surface$free)]), surface$free)
}

# The `score` at a point, the variance of its Monte Carlo error as `noise`, and the `information`.
likelihood_derivatives <- function(surface, at, draws, seed, curvature = TRUE) {
  model <- with_parameters(surface$model, free_values(surface, at))
  engine <- replace(surface$engine, "model", list(describe(model)))
  engine$blocks[[1]]$start <- unname(at[seq_along(surface$coefficients)])
  if (fixes_level(model)) engine$blocks[[1]]$level <- fixed_level(surface$blocks[[1]]$trend, model)
  run <- list(chains = 4, warmup = 40, draws = draws, thin = 1, keep = 0, traced = integer())
  arguments <- c(engine, run, list(seed = seed, curvature = curvature))
  chains <- joined(do.call(distribute, c(list(engine_derivatives, 4), arguments)), "chains")
  scores <- matrix(unlist(lapply(chains, `[[`, "scores")), ncol = length(at), byrow = TRUE)
  hessian <- matrix(Reduce(`+`, lapply(chains, `[[`, "hessian")) / 4, length(at))
  batches <- rowsum(scores, batch_of(nrow(scores), 40)) * 40 / nrow(scores)
  list(
    score = colMeans(scores), noise = stats::cov(batches) / 40, error = chains[[1]]$error,
    complete = -hessian, spread = stats::cov(scores), scores = scores
  )
}

# The inverse of the information, which is the complete-data information less the score's variance.
# If the difference is lost in Monte Carlo error in some direction, it is floored and flagged.
inverse_information <- function(derivatives, active, floor) {
  root <- solve(chol(derivatives$spread[active, active] + diag(1, sum(active))))
  information <- (derivatives$complete - derivatives$spread)[active, active]
  spectrum <- eigen(t(root) %*% information %*% root, symmetric = TRUE)
  inverse <- matrix(0, length(active), length(active))
  directions <- root %*% spectrum$vectors
  inverse[active, active] <- directions %*% (t(directions) / pmax(spectrum$values, floor))
  structure(inverse, floored = any(spectrum$values < floor))
}

# The coordinates that the score does not press against a limit.
movable <- function(surface, at, score) {
  pressed <- at <= surface$lower & score < 0 | at >= surface$upper & score > 0
  !pressed | all(pressed)
}

maximise_by_newton <- function(surface, draws, seed) {
  if (length(surface$at) == 0) fail("This model leaves nothing to estimate by likelihood.")
  improve <- function(state, size, round) {
    found <- likelihood_derivatives(surface, state$at, size, seed + round)
    active <- movable(surface, state$at, found$score)
    inverse <- inverse_information(found, active, (if (size < draws) 2 else 0.5) / sqrt(size))
    step <- drop(inverse %*% found$score)
    list(
      at = pmin(pmax(state$at + step / max(1, abs(step) / 0.6), surface$lower), surface$upper),
      is_close = sum(step * found$score) < 0.1 + 3 * sum(diag(inverse %*% found$noise)),
      variance = inverse, monte_carlo = inverse %*% found$noise %*% inverse, error = found$error
    )
  }
  found <- maximise_by_simulation(improve, surface["at"], draws, 100, c(15, 25))
  on_limit <- found$at <= surface$lower | found$at >= surface$upper
  c(found, list(
    converged = found$is_close && !attr(found$variance, "floored"),
    boundary = surface$free[utils::tail(on_limit, length(surface$free))]
  ))
}

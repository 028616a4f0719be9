# The likelihood of a Gibbs process: its maximum by importance sampling (Geyer and Thompson, 1992),
# and its value by path sampling.

# Draws of the statistics by row, under the model (`free`) and `given` the data.
gibbs_draws <- function(problem, model, coefficients, draws, seed) {
  arguments <- list(
    model = describe(model), coefficients = coefficients, draws = draws, thin = 5, seed = seed
  )
  chains <- joined(
    do.call(distribute, c(list(engine_gibbs_draws, 4), arguments, problem$engine)), "chains"
  )
  lapply(
    c(free = "free", given = "given"),
    function(kind) matrix(joined(chains, kind), 4 * draws, byrow = TRUE)
  )
}

# The log likelihood relative to that at `origin`, where the draws were made. It is trusted while
# the importance weights leave the draws a fifth of their worth.
importance_likelihood <- function(draws, origin) {
  function(theta) {
    parts <- lapply(draws, function(statistics) {
      logs <- drop(statistics %*% (theta - origin))
      weights <- exp(logs - max(logs)) / sum(exp(logs - max(logs)))
      mean <- colSums(statistics * weights)
      influence <- sweep(statistics, 2, mean) * weights
      list(
        value = max(logs) - log(max(weights)), mean = mean, influence = influence,
        variance = crossprod(influence, statistics), worth = 1 / sum(weights^2) / length(weights)
      )
    })
    worth <- min(parts$free$worth, parts$given$worth)
    # Missing data take information away, and Monte Carlo error may seem to take it all.
    information <- parts$free$variance - parts$given$variance
    left <- eigen(information - 0.02 * parts$free$variance, symmetric = TRUE)$values
    is_lost <- min(left) < -1e-9 * max(parts$free$variance)
    list(
      value = if (worth > 0.2) parts$given$value - parts$free$value else -Inf, worth = worth,
      gradient = parts$given$mean - parts$free$mean,
      is_lost = is_lost,
      information = if (is_lost) 0.2 * parts$free$variance else information,
      influence = parts$given$influence - parts$free$influence
    )
  }
}

# The variance of a sum of correlated rows, from batches of them.
batch_variance <- function(rows, batches = 40) {
  batches * stats::cov(rowsum(rows, batch_of(NROW(rows), batches)))
}

# Short runs move the trust region from `at` to the maximum, and a full one finishes.
maximise_gibbs_likelihood <- function(problem, at, draws, seed) {
  size <- min(draws, 200)
  for (round in 1:30) {
    coefficients <- at[seq_along(problem$columns)]
    drawn <- gibbs_draws(problem, gibbs_model_at(problem, at), coefficients, size, seed + round)
    objective <- importance_likelihood(drawn, gibbs_canonical(problem, at)$theta)
    found <- climb_gibbs(problem, objective, at)
    found$converged <- all(found$converged, found$worth > 0.6, !found$is_lost)
    at <- found$at
    if (all(found$converged, size == draws)) break
    if (any(found$converged, round >= 25, found$is_lost)) size <- draws
  }
  errors <- found$influence %*% found$jacobian %*% found$variance
  c(found, list(problem = problem, monte_carlo = batch_variance(errors)))
}

# The log likelihood of a fit and its Monte Carlo error, along a path from a Poisson process. The
# steps that attract come last, since they need the hard core.
gibbs_log_likelihood <- function(fit) {
  problem <- fitted_problem(fit)
  last <- c(problem$model$parameters, problem$model$settings)
  first <- poisson_values(problem$model, fit$pattern)
  last <- last[names(first)]
  own <- seq_along(problem$columns)
  level <- flat_start(problem$trend, nobs(fit) / mark_span(fit$model))
  coefficients <- list(level[problem$columns], fit$settings$at[own])
  middle <- pmin(last, vapply(problem$model$limits, max, 0)[names(last)], na.rm = TRUE)
  legs <- list(
    list(first, middle, coefficients),
    if (any(middle != last)) list(middle, last, coefficients[c(2, 2)])
  )
  terms <- do.call(
    cbind,
    lapply(Filter(Negate(is.null), legs), function(leg) path_terms(problem, leg, fit$settings))
  )
  # A Poisson process's likelihood is its pseudolikelihood.
  problem$model <- with_values(problem$model, first)
  problem$engine$boundary <- sub("missing", "free", problem$engine$boundary)
  quadrature <- gibbs_quadrature(problem, quadrature_grid(problem, 24), FALSE)
  theta <- c(coefficients[[1]], read_interaction(problem$model)$canonical)
  base <- log_pseudolikelihood(quadrature)(theta)$value
  c(value = base + sum(terms[1, ]), error = sqrt(sum(terms[2, ])))
}

# The model with new values of parameters or settings.
with_values <- function(model, values) {
  is_setting <- names(values) %in% names(model$settings)
  model$settings[names(values)[is_setting]] <- values[is_setting]
  with_parameters(model, values[!is_setting])
}

# The terms of the integral along one leg, and their variances. A value runs straight from end to
# end if one end is zero, which keeps the integrand finite, and otherwise its log does.
path_terms <- function(problem, leg, settings) {
  place <- function(t) {
    along <- ifelse(leg[[1]] == 0, t^6, t)
    values <- ifelse(
      leg[[1]] * leg[[2]] == 0, (1 - along) * leg[[1]] + along * leg[[2]],
      leg[[1]]^(1 - t) * leg[[2]]^t
    )
    model <- with_values(problem$model, values)
    coefficients <- (1 - t) * leg[[3]][[1]] + t * leg[[3]][[2]]
    list(
      model = model, coefficients = coefficients,
      theta = c(coefficients, read_interaction(model)$canonical)
    )
  }
  rule <- gauss_legendre(12)
  mapply(function(t, weight, node) {
    direction <- weight * (place(t + 1e-6)$theta - place(t - 1e-6)$theta) / 2e-6
    drawn <- gibbs_draws(
      problem, place(t)$model, place(t)$coefficients, ceiling(settings$draws / 4),
      settings$seed + 100 + node
    )
    slopes <- (drawn$given - drawn$free) %*% direction
    c(mean(slopes), batch_variance(slopes / length(slopes)))
  }, rule$nodes, rule$weights, seq_along(rule$nodes))
}

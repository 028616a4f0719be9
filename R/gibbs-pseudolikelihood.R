# Maximum pseudolikelihood for Gibbs processes.

# The quadrature on a grid. With `shared` it is Berman and Turner's.
gibbs_quadrature <- function(problem, grid, shared) {
  found <- call_gibbs(engine_quadrature, problem, problem$model, grid = grid, shared = shared)
  size <- length(read_interaction(problem$model)$canonical)
  rows <- function(part, covariates) {
    cbind(covariates[part$rows, , drop = FALSE], matrix(part$statistics, ncol = size, byrow = TRUE))
  }
  data <- rows(found$data, problem$trend$at_points[, problem$columns, drop = FALSE])
  offset <- problem$trend$point_offset[found$data$rows] + problem$level
  weighed <- found$data$weights > 0
  list(
    data = data, sums = colSums(data), offset = sum(offset), grid = grid,
    matrix = rbind(
      data[weighed, , drop = FALSE], rows(found$dummies, problem$engine$design$matrix)
    ),
    weights = c(
      (found$data$weights * exp(offset))[weighed],
      found$dummies$weights * exp(problem$engine$design$offset[found$dummies$rows])
    ),
    quarters = found$dummies$groups
  )
}

log_pseudolikelihood <- function(quadrature) {
  function(theta) {
    expected <- quadrature$weights * exp(drop(quadrature$matrix %*% theta))
    weighted <- quadrature$matrix * expected
    list(
      value = sum(quadrature$sums * theta) + quadrature$offset - sum(expected), weighted = weighted,
      gradient = quadrature$sums - colSums(weighted),
      information = crossprod(weighted, quadrature$matrix)
    )
  }
}

# A parameter whose statistic the pattern has none of has no estimate. It is put at its least value,
# unless a prior smooths it.
hold_absent <- function(problem, quadrature) {
  found <- read_interaction(problem$model, problem$free)
  own <- length(problem$columns) + seq_along(found$canonical)
  forbidden <- drop(quadrature$data[, own, drop = FALSE] %*% (found$canonical <= -1000)) > 0
  if (any(forbidden)) {
    fail(
      "This model forbids ", counted(sum(forbidden), "point"), " of the pattern, as duplicated or ",
      "too close to another. Shorten `range`, or use `model_strauss()`."
    )
  }
  absent <- problem$free[colSums(abs(found$jacobian * quadrature$sums[own])) == 0]
  if (!is.null(problem$smoothing)) absent <- character()
  problem$model <- with_parameters(problem$model, vapply(problem$model$limits[absent], `[`, 0, 1))
  replace(
    problem, c("free", "absent"), list(setdiff(problem$free, absent), c(problem$absent, absent))
  )
}

# The search starts from a Poisson process, unless it is given a `start`.
maximise_pseudolikelihood <- function(problem, grid, shared, start = NULL) {
  quadrature <- gibbs_quadrature(problem, grid, shared)
  if (nrow(quadrature$data) == 0) {
    fail(
      "Every point is within range of the boundary. Use another `boundary`, or a shorter range."
    )
  }
  problem <- hold_absent(problem, quadrature)
  if (is.null(start)) {
    count <- nrow(problem$pattern) / mark_span(problem$model)
    start <- c(
      flat_start(problem$trend, count)[problem$columns], log(problem$model$parameters[problem$free])
    )
  }
  c(
    climb_gibbs(problem, log_pseudolikelihood(quadrature), unname(start)),
    list(problem = problem, quadrature = quadrature)
  )
}

# A grid with `per_spacing` cells to the points' mean spacing, and a third as many to the range.
# Cells outside the window cost next to nothing, so the limit is on those within.
quadrature_grid <- function(problem, per_spacing) {
  window <- window_of(problem$pattern)
  spacing <- mean_spacing(problem$pattern)
  sides <- window_sides(window)
  finest <- sqrt(max(window_area(window) / size_limits$cells, prod(sides) / 1e11))
  step <- max(min(spacing, max(3 * model_range(problem$model), spacing / 3)) / per_spacing, finest)
  as_grid(2 * pmax(floor(sides / step / 2), 1), window, Inf)
}

# Refines the grid until its error is under a twentieth of each standard error. The error is judged
# by how far the four interleaved grids within it disagree.
refine_pseudolikelihood <- function(problem) {
  grid <- found <- NULL
  for (per_spacing in 12 * 2^(0:5)) {
    before <- grid
    grid <- quadrature_grid(problem, per_spacing)
    if (identical(grid, before)) break
    found <- maximise_pseudolikelihood(problem, grid, FALSE, found$at)
    scores <- 4 * rowsum(found$weighted, found$quadrature$quarters)
    shifts <- scores %*% found$jacobian %*% found$variance
    error <- max(0, apply(shifts, 2, stats::sd) / 2 / sqrt(diag(found$variance)), na.rm = TRUE)
    if (error < 0.05) break
  }
  if (error > 0.1) {
    caution(
      "The finest quadrature may move an estimate by ", rounded(error, 2), " standard errors."
    )
  }
  found
}

fit_pseudolikelihood <- function(problem, grid = NULL) {
  if (is.null(grid)) {
    return(refine_pseudolikelihood(problem))
  }
  maximise_pseudolikelihood(problem, replicated_grid(grid, window_of(problem$pattern)), TRUE)
}

# The sandwich, in which the score's variance allows for the dependence between the points. Its
# integral is refined until two halves of its nodes give standard errors within 3% of their mean.
pseudolikelihood_variance <- function(found) {
  problem <- found$problem
  bread <- found$jacobian %*% found$variance
  for (nodes in min(max(12000 %/% nrow(problem$pattern), 4), 400) * 4^(0:3)) {
    halves <- call_gibbs(
      engine_dependence, problem, gibbs_model_at(problem, found$at),
      coefficients = found$at[seq_along(problem$columns)], nodes = nodes
    )
    halves <- lapply(halves, function(added) {
      found$variance + crossprod(bread, matrix(added, nrow(bread)) %*% bread)
    })
    variance <- (halves[[1]] + halves[[2]]) / 2
    error <- max(0, abs(diag(halves[[1]]) / diag(variance) - 1) / 2, na.rm = TRUE)
    if (error < 0.03) break
  }
  if (!is_valid_sandwich(variance, diag(found$variance))) {
    caution(
      "The estimated variance is negative in some direction, so there are no standard errors. ",
      "The model may fit badly, as it does if points attract or share addresses. If it passes ",
      "`envelope_test()`, use `method = \"bootstrap\"` in `tidy()` or `confint()`."
    )
    return(variance * NA)
  }
  if (error > 0.1) {
    caution("The standard errors may be out by ", rounded(100 * min(error, 1), 2), "%.")
  }
  variance
}

# Whether a `variance` is positive definite in the parameters that have a positive `naive` one.
is_valid_sandwich <- function(variance, naive) {
  free <- !is.na(naive) & naive > 0
  scaled <- variance[free, free, drop = FALSE] / sqrt(outer(naive[free], naive[free]))
  # Estimates that do not exist are refused later.
  !any(free) || !all(is.finite(scaled)) ||
    all(eigen(scaled, symmetric = TRUE, only.values = TRUE)$values > 0)
}

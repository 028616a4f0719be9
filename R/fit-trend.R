# The first step of every fit: the trend's coefficients and their sandwich variance.

# The engine works with orthonormal columns, so that units and origins do not matter. `basis` maps
# its coefficients to the user's.
prepare_trend <- function(pattern, trend, baseline) {
  sources <- c(surface_sources(trend), surface_sources(baseline))
  sites <- make_sites(sources, window_of(pattern), pattern)
  design <- trend_design(trend, sites)
  if (ncol(design$matrix) == 0) {
    fail("The formula has no term to estimate. Give a known intensity in the model instead.")
  }
  offset <- design$offset + log(checked_values(baseline, sites, "intensity"))
  check_possible(at_points(offset, sites) > -Inf)
  rows <- on_tiles(seq_along(sites$x), sites)
  weights <- sites$areas * (offset[rows] > -Inf)
  weights <- weights / sum(weights)
  standard <- orthonormalise(design$matrix, rows, weights, has_intercept(trend))
  list(
    pattern = pattern, trend = design$trend, baseline = baseline, basis = standard$basis,
    constant = is_constant_trend(trend) && is.numeric(baseline), weights = weights,
    at_points = standard$matrix[seq_len(sites$count), , drop = FALSE],
    point_offset = at_points(offset, sites),
    design = list(
      tiling = sites$tiling, tiles = sites$tiles, areas = sites$areas, offset = offset[rows],
      matrix = standard$matrix[rows, , drop = FALSE]
    )
  )
}

check_possible <- function(possible) {
  if (!all(possible)) {
    fail(
      "The intensity is zero at ", counted(sum(!possible), "point"), " of the pattern, so the ",
      "model cannot have produced them. Change the offset or the intensity, or remove the points."
    )
  }
}

orthonormalise <- function(matrix, rows, weights, intercept) {
  terms <- colnames(matrix)
  shift <- diag(length(terms))
  for (k in which(intercept & seq_along(terms) > 1)) {
    column <- matrix[, k]
    shift[1, k] <- -sum(weights * column[rows])
    varies <- diff(range(column[rows])) > 1e-12 * abs(shift[1, k])
    matrix[, k] <- (column + shift[1, k]) * varies
  }
  factors <- qr(sqrt(weights) * matrix[rows, , drop = FALSE], tol = 1e-10)
  if (factors$rank < length(terms)) {
    aliased <- terms[factors$pivot[seq_along(terms) > factors$rank]]
    fail(
      "The trend has aliased terms: within the window, the others determine ",
      listed(ticked(aliased)), ". Drop them from the formula."
    )
  }
  root <- qr.R(factors)
  inverse <- backsolve(root * sign(diag(root)), diag(length(terms)))
  list(matrix = matrix %*% inverse, basis = structure(shift %*% inverse, dimnames = list(terms)))
}

# Coefficients of the constant trend with the right total, as near as the columns can give it.
flat_start <- function(problem) {
  design <- problem$design
  top <- max(design$offset)
  level <- log(nrow(problem$pattern) / sum(design$areas * exp(design$offset - top))) - top
  level * drop(crossprod(design$matrix, problem$weights))
}

fit_trend <- function(pattern, trend, baseline) {
  problem <- prepare_trend(pattern, trend, baseline)
  sums <- colSums(problem$at_points)
  fit <- call_engine(
    engine_trend, design = problem$design, sums = sums, start = flat_start(problem)
  )
  problem$standard <- fit$coefficients
  problem$information <- matrix(fit$information, length(sums))
  if (!fit$converged) {
    # The direction in which the likelihood is flat shows which terms run off to infinity.
    flat <- eigen(problem$information, symmetric = TRUE)$vectors[, length(sums)]
    pull <- abs(drop(problem$basis %*% flat)) / sqrt(rowSums(problem$basis^2))
    problem$boundary <- rownames(problem$basis)[pull > 0.5 * max(pull)]
  }
  problem
}

# The fitted intensity at the points, or NULL if it is constant.
fitted_at_points <- function(problem) {
  if (!problem$constant) exp(drop(problem$at_points %*% problem$standard) + problem$point_offset)
}

fitted_total <- function(problem) {
  design <- problem$design
  sum(design$areas * exp(drop(design$matrix %*% problem$standard) + design$offset))
}

sandwich <- function(problem, model) {
  spectrum <- eigen(problem$information, symmetric = TRUE)
  sizes <- pmax(spectrum$values, 1e-15 * spectrum$values[1])
  bread <- spectrum$vectors %*% (t(spectrum$vectors) / sizes)
  if (inherits(model, "coxrs_poisson")) {
    return(bread)
  }
  clustering <- call_engine(
    engine_cluster_information,
    design = problem$design, coefficients = problem$standard, model = describe(model),
    window = engine_window(window_of(problem$pattern))
  )
  bread + bread %*% matrix(clustering, nrow(bread)) %*% bread
}

# Finishes the trend once the other parameters are known. If they fix the level of the intensity,
# the intercept moves to agree with them, and so varies only through the other coefficients.
settle_trend <- function(problem, model) {
  window <- window_of(problem$pattern)
  variance <- sandwich(problem, model)
  level <- model_intensity(model)
  derived <- !is_unknown(level)
  if (derived) {
    if (!has_intercept(problem$trend)) {
      fail("The model fixes the level of the intensity, so the formula needs its intercept.")
    }
    total <- lay_surface(level, window)$total
    check_possible(rep(total > 0, nrow(problem$pattern)))
    problem$standard[1] <- problem$standard[1] + log(total / fitted_total(problem))
    constrain <- diag(nrow(variance))
    constrain[1, ] <- c(0, -problem$information[1, -1] / problem$information[1, 1])
    variance <- constrain %*% variance %*% t(constrain)
  }
  terms <- rownames(problem$basis)
  coefficients <- stats::setNames(drop(problem$basis %*% problem$standard), terms)
  variance <- problem$basis %*% variance %*% t(problem$basis)
  total <- fitted_total(problem)
  list(
    coefficients = coefficients, derived = derived, boundary = problem$boundary,
    vcov = structure((variance + t(variance)) / 2, dimnames = list(terms, terms)),
    surface = surface_product(trend_surface(problem$trend, coefficients), problem$baseline),
    average = total / window_area(window),
    log_likelihood = sum(problem$at_points %*% problem$standard, problem$point_offset) - total
  )
}

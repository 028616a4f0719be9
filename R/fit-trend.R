# The first step of every fit: the trend's coefficients and their sandwich variance.

# The engine works with orthonormal columns, so that units and origins do not matter. `basis` maps
# its coefficients to the user's.
prepare_trend <- function(pattern, trend, baseline, retain, window = window_of(pattern),
                          resolution = smooth_resolution) {
  sources <- c(surface_sources(trend), surface_sources(baseline), surface_sources(retain))
  sites <- make_sites(sources, window, pattern, resolution)
  design <- trend_design(trend, sites)
  if (ncol(design$matrix) == 0) {
    fail("The formula has no term to estimate. Give a known intensity in the model instead.")
  }
  bare <- design$offset + log(checked_values(baseline, sites, "intensity"))
  retain <- checked_values(retain, sites, "retain")
  offset <- bare + log(retain)
  # Tiles may reach beyond the observed window, for prediction. Areas are those within it.
  if (!identical(window, window_of(pattern))) {
    observed <- engine_window(window_of(pattern))
    sites$areas <- call_engine(engine_areas, window = observed, tiling = sites$tiling)[sites$tiles]
  }
  check_possible(at_points(offset, sites) > -Inf)
  rows <- on_tiles(seq_along(sites$x), sites)
  weights <- sites$areas * (offset[rows] > -Inf)
  weights <- weights / sum(weights)
  standard <- orthonormalise(design$matrix, rows, weights, has_intercept(trend))
  list(
    pattern = pattern, trend = design$trend, baseline = baseline, basis = standard$basis,
    constant = is_constant_trend(trend) && length(sources) == 0, weights = weights,
    bare_offset = bare[rows], retention = retain[rows], area = sum(sites$areas),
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
  list(
    matrix = matrix %*% inverse, basis = structure(shift %*% inverse, dimnames = list(terms, NULL))
  )
}

# Coefficients of the constant trend that expects `count` points, as near as the columns can give
# it.
flat_start <- function(problem, count = nrow(problem$pattern)) {
  design <- problem$design
  top <- max(design$offset)
  level <- log(count / sum(design$areas * exp(design$offset - top))) - top
  level * drop(crossprod(design$matrix, problem$weights))
}

fit_trend <- function(pattern, trend, model) {
  problem <- prepare_trend(pattern, trend, baseline(model), retention(model))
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

# The integral of the fitted intensity, after any thinning or before it.
fitted_total <- function(problem, offset = problem$design$offset) {
  sum(problem$design$areas * exp(drop(problem$design$matrix %*% problem$standard) + offset))
}

fitted_average <- function(problem) fitted_total(problem, problem$bare_offset) / problem$area

given_average <- function(problem, model) {
  lay_surface(model_intensity(unthinned(model)), window_of(problem$pattern))$total / problem$area
}

# The mean intensity before thinning, as far as it is known before the clustering is fitted.
search_average <- function(problem, model) {
  known <- !is_unknown(model_intensity(model))
  if (known) given_average(problem, model) else fitted_average(problem)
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

# A derived intercept varies only through the other coefficients.
trend_variance <- function(problem, variance, derived) {
  if (derived) {
    constrain <- diag(nrow(variance))
    constrain[1, ] <- c(0, -problem$information[1, -1] / problem$information[1, 1])
    variance <- constrain %*% variance %*% t(constrain)
  }
  variance <- problem$basis %*% variance %*% t(problem$basis)
  (variance + t(variance)) / 2
}

check_intercept <- function(problem, derived) {
  if (derived && !has_intercept(problem$trend)) {
    fail("The model fixes the level of the intensity, so the formula needs its intercept.")
  }
}

# Puts the trend and the searched `values` into the model. If its parameters fix the level of the
# intensity, the intercept moves to agree with them.
settle_model <- function(problem, model, values) {
  fitted <- with_estimates(model, values, search_average(problem, model))
  check_intercept(problem, fixes_level(model))
  if (fixes_level(model)) {
    level <- given_average(problem, fitted)
    check_possible(rep(level > 0, nrow(problem$pattern)))
    problem$standard[1] <- problem$standard[1] + log(max(level, 1e-300) / fitted_average(problem))
  }
  coefficients <- drop(problem$basis %*% problem$standard)
  surface <- surface_product(trend_surface(problem$trend, coefficients), problem$baseline)
  at_points <- sum(problem$at_points %*% problem$standard, problem$point_offset)
  list(
    model = with_intensity(fitted, surface, fitted_average(problem)), coefficients = coefficients,
    log_likelihood = at_points - fitted_total(problem)
  )
}

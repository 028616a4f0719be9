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
fitted_at_points <- function(problem, always = FALSE) {
  if (always || !problem$constant) {
    exp(drop(problem$at_points %*% problem$standard) + problem$point_offset)
  }
}

# The integral of the fitted intensity, after any thinning or before it.
fitted_total <- function(problem, offset = problem$design$offset) {
  sum(problem$design$areas * exp(drop(problem$design$matrix %*% problem$standard) + offset))
}

fitted_average <- function(problem) fitted_total(problem, problem$bare_offset) / problem$area

# The mean intensity that the model's own parameters give.
given_average <- function(problem, model) {
  total <- lay_surface(model_intensity(unthinned(model)), window_of(problem$pattern))$total
  check_possible(rep(total > 0, nrow(problem$pattern)))
  total / problem$area
}

# The mean intensity before thinning, as far as it is known before the clustering is fitted.
search_average <- function(problem, model) {
  known <- !is_unknown(model_intensity(model))
  if (known) given_average(problem, model) else fitted_average(problem)
}

inverse_poisson <- function(problem) {
  spectrum <- eigen(problem$information, symmetric = TRUE)
  spectrum$vectors %*% (t(spectrum$vectors) / pmax(spectrum$values, 1e-15 * spectrum$values[1]))
}

# What clustering adds to the variance of one trend's score, or to the covariance of two.
cluster_information <- function(problems, description) {
  entries <- call_engine(
    engine_cluster_information,
    trends = unname(problems), model = description,
    window = engine_window(window_of(problems[[1]]$pattern))
  )
  matrix(entries, length(problems[[1]]$standard))
}

sandwich <- function(problem, model) {
  bread <- inverse_poisson(problem)
  if (inherits(model, "coxrs_poisson")) {
    return(bread)
  }
  bread + bread %*% cluster_information(list(problem), describe(model)) %*% bread
}

# From changes in the orthonormal coefficients to those in the user's. A derived intercept varies
# only through the other coefficients.
term_map <- function(problem, derived) {
  constrain <- diag(ncol(problem$basis))
  if (derived) constrain[1, ] <- c(0, -problem$information[1, -1] / problem$information[1, 1])
  problem$basis %*% constrain
}

trend_variance <- function(problem, variance, derived) {
  variance <- term_map(problem, derived) %*% variance %*% t(term_map(problem, derived))
  (variance + t(variance)) / 2
}

check_intercept <- function(problem, derived) {
  if (derived && !has_intercept(problem$trend)) {
    fail("The model fixes the level of the intensity, so the formula needs its intercept.")
  }
}

# Puts the trend and the searched `values` into the model. If its parameters fix the level of the
# intensity, the intercept moves to agree with them. `direct` values are the model's own, and not
# those of its `search_model()`.
settle_model <- function(problem, model, values, direct = FALSE) {
  level <- search_average(problem, model)
  fitted <- with_estimates(
    if (direct) with_parameters(model, values) else model, values[!direct], level
  )
  check_intercept(problem, fixes_level(model))
  if (fixes_level(model)) {
    if (is_unknown(model_intensity(model))) level <- given_average(problem, fitted)
    problem$standard[1] <- problem$standard[1] + log(max(level, 1e-300) / fitted_average(problem))
  }
  coefficients <- drop(problem$basis %*% problem$standard)
  surface <- surface_product(trend_surface(problem$trend, coefficients), problem$baseline)
  at_points <- sum(problem$at_points %*% problem$standard, problem$point_offset)
  list(
    model = with_intensity(fitted, surface, fitted_average(problem)), coefficients = coefficients,
    average = fitted_average(problem), log_likelihood = at_points - fitted_total(problem)
  )
}

# A trend's design on elements that resolve it, in the orthonormal columns that the engine works
# with.

# The columns are orthonormal so that units and origins do not matter. `basis` maps the engine's
# coefficients to the user's. `window` may reach beyond the pattern's, for prediction. With
# `types`, the design has the rows of all the elements for each type in turn.
prepare_trend <- function(pattern, trend, baseline, retain, window = window_of(pattern),
                          resolution = smooth_resolution, types = NULL) {
  given <- list(trend = trend, baseline = baseline, retain = retain)
  surfaces <- c(list(trend, retain), if (is_list(baseline)) baseline else list(baseline))
  sites <- make_sites(do.call(c, unname(lapply(surfaces, sources_of))), window, pattern, resolution)
  if (!is.null(types)) given$types <- factor(pattern$type, types)
  problem <- trend_problem(pattern, given, sites)
  # What must be resolved is the fitted intensity, so the fit and the refinement take turns.
  for (round in seq_len(5 * has_functions(sites$sources))) {
    if (length(problem$aliased) == 0 && nrow(pattern) > 0) problem$poisson <- poisson_fit(problem)
    given$trend <- replace(problem$trend, "levels", list(trend$levels))
    finer <- if (!isTRUE(sites$is_finest) && round < 5) refine_trend(problem, sites)
    if (is.null(finer)) break
    sites <- finer
    problem <- trend_problem(pattern, given, sites)
  }
  warn_if_unresolved(sites)
  check_possible(problem$point_offset > -Inf)
  refuse_aliased(problem$aliased, "within the observed window")
  c(problem[names(problem) != "parts"], list(landmarks = landmarks_of(sites)))
}

refuse_aliased <- function(aliased, where) {
  if (length(aliased) > 0) {
    fail(
      "The trend has aliased terms: ", where, ", the others determine ",
      listed(ticked(aliased)), ". Drop them from the formula, or merge levels that were not ",
      "observed with ones that were."
    )
  }
}

sources_of <- function(surface) surface_sources(surface)

# The trend's design at the sites, with the log of all the known factors before thinning as `bare`.
trend_parts <- function(given, sites) {
  if (!is.null(given[["types"]])) {
    return(parts_by_type(given, sites))
  }
  parts <- trend_design(given$trend, sites)
  is_flat <- is.numeric(given$baseline)
  baseline <- if (is_flat) given$baseline else checked_values(given$baseline, sites, "intensity")
  parts$bare <- if (identical(baseline, 1)) parts$offset else parts$offset + log(baseline)
  parts$retain <- given$retain
  if (!is.numeric(given$retain)) parts$retain <- checked_values(given$retain, sites, "retain")
  parts
}

trend_problem <- function(pattern, given, sites) {
  parts <- trend_parts(given, sites)
  free_garbage(sites$size)
  if (ncol(parts$matrix) == 0) {
    fail("The formula has no term to estimate. Give a known intensity in the model instead.")
  }
  check_memory(c(tiles = 48 * length(parts$matrix)), "Use fewer terms, or coarser images.")
  areas <- observed_areas(sites, window_of(pattern))
  if (!is.null(given[["types"]])) areas <- rep(areas, nlevels(given$types))
  rows <- seq.int(sites$count + 1, length.out = length(areas))
  bare <- parts$bare[rows]
  point_offset <- at_points(parts$bare, sites) + log(rep_len(parts$retain, sites$count))
  parts[c("offset", "bare")] <- NULL
  retention <- if (is.numeric(given$retain)) given$retain else parts$retain[rows]
  offset <- if (identical(given$retain, 1)) bare else bare + log(retention)
  weights <- if (min(offset) > -Inf) areas else areas * (offset > -Inf)
  weights <- weights / max(sum(weights), 1e-300)
  free_garbage(sites$size, full = TRUE)
  standard <- orthonormalise(parts$matrix, sites$count, weights, has_intercept(given$trend))
  list(
    pattern = pattern, trend = parts$trend, baseline = given$baseline, retain = given$retain,
    types = given[["types"]], parts = parts, basis = standard$basis, aliased = standard$aliased,
    weights = weights, constant = is_constant_trend(given$trend) && length(sites$sources) == 0,
    bare_offset = bare, retention = retention, at_points = standard$at_points,
    area = sum(if (min(bare) > -Inf) areas else areas[bare > -Inf]), point_offset = point_offset,
    design = list(
      partition = sites$partition, elements = sites$elements, size = sites$size, areas = areas,
      offset = offset, matrix = standard$matrix
    )
  )
}

observed_areas <- function(sites, observed) {
  if (identical(sites$window, observed)) {
    return(sites$areas)
  }
  within <- sites_on(sites$partition, observed, NULL)
  engine_surface(within$areas, within)$values[sites$elements]
}

# Finer sites for the Poisson estimate of the trend, or NULL. An estimate that runs off to infinity
# may do so for want of a narrow feature, so that is sought in the covariates themselves first.
refine_trend <- function(problem, sites) {
  fit <- problem$poisson
  finer <- if (!isTRUE(fit$converged)) {
    refine_at(problem, sites, numeric(ncol(problem$parts$matrix)))
  }
  if (is.null(finer) && !is.null(fit)) {
    finer <- refine_at(problem, sites, drop(problem$basis %*% fit$coefficients))
  }
  finer
}

# The integrands are the intensity before thinning and after, and the latter times each smooth
# column and its square. Those give the likelihood, its score and its information.
refine_at <- function(problem, sites, coefficients) {
  parts <- problem$parts
  rows <- sites$count + seq_along(problem$bare_offset)
  logs <- (parts$matrix %*% coefficients)[rows] + problem$bare_offset
  top <- max(logs, -1e300)
  whole <- exp(logs - top)
  masses <- sites$areas * whole * problem$retention
  columns <- lapply(which(parts$smooth), function(k) parts$matrix[rows, k])
  centres <- vapply(columns, crossprod, 0, masses) / max(sum(masses), 1e-300)
  integrands <- function(whole, retain, columns) {
    seen <- whole * retain
    gaps <- Map(`-`, columns, centres)
    scores <- lapply(gaps, `*`, seen)
    all <- c(list(seen), list(whole)[!is.numeric(problem$retain)], scores, Map(`*`, scores, gaps))
    summed_over_types(do.call(cbind, all), problem[["types"]])
  }
  at_probes <- function(probes) {
    parts <- trend_parts(problem, probes)
    whole <- exp(drop(parts$matrix %*% coefficients) + parts$bare - top)
    integrands(whole, parts$retain, lapply(which(parts$smooth), function(k) parts$matrix[, k]))
  }
  # The information sets the standard errors alone, which need fewer digits.
  slack <- rep(c(1, 10), c(1 + !is.numeric(problem$retain), 0) + length(columns))
  refine_sites(sites, integrands(whole, problem$retention, columns), at_probes, slack)
}

check_possible <- function(possible) {
  if (!all(possible)) {
    fail(
      "The intensity is zero at ", counted(sum(!possible), "point"), " of the pattern, so the ",
      "model cannot have produced them. Change the offset or the intensity, or remove the points."
    )
  }
}

# The first `count` rows are the points', and the rest have `weights`. Those are taken in batches,
# since whole copies of a fine raster's design would be most of a fit's memory.
orthonormalise <- function(matrix, count, weights, intercept) {
  terms <- colnames(matrix)
  batches <- lapply(seq(0, length(weights) - 1, 2^15), function(before) {
    (before + 1):min(before + 2^15, length(weights))
  })
  means <- drop(c(numeric(count), weights) %*% matrix) * (intercept & seq_along(terms) > 1)
  centred <- function(rows) {
    free_garbage(length(weights))
    matrix[rows, , drop = FALSE] - rep(means, each = length(rows))
  }
  roots <- do.call(rbind, lapply(batches, function(rows) {
    qr.R(qr(sqrt(weights[rows]) * centred(count + rows), tol = 0))
  }))
  # What is left of a constant column is rounding error.
  roots[, sqrt(colSums(roots^2)) <= 1e-12 * abs(means)] <- 0
  factors <- qr(roots, tol = 1e-10)
  if (factors$rank < length(terms)) {
    return(list(aliased = terms[factors$pivot[seq_along(terms) > factors$rank]]))
  }
  root <- qr.R(factors)
  inverse <- backsolve(root * sign(diag(root)), diag(length(terms)))
  standard <- array(0, c(length(weights), length(terms)))
  for (rows in batches) standard[rows, ] <- centred(count + rows) %*% inverse
  basis <- structure(inverse, dimnames = list(terms, NULL))
  basis[1, ] <- basis[1, ] - drop(means %*% inverse)
  list(matrix = standard, at_points = centred(seq_len(count)) %*% inverse, basis = basis)
}

# A function that gives an intensity at some sites, and beside it that times each covariate that is
# a function, about its mean at the `first` sites. Those give the likelihood and its score.
score_integrands <- function(surface, first) {
  covariates <- Filter(is.function, covariates_of(surface))
  columns_at <- function(sites) {
    values <- Map(covariate_values, covariates, list(sites), covariate_label(names(covariates)))
    Filter(is.numeric, values)
  }
  weights <- checked_values(surface, first, "intensity")
  centres <- lapply(columns_at(first), function(z) sum(weights * z) / max(sum(weights), 1e-300))
  function(sites) {
    intensity <- checked_values(surface, sites, "intensity")
    scores <- Map(function(z, centre) intensity * (z - centre), columns_at(sites), centres)
    do.call(cbind, c(list(intensity), unname(scores)))
  }
}

# Sites that resolve the means of a trend's numeric covariates, and the score of a `surface`.
resolve_covariates <- function(sites, trend, surface = 1) {
  if (!has_functions(sites$sources)) {
    return(sites)
  }
  numbers_at <- function(sites) Filter(is.numeric, as.list(trend_values(trend, sites)))
  rows <- sites$count + seq_along(sites$elements)
  means <- lapply(numbers_at(sites), function(z) stats::weighted.mean(z[rows], sites$areas))
  scores_at <- score_integrands(surface, sites)
  integrands <- function(sites) {
    do.call(cbind, c(list(scores_at(sites)), Map(`-`, numbers_at(sites), means)))
  }
  finer <- refine_sites(sites, integrands(sites)[rows, , drop = FALSE], integrands)
  if (is.null(finer)) {
    return(sites)
  }
  warn_if_unresolved(finer)
  finer
}

# The design of a survey, or of all the sources of a joint model, in one set of coefficients.

# A source with its settled `trend`, its `units`, and the `matrix` and `offset` at their sites.
# `earlier` trends lend their bases to variables of the same name.
design_source <- function(source, sites, grid, earlier) {
  units <- source_units(source, sites, grid)
  trend <- source$trend
  values <- trend_values(trend, units$sites)
  if (is.null(attr(trend$terms, "predvars"))) {
    # A spline must span the whole window. Other constants come from the units, as in a regression.
    is_whole <- length(trend$splines) > 0 || is.null(outcome_column(source[["survey"]]))
    rows <- seq_len(if (is_whole) nrow(values) else units$sites$count)
    trend <- values_design(trend, list2DF(lapply(values, `[`, rows), length(rows)))$trend
    trend <- Reduce(borrow_bases, earlier, trend)
  }
  design <- values_design(trend, values)
  check_terms(design$matrix, design$offset, units$sites)
  source$trend <- design$trend
  c(source, list(units = units, window_sites = sites), design[c("matrix", "offset")])
}

borrow_bases <- function(trend, other) {
  names <- function(trend) vapply(as.list(attr(trend$terms, "variables"))[-1], deparse1, "")
  places <- match(names(trend), names(other))
  for (k in which(!is.na(places))) {
    attr(trend$terms, "predvars")[[k + 1]] <- attr(other$terms, "predvars")[[places[k] + 1]]
  }
  shared <- intersect(base::names(trend$levels), base::names(other$levels))
  if (length(shared) > 0) trend$levels[shared] <- other$levels[shared]
  trend
}

# A source's names for some of its terms, which are its own if they are not the slopes.
own_terms <- function(terms, name) if (is.null(name)) terms else type_terms(name, terms)

source_terms <- function(source, name) {
  terms <- colnames(source$matrix)
  replace(terms, terms == "(Intercept)", own_terms("(Intercept)", name))
}

# Each source's matrix with a column for every term. With several, the first is one throughout, and
# the other intercepts are contrasts with it. `mixing` maps those to the user's.
joint_columns <- function(sources) {
  own <- lapply(seq_along(sources), function(k) source_terms(sources[[k]], names(sources)[k]))
  terms <- unique(c(vapply(own, `[`, "", 1), unlist(own)))
  is_joint <- length(sources) > 1
  matrices <- Map(function(source, own) {
    matrix <- matrix(0, nrow(source$matrix), length(terms), dimnames = list(NULL, terms))
    matrix[, own] <- source$matrix
    if (is_joint) matrix[, 1] <- 1
    matrix
  }, sources, own)
  mixing <- structure(diag(length(terms)), dimnames = list(terms, NULL))
  if (is_joint) mixing[seq_along(sources), 1] <- 1
  list(matrices = matrices, mixing = mixing)
}

# How much each of a source's places counts in the orthonormal columns. They add up to one.
place_weights <- function(source) {
  pieces <- source$units$pieces
  groups <- source$units$groups
  weights <- pieces$weight * (source$offset[pieces$row] > -Inf) *
    (!is.na(groups$outcome) & groups$law != "point")[pieces$group]
  if (groups$law[1] != "point" && groups$law[1] != "effort") {
    weights <- weights / pmax(cell_sums(weights, pieces$group, nrow(groups)), 1e-300)[pieces$group]
  }
  weights <- cell_sums(weights, pieces$row, source$units$sites$count)
  weights / max(sum(weights), 1e-300)
}

# The `sources`, each with its orthonormal `standard` matrix and the `centre` of that. The `basis`
# maps the coefficients to the user's terms, and then to the logs of the `detection` parameters.
# Functions are resolved for the `surfaces` of an earlier fit, if there is one.
survey_design <- function(sources, window, grid, surfaces = NULL) {
  for (k in seq_along(sources)) {
    sites <- source_sites(sources[[k]], window, surfaces[[k]])
    earlier <- lapply(sources[seq_len(k - 1)], `[[`, "trend")
    sources[[k]] <- design_source(sources[[k]], sites, grid, earlier)
  }
  joint <- joint_columns(sources)
  if (ncol(joint$mixing) == 0) fail("The formula has no term to estimate.")
  check_memory(c(pieces = 64 * sum(lengths(joint$matrices))), "Use fewer terms, or coarser images.")
  weights <- lapply(sources, place_weights)
  at_places <- Map(function(matrix, own) {
    matrix[seq_along(own), , drop = FALSE]
  }, joint$matrices, weights)
  standard <- orthonormalise(
    do.call(rbind, at_places), 0, unlist(weights, use.names = FALSE) / length(sources),
    has_intercept(sources[[1]]$trend)
  )
  if (length(standard$aliased) > 0) {
    fail(
      "The trend has aliased terms: where the data were observed, the others determine ",
      listed(ticked(standard$aliased)), ". Drop them, or merge levels that were not observed."
    )
  }
  detection <- detection_terms(sources)
  padded <- cbind(standard$basis, matrix(0, nrow(standard$basis), length(detection)))
  for (k in seq_along(sources)) {
    sources[[k]]$standard <- joint$matrices[[k]] %*% padded
    sources[[k]]$centre <- drop(weights[[k]] %*% at_places[[k]] %*% padded)
  }
  basis <- rbind(
    joint$mixing %*% padded, diag(ncol(padded))[-seq_len(nrow(padded)), , drop = FALSE]
  )
  rownames(basis) <- c(rownames(joint$mixing), names(detection))
  list(sources = sources, basis = basis, detection = detection)
}

# The names of a source's detection parameters. They have its name if several sources have any.
detection_names <- function(sources, k) {
  has_lines <- vapply(sources, function(one) {
    inherits(one[["survey"]], "coxrs_line_transects")
  }, TRUE)
  terms <- names(about(sources[[k]][["survey"]], "detection")$parameters)
  stats::setNames(own_terms(terms, if (sum(has_lines) > 1) names(sources)[k]), terms)
}

# The default prior of each detection parameter that is estimated.
detection_terms <- function(sources) {
  do.call(c, lapply(seq_along(sources), function(k) {
    survey <- sources[[k]][["survey"]]
    free <- names(which(is.na(about(survey, "detection")$parameters)))
    if (length(free) > 0) {
      stats::setNames(detection_priors(survey)[free], detection_names(sources, k)[free])
    }
  }))
}

# A source's trend as a surface, given the values of all the terms.
source_surface <- function(source, name, values) {
  own <- stats::setNames(values[source_terms(source, name)], colnames(source$matrix))
  trend_surface(source$trend, own)
}

source_surfaces <- function(design, values) {
  lapply(seq_along(design$sources), function(k) {
    source_surface(design$sources[[k]], names(design$sources)[k], values)
  })
}

# The design, with functions resolved for a first estimate if any is integrated over an area.
resolved_design <- function(sources, window, grid) {
  design <- survey_design(sources, window, grid)
  integrates <- function(source) {
    has_functions(source$window_sites$sources) && has_area_units(source)
  }
  if (!any(vapply(design$sources, integrates, TRUE))) {
    return(design)
  }
  values <- drop(design$basis %*% survey_start(design, survey_likelihood(design)))
  for (k in seq_along(sources)) sources[[k]]$trend <- design$sources[[k]]$trend
  survey_design(sources, window, grid, source_surfaces(design, values))
}

# The design of a survey, or of all the sources of a joint model, in one set of coefficients.

# A source with its `units`, the `values` of its covariates at their sites, and its settled `trend`.
settle_source <- function(source, sites, grid) {
  units <- source_units(source, sites, grid)
  values <- trend_values(source$trend, units$sites)
  if (is.null(attr(source$trend$terms, "predvars"))) {
    source$trend <- settle_on_units(source$trend, values, units)
  }
  c(source, list(units = units, window_sites = sites, values = values))
}

# Constants such as a mean come from the units, as in a regression, and those of a column from one
# row for each. A spline of a raster must span the whole window.
settle_on_units <- function(trend, values, units) {
  is_whole <- length(trend$splines) > 0 || is.null(units$owner)
  count <- if (is_whole) nrow(values) else units$sites$count
  values <- list2DF(lapply(values, utils::head, count), count)
  settled <- values_design(trend, values)$trend
  columns <- names(Filter(is_column, trend$covariates))
  calls <- as.list(trend_calls(trend))[-1]
  uses <- lapply(calls, function(code) intersect(all.vars(code), names(values)))
  for (k in which(vapply(uses, function(own) length(own) > 0 && all(own %in% columns), TRUE))) {
    rows <- list2DF(lapply(values[uses[[k]]], `[`, which(!duplicated(units$owner))))
    home <- environment(trend$terms)
    call <- settle_variables(call("list", calls[[k]]), rows, home, which(k %in% trend$splines))[[2]]
    attr(settled$terms, "predvars")[[k + 1]] <- stats::makepredictcall(eval(call, rows, home), call)
  }
  settled$levels <- NULL
  values_design(settled, values)$trend
}

# A variable has the basis that it has in the first source, and the levels that it has in any.
share_bases <- function(trend, trends) {
  variables <- function(trend) vapply(as.list(attr(trend$terms, "variables"))[-1], deparse1, "")
  for (other in rev(trends)) {
    places <- match(variables(trend), variables(other))
    for (k in which(!is.na(places))) {
      attr(trend$terms, "predvars")[[k + 1]] <- attr(other$terms, "predvars")[[places[k] + 1]]
    }
  }
  for (name in names(trend$levels)) {
    trend$levels[[name]] <- unique(unlist(lapply(trends, function(other) other$levels[[name]])))
  }
  trend
}

# A settled source with the `matrix` and `offset` at its sites.
design_source <- function(source, trends) {
  design <- values_design(share_bases(source$trend, trends), source$values)
  check_terms(design$matrix, design$offset, source$units$sites)
  c(source[!names(source) %in% c("trend", "values")], design[c("trend", "matrix", "offset")])
}

check_interactions <- function(terms) {
  sorted <- vapply(strsplit(terms, ":", fixed = TRUE), function(parts) toString(sort(parts)), "")
  if (anyDuplicated(sorted)) {
    fail(
      listed(ticked(terms[sorted == sorted[anyDuplicated(sorted)]])), " are one term under two ",
      "names. Write its covariates in the same order in every formula."
    )
  }
  terms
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
  terms <- check_interactions(unique(c(unlist(lapply(own, utils::head, 1)), unlist(own))))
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
    sources[[k]] <- settle_source(sources[[k]], sites, grid)
  }
  sources <- lapply(sources, design_source, lapply(sources, `[[`, "trend"))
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
  refuse_aliased(standard$aliased, "where the data were observed")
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

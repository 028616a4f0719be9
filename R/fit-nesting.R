# Whether one fit's model lies within another's, and the linear hypothesis that says so.
#
# The log of a fit's intensity, or of its conditional intensity, is linear in `coef()`. A "space"
# holds its fitted `values` at some places, and as `columns` their derivatives in the coefficients.
# One space is within another if the other's columns span both its columns and the gap between
# their values. So no term's name or basis matters.

# The hypothesis that `small` makes within `large`, or the `obstacle` to there being one. It has
# * `gap`, the coefficients of `large` less those that give the fitted `small`;
# * `directions`, by column, in which `small` can move the coefficients that are `tested`;
# * `df`, the number of constraints on them;
# * `average`, the mean intensity of `small` before the thinning of `large`.
nesting <- function(small, large) {
  if (!identical(small$model$types, large$model$types)) {
    return(list(obstacle = "they do not model the same types"))
  }
  sites <- shared_sites(small, large)
  spaces <- lapply(list(small, large), trend_space, sites)
  if (!identical(spaces[[1]]$possible, spaces[[2]]$possible)) {
    return(list(obstacle = "their intensities are zero in different places"))
  }
  is_gibbs <- is_gibbs_fit(small) || is_gibbs_fit(large)
  found <- if (is_gibbs) gibbs_nesting(small, large, spaces) else cox_nesting(small, large, spaces)
  if (is.null(found$obstacle)) found$df <- sum(found$tested) - ncol(found$directions)
  found
}

is_gibbs_fit <- function(fit) inherits(fit, "coxrs_gibbs_fit")

is_poisson_fit <- function(fit) inherits(fit$model, "coxrs_poisson")

# The trend with the bases and factor levels that its coefficients refer to.
fitted_trend <- function(fit) {
  if (!is.null(fit$settled_trend)) {
    return(fit$settled_trend)
  }
  surface <- type_models(fit$model)[[1]]$intensity
  if (inherits(surface, "coxrs_product")) surface <- surface$factors[[1]]
  if (is_constant_trend(fit$trend) || !inherits(surface, "coxrs_trend")) fit$trend else surface
}

shared_sites <- function(small, large) {
  surfaces <- do.call(c, lapply(list(small, large), function(fit) {
    c(list(fit$trend, retention(fit$specified)), lapply(type_models(fit$specified), baseline))
  }))
  sources <- do.call(c, lapply(unname(surfaces), function(surface) surface_sources(surface)))
  make_sites(sources, window_of(small$pattern), small$pattern[c("x", "y")])
}

# The space of the trend alone, on the tiles of each type in turn where the intensity is `possible`.
# Its `owners` are the types of the rows, and `unthinned` leaves the retention out.
trend_space <- function(fit, sites) {
  design <- trend_design(fitted_trend(fit), sites)
  rows <- sites$count + seq_along(sites$areas)
  logs <- function(surface) log(surface_values(surface, sites, "intensity")[rows])
  models <- type_models(fit$specified)
  terms <- if (is_gibbs_fit(fit)) fit$trend_terms else ncol(design$matrix)
  columns <- kronecker(diag(length(models)), design$matrix[rows, seq_len(terms), drop = FALSE])
  offsets <- unlist(lapply(models, function(model) design$offset[rows] + logs(baseline(model))))
  unthinned <- drop(columns %*% coef(fit)[seq_len(ncol(columns))]) + unname(offsets)
  values <- unthinned + logs(retention(fit$specified))
  possible <- values > -Inf
  list(
    values = values[possible], columns = columns[possible, , drop = FALSE], possible = possible,
    unthinned = unthinned[possible], areas = rep(sites$areas, length(models))[possible],
    owners = rep(seq_along(models), each = length(rows))[possible],
    intercepts = if (fit$derived) 1 + terms * (seq_along(models) - 1)
  )
}

# The coordinates of `small` in `large`, or NULL if it does not lie there.
embed_space <- function(small, large) {
  targets <- cbind(large$values - small$values, small$columns)
  factors <- qr(large$columns, tol = 1e-12)
  largest <- function(matrix) apply(abs(matrix), 2, max)
  spreads <- apply(targets, 2, function(column) diff(range(column)))
  # A column far from its origin is judged by its spread, as far as rounding allows.
  tolerance <- 1e-6 * spreads + 1e-7 * largest(targets) + c(1e-6, numeric(ncol(small$columns)))
  if (any(largest(qr.resid(factors, targets)) > tolerance)) {
    return(NULL)
  }
  coordinates <- qr.coef(factors, targets)
  coordinates[is.na(coordinates)] <- 0
  list(gap = coordinates[, 1], directions = coordinates[, -1, drop = FALSE])
}

# Takes the derived intercepts out of a hypothesis. Those of `small` follow its other coefficients,
# so as to keep the mean of its values under `weights`.
without_derived <- function(found, small, large, weights) {
  for (type in seq_along(small$intercepts)) {
    own <- weights * (small$owners == type)
    means <- drop(crossprod(small$columns[seq_along(own), , drop = FALSE], own)) / sum(own)
    found$directions <- found$directions - outer(found$directions[, small$intercepts[type]], means)
  }
  found$tested <- !seq_along(found$gap) %in% large$intercepts
  kept <- !seq_len(ncol(found$directions)) %in% small$intercepts
  found$directions <- found$directions[found$tested, kept, drop = FALSE]
  found
}

trend_obstacle <- list(
  obstacle = "the terms of one do not span the other's terms, offset, baseline and thinning"
)

level_obstacle <- list(obstacle = "one fixes the level of the intensity, and the other's differs")

cox_nesting <- function(small, large, spaces) {
  found <- embed_space(spaces[[1]], spaces[[2]])
  if (is.null(found)) {
    return(trend_obstacle)
  }
  obstacle <- clustering_obstacle(small, large)
  if (!is.null(obstacle)) {
    return(list(obstacle = obstacle))
  }
  totals <- function(logs) c(rowsum(spaces[[2]]$areas * exp(logs), spaces[[2]]$owners))
  own <- spaces[[2]]$unthinned
  ratios <- totals(own - drop(spaces[[2]]$columns %*% found$gap)) / totals(own)
  keeps_level <- function() all(abs(ratios / level_ratio(small, large) - 1) < 1e-3)
  if (large$derived && !(small$derived && keeps_level())) {
    return(level_obstacle)
  }
  # A level that follows estimated parameters constrains those, and not the trend alone.
  if (!large$derived && level_is_estimated(small)) spaces[[1]]$intercepts <- NULL
  weights <- spaces[[1]]$areas * exp(spaces[[1]]$unthinned)
  found <- without_derived(found, spaces[[1]], spaces[[2]], weights)
  c(found, list(average = ratios[1] * large$average))
}

# Whether the model gives the level in terms of parameters that were estimated, as `mean` does.
level_is_estimated <- function(fit) {
  free <- free_parameters(fit$specified)
  others <- free[!plain_word(free) %in% c("variance", "mean", "alpha")]
  model <- with_parameters(fit$specified, parameters(fit$model)[others])
  fixes_level(model) && is_unknown(model_intensity(model))
}

# The factor by which the level that `large` gives changes, at the parameters of `small`.
level_ratio <- function(small, large) {
  if (!level_is_estimated(large)) {
    return(1)
  }
  own <- parameters(large$model)
  theirs <- if (is_poisson_fit(small)) c(variance = 0) else parameters(small$model)
  total <- function(values) {
    model <- unthinned(with_parameters(large$specified, values))
    lay_surface(model_intensity(model), window_of(large$pattern))$total
  }
  shared <- intersect(names(own), names(theirs))
  total(replace(own, shared, theirs[shared])) / total(own)
}

# Two fits of one kind differ only in their trends and in the values of their parameters.
is_same_kind <- function(small, large) {
  kind <- function(model) {
    list(
      class(unthinned(model))[1], model$part[c("family", "settings")], names(parameters(model)),
      lapply(model$parts, `[[`, "family")
    )
  }
  identical(kind(small$model), kind(large$model))
}

clustering_obstacle <- function(small, large) {
  if (is_poisson_fit(large) && !is_poisson_fit(small)) {
    return("the Poisson fit leaves out the other's clustering")
  }
  if (!is_same_kind(small, large)) {
    return(NULL)
  }
  fixed <- Filter(Negate(is.na), reported(large$specified))
  values <- c(reported(small$model), parameters(small$model))[names(fixed)]
  differs <- names(fixed)[abs(values - fixed) > 1e-6 * abs(fixed)]
  if (length(differs) > 0) fixed_obstacle(differs)
}

fixed_obstacle <- function(names) {
  paste("one fixes", listed(ticked(names)), "at a value that the other does not keep to")
}

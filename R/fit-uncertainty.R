# Wald intervals for a fit's predictions, by the delta method on the log scale.

# The slopes of the log of a fit's trend in its coefficients, with a row for each of some places
# `at`.
gradient_at <- function(fit, at, window) {
  trend <- estimated_trend(fit)
  if (is.null(trend)) {
    return(constant_gradient(fit, nrow(at)))
  }
  sites <- make_sites(surface_sources(trend), window, at, resolution = 128)
  trend_design(trend, c(sites, list(given = at[-(1:2)])))$matrix[seq_len(nrow(at)), , drop = FALSE]
}

# The same for the mean in each cell of a grid, given the `laid` intensity and the cells' `masses`.
gradient_in_cells <- function(fit, grid, window, laid, masses) {
  trend <- estimated_trend(fit)
  if (is.null(trend)) {
    return(constant_gradient(fit, length(masses)))
  }
  design <- trend_design(trend, sites_on(laid$partition, window, NULL))$matrix
  weighted <- function(column) {
    laid$values[laid$elements] <- laid$values[laid$elements] * design[, column]
    grid_cells(grid, window, laid)$mass / pmax(masses, 1e-300)
  }
  matrix(vapply(colnames(design), weighted, masses), length(masses), dimnames = dimnames(design))
}

# So many rows of the gradient of a trend that is the same everywhere, at least within one type.
constant_gradient <- function(fit, rows) {
  own <- cbind(`(Intercept)` = 1)
  if (has_type_term(fit$trend)) {
    types <- factor(fit$model$types, fit$model$types)
    own <- values_design(fit$trend, data.frame(type = types))$matrix
    own <- own[types == fit$own_type, , drop = FALSE]
  }
  own[rep(1, rows), , drop = FALSE]
}

# The fit's own trend within its intensity, unless that is constant.
estimated_trend <- function(fit) {
  if (!is_constant_trend(fit$trend)) trends_in(model_intensity(unthinned(fit$model)))[[1]]
}

# The standard error of what has this gradient in some of a fit's coefficients.
delta_errors <- function(fit, gradient) {
  terms <- intersect(colnames(gradient), names(coef(fit)))
  gradient <- gradient[, terms, drop = FALSE]
  variance <- vcov(fit)[terms, terms, drop = FALSE]
  if (anyNA(variance)) {
    unknown <- listed(ticked(terms[is.na(diag(variance))]))
    caution("The fit has no standard error for ", unknown, ", so the intervals are NA.")
  }
  sqrt(pmax(rowSums((gradient %*% variance) * gradient), 0))
}

# The `lower` and `upper` limits for some values on the scale of `type`, given the `errors` of their
# logs.
wald_limits <- function(values, errors, type, level) {
  lapply(c(lower = -1, upper = 1) * stats::qnorm((1 + level) / 2), function(z) {
    switch(type,
      log_intensity = values + z * errors,
      share = stats::plogis(stats::qlogis(values) + z * errors / pmax(1 - values, 1e-300)),
      values * exp(z * errors)
    )
  })
}

# A prediction has its `gradient` as an attribute if an interval was asked for. This puts the limits
# in its place.
with_interval <- function(table, fit, type, level) {
  gradient <- attr(table, "gradient")
  attr(table, "gradient") <- NULL
  if (!is.null(gradient)) {
    table[c("lower", "upper")] <- wald_limits(table$value, delta_errors(fit, gradient), type, level)
  }
  table
}

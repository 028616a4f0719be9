# Gaussian fields that vary far within a cell of a posterior's grid.
#
# A cell's count depends on the mean intensity over it, in which such a field nearly averages out.
# Giving the cell the field's whole variance would make most cells far too empty.

# The model in which each known field whose correlation length is under `finest` has the variance of
# its mean over a cell.
cell_averaged <- function(model, grid, finest) UseMethod("cell_averaged")

#' @export
cell_averaged.coxrs_model <- function(model, grid, finest) model

#' @export
cell_averaged.coxrs_lgcp <- function(model, grid, finest) {
  is_plain <- !is_compound_covariance(model$part)
  share <- if (is_plain) averaged_share(model$part, 1, grid, finest) else 1
  if (share == 1) {
    return(model)
  }
  if (fixes_level(model)) model <- with_intensity(model, model_intensity(unthinned(model)))
  with_parameters(model, parameters(model)["variance"] * share)
}

#' @export
cell_averaged.coxrs_multi_lgcp <- function(model, grid, finest) {
  loadings <- loading_matrix(model)
  if (is.null(loadings) || anyNA(model$parameters)) {
    return(model)
  }
  shares <- mapply(
    averaged_share, current_parts(model), apply(loadings^2, 2, max), list(grid), finest
  )
  with_parameters(model, model$parameters[paste0("variance", names(model$parts))] * shares)
}

# The share of a field's variance that is left: that which gives exp(field) the variance of its mean
# over a cell. `weight` is the square of the field's largest loading.
averaged_share <- function(cov, weight, grid, finest) {
  variance <- weight * cov$parameters[["variance"]]
  if (anyNA(cov$parameters) || variance <= 0.01 || correlation_length(cov) >= finest) {
    return(1)
  }
  sides <- cell_sides(grid)
  r <- c(0, min(sides) * 2^seq(-40, 0, by = 1 / 16))
  # The chance that two places in a cell are within each distance.
  within <- (pi * prod(sides) * r^2 - 4 / 3 * sum(sides) * r^3 + r^4 / 2) / prod(sides)^2
  middles <- (r[-1] + r[-length(r)]) / 2
  left <- log1p(sum(diff(within) * expm1(weight * covariance_at(cov, middles))))
  caution(
    "The grid is too coarse for the model's scale: a field changes within ",
    rounded(correlation_length(cov)), ", and the cells are ", rounded(max(sides)), " wide. The ",
    "maps are of its mean over each cell, whose variance is ", rounded(left, 2), " in place of ",
    rounded(variance, 2), ". A fitted scale can be that short because points share an address."
  )
  max(left, 0) / variance
}

# What the Cox processes that are driven by one Gaussian field share.

#' @export
model_range.coxrs_field_cox <- function(model) correlation_length(model$part)

#' @export
estimators.coxrs_field_cox <- function(model) second_order_estimators

#' @export
search_space.coxrs_field_cox <- function(model, problem) {
  c(
    list(
      variance = search_range(1e-4, 20, c(0.3, 1.5, 4), poisson = 1e-4),
      scale = search_range(problem$finest, 10 * problem$diameter, problem$rmax * 3^(-3:1)),
      mean = search_range(-8, 8, c(-2, 0), origin = -12)
    ),
    lapply(model$part$most, function(most) search_range(0.05, min(most, 50), c(0.7, 1.5)))
  )
}

#' @export
process.coxrs_field_cox <- function(model, window, trend, grid, method) {
  list(
    kind = "field", model = describe(model), method = check_route(method),
    grid = field_grid(grid, window, model$part)
  )
}

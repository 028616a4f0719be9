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

#' @export
default_priors.coxrs_field_cox <- function(model, lengths) {
  ends <- log(c(min(lengths[1], lengths[2] / 8), lengths[2] / 2))
  c(
    list(
      variance = prior_entry(prior_lognormal(0, 1), upper = 1000),
      scale = prior_entry(prior_lognormal(mean(ends), diff(ends) / 3.92), role = "range"),
      mean = prior_entry(prior_normal(0, 2), -30, 30)
    ),
    lapply(model$part$most, function(most) {
      prior_entry(prior_lognormal(0, 0.7), upper = most, role = "shape")
    })
  )
}

#' @export
finest_covariance.coxrs_field_cox <- function(model) model$part

# What the Cox processes that are driven by one Gaussian field share.

#' @export
model_range.coxrs_field_cox <- function(model) correlation_length(model$part)

#' @export
estimators.coxrs_field_cox <- function(model) {
  if (is_turned(model$part) || is_changing(model$part)) "contrast" else second_order_estimators
}

#' @export
for_pattern.coxrs_field_cox <- function(model, pattern) {
  if (is.null(periods_of(pattern))) {
    check_lasting(model$part, "Give `space_time()`, or `area_counts()` with `breaks`, on the left.")
  }
  model
}

# The entry for each of a model's parameters, from `entries` under their plain words and those that
# `shape(most)` gives.
by_word <- function(model, entries, shape) {
  names <- names(parameters(model))
  found <- stats::setNames(entries[plain_word(names)], names)
  replace(found, names(model$part$most), lapply(model$part$most, shape))
}

#' @export
search_space.coxrs_field_cox <- function(model, problem) {
  entries <- list(
    variance = search_range(1e-4, 20, c(0.3, 1.5, 4), poisson = 1e-4),
    scale = search_range(problem$finest, 10 * problem$diameter, problem$rmax * 3^(-3:1)),
    mean = search_range(-8, 8, c(-2, 0), origin = -12),
    ratio = search_range(2 * least_ratio, 1, c(0.4, 0.8)),
    angle = search_range(-180, 360, c(22.5, 67.5, 112.5, 157.5), origin = -200),
    time_scale = search_range(problem$period / 5, 100 * problem$span, problem$period * 4^(0:2))
  )
  by_word(model, entries, function(most) search_range(0.05, min(most, 50), c(0.7, 1.5)))
}

#' @export
with_estimates.coxrs_field_cox <- function(model, values, average) {
  if (is_compound_covariance(model$part) && length(values) > 0) {
    values <- in_standard_form(values, model$part)
  }
  with_parameters(model, values)
}

#' @export
process.coxrs_field_cox <- function(model, window, trend, grid, method) {
  list(
    kind = "field", model = describe(model), method = check_route(method),
    grid = field_grid(grid, window, finest_covariance(model))
  )
}

#' @export
default_priors.coxrs_field_cox <- function(model, lengths) {
  spanning <- function(ends) prior_lognormal(mean(log(ends)), diff(log(ends)) / 3.92)
  terms <- covariance_terms(model$part)
  entries <- list(
    variance = prior_entry(prior_lognormal(-log(length(terms)), 1), upper = 1000),
    scale = prior_entry(
      spanning(c(min(lengths[1], lengths[2] / 8), lengths[2] / 2)), role = "range"
    ),
    mean = prior_entry(prior_normal(0, 2), -30, 30),
    ratio = prior_entry(prior_lognormal(0, 0.7), upper = 1, role = "ratio"),
    angle = prior_entry(prior_uniform(0, 180), -Inf, role = "angle"),
    time_scale = if (is_changing(model$part)) {
      prior_entry(spanning(c(0.5, 2) * lengths[c("period", "span")]), role = "duration")
    }
  )
  entries <- by_word(model, entries, function(most) {
    prior_entry(prior_lognormal(0, 0.7), upper = most, role = "shape")
  })
  for (name in Filter(is_angle, free_parameters(model))) {
    entries[[sub("angle", "ratio", name)]]$prior <- prior_anisotropy()
  }
  entries
}

#' @export
finest_covariance.coxrs_field_cox <- function(model) finest_term(model$part)

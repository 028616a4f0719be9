# The intensity and the second-order curves of stationary models that have no formulas for them.

# What the engine needs to simulate a window of the process on the whole plane.
stationary_process <- function(model, window) UseMethod("stationary_process")

#' @export
stationary_process.coxrs_model <- function(model, window) model_process(model, window)

#' @export
stationary_process.coxrs_gibbs <- function(model, window) {
  model_process(model, window, boundary = "expand")
}

#' @export
stationary_process.coxrs_cox_gibbs <- stationary_process.coxrs_gibbs

#' @export
stationary_process.coxrs_voronoi <- function(model, window) {
  observed_in(model_process(model, expanded_frame(window, 3 * model_range(model))), window)
}

# Each simulation's intensity and, if there is a `spec`, its sums over pairs per unit area.
simulate_moments <- function(model, spec = NULL, nsim = 200) {
  if (!is_stationary(check_complete(model))) {
    fail(
      "This model's curves are found by simulation, which needs it to be the same everywhere."
    )
  }
  patch <- as_window(c(0, 2, 0, 2) * model_range(model))
  activity <- model_process(model, patch)$expected / window_area(patch)
  side <- max(4 * spec$r, 8 * model_range(model), sqrt(400 / activity))
  window <- as_window(c(0, side, 0, side))
  tally <- new_spec("tally", 1e-6 * side, grid = as_grid(1, window))
  curves <- simulate_curves(
    stationary_process(model, window), c(list(tally), if (!is.null(spec)) list(spec)), nsim,
    draw_seed(NULL),
    list(list(kind = "known", surface = lay_surface(1, window)))
  )
  list(intensity = curves[, 3] / side^2, pairs = curves[, -(1:3), drop = FALSE])
}

# The intensity, as a surface.
theory_intensity <- function(model) {
  if (has_formulas(model)) {
    return(model_intensity(model))
  }
  mean(simulate_moments(model, nsim = 100)$intensity)
}

# K or g, with the attribute `se`. The estimate of g is smoothed over a fiftieth of the model's
# range.
simulated_pairs <- function(model, r, cumulative) {
  bandwidth <- if (!cumulative) model_range(check_complete(model)) / 50
  moments <- simulate_moments(
    model, pair_spec(if (cumulative) "K" else "g", NULL, r, bandwidth = bandwidth)
  )
  intensity <- mean(moments$intensity)
  value <- colMeans(moments$pairs) / intensity^2
  influence <- moments$pairs / intensity^2 - 2 * outer(moments$intensity / intensity, value)
  structure(value, se = apply(influence, 2, stats::sd) / sqrt(nrow(influence)))
}

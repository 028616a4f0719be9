# Simulation on a mosaic, for envelopes and bootstraps. Its replicates must stay independent.

# Whether a model's dependence would reach across the gaps of a window.
links_replicates <- function(model, window) {
  mosaic <- mosaic_of(window)
  if (is.null(mosaic) || !has_formulas(model) || !is.null(model$types)) {
    return(FALSE)
  }
  abs(pair_correlation(model, (mosaic$pitch - 1) * mosaic$sides[2])$value - 1) > 0.02
}

check_independent <- function(model, window) {
  if (links_replicates(model, window)) {
    fail(
      "This model's dependence reaches far beyond a replicate's window, which a bootstrap of ",
      "replicates does not allow for. Use `sample_posterior()`, or refit to `simulate()`."
    )
  }
}

# What `model_process()` gives, with the random factors of `nsim` simulations drawn beforehand, one
# replicate at a time. They vary slowly, so few cells serve.
separate_process <- function(model, window, n, nsim, seed, options) {
  check_names(options, "grid")
  frame <- own_frame(window)
  count <- length(mosaic_of(window)$windows)
  cells <- if (inherits(model, "coxrs_mixed_poisson")) 1 else 64
  own <- as_grid(if (is.null(options$grid)) cells else options$grid, frame)
  level <- 1e-6 / window_area(frame)
  flat <- with_intensity(unthinned(model), level, level)
  flat$space <- NULL
  patterns <- simulate(flat, nsim * count, seed %% 1e9, frame, grid = own, keep_intensity = TRUE)
  factors <- matrix(log(pmax(simulated_intensity(patterns)$value / level, 1e-300)), ncol = nsim)
  grid <- stretched_grid(own, window)
  places <- grid_cells(grid, window)$index - 1
  size <- own$nx * own$ny
  stride <- mosaic_of(window)$pitch * size
  rows <- places %/% stride * size + places %% stride + 1
  fields <- lapply(seq_len(nsim), function(sim) factors[rows, sim])
  c(
    process_basics(window, lay_types(model, window), n),
    list(kind = "poisson", grid = grid, fields = fields)
  )
}

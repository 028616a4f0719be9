# The cells that a posterior is mapped on.

# The `observed` window, the `window` to map, its `grid`, the `own_grid` of one replicate, the
# `method` that builds a field, and what a field's `cell_value` stands for. `rough` are estimates of
# the free parameters, which the default grid follows.
new_layout <- function(given, options, rough = numeric()) {
  observed <- window_of(given$pattern)
  if (is_mosaic(given$pattern) && !is.null(options$window)) refuse_replicate_window()
  window <- later_window(options$window, observed)
  cell_value <- choose_cell_value(given$model, options)
  if (is.list(options$grid)) options$grid <- own_grid(options$grid, window)
  periods <- periods_of(given$pattern)
  own <- if (is.null(periods) || !is.null(options$grid)) {
    posterior_grid(given$model, own_frame(window), options$grid, rough, cell_value)
  } else {
    period_grid(finest_covariance(with_parameters(given$model, rough)), window, periods)
  }
  grid <- stretched_grid(own, window)
  if (!identical(window, observed)) check_contains(window, observed, grid)
  list(
    observed = observed, window = window, grid = grid, method = check_route(options$method),
    cell_value = cell_value, own_grid = own, periods = periods
  )
}

engine_layout <- function(layout) {
  mosaic <- mosaic_of(layout$window)
  stack <- if (!is.null(mosaic)) {
    rows <- mosaic$pitch * layout$own_grid$ny
    list(copies = length(mosaic$windows), pitch = rows, grid = layout$own_grid)
  }
  list(
    window = engine_window(layout$observed), region = engine_window(layout$window),
    grid = layout$grid, method = layout$method, cells = layout$cell_value, stack = stack,
    times = if (!is.null(layout$periods)) midpoints(layout$periods)
  )
}

is_log_gaussian <- function(model) inherits(model, c("coxrs_lgcp", "coxrs_multi_lgcp"))

choose_cell_value <- function(model, options) {
  if (is.null(options$cells)) {
    averages <- is_log_gaussian(model) && is.null(options$grid) && anyNA(parameters(model))
    return(if (averages) "average" else "centre")
  }
  if (!is_log_gaussian(model)) {
    fail("`cells` applies to log Gaussian Cox processes, not to this model (", model$title, ").")
  }
  check_choice(options$cells, "cells", c("average", "centre"))
}

posterior_grid <- function(model, window, grid, rough, cell_value) {
  guess <- finest_covariance(with_parameters(model, rough))
  most <- most_posterior_cells(model)
  if (is.null(guess) || anyNA(guess$parameters)) {
    # Averaged cells need not be fine, so several types share the cells that two would have.
    types <- if (cell_value == "average") max(length(model$types), 2) else 2
    usual <- max(32, 4 * ceiling(16 * sqrt(2 / types)))
    return(as_grid(if (is.null(grid)) usual else grid, window, most))
  }
  finest <- min(256 / (1 + (length(rough) > 0)) / (1 + !is.null(model$types)), floor(sqrt(most)))
  per_length <- if (cell_value == "average") 1.5 else 4
  field_grid(grid, window, guess, per_length, finest, most, warn = FALSE)
}

most_posterior_cells <- function(model) size_limits$posterior_cells / max(length(model$types), 1)

# The `cells` of each type in turn, with the mean `trend` of a model in each, and their `counts`.
reference_cells <- function(pattern, model, layout) {
  join_references(Map(function(pattern, model) {
    trend <- lay_surface(model_intensity(unthinned(model)), layout$window, points = pattern)
    cells <- grid_cells(layout$grid, layout$window, trend, pattern)
    list(
      counts = tabulate(cells$holder, length(cells$x)),
      cells = c(cells[c("index", "x", "y", "area")], list(trend = cells$mass / cells$area))
    )
  }, type_patterns(pattern, model), type_models(model)))
}

join_references <- function(types) {
  list(
    cells = stack_types(lapply(types, `[[`, "cells")),
    counts = unlist(lapply(types, `[[`, "counts"), use.names = FALSE)
  )
}

# The places of some of one type's cells among those of all the types.
in_every_type <- function(places, cells) {
  types <- max(nlevels(cells[["type"]]), 1)
  c(outer(places, (seq_len(types) - 1) * length(cells$x) / types, "+"))
}

# Compares areas cell by cell, on a grid that covers `outer`.
check_contains <- function(outer, inner, grid,
                           problem = "`window` must contain the observed window") {
  inside <- grid_cells(grid, inner)
  around <- grid_cells(grid, outer)
  room <- around$area[match(inside$index, around$index)]
  covered <- sum(pmin(inside$area, room), na.rm = TRUE) / window_area(inner)
  if (anyNA(room) || covered < 1 - 1e-6) {
    fail(problem, ", but ", rounded(100 * (1 - covered), 2), "% of it is left out.")
  }
  invisible(match(inside$index, around$index))
}

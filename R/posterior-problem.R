# From the arguments of sample_posterior() and posterior_mode() to cells that the engine can use.

# The `pattern`, `trend` and `model`. A fit's trend is part of its model.
posterior_inputs <- function(x, model, data) {
  if (!inherits(x, "coxrs_fit")) {
    given <- read_formula(x, data, "x")
    model <- model_for(check_model(model), given$pattern)
    note_unused_marks(given$pattern, model)
    return(c(given, list(model = model)))
  }
  if (!is.null(model) || !is.null(data)) {
    fail("A fit brings its own `model` and `data`. Leave them out, or give a formula as `x`.")
  }
  c(check_format(x)[c("pattern", "model")], list(trend = new_trend(~1, NULL)))
}

is_all_given <- function(given) is_constant_trend(given$trend) && !anyNA(required(given$model))

# `rough` are estimates of the free parameters, which the default grid follows.
posterior_problem <- function(given, options, rough = numeric()) {
  observed <- window_of(given$pattern)
  window <- later_window(options$window, observed)
  guess <- finest_covariance(with_parameters(given$model, rough))
  most <- most_posterior_cells(given$model)
  if (is.null(guess) || anyNA(guess$parameters)) {
    grid <- as_grid(if (is.null(options$grid)) 64 else options$grid, window, most)
  } else {
    finest <- 256 / (1 + (length(rough) > 0)) / (1 + !is.null(given$model$types))
    finest <- min(finest, floor(sqrt(most)))
    grid <- field_grid(options$grid, window, guess, 4, finest, most, warn = FALSE)
    unresolved <- max(cell_sides(grid)) / if (is.null(options$grid)) 2 else 8
    model <- if (isTRUE(options$averages)) {
      cell_averaged(given$model, grid, unresolved)
    } else {
      given$model
    }
    if (length(rough) == 0 && identical(model, given$model)) {
      field_grid(grid, window, guess, most = most)
    }
    given$model <- model
  }
  if (!identical(window, observed)) check_contains(window, observed, grid)
  engine <- list(
    points = given$pattern[c("x", "y")], window = engine_window(observed), grid = grid,
    region = engine_window(window), method = check_route(options$method)
  )
  c(given, list(window = window, grid = grid, engine = engine))
}

most_posterior_cells <- function(model) size_limits$posterior_cells / max(length(model$types), 1)

# Adds the cells, with the mean `trend` of a `model` in each. The engine's maps are relative to
# that.
with_reference <- function(problem, model) {
  types <- Map(function(pattern, model) {
    trend <- lay_surface(model_intensity(unthinned(model)), problem$window, points = pattern)
    cells <- grid_cells(problem$grid, problem$window, trend, pattern)
    list(
      counts = tabulate(cells$holder, length(cells$x)),
      cells = c(cells[c("index", "x", "y", "area")], list(trend = cells$mass / cells$area))
    )
  }, type_patterns(problem$pattern, model), type_models(model))
  with_cells(problem, types)
}

with_cells <- function(problem, types) {
  problem$counts <- unlist(lapply(types, `[[`, "counts"), use.names = FALSE)
  problem$cells <- stack_types(lapply(types, `[[`, "cells"))
  problem$engine$reference <- problem$cells$trend
  problem
}

# The places of some of one type's cells among those of all the types.
in_every_type <- function(places, cells) {
  types <- max(nlevels(cells[["type"]]), 1)
  c(outer(places, (seq_len(types) - 1) * length(cells$x) / types, "+"))
}

# A log Gaussian Cox process whose parameters are all given.
known_lgcp <- function(problem) {
  trend <- lay_surface(model_intensity(problem$model), problem$window, points = problem$pattern)
  check_possible(trend$at_points > 0)
  problem$engine <- c(problem$engine, list(trend = trend, model = describe(problem$model)))
  with_reference(problem, problem$model)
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

monitored_cells <- function(monitor, problem) {
  if (is.null(monitor)) {
    return(integer())
  }
  monitor <- as_locations(monitor, "monitor", space_of(problem$window))
  outside <- outside_window(monitor, problem$window)
  # The centre of a cell that the boundary cuts may itself be outside.
  centres <- complex(real = problem$cells$x, imaginary = problem$cells$y)
  outside <- outside[!complex(real = monitor$x, imaginary = monitor$y)[outside] %in% centres]
  if (length(outside) > 0) {
    fail(
      "`monitor` has ", counted(length(outside), "location"), " outside the window, such as row ",
      outside[1], ". Remove them, or give a larger `window`."
    )
  }
  holders <- grid_cells(problem$grid, problem$window, points = monitor)$holder
  types <- rep(sprintf(",%s", problem$model$types), each = length(holders))
  stats::setNames(
    in_every_type(holders, problem$cells), paste0("log_intensity[", seq_along(holders), types, "]")
  )
}

# Cells that between them show slow mixing: the busiest, the one furthest from any point, and the
# first and last, which lie on the boundary.
sentinel_cells <- function(problem) {
  cells <- problem$cells
  count <- length(cells$x)
  busy <- which(problem$counts > 0)
  probes <- unique(round(seq(1, count, length.out = 200)))
  busy <- busy[unique(round(seq(1, length(busy), length.out = min(length(busy), 200))))]
  gaps <- vapply(probes, function(k) {
    min((cells$x[busy] - cells$x[k])^2 + (cells$y[busy] - cells$y[k])^2, Inf)
  }, 0)
  unique(c(which.max(problem$counts), probes[which.max(signif(gaps, 6))], 1, count))
}

fields_to_keep <- function(keep, cells, draws) {
  if (is.null(keep)) keep <- min(1000, floor(2e8 / (8 * cells)))
  keep <- min(check_count(keep, "keep", least = 0), draws)
  check_rows(keep * cells, "kept value", "Lower `keep`.")
  keep
}

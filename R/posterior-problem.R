# From the arguments of sample_posterior() and posterior_mode() to cells that the engine can use.

# The `pattern`, `trend` and `model`. A fit's trend is part of its model.
posterior_inputs <- function(x, model, data) {
  if (!inherits(x, "coxrs_fit")) {
    return(c(read_formula(x, data, "x"), list(model = check_model(model))))
  }
  if (!is.null(model) || !is.null(data)) {
    fail("A fit brings its own `model` and `data`. Leave them out, or give a formula as `x`.")
  }
  c(check_format(x)[c("pattern", "model")], list(trend = new_trend(~1, NULL)))
}

is_all_given <- function(given) is_constant_trend(given$trend) && !anyNA(required(given$model))

# `rough` are estimates of the free parameters, which the default grid follows.
posterior_problem <- function(given, grid, window, method, rough = numeric()) {
  observed <- window_of(given$pattern)
  window <- if (is.null(window)) observed else as_window(window)
  guess <- with_parameters(given$model, rough)$part
  most <- size_limits$posterior_cells
  grid <- if (is.null(guess) || anyNA(guess$parameters)) {
    as_grid(if (is.null(grid)) 64 else grid, window, most)
  } else {
    field_grid(
      grid, window, guess, 4, if (length(rough) > 0) 128 else 256, most, length(rough) == 0
    )
  }
  if (!identical(window, observed)) check_contains(window, observed, grid)
  engine <- list(
    points = given$pattern[c("x", "y")], window = engine_window(observed), grid = grid,
    region = engine_window(window), method = check_route(method)
  )
  c(given, list(window = window, grid = grid, engine = engine))
}

# Adds the cells, with the mean `trend` of a `model` in each. The engine's maps are relative to
# that.
with_reference <- function(problem, model) {
  trend <- lay_surface(model_intensity(unthinned(model)), problem$window)
  cells <- grid_cells(problem$grid, problem$window, trend, problem$pattern)
  problem$counts <- tabulate(cells$holder, length(cells$x))
  problem$cells <- c(cells[c("index", "x", "y", "area")], list(trend = cells$mass / cells$area))
  problem$engine$reference <- problem$cells$trend
  problem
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
  monitor <- as_locations(monitor, "monitor")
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
  grid_cells(problem$grid, problem$window, points = monitor)$holder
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

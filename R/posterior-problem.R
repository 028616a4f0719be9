# From the arguments of sample_posterior() and posterior_mode() to cells that the engine can use.

posterior_problem <- function(x, model, data, grid, window, method) {
  given <- posterior_inputs(x, model, data)
  pattern <- given$pattern
  model <- given$model
  observed <- window_of(pattern)
  window <- if (is.null(window)) observed else as_window(window)
  grid <- field_grid(grid, window, model$part, 4, 256, size_limits$posterior_cells)
  if (!identical(window, observed)) check_contains(window, observed, grid)
  trend <- lay_surface(model_intensity(model), window, points = pattern)
  check_possible(trend$at_points > 0)
  cells <- grid_cells(grid, window, trend, pattern)
  list(
    pattern = pattern, model = model, window = window, grid = grid,
    counts = tabulate(cells$holder, length(cells$x)),
    cells = c(cells[c("index", "x", "y", "area")], list(trend = cells$mass / cells$area)),
    engine = list(
      points = pattern[c("x", "y")], window = engine_window(observed), trend = trend, grid = grid,
      region = engine_window(window), model = describe(model), method = check_route(method)
    )
  )
}

posterior_inputs <- function(x, model, data) {
  if (inherits(x, "coxrs_fit")) {
    if (!is.null(model) || !is.null(data)) {
      fail("A fit brings its own `model` and `data`. Leave them out, or give a formula as `x`.")
    }
    given <- check_format(x)[c("pattern", "model")]
  } else {
    given <- c(read_formula(x, data, "x"), list(model = check_complete(check_model(model))))
    if (!is_constant_trend(given$trend)) {
      fail("The trend's coefficients have no values. Use `fit_process()`, and pass the fit as `x`.")
    }
  }
  if (!inherits(given$model, "coxrs_lgcp")) {
    fail("The posterior is available for `model_lgcp()`, not for a ", given$model$title, ".")
  }
  given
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

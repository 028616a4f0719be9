# Grids of cells over a window's frame, and the maps that live on them.

as_grid <- function(grid, window, most = size_limits$cells) {
  if (is.list(grid) && identical(names(grid), c("frame", "nx", "ny"))) {
    return(grid)
  }
  rule <- "a whole number of cells, or two of them"
  if (!length(grid) %in% 1:2) refuse("grid", rule, grid)
  grid <- check_numbers(grid, "grid", rule, function(grid) grid >= 1 & grid == round(grid))
  if (length(grid) == 1) {
    sides <- window_sides(window)
    grid <- pmax(1, floor(grid * sides / max(sides) + 0.5 + 1e-6))
  }
  if (prod(grid) > most) {
    fail(
      "`grid` asks for ", counted(prod(grid), "cell"), ", and the limit is ",
      counted(most, "cell"), ". Use a coarser grid."
    )
  }
  list(frame = window_frame(window), nx = grid[[1]], ny = grid[[2]])
}

cell_sides <- function(grid) diff(grid$frame)[c(1, 3)] / c(grid$nx, grid$ny)

# `length` is the distance over which the model's intensity changes. A given `grid` makes the
# default of `cells` "centre", so the advice names the other value if that is in use.
warn_if_coarse <- function(grid, length, most = size_limits$cells, cells = NULL) {
  if (max(cell_sides(grid)) > length) {
    sides <- diff(grid$frame)[c(1, 3)]
    along <- ceiling(c(2, 1.01) * max(sides) / length)
    along <- along[along * ceiling(along * min(sides) / max(sides)) <= most]
    caution(
      "The grid is too coarse for the model's scale: its cells are ",
      rounded(max(cell_sides(grid))), " wide, but the intensity changes within ", rounded(length),
      ". ",
      if (length(along) > 0) {
        kept <- if (identical(cells, "average")) ", with `cells = \"average\"`"
        paste0("Use a `grid` of at least ", along[1], kept, ".")
      } else {
        "No `grid` within the limit is fine enough, so work on a smaller part of the window."
      }
    )
  }
}

# The cells that meet the window: `index`, `x`, `y`, `area`, the `mass` of a laid `surface` in each
# and the `holder` of each of some `points`.
grid_cells <- function(grid, window, surface = NULL, points = NULL) {
  call_engine(
    engine_cells,
    grid = grid, window = engine_window(window), surface = surface, points = points
  )
}

# `main` is the column that is plotted and converted by default.
new_map <- function(columns, grid, window, title, main = "value", ...) {
  new_table(columns, "coxrs_map", title, grid = grid, window = window, main = main, ...)
}

map_column <- function(map, column) {
  columns <- setdiff(names(map), c("source", "replicate", "sim", "time", "type", "x", "y"))
  if (is.null(column)) column <- c(intersect(about(map, "main"), columns), columns)[1]
  check_choice(column, "column", columns)
}

# A list with a map for each source or replicate, simulation, type and period.
map_layers <- function(map) {
  by <- as.list(map)[intersect(c("source", "replicate", "sim", "type"), names(map))]
  if (has_periods(map) && !is.null(map[["time"]])) by$time <- period_factor(map)
  lapply(if (length(by) == 0) list(map) else split(map, by, drop = TRUE, sep = ", "), own_part)
}

# The first layer of a map, which stands for all if they are to share one grid.
first_layer <- function(map) {
  layers <- map_layers(map)
  if (length(unique(lapply(layers, about, "grid"))) > 1) {
    fail("These replicates have different frames. Pick one, as in `map[map$replicate == 1, ]`.")
  }
  layers[[1]]
}

# One column as an nx by ny matrix, which is NA where the map has no cell.
map_matrix <- function(map, column) {
  grid <- about(map, "grid")
  step <- cell_sides(grid)
  values <- matrix(NA_real_, grid$nx, grid$ny)
  at <- ceiling(cbind((map$x - grid$frame[1]) / step[1], (map$y - grid$frame[3]) / step[2]))
  values[at] <- map[[column]]
  values
}

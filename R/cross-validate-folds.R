# Cuts a window into blocks, and deals the blocks or the points into folds.

# The `grid` of blocks, the `cells` of it that meet the window, and the fold of each `block` or, for
# thinning, NULL. `fold` is that of each point.
split_pattern <- function(pattern, folds, method, blocks, seed) {
  window <- window_of(pattern)
  side <- sqrt(window_area(window) / blocks)
  grid <- as_grid(pmin(pmax(floor(window_sides(window) / side + 0.5 + 1e-6), 1), 2048), window)
  cells <- grid_cells(grid, window, points = pattern)
  count <- if (method == "blocks") length(cells$x) else nrow(pattern)
  if (count < folds) {
    what <- if (method == "blocks") "block" else "point"
    fail(
      "There ", if (count == 1) "is " else "are ", counted(count, what), ", too few for ", folds,
      " `folds`."
    )
  }
  dealt <- with_seed(seed, c(
    if (method == "blocks") deal_blocks(cells, folds) else deal_points(pattern, folds),
    list(seeds = sample.int(1e9, folds))
  ))
  c(list(grid = grid, cells = cells, folds = folds), dealt)
}

deal_blocks <- function(cells, folds) {
  block <- sample(rep_len(seq_len(folds), length(cells$x)))
  list(block = block, fold = block[cells$holder])
}

# Each point is thinned independently, or the count that is left out would follow the rest. The
# order of the rows plays no part.
deal_points <- function(pattern, folds) {
  list(fold = sample.int(folds, nrow(pattern), replace = TRUE)[order(order(pattern$x, pattern$y))])
}

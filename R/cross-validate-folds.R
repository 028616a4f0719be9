# Cuts a window into blocks, and deals the blocks or the points into folds.

# The `grid` of blocks, the `cells` of it that meet the window, and the fold of each `block` or, for
# thinning, NULL. `fold` is that of each point.
split_pattern <- function(pattern, folds, method, blocks, seed) {
  layout <- block_layout(window_of(pattern), blocks, pattern)
  cells <- layout$cells
  check_fold_count(
    if (method == "blocks") length(cells$x) else nrow(pattern), folds, method, "point"
  )
  dealt <- with_seed(seed, c(
    if (method == "blocks") deal_blocks(cells, folds) else deal_points(pattern, folds),
    list(seeds = sample.int(1e9, folds))
  ))
  c(layout, list(folds = folds), dealt)
}

block_layout <- function(window, blocks, points = NULL) {
  side <- sqrt(window_area(window) / blocks)
  counts <- pmin(pmax(floor(own_sides(window) / side + 0.5 + 1e-6), 1), 2048)
  grid <- stretched_grid(as_grid(counts, own_frame(window)), window)
  list(grid = grid, cells = grid_cells(grid, window, points = points))
}

block_windows <- function(cells, grid) {
  half <- cell_sides(grid) / 2
  Map(function(x, y) {
    spatstat.geom::owin(x + c(-1, 1) * half[1], y + c(-1, 1) * half[2])
  }, cells$x, cells$y)
}

# `what` is that which thinning leaves out.
check_fold_count <- function(count, folds, method, what) {
  if (count < folds) {
    fail(
      "There ", if (count == 1) "is " else "are ",
      counted(count, if (method == "blocks") "block" else what), ", too few for ", folds,
      " `folds`."
    )
  }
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

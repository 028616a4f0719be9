# The error of the nodes over which a Gibbs model's conditional intensity is mapped.

# The relative error of a weighted mean, by how far four interleaved grids within it disagree.
interleaved_error <- function(values, weights, quarters) {
  means <- rowsum(weights * values, quarters) / rowsum(weights, quarters)
  max(0, stats::sd(means) / 2 / mean(means), na.rm = TRUE)
}

# A tenth of the Poisson error of a pattern's count, as a share of that count.
total_tolerance <- function(pattern) 0.1 / sqrt(max(nrow(pattern), 1))

warn_of_total_error <- function(error, pattern) {
  if (error > total_tolerance(pattern)) {
    caution(
      "The conditional intensity changes between the nodes that it is averaged over, so a map's ",
      "total may be out by ", rounded(100 * error, 2), "%. The parameters are not affected."
    )
  }
}

# The nodes along a side of a posterior's cells. They are doubled until they give the total at the
# first parameters, `at`, or else there is a warning.
map_divisions <- function(problem, at, grid) {
  problem$model <- gibbs_model_at(problem, at)
  own <- seq_along(problem$columns)
  canonical <- read_interaction(problem$model)$canonical
  for (per_spacing in c(12, 24, 48)) {
    nodes <- gibbs_quadrature(problem, quadrature_grid(problem, per_spacing), FALSE)
    activities <- nodes$weights * exp(nodes$matrix[, own, drop = FALSE] %*% at[own])
    factors <- exp(nodes$matrix[, length(own) + seq_along(canonical), drop = FALSE] %*% canonical)
    error <- interleaved_error(factors, activities, nodes$quarters)
    if (error <= total_tolerance(problem$pattern)) break
  }
  warn_of_total_error(error, problem$pattern)
  ceiling(max(cell_sides(grid) / cell_sides(nodes$grid)))
}

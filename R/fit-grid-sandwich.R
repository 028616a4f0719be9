# What clustering adds to the variance of the trend's score, where g depends on more than distance.
#
# That is the sum over pairs of cells of s(a) s(b)' (g(a - b) - 1), where s is the integral over a
# cell of the intensity times the covariates. It is a convolution, and so is taken by FFT.

# The sum of `f` over the parts of a window that lie beyond the field's range of each other, so that
# the space between them does not coarsen their cells.
sum_over_parts <- function(window, model, f) {
  if (window$type != "polygonal" || !is.null(mosaic_of(window))) {
    return(f(window))
  }
  gap <- max(correlation_length(model$part, 1e-4), own_sides(window) / 16)
  Reduce(`+`, lapply(ring_groups(window$bdry, gap), function(rings) {
    f(replace(window, c("bdry", "xrange", "yrange"), list(
      rings, range(ring_limits(rings, "x")), range(ring_limits(rings, "y"))
    )))
  }))
}

ring_limits <- function(rings, axis) vapply(rings, function(ring) range(ring[[axis]]), c(0, 0))

# The groups of rings that are more than a `gap` apart along either axis.
ring_groups <- function(rings, gap) {
  for (axis in c("x", "y")) {
    limits <- ring_limits(rings, axis)
    sorted <- order(limits[1, ])
    is_apart <- limits[1, sorted][-1] - cummax(limits[2, sorted])[-length(rings)] > gap
    if (any(is_apart)) {
      groups <- unname(split(rings[sorted], cumsum(c(0, is_apart))))
      return(unlist(lapply(groups, ring_groups, gap), recursive = FALSE))
    }
  }
  list(rings)
}

sandwich_grid <- function(model, window, finest) {
  if (!is.null(mosaic_of(window))) finest <- min(finest, 96)
  field_grid(NULL, window, finest_covariance(model), 4, finest, warn = FALSE)
}

torus_sides <- function(grid) stats::nextn(2 * c(grid$nx, grid$ny))

# The Fourier transform of each column of some sums over the cells that have these `indices`.
cell_spectra <- function(sums, indices, grid) {
  places <- cbind((indices - 1) %% grid$nx, (indices - 1) %/% grid$nx) + 1
  blank <- array(0, torus_sides(grid))
  apply(sums, 2, function(column) c(stats::fft(`[<-`(blank, places, column))))
}

# The transform of g - 1 between the cells, over their number on the torus. The g of cell averages
# misses the peak of a field that is finer than the cells, so what it misses is put at lag zero.
excess_spectrum <- function(model, grid) {
  size <- c(grid$nx, grid$ny)
  sides <- torus_sides(grid)
  pairs <- call_engine(engine_cell_pairs, model = describe(model), grid = grid)
  halves <- array(pairs - 1, c(size, 2))
  lags <- lapply(size, function(count) seq_len(count) - 1)
  table <- array(0, sides)
  for (sign in c(1, -1)) {
    rows <- (sign * lags[[2]]) %% sides[2] + 1
    table[(sign * lags[[1]]) %% sides[1] + 1, rows] <- halves[, , 1]
    table[(-sign * rev(lags[[1]])) %% sides[1] + 1, rows] <- halves[, , 2]
  }
  step <- cell_sides(grid)
  reach <- min(12 * max(step), (size - 1) * step)
  if (correlation_length(finest_covariance(model)) < min(4 * max(step), reach / 3)) {
    squares <- Map(function(side, step) (pmin(0:(side - 1), side:1) * step)^2, sides, step)
    is_near <- outer(squares[[1]], squares[[2]], "+") < reach^2
    area <- sum(is_near) * prod(step)
    exact <- k_or_g(model, sqrt(area / pi), TRUE, NULL) - area
    table[1, 1] <- table[1, 1] + exact / prod(step) - sum(table[is_near])
  }
  Re(c(stats::fft(table))) / length(table)
}

spectral_product <- function(first, second, excess) {
  crossprod(Re(first) * excess, Re(second)) + crossprod(Im(first) * excess, Im(second))
}

turned_information <- function(window, problem, model) {
  design <- problem$design
  grid <- sandwich_grid(model, window, 256)
  indices <- grid_cells(grid, window)$index
  pieces <- region_pieces(list(grid_frame(grid)), c(design, list(window = window)), grid)
  values <- exp(drop(design$matrix %*% problem$standard) + design$offset)
  terms <- pieces$area * values[pieces$row] * design$matrix[pieces$row, , drop = FALSE]
  spectra <- cell_spectra(group_sums(terms, pieces$cell, length(indices)), indices, grid)
  spectral_product(spectra, spectra, excess_spectrum(model, grid))
}

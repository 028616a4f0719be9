# The part of a window where the intensity is not zero. No pair of points can reach into the rest,
# so an inhomogeneous summary's edge correction must treat that as outside.

# The pattern in the support of a `laid` intensity, or as it is if that is all of its window.
on_support <- function(pattern, laid) {
  window <- window_of(pattern)
  values <- laid$values[laid$elements]
  if (min(values) >= faint_level(laid$total / window_area(window), nrow(pattern))) {
    return(pattern)
  }
  is_positive <- values > 1e-8 * laid$total / window_area(window)
  if (!all(is_positive)) {
    held <- call_engine(engine_locate, partition = laid$partition, points = pattern)
    is_positive <- is_positive | laid$elements %in% held
  }
  warn_if_faint(values[is_positive], laid$areas[is_positive], nrow(pattern))
  if (all(is_positive) || !any(is_positive)) {
    return(pattern)
  }
  laid$values <- replace(0 * laid$values, laid$elements, is_positive)
  rings <- call_engine(engine_support, surface = laid, window = engine_window(window))
  support <- spatstat.geom::rescue.rectangle(spatstat.geom::owin(poly = rings, check = FALSE))
  attr(pattern, "about")[c("window", "is_support")] <- list(
    in_space(support, space_of(window)), TRUE
  )
  pattern
}

# What a spec needs beside the engine's own window, if its pattern is in a support.
support_window <- function(pattern) {
  if (isTRUE(about(pattern, "is_support"))) engine_window(window_of(pattern))
}

# Above this intensity, a tenth of the window expects over a twentieth of a point.
faint_level <- function(average, count) 0.5 * average / max(count, 10)

# The pairs that would stand for a faint part have huge weights, and are hardly ever seen.
warn_if_faint <- function(values, areas, count) {
  total <- sum(values * areas)
  low <- which(values < faint_level(total / sum(areas), count))
  low <- low[order(values[low])]
  faint <- low[cumsum(values[low] * areas[low]) < 0.05 * total / max(count, 10)]
  share <- sum(areas[faint]) / sum(areas)
  if (isTRUE(share > 0.1)) {
    caution(
      "On ", rounded(100 * share, 2), "% of the window the intensity is so low that no point is ",
      "expected, so inhomogeneous summaries are too low by about as much. Leave that part out of ",
      "the window, or fit by `method = \"composite\"`, which needs no summary."
    )
  }
}

# The pattern whose window serves the pairs between two types: that with the larger support.
wider_support <- function(patterns) {
  areas <- vapply(patterns, function(pattern) window_area(window_of(pattern)), 0)
  frames <- vapply(patterns, function(pattern) window_frame(window_of(pattern)), numeric(4))
  if (min(areas) < 0.99 * max(areas) || max(abs(frames - frames[, 1])) > 0.01 * sqrt(max(areas))) {
    shortfall <- max(1 - min(areas) / max(areas), 0.01)
    caution(
      "The intensities of two types are zero on different parts of the window, so the summary ",
      "between them may be too low, by about ", rounded(100 * shortfall, 2),
      "% or more. Use a window in which both types occur."
    )
  }
  patterns[[which.max(areas)]]
}

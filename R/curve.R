# What all summary functions share: their distances and their result.

check_distances <- function(r) {
  r <- check_numbers(r, "r", "distances that are zero or positive", function(r) r >= 0)
  if (length(r) > size_limits$distances) {
    refuse("r", paste("at most", counted(size_limits$distances, "distance")), r)
  }
  r
}

# Calls `curve` with increasing distinct distances, and returns its columns in the order of `r`.
at_distances <- function(r, curve) {
  distinct <- if (is.unsorted(r, strictly = TRUE)) sort(unique(r)) else r
  lapply(curve(distinct), `[`, match(r, distinct))
}

new_curve <- function(r, columns, statistic, title, window = NULL, ...) {
  new_table(c(list(r = r), columns), "coxrs_curve", title, statistic = statistic,
            window = window, ...)
}

# The model behind a fit or a model, or NULL for a pattern.
theory_of <- function(x) {
  if (inherits(x, "coxrs_fit")) {
    check_format(x)$model
  } else if (inherits(x, "coxrs_model")) {
    check_format(x)
  }
}

# Pads an estimate that stops short of the longest distance, and says why it has gaps.
complete_estimate <- function(values, r, count) {
  values <- values[seq_along(r)]
  values[is.nan(values)] <- NA
  beyond <- rev(cumprod(rev(is.na(values)))) == 1
  if (count >= 2 && any(beyond & r > 0)) {
    note(
      "The window cannot support this estimate at distances of ", rounded(min(r[beyond])),
      " or more, so it is NA there."
    )
  }
  values
}

# Refuses arguments that only an estimate from a pattern can use.
check_theoretical <- function(...) {
  given <- names(which(c(...)))
  if (length(given) > 0) {
    fail(ticked(given[1]), " applies to an estimate from a pattern, not to a model or a fit.")
  }
}

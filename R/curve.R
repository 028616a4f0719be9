# What all summary functions share: their distances, their estimation and their result.

# A spec tells the engine how to estimate one summary. Its distances are distinct and increasing.
new_spec <- function(statistic, r, ...) {
  r <- check_numbers(r, "r", "distances that are zero or positive", function(r) r >= 0)
  if (length(r) > size_limits$distances) {
    refuse("r", paste("at most", counted(size_limits$distances, "distance")), r)
  }
  list(statistic = statistic, r = if (is.unsorted(r, strictly = TRUE)) sort(unique(r)) else r, ...)
}

# `columns` are at the spec's distances, and are put in the order of those that were asked for.
new_curve <- function(spec, r, columns, kind, window) {
  columns <- c(list(r = spec$r), columns)
  if (!is.null(r)) columns <- lapply(columns, `[`, match(r, spec$r))
  title <- paste0(spec$statistic, " function (", paste(kind, collapse = ", "), ")")
  new_table(columns, "coxrs_curve", title, statistic = spec$statistic, window = window)
}

estimate_curve <- function(pattern, spec, intensity = NULL, quiet = FALSE) {
  estimate <- call_engine(
    engine_summary,
    points = pattern, window = engine_window(window_of(pattern)), spec = spec, intensity = intensity
  )
  if (quiet) estimate$value else finish_estimate(estimate, spec, nrow(pattern))
}

# Says why an estimate from `count` points is biased or has gaps.
finish_estimate <- function(estimate, spec, count) {
  if (!is.null(estimate$biased_from)) {
    caution(
      "From a distance of about ", rounded(estimate$biased_from, 2), ", the window hides pairs in ",
      "some directions, so the translation correction is biased low. Use shorter distances, or ",
      "`correction = \"isotropic\"`."
    )
  }
  values <- replace(estimate$value, is.nan(estimate$value), NA)
  beyond <- rev(cumprod(rev(is.na(values)))) == 1 & spec$r > 0
  if (count >= 2 + (spec$statistic == "z") && any(beyond)) {
    note(
      "The window cannot support this estimate at distances of ", rounded(min(spec$r[beyond])),
      " or more, so it is NA there."
    )
  }
  values
}

# The side of the square that holds one point on average.
mean_spacing <- function(pattern) sqrt(window_area(window_of(pattern)) / max(nrow(pattern), 1))

# The model behind a fit or a model, or NULL for a pattern.
theory_of <- function(x) {
  if (inherits(x, "coxrs_fit")) {
    with_space(check_format(x)$model, window_of(x$pattern))
  } else if (inherits(x, "coxrs_model")) {
    check_format(x)
  }
}

# These refuse the arguments, flagged TRUE by name, that the other kind of input alone can use.
check_theoretical <- function(...) {
  for (name in names(which(c(...)))) {
    fail(ticked(name), " applies to an estimate from a pattern, not to this model.")
  }
}

check_empirical <- function(...) {
  for (name in names(which(c(...)))) {
    fail(ticked(name), " applies to the curve of a model or a fit, not to a pattern.")
  }
}

# Cross-validation in space and time. Counts are scored by block and period.

# What `split_pattern()` or `split_sources()` gives. For forecasts, fold k is the kth of the last
# periods.
split_periods <- function(x, folds, method, blocks, seed) {
  count <- length(midpoints(periods_of(x$pattern)))
  if (method == "forecast" && folds > count - 2) {
    fail(
      "Each of the `folds` forecasts one period from at least two, so with ",
      counted(count, "period"), " there cannot be ", folds, "."
    )
  }
  if (method == "forecast" && is_surveyed(x)) {
    counted <- row_periods(x$survey)[!is.na(x$survey$count)]
    for (number in setdiff(count + 1 - seq_len(folds), counted)) {
      fail("Period ", number, " has no count to score. End `breaks` with the last that has some.")
    }
  }
  dealing <- if (method == "forecast") list(1, "blocks") else list(folds, method)
  split <- if (is_surveyed(x)) {
    areas <- list(pattern = x$pattern, survey = counts_in_period(x$survey, 1))
    split_sources(areas, dealing[[1]], dealing[[2]], blocks, seed)
  } else {
    split_pattern(x$pattern, dealing[[1]], dealing[[2]], blocks, seed)
  }
  split$seeds <- with_seed(split$seeds[1], sample.int(1e9, folds))
  c(split, list(ahead = if (method == "forecast") count - folds + seq_len(folds)))
}

# The inputs in the first so many periods.
earlier_inputs <- function(given, count) {
  shorten <- function(table) {
    if (!is.null(table[["time"]])) table <- table[row_periods(table) <= count, ]
    attr(table, "about")$periods$breaks <- periods_of(table)$breaks[seq_len(count + 1)]
    table
  }
  if (is_surveyed(given)) given$survey <- shorten(given$survey)
  replace(given, "pattern", list(shorten(given$pattern)))
}

training_inputs <- function(fold, given, split) {
  if (!is.null(split$ahead)) {
    return(earlier_inputs(given, split$ahead[fold] - 1))
  }
  if (is_surveyed(given)) {
    given$survey$count[rep_len(split$sources[[1]]$fold == fold, nrow(given$survey))] <- NA
    return(given)
  }
  given$model <- with_retention(given$model, training_share(split, fold, window_of(given$pattern)))
  replace(given, "pattern", list(given$pattern[split$fold != fold, ]))
}

score_period_fold <- function(fold, given, split) {
  arguments <- c(given$arguments, list(seed = split$seeds[fold]))
  posterior <- suppressMessages(run_chains_of(training_inputs(fold, given, split), arguments))
  chosen <- chosen_periods(NULL, periods_of(given$pattern))
  if (!is.null(split$ahead)) chosen$numbers <- split$ahead[fold]
  own <- if (is.null(split$ahead)) fold else 1
  tables <- period_results(posterior, chosen, NULL, function(view, scenario) {
    if (is_surveyed(given)) {
      view$survey <- counts_in_period(given$survey, view$part_number)
      areas <- split$sources[[1]]
      scored <- which(areas$fold == own)
      return(list2DF(score_units(unit_draws(view), scored, areas$holder, split$cells)))
    }
    is_held <- split$fold == own & row_periods(given$pattern) == view$part_number
    list2DF(score_blocks(view, split, own, list(is_held), retention(given$model)))
  })
  table <- as.list(stack_periods(tables, chosen))
  c(list(fold = rep(fold, length(table$x))), table)
}

# A posterior's periods after the last that was observed.

# For each of the `chosen` periods that is later, by its number, a matrix of draws of the log of the
# field's factor. Its columns go through the kept fields as often as it takes to make 1000.
future_factors <- function(posterior, chosen) {
  observed <- length(posterior$part_sizes)
  later <- chosen$numbers[chosen$numbers > observed]
  kept <- length(posterior$fields)
  if (length(later) == 0) {
    return(list())
  }
  if (kept == 0) fail("A forecast needs whole fields. Sample the posterior with a positive `keep`.")
  cells <- posterior$part_sizes[1]
  repeats <- if (inherits(posterior$model, "coxrs_lgcp")) ceiling(1000 / kept) else 1
  check_memory(
    c(periods = 8 * cells * kept * repeats * (2 * length(later) + 12)),
    "Ask for fewer times at once."
  )
  logs <- rep(list(0), length(later))
  if (inherits(posterior$model, "coxrs_lgcp")) {
    free <- free_parameters(posterior$specified)
    layout <- list(
      region = engine_window(posterior$window), grid = posterior$grid, cells = posterior$run$cells,
      method = c(posterior$inputs$arguments[["method"]], "auto")[1]
    )
    found <- call_engine(
      engine_forecast,
      layout = layout, model = describe(posterior$model), free = free, latest = posterior$sites,
      draws = lapply(kept_rows(posterior), function(row) posterior$draws[row, free]),
      times = midpoints(chosen$periods)[observed:max(later)], wanted = later - observed + 1,
      repeats = repeats, seed = posterior$future_seed
    )
    if (found$error > max(0.02, 2 * posterior$error)) {
      warn_if_inexact(found$error, posterior$grid, most = 600, cells = posterior$run$cells)
    }
    logs <- found$periods
  }
  stats::setNames(lapply(logs, matrix, cells, kept * repeats), later)
}

# A view of a later period, with all that a chain would have recorded of some draws of the field.
forecast_view <- function(view, log_factors) {
  view$kept_rows <- rep_len(kept_rows(view), ncol(log_factors))
  part <- posterior_trends(view)[[1]]
  whole <- area_target(view, part)
  mean <- c(target_totals(whole, part, NA))
  trends <- if (is.null(part$trend)) mean else target_totals(whole, part, view$kept_rows)
  levels <- level_deviations(view)[view$kept_rows]
  logs <- log_factors + log(pmax(trends, 1e-300) / pmax(mean, 1e-300)) +
    rep(levels, each = length(mean))
  view$cells$trend <- mean / view$cells$area
  view$fields <- lapply(seq_len(ncol(logs)), function(draw) logs[, draw])
  if (has_risks(view)) logs <- rbind(logs, log_factors)
  moments <- function(draws) {
    mean <- rowMeans(draws)
    list(mean = mean, sd = sqrt(rowSums((draws - mean)^2) / (ncol(draws) - 1)))
  }
  view$log_factor <- moments(logs)
  view$factor <- moments(exp(logs))
  replace(view, "histograms", list(call_engine(engine_histograms, draws = logs)))
}

# How far each draw's intercept is from the mean.
level_deviations <- function(posterior) {
  has_level <- "(Intercept)" %in% colnames(posterior$draws)
  levels <- if (has_level) posterior$draws[, "(Intercept)"] else numeric(nrow(posterior$draws))
  levels - mean(levels)
}

#' Maps and predictions from a posterior
#'
#' The posterior of the intensity in each cell, or at any locations, as it is or under changed
#' covariates.
#'
#' A cell's intensity is its mean over the part of the cell in the window. At a location it also
#' follows the covariates there, at their own resolution. The random factor is that of the cell.
#'
#' With `data`, or with a column of `at` that is named after a covariate, the trend changes and the
#' random factor stays as it was inferred. That answers "what if the covariate were different, and
#' all else the same", which is a causal statement only so far as the model is.
#'
#' Means and standard deviations use every draw exactly. Quantiles and exceedance probabilities
#' interpolate a histogram of every draw, whose bins are under 1/31 of the range of the cell's log
#' intensity. That bounds a quantile's error, which in practice is about 0.02 posterior standard
#' deviations. With `at` or `data`, a posterior whose slopes were sampled is summarised from its
#' kept fields, and so are shares. The mean is then scaled so that, under the observed covariates,
#' it agrees with every draw.
#'
#' @param object A posterior.
#' @param type `"intensity"`, `"log_intensity"`, or with several types of point `"share"`: each
#'   type's share of the intensity. The map then has a `type` column. For a cluster model,
#'   `"centres"` gives the `mean` number of [centres][posterior_centres] per unit area. For
#'   [case_control()], `"relative_risk"` gives the odds over their overall ratio.
#' @param probs The probabilities of the quantiles, or `NULL` for none.
#' @param exceed Levels, on the scale of `type`, whose probability of being exceeded is wanted.
#' @param ... Must be empty.
#' @param at Locations in the posterior's window, in place of a map: a data frame of `x` and `y`, or
#'   `sf` points. A column that is named after a covariate replaces that covariate's values.
#' @param data Covariates that replace those of the same name, in any form that [fit_process()]
#'   takes. One number or one level stands for that value everywhere.
#' @return A map with a row for each cell that meets the window, and columns `x`, `y`, `area` (the
#'   part of the cell in the window), `mean`, `sd`, a quantile such as `q2.5` for each of `probs`,
#'   and a probability such as `exceed_0.5` for each of `exceed`. With `at`, a data frame with a row
#'   for each location, and no `area`. `cbind()` joins that to `sf` points.
#' @seealso [abundance()] for totals over regions, [as_raster()], and [posterior_methods].
#' @references \Moller1998 Section 8.
#' @examples
#' slope <- function(x, y) x
#' pattern <- simulate(model_lgcp(function(x, y) 100 * exp(x), cov_gaussian(0.5, 0.2)), seed = 1)
#' model <- model_lgcp(cov = cov_gaussian(0.5, 0.2))
#' post <- sample_posterior(pattern ~ slope, model, grid = 16, draws = 250, seed = 1)
#' predict(post, probs = c(0.1, 0.9), exceed = 200)
#' predict(post, at = data.frame(x = 0.5, y = 0.5, slope = c(0.5, 1)))
#' plot(predict(post, data = list(slope = 0)))
#' @export
predict.coxrs_posterior <- function(object, type = "intensity", probs = c(0.025, 0.5, 0.975),
                                    exceed = NULL, ..., at = NULL, data = NULL) {
  check_no_dots(...)
  others <- c(if (!is.null(object$model$types)) "share", if (!is.null(object$tallies)) "centres")
  object <- on_scale(object, check_scale(type, c(others, survey_scales(object))))
  if (is_restored(object)) {
    return(restored_map(object, type, list(exceed, at, data)))
  }
  is_plain <- is.null(at) && length(data) == 0
  if (type == "centres") {
    if (!is_plain) fail("`type = \"centres\"` takes no `at` or `data`.")
    return(centre_map(check_format(object)))
  }
  if (length(exceed) > 0) exceed <- check_numbers(exceed, "exceed", "finite numbers", is.finite)
  wanted <- list(
    type = sub("relative_risk", "intensity", type), probs = check_probabilities(probs),
    exceed = exceed
  )
  cells <- check_format(object)$cells
  check_summary_size(length(cells$x), wanted)
  scenario <- read_scenario(data, posterior_surfaces(object), object$window)
  if (!is_plain) note_if_held(object)
  if (!is.null(at)) {
    note_if_averaged(object)
    return(warn_once(predict_at_places(object, at, scenario, wanted)))
  }
  columns <- if (is_plain) {
    # The shares are kept after the intensities.
    rows <- seq_along(cells$x) + (type == "share") * length(cells$x)
    recorded_summaries(object, rows, if (type == "share") 1 else cells$trend, wanted)
  } else {
    warn_once(predict_cells(object, scenario, wanted))
  }
  new_map(
    c(cells[setdiff(names(cells), c("index", "trend"))], columns), object$grid, object$window,
    paste("Posterior", map_subject(object, type)), main = "mean", points = object$pattern,
    scale = type
  )
}

note_if_averaged <- function(posterior) {
  if (inherits(posterior$model, "coxrs_gibbs")) {
    note(
      "The interaction is averaged over the cell that holds each location. A fit's `predict()` ",
      "gives it at the location itself."
    )
  }
}

posterior_surfaces <- function(posterior) {
  if (!is.null(posterior[["sources"]])) {
    return(lapply(unname(posterior$sources), function(source) source$model$intensity))
  }
  lapply(type_models(posterior$model), function(model) model_intensity(unthinned(model)))
}

check_probabilities <- function(probs) {
  if (length(probs) == 0) {
    return(numeric())
  }
  check_numbers(probs, "probs", "probabilities from 0 to 1", function(p) p >= 0 & p <= 1)
}

check_summary_size <- function(rows, wanted) {
  columns <- length(c(wanted$probs, wanted$exceed))
  check_rows(rows * columns, "value", "Ask for fewer `probs`.")
  check_memory(c(cells = 32 * rows * (40 + columns)), "Ask for fewer `probs` or `exceed`.")
}

summary_names <- function(probs, exceed = NULL) {
  c(sprintf("q%s", rounded(100 * probs, 7)), sprintf("exceed_%s", rounded(exceed, 7)))
}

some_histograms <- function(histograms, rows) {
  if (identical(as.integer(rows), seq_along(histograms$lowest))) {
    return(histograms)
  }
  counts <- matrix(histograms$counts, ncol = length(histograms$lowest))[, rows]
  c(list(counts = c(counts)), lapply(histograms[c("lowest", "highest")], `[`, rows))
}

# Summaries of `trend` times what was recorded of every draw in some `rows` of the map.
recorded_summaries <- function(posterior, rows, trend, wanted) {
  on_log <- wanted$type == "log_intensity"
  shift <- rep_len(log(trend), length(rows))
  histograms <- some_histograms(posterior$histograms, rows)
  levels <- if (on_log) wanted$exceed else log(pmax(wanted$exceed, 0))
  read <- call_engine(
    engine_read_histograms,
    histograms = histograms, probs = wanted$probs, levels = lapply(levels, `-`, shift)
  )
  quantiles <- seq_along(wanted$probs)
  read[quantiles] <- lapply(read[quantiles], function(log) {
    if (on_log) log + shift else exp(log + shift)
  })
  moments <- lapply(if (on_log) posterior$log_factor else posterior$factor, `[`, rows)
  if (on_log) moments$mean <- moments$mean + shift else moments <- lapply(moments, `*`, trend)
  c(moments, stats::setNames(read, summary_names(wanted$probs, wanted$exceed)))
}

predict_cells <- function(posterior, scenario, wanted) {
  parts <- posterior_trends(posterior)
  targets <- lapply(parts, function(part) {
    target <- area_target(posterior, changed_part(part, scenario))
    target$pieces$weight <- target$pieces$weight / posterior$cells$area[target$pieces$cell]
    target
  })
  summarise_targets(posterior, parts, targets, seq_along(parts[[1]]$rows), wanted)
}

predict_at_places <- function(posterior, at, scenario, wanted) {
  parts <- posterior_trends(posterior)
  covariates <- names(covariates_of(posterior_surfaces(posterior)))
  at <- prediction_places(at, covariates, posterior$window, names(scenario))
  if (nrow(at) == 0) fail("`at` has no locations.")
  check_summary_size(nrow(at) * length(parts), wanted)
  cells <- holding_cells(at, "at", posterior$window, posterior$grid, posterior$cells)
  targets <- lapply(parts, function(part) {
    point_target(posterior, changed_part(part, scenario), at, cells)
  })
  places <- stack_types(lapply(parts, function(part) at[c("x", "y")]))
  list2DF(c(places, summarise_targets(posterior, parts, targets, cells, wanted)))
}

# Summaries of each type's target in turn. Each of its groups is in one of the `cells`.
summarise_targets <- function(posterior, parts, targets, cells, wanted) {
  Map(check_inferred, list(posterior), parts, targets)
  rows <- unlist(lapply(parts, function(part) part$rows[cells]), use.names = FALSE)
  if (is.null(parts[[1]]$trend) && wanted$type != "share") {
    trends <- Map(function(part, target) {
      factors <- cell_factors(posterior, part, matrix(1, length(part$rows)), NA)
      target_totals(target, part, NA, factors)
    }, parts, targets)
    return(recorded_summaries(posterior, rows, unlist(trends, use.names = FALSE), wanted))
  }
  if (length(posterior$fields) == 0) {
    fail("This needs whole fields, and the posterior kept none. Sample it with a positive `keep`.")
  }
  check_kept(posterior, "these predictions")
  columns <- kept_summaries(posterior, parts, targets, wanted)
  kept_mean <- function(f) {
    Reduce(function(sum, field) sum + f(field), posterior$fields, 0)[rows] /
      length(posterior$fields)
  }
  columns$mean <- switch(wanted$type,
    intensity = columns$mean * posterior$factor$mean[rows] / kept_mean(exp),
    log_intensity = columns$mean + posterior$log_factor$mean[rows] - kept_mean(identity),
    share = columns$mean
  )
  columns
}

# The groups are taken in batches, so that their draws need little memory.
kept_summaries <- function(posterior, parts, targets, wanted) {
  draws <- kept_rows(posterior)
  factors <- lapply(parts, function(part) {
    cell_factors(posterior, part, kept_ratios(posterior, part), draws)
  })
  groups <- seq_len(targets[[1]]$groups)
  batches <- lapply(split(groups, ceiling(groups * length(draws) / 4e6)), function(batch) {
    totals <- Map(function(target, part, factors) {
      target_totals(some_groups(target, batch), part, draws, factors)
    }, targets, parts, factors)
    whole <- Reduce(`+`, totals)
    scaled <- switch(
      wanted$type, intensity = identity, log_intensity = log, share = function(own) own / whole
    )
    lapply(totals, function(own) summarise_draws(scaled(own), wanted$probs, wanted$exceed))
  })
  by_type <- lapply(seq_along(parts), function(k) lapply(unname(batches), `[[`, k))
  do.call(Map, c(list(c), do.call(c, by_type)))
}

# The target for a run of its groups.
some_groups <- function(target, groups) {
  is_kept <- target$pieces$group >= groups[1] & target$pieces$group <= max(groups)
  pieces <- lapply(target$pieces[c("row", "cell", "group", "weight")], `[`, is_kept)
  rows <- unique(pieces$row)
  pieces$row <- match(pieces$row, rows)
  pieces$group <- pieces$group - groups[1] + 1L
  list(design = target$design[rows, , drop = FALSE], pieces = pieces, groups = length(groups))
}

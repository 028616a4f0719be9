# The posterior in space and time, which is one block of the latent model.

period_plan <- function(model, given, options) {
  check_period_model(model, given)
  periods <- periods_of(given$pattern)
  rough <- rough_estimates(given)
  layout <- new_layout(given, options, rough)
  check_period_memory(layout, model)
  given$model <- resolved_model(model, layout, options)
  latent <- latent_model(given, layout, options$priors, rough)
  block <- latent$blocks[[1]]
  summarise <- function(draws) {
    means <- colMeans(latent_terms(latent, draws))
    surface <- period_surface(block$trend, given$model, means[rownames(block$trend$basis)])
    model <- with_intensity(with_parameters(latent$model, means[latent$free]), surface, NULL)
    c(
      list(model = model, survey = given[["survey"]]), embedding_errors(draws),
      list(future_seed = floor(1e9 * (1e3 * sum(draws[, "total"])) %% 1))
    )
  }
  plan <- new_plan(
    given, layout, block$reference, latent$priors, engine_latent_posterior, latent$engine,
    function(draws) latent_terms(latent, draws), summarise
  )
  count <- length(midpoints(periods))
  replace(plan, "parts", list(rep(length(plan$cells$x) / count, count)))
}

# The default grid of one period has four cells to the correlation length of a `guess` at the
# covariance, within limits. The upper one falls as the periods grow in number.
period_grid <- function(guess, window, periods) {
  sides <- window_sides(window)
  most <- sqrt(5e4 / length(midpoints(periods)) * max(sides) / min(sides))
  is_known <- !is.null(guess) && !anyNA(guess$parameters)
  wanted <- if (is_known) 4 * max(sides) / correlation_length(guess) else 64
  as_grid(max(min(4 * floor(most / 4), 4 * ceiling(max(wanted, 32) / 4), 64), 24), window)
}

# The least that one chain needs, which is counted before the design is made.
check_period_memory <- function(layout, model) {
  cells <- length(midpoints(layout$periods)) * layout$grid$nx * layout$grid$ny
  remedy <- "Use longer periods, or a coarser `grid`."
  check_rows(cells, "cell", remedy)
  check_memory(c(`periods and cells` = cells * if (is.null(model$part)) 600 else 1500), remedy)
}

# What `trend_block()` gives for a pattern.
period_block <- function(given, layout, priors, others) {
  resolved <- resolved_periods(given, layout$window, layout$grid)
  design <- resolved$design
  likelihood <- resolved$likelihood
  splines <- penalised_terms(design$trend)
  penalised <- unlist(splines, use.names = FALSE)
  smoothness <- smoothness_priors(design$trend, priors)
  ordinary <- setdiff(rownames(design$basis), penalised)
  priors <- check_priors(priors, c(ordinary, names(smoothness), others))
  terms <- period_priors(design, likelihood, priors)
  start <- within_term_priors(resolved$start, terms)
  check_flat_priors(terms$priors, function() {
    fisher_scoring(function(at) period_derivatives(likelihood, at), start)$converged
  })
  terms$priors[penalised] <- list(replace(prior_flat(), "on_log", FALSE))
  maps <- period_maps(resolved, given, layout, start)
  lengths <- period_lengths(design$periods)
  lengths <- rep(lengths, each = length(maps$reference$counts) / length(lengths))
  engine <- list(
    pieces = maps$pieces, count = likelihood$count, start = start,
    sums = c(likelihood$sums, 0 * start)[seq_along(start)],
    intercept = length(start) > 0 && has_intercept(design$trend),
    terms = t(terms$rows), priors = unname(terms$priors),
    reference = lengths * maps$reference$cells$trend, counts = maps$reference$counts
  )
  if (is_surveyed(given)) {
    counts <- likelihood$counts
    engine$survey <- c(maps$pieces[c("matrix", "periods", "cells")], list(
      pieces = likelihood$pieces, law = ifelse(is.na(counts), "unseen", "count"), outcome = counts,
      detections = list()
    ))
  }
  list(
    trend = design[c("trend", "basis")], columns = seq_along(start), engine = engine,
    reference = maps$reference, smooths = block_smooths(smoothness, splines, names(terms$priors)),
    priors = c(terms$priors[!names(terms$priors) %in% penalised], smoothness)
  )
}

# What `trend_priors()` gives. The intercept's default prior is about 100 points, or ten for each
# count.
period_priors <- function(design, likelihood, priors) {
  rows <- design$basis
  if (length(rows) == 0) {
    return(list(rows = rows, priors = list()))
  }
  total <- if (is.null(likelihood$counts)) 100 else 10 * sum(!is.na(likelihood$counts))
  flat <- flat_in_periods(design, likelihood, total)
  chosen <- Map(prior_normal, drop(rows %*% flat), 5 * sqrt(rowSums(rows^2)))
  names(chosen) <- rownames(rows)
  if (has_intercept(design$trend) && !"(Intercept)" %in% names(priors)) {
    rows[1, ] <- design$centre
    chosen[[1]] <- replace(prior_normal(sum(design$centre * flat), 5), "centred", nrow(rows) > 1)
  }
  given <- intersect(names(chosen), names(priors))
  chosen[given] <- priors[given]
  list(rows = rows, priors = lapply(chosen, replace, "on_log", FALSE))
}

# What `survey_maps()` gives, for the cells of each period in turn.
period_maps <- function(resolved, given, layout, start) {
  design <- resolved$design
  lengths <- period_lengths(design$periods)
  found <- grid_cells(layout$grid, layout$window, points = given$pattern)
  count <- length(found$x)
  by_cell <- function(pieces) replace(pieces, "group", pieces["cell"])
  pieces_of <- function(region) by_cell(period_pieces(design, list(region), layout$grid, count))
  seen <- by_cell(resolved$likelihood$pieces)
  mapped <- pieces_of(grid_frame(layout$grid))
  counted <- if (has_exposure(given[["survey"]])) seen else pieces_of(layout$observed)
  masses <- mapped$weight * exp(drop(design$matrix %*% start))[mapped$row]
  levels <- exp(drop(design$temporal$matrix %*% start) + design$temporal$offset)
  cells <- lapply(found[c("index", "x", "y", "area")], rep, length(lengths))
  cells$trend <- c(outer(cell_sums(masses, mapped$cell, count * design$shapes), levels)) /
    cells$area / rep(lengths, each = count)
  holders <- if (!is_surveyed(given)) found$holder + (row_periods(given$pattern) - 1) * count
  list(
    reference = list(cells = cells, counts = tabulate(as.integer(holders), length(cells$x))),
    pieces = list(
      matrix = design$matrix, seen = seen, counted = counted, mapped = mapped,
      cells = count * design$shapes, areas = rep(found$area, design$shapes),
      periods = design$temporal
    )
  )
}

# The posterior of a survey or a joint model, which is one block of the latent model.

survey_plan <- function(model, given, options) {
  rough <- rough_estimates(given)
  layout <- new_layout(given, options, rough)
  given$model <- resolved_model(model, layout, options)
  latent <- latent_model(given, layout, options$priors, rough)
  block <- latent$blocks[[1]]
  terms <- function(draws) {
    terms <- latent_terms(latent, draws)
    logs <- names(block$design$detection)
    terms[, logs] <- exp(terms[, logs])
    terms
  }
  summarise <- function(draws) {
    means <- colMeans(terms(draws))
    model <- with_parameters(latent$model, means[latent$free])
    c(
      settled_sources(block$design, model, means, !is.null(given[["sources"]])),
      embedding_errors(draws), list(survey = given[["survey"]])
    )
  }
  new_plan(
    given, layout, block$reference, latent$priors, engine_latent_posterior, latent$engine, terms,
    summarise
  )
}

# What `trend_block()` gives for a pattern.
survey_block <- function(given, layout, priors, others) {
  design <- resolved_design(lapply(sources_in(given), held_inputs), layout$window, layout$grid)
  likelihood <- survey_likelihood(design)
  splines <- survey_splines(design)
  penalised <- unlist(splines, use.names = FALSE)
  smoothness <- smoothness_priors(list(splines = splines), priors)
  ordinary <- setdiff(rownames(design$basis), penalised)
  terms <- survey_priors(design, check_priors(priors, c(ordinary, names(smoothness), others)))
  start <- within_term_priors(survey_start(design, likelihood), terms)
  check_flat_priors(terms$priors, function() {
    fisher_scoring(function(at) survey_derivatives(likelihood, at), start)$converged
  })
  terms$priors[penalised] <- list(replace(prior_flat(), "on_log", FALSE))
  maps <- survey_maps(design, layout, start)
  engine <- list(
    survey = likelihood, pieces = maps$pieces, count = sum(likelihood$outcome), sums = 0 * start,
    start = start, intercept = has_intercept(design$sources[[1]]$trend), terms = t(terms$rows),
    priors = unname(terms$priors), reference = maps$reference$cells$trend
  )
  # Just the trends and the names of their columns are needed afterwards.
  design$sources <- lapply(design$sources, function(source) {
    c(data_inputs(source), list(matrix = source$matrix[0, , drop = FALSE]))
  })
  list(
    design = design, trend = design["basis"], columns = seq_along(start), engine = engine,
    reference = maps$reference, smooths = block_smooths(smoothness, splines, names(terms$priors)),
    priors = c(terms$priors[!names(terms$priors) %in% penalised], smoothness)
  )
}

# A source's inputs, with any units that cross-validation has `held` out, and their `blocks`.
held_inputs <- function(source) {
  c(data_inputs(source), source[intersect(c("held", "blocks"), names(source))])
}

# What `trend_priors()` gives for a pattern. An intercept's default prior is about a total of one
# for each site or subject, ten for each area, or 100 points.
survey_priors <- function(design, priors) {
  rows <- design$basis
  whole <- design
  whole$sources <- lapply(design$sources, function(source) source[names(source) != "held"])
  likelihood <- survey_likelihood(whole)
  each <- c(count = 10, presence = 1, case = 1, point = 0, effort = 0)[likelihood$law]
  wanted <- cell_sums(each, likelihood$source, length(design$sources))
  flat <- flat_coefficients(design, likelihood, ifelse(wanted > 0, wanted, 100))
  chosen <- Map(prior_normal, drop(rows %*% flat), 5 * sqrt(rowSums(rows^2)))
  for (k in seq_len(length(design$sources) * has_intercept(design$sources[[1]]$trend))) {
    if (!rownames(rows)[k] %in% names(priors)) {
      rows[k, ] <- design$sources[[k]]$centre
      chosen[[k]] <- prior_normal(sum(rows[k, ] * flat), 5)
      chosen[[k]]$centred <- ncol(design$sources[[k]]$matrix) > 1
    }
  }
  chosen[names(design$detection)] <- lapply(design$detection, `[[`, "prior")
  given <- intersect(names(chosen), names(priors))
  chosen <- lapply(replace(chosen, given, priors[given]), replace, "on_log", FALSE)
  for (name in names(design$detection)) {
    chosen[[name]] <- limit_prior(chosen[[name]], name, design$detection[[name]]$limits)
  }
  list(rows = rows, priors = chosen)
}

# The `pieces` from which the engine makes each source's map and total, and the `reference` cells,
# which have the trend at the `start`.
survey_maps <- function(design, layout, start) {
  cells <- grid_cells(layout$grid, layout$window)[c("index", "x", "y", "area")]
  count <- length(cells$x)
  matrices <- lapply(unname(design$sources), `[[`, "standard")
  first <- cumsum(c(0, vapply(matrices, nrow, 0)))
  lists <- lapply(seq_along(matrices), function(k) {
    lapply(source_map_pieces(design$sources[[k]], layout), function(pieces) {
      list(
        row = pieces$row + first[k], cell = pieces$cell, group = pieces$cell + (k - 1) * count,
        weight = pieces$weight
      )
    })
  })
  join <- function(name) do.call(Map, c(list(c), lapply(lists, `[[`, name)))
  matrix <- do.call(rbind, matrices)
  mapped <- join("mapped")
  cells <- lapply(cells, rep, length(matrices))
  masses <- mapped$weight * exp(drop(matrix %*% start))[mapped$row]
  cells$trend <- cell_sums(masses, mapped$group, length(cells$x)) / cells$area
  points <- lapply(unname(design$sources), function(source) {
    tabulate(grid_cells(layout$grid, layout$window, points = source$pattern)$holder, count)
  })
  list(
    reference = list(cells = cells, counts = unlist(points)),
    pieces = list(
      matrix = matrix, seen = mapped, counted = join("counted"), mapped = mapped, cells = count,
      areas = cells$area
    )
  )
}

# The pieces of the window that is `mapped`, and those that are `counted` in a source's total: of
# its own window, or of its areas' exposures.
source_map_pieces <- function(source, layout) {
  pieces_of <- function(region) {
    pieces <- region_pieces(list(region), source$window_sites, layout$grid)
    list(row = source$units$sites$count + pieces$row, cell = pieces$cell, weight = pieces$area)
  }
  mapped <- pieces_of(grid_frame(layout$grid))
  own <- window_of(source$pattern)
  counted <- if (has_exposure(source[["survey"]])) {
    source$units$pieces
  } else if (identical(engine_window(own), engine_window(layout$window))) {
    mapped
  } else {
    pieces_of(own)
  }
  lapply(list(mapped = mapped, counted = counted), function(pieces) {
    replace(pieces, "weight", list(pieces$weight * exp(source$offset[pieces$row])))
  })
}

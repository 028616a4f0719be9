# The design of a trend in space and time, and its likelihood without a field.
#
# Most trends are a part in space plus a part in time. The `matrix` and `offset` are then those of
# the first period at the sites, and `temporal` has what each period adds. Otherwise they have all
# the sites for each period in turn, in so many `shapes`, and `temporal` has one row of zeros.
# Offsets include the periods' lengths and any known intensity.

check_period_model <- function(model, given) {
  if (!inherits(model, c("coxrs_poisson", "coxrs_lgcp"))) {
    fail(
      "Space and time take `model_poisson()` or `model_lgcp()`, not this model (", model$title, ")."
    )
  }
  if (is_surveyed(given) && inherits(model, "coxrs_thinned")) {
    check_survey_model(model, class(model))
  }
  if (fixes_level(model) &&
        (is_unknown(model_intensity(model)) || !is_constant_trend(given$trend))) {
    fail(
      "In space and time, a model that has its `intensity` or `mean` needs the formula `~ 1`, and ",
      "with `mean` a known variance. Give a known factor as `offset(log(factor))`."
    )
  }
}

# A `fitted` surface guides the refinement of any functions.
period_design <- function(given, window, fitted = NULL) {
  periods <- periods_of(given$pattern)
  known <- if (fixes_level(given$model)) model_intensity(unthinned(given$model)) else 1
  survey <- if (is_surveyed(given)) counts_in_period(given$survey, 1)
  surfaces <- list(given$trend, known, retention(given$model))
  # An area that is smaller than a tile then reads a function at a place of its own.
  if (!is.null(fitted) && !is.null(survey)) surfaces <- c(surfaces, unname(survey_regions(survey)))
  sites <- period_sites(surfaces, window, periods, given$pattern[c("x", "y")], fitted)
  values_at <- timed_values(given$trend, sites)
  trend <- settle_over_time(given$trend, values_at, midpoints(periods))
  design <- separated(periods, holds_timed(surfaces), function(time) {
    own <- values_design(trend, values_at(time))
    check_terms(own$matrix, own$offset, sites)
    own$offset <- own$offset + log(checked_values(at_time(known, time), sites, "intensity"))
    if (fixes_level(given$model)) own$matrix <- own$matrix[, 0, drop = FALSE]
    own[c("matrix", "offset")]
  })
  retain <- checked_values(retention(given$model), sites, "retain")
  design <- c(design, list(trend = trend, sites = sites, periods = periods, retain = retain))
  standardised_design(design, observed_areas(sites, window_of(given$pattern)))
}

# A function that gives the covariates at some sites and one time.
timed_values <- function(trend, sites) {
  is_static <- !vapply(trend$covariates, is_timed, TRUE)
  static <- trend
  static$covariates[!is_static] <- 0
  values <- trend_values(static, sites)
  function(time) {
    timed <- at_time(trend$covariates[!is_static], time)
    labels <- covariate_label(names(timed))
    replace(values, names(timed), Map(covariate_values, timed, list(sites), labels))
  }
}

# The trend with its constants, bases and levels. Each site is taken in one period, along with the
# extremes of all.
settle_over_time <- function(trend, values_at, times) {
  if (!is.null(attr(trend$terms, "predvars"))) {
    return(trend)
  }
  timed <- names(Filter(is_timed, trend$covariates))
  if (length(timed) == 0) times <- times[1]
  tables <- lapply(seq_along(times), function(k) {
    values <- values_at(times[k])
    count <- length(times) * ceiling(nrow(values) / length(times))
    telling <- lapply(values[timed], function(own) {
      rows <- if (is.numeric(own)) c(which.min(own), which.max(own)) else which(!duplicated(own))
      if (length(unique(rows)) > 1) rows
    })
    lapply(values, `[`, c((seq(k, count, length(times)) - 1) %% nrow(values) + 1, unlist(telling)))
  })
  values <- do.call(Map, c(list(c), tables))
  values_design(trend, list2DF(values, max(lengths(values), 1)))$trend
}

separated <- function(periods, is_timed, design_at) {
  times <- midpoints(periods)
  first <- design_at(times[1])
  temporal <- matrix(0, length(times), ncol(first$matrix) + 1)
  for (k in seq_along(times)[-1][is_timed]) {
    shift <- constant_shift(first, design_at(times[k]))
    if (is.null(shift)) {
      return(unseparated(periods, first, design_at))
    }
    temporal[k, ] <- shift
  }
  offset <- temporal[, 1] + log(period_lengths(periods))
  temporal <- list(matrix = temporal[, -1, drop = FALSE], offset = offset)
  c(first, list(shapes = 1, temporal = temporal))
}

# What is added to the offset and to each column, if that is the same at every site.
constant_shift <- function(first, later) {
  is_possible <- first$offset > -Inf
  if (!identical(is_possible, later$offset > -Inf) || !any(is_possible)) {
    return(NULL)
  }
  both <- lapply(list(first, later), function(own) {
    cbind(own$offset, own$matrix)[is_possible, , drop = FALSE]
  })
  gaps <- both[[2]] - both[[1]]
  spreads <- colMeans(abs(gaps - rep(gaps[1, ], each = nrow(gaps))))
  if (all(spreads <= 1e-14 * (colMeans(abs(both[[1]])) + abs(gaps[1, ])))) gaps[1, ]
}

unseparated <- function(periods, first, design_at) {
  times <- midpoints(periods)
  check_memory(
    c(periods = length(times) * nrow(first$matrix) * (250 + 50 * ncol(first$matrix))),
    "Use longer periods or coarser images, or a trend in which space and time do not interact."
  )
  designs <- lapply(times, design_at)
  lengths <- rep(period_lengths(periods), each = nrow(first$matrix))
  list(
    matrix = do.call(rbind, lapply(designs, `[[`, "matrix")),
    offset = unlist(lapply(designs, `[[`, "offset")) + log(lengths), shapes = length(times),
    temporal = list(matrix = matrix(0, 1, ncol(first$matrix)), offset = 0)
  )
}

# The design in columns that are orthonormal over the observed window and time, with the `basis`
# that maps their coefficients to the user's.
standardised_design <- function(design, areas) {
  terms <- colnames(design$matrix)
  if (length(terms) == 0) {
    return(c(design, list(basis = matrix(0, 0, 0), centre = numeric())))
  }
  lengths <- period_lengths(design$periods)
  weights <- c(outer(c(numeric(design$sites$count), areas), if (design$shapes > 1) lengths else 1))
  weights <- weights * (design$offset > -Inf) / max(sum(weights[design$offset > -Inf]), 1e-300)
  shares <- if (design$shapes > 1) 1 else lengths / sum(lengths)
  parts <- list(design$matrix, design$temporal$matrix)
  means <- list(drop(weights %*% parts[[1]]), drop(shares %*% parts[[2]]))
  centre <- means[[1]] + means[[2]]
  # Half the weight on each part, with twice its variance, has the moments of their sum.
  spread <- Map(function(part, mean) t(centre + sqrt(2) * (t(part) - mean)), parts, means)
  found <- orthonormalise(
    `colnames<-`(do.call(rbind, spread), terms), 0, c(weights, shares) / 2,
    has_intercept(design$trend)
  )
  refuse_aliased(found$aliased, "within the observed window and periods")
  design$matrix <- (parts[[1]] + rep(means[[2]], each = nrow(parts[[1]]))) %*% found$basis
  design$temporal$matrix <- (parts[[2]] - rep(means[[2]], each = length(shares))) %*% found$basis
  c(design, list(basis = found$basis, centre = drop(centre %*% found$basis)))
}

# The pieces of some regions in each of the design's shapes. Their weights have the offset and any
# `factor` for each site. There are so many `cells` in a period.
period_pieces <- function(design, regions, grid, cells, factor = 1) {
  sites <- design$sites
  pieces <- region_pieces(regions, sites, grid)
  rows <- sites$count + pieces$row
  weights <- pieces$area * rep_len(factor, length(sites$x))[rows]
  shifted <- function(values, size) c(outer(values, size * (seq_len(design$shapes) - 1), "+"))
  rows <- shifted(rows, length(sites$x))
  list(
    row = rows, cell = shifted(pieces$cell, cells), group = shifted(pieces$group, length(regions)),
    weight = weights * exp(design$offset[rows])
  )
}

# The `pieces` of what was observed, and either the `counts` of their groups in every period or the
# points' `sums` of the columns and of the `offsets`.
period_likelihood <- function(design, given, grid, cells) {
  found <- design[c("matrix", "temporal")]
  if (is_surveyed(given)) {
    survey <- counts_in_period(given$survey, 1)
    pieces <- period_pieces(design, survey_regions(survey), grid, cells)
    if (has_exposure(survey)) {
      densities <- rep(survey$exposure / survey$area, design$shapes)
      pieces$weight <- pieces$weight * densities[pieces$group]
    }
    found <- c(found, list(
      pieces = pieces, groups = nrow(survey) * design$shapes, counts = given$survey$count
    ))
    return(check_countable(found))
  }
  holders <- row_periods(given$pattern)
  is_joint <- design$shapes > 1
  rows <- seq_along(holders) + is_joint * (holders - 1) * length(design$sites$x)
  later <- if (is_joint) rep(1, length(holders)) else holders
  offsets <- design$offset[rows] + design$temporal$offset[later] +
    log(design$retain[seq_along(holders)] / period_lengths(design$periods)[holders])
  check_possible(offsets > -Inf)
  columns <- design$matrix[rows, , drop = FALSE] + design$temporal$matrix[later, , drop = FALSE]
  pieces <- period_pieces(design, list(window_of(given$pattern)), grid, cells, design$retain)
  c(found, list(
    pieces = pieces, groups = design$shapes, sums = colSums(columns), offsets = sum(offsets),
    count = length(holders)
  ))
}

check_countable <- function(likelihood) {
  weights <- cell_sums(likelihood$pieces$weight, likelihood$pieces$group, likelihood$groups)
  impossible <- which(likelihood$counts > 0 & weights == 0)
  if (length(impossible) > 0) {
    fail(
      "The offset makes the intensity zero where something was counted, such as in row ",
      impossible[1], ". Change the offset."
    )
  }
  c(likelihood, list(count = sum(likelihood$counts, na.rm = TRUE)))
}

# The log likelihood's `value`, `score` and Fisher `information`, and the `expected` count.
period_derivatives <- function(likelihood, at) {
  pieces <- likelihood$pieces
  temporal <- likelihood$temporal
  rows <- likelihood$matrix[pieces$row, , drop = FALSE]
  parts <- pieces$weight * exp(drop(rows %*% at))
  masses <- cell_sums(parts, pieces$group, likelihood$groups) + 1e-290
  means <- group_sums(parts * rows, pieces$group, likelihood$groups) / masses
  levels <- exp(drop(temporal$matrix %*% at) + temporal$offset)
  totals <- c(outer(masses, levels))
  slopes <- means[rep(seq_along(masses), length(levels)), , drop = FALSE] +
    temporal$matrix[rep(seq_along(levels), each = length(masses)), , drop = FALSE]
  counts <- likelihood$counts
  if (!is.null(counts)) {
    totals <- totals * !is.na(counts)
    counts[is.na(counts)] <- 0
  }
  found <- list(expected = sum(totals), information = crossprod(sqrt(totals) * slopes))
  if (!is.null(counts)) {
    value <- sum(stats::dpois(counts, totals, log = TRUE))
    return(c(found, list(value = value, score = drop((counts - totals) %*% slopes))))
  }
  within <- sqrt(parts) * (rows - means[pieces$group, , drop = FALSE])
  found$information <- found$information + sum(levels) * crossprod(within)
  c(found, list(
    value = sum(likelihood$sums * at) + likelihood$offsets - sum(totals),
    score = likelihood$sums - drop(totals %*% slopes)
  ))
}

# The coefficients of the flattest trend that expects a `total`.
flat_in_periods <- function(design, likelihood, total) {
  log(total / period_derivatives(likelihood, 0 * design$centre)$expected) * design$centre
}

# An estimate under a weak prior, which is always finite.
period_start <- function(design, likelihood) {
  if (length(design$centre) == 0) {
    return(numeric())
  }
  flat <- flat_in_periods(design, likelihood, max(likelihood$count, 0.5))
  penalty <- start_penalty(design$basis, unlist(penalised_terms(design$trend)))
  fisher_scoring(function(at) period_derivatives(likelihood, at), flat, penalty, 0.01)$at
}

# The model's intensity at the user's `coefficients`.
period_surface <- function(design, model, coefficients) {
  if (length(coefficients) == 0) {
    return(model_intensity(unthinned(model)))
  }
  trend_surface(design$trend, coefficients)
}

# The `design`, the `likelihood` on a grid and a `start`, with functions resolved for that.
resolved_periods <- function(given, window, grid) {
  cells <- length(grid_cells(grid, window)$x)
  build <- function(fitted) {
    design <- period_design(given, window, fitted)
    likelihood <- period_likelihood(design, given, grid, cells)
    list(design = design, likelihood = likelihood, start = period_start(design, likelihood))
  }
  found <- build(NULL)
  if (!has_functions(found$design$sites$sources)) {
    return(found)
  }
  given$trend <- found$design$trend
  surface <- period_surface(found$design, given$model, drop(found$design$basis %*% found$start))
  build(surface_product(surface, retention(given$model)))
}

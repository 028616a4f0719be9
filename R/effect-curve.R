#' What a covariate does to the intensity
#'
#' The change in log intensity as one covariate moves from its mean over the window, or from its
#' first level. A survey's own column has its mean over the rows. The curve gathers every term that
#' the covariate is in, whether linear, polynomial, a spline, a factor or an offset, so
#' `exp(effect)` is a ratio of intensities.
#'
#' The other covariates are at their own means and first levels, which matters if there is an
#' interaction. A message then says so. For a Gibbs model the effect is on the trend `beta`.
#'
#' A fit's interval is Wald's, from [vcov()][fit_methods]. A posterior's effect is its mean, and the
#' interval is between two of its quantiles. Both hold for one value at a time, and have no width at
#' the reference.
#'
#' @param x A fit or a posterior. For `plot()`, the result of `effect_curve()`.
#' @param covariate The name of a covariate in its formula, which may be the coordinate `"x"` or
#'   `"y"`, or the time `"t"`.
#' @param values The covariate's values. The default is 101 across its range in the window, or each
#'   of its levels.
#' @param level The probability of the interval.
#' @param ... Graphical parameters.
#' @return A data frame with columns `value`, `effect`, `lower` and `upper`, and `type` if there are
#'   several types of point. Its plot marks the values at the points along the axis. A level that
#'   has no points is labelled so, and may run off the plot.
#' @examples
#' height <- function(x, y) x + y
#' pattern <- simulate(model_poisson(function(x, y) 500 * exp(-2 * (x + y - 1)^2)), seed = 1)
#' fit <- fit_process(pattern ~ poly(height, 2), model_poisson())
#' effect_curve(fit, "height", c(0.5, 1.5))
#' plot(effect_curve(fit, "height"))
#' @export
effect_curve <- function(x, covariate, values = NULL, level = 0.95) {
  check_format(check_class(x, "x", c("coxrs_fit", "coxrs_posterior"), "a fit or a posterior"))
  check_share(level, "level")
  if (!is.null(x[["sources"]])) {
    uses <- function(part) covariate %in% trend_covariates(trends_in(part$model$intensity)[[1]])
    check_covariate(covariate, trends_in(posterior_surfaces(x)))
    return(over_parts(x, effect_curve, covariate, values, level, .where = uses))
  }
  trends <- lapply(posterior_surfaces(x), function(surface) trends_in(surface)[[1]])
  trend <- trends[[1]]
  check_covariate(covariate, trends, x$model$types)
  found <- observed_values(trend, x$pattern)
  sites <- found$sites
  observed <- found$values
  reference <- Map(reference_value, observed, names(observed), list(trend), list(sites))
  column <- attr(trend$covariates[[covariate]], "column")
  rug <- if (is.null(column)) at_points(observed[[covariate]], sites) else column
  periods <- if (covariate == "t") periods_of(x$pattern)
  if (!is.null(periods) && !is.null(values) && !is.numeric(values)) {
    values <- numbers_of_times(values, periods, "values")
  }
  values <- effect_values(values, c(observed[[covariate]], rug), reference[[covariate]], covariate)
  note_interactions(trend, covariate, reference)
  table <- list2DF(lapply(reference, function(one) one[rep(1, length(values) + 1)]))
  table[[covariate]][-1] <- values
  curves <- Map(function(trend, number) {
    if (has_type_term(trend)) table$type <- trend$covariates$type
    effect_columns(x, trend, x$model$types[number], table, level)
  }, trends, seq_along(trends))
  columns <- c(list(value = rep(values, length(curves))), do.call(Map, c(list(c), unname(curves))))
  if (!is.null(periods)) {
    columns$value <- as_times(columns$value, periods)
    rug <- as_times(rug, periods)
  }
  if (!is.null(x$model$types)) {
    type <- factor(rep(x$model$types, each = length(values)), x$model$types)
    columns <- append(columns, list(type = type), 1)
  }
  new_table(
    columns, "coxrs_effect", paste("Effect of", covariate), covariate = covariate,
    reference = reference[[covariate]][1], at_points = rug, empty = trend$empty[[covariate]],
    point_types = if (!is.null(x$model$types)) x$pattern$type
  )
}

# A trend's covariates as `values`, at `sites` that have the points and then cover the window.
observed_values <- function(trend, pattern) {
  if (has_periods(pattern)) {
    return(values_over_time(trend, pattern))
  }
  sites <- make_sites(surface_sources(trend), window_of(pattern), pattern[c("x", "y")], 256)
  sites <- resolve_covariates(sites, trend)
  list(sites = sites, values = trend_values(trend, sites))
}

# The same, with each point in its own period and the window in every one.
values_over_time <- function(trend, pattern) {
  periods <- periods_of(pattern)
  # Counts in areas have no points in time.
  points <- if (!is.null(pattern[["time"]])) pattern[c("x", "y")]
  sites <- period_sites(list(trend), window_of(pattern), periods, points)
  times <- midpoints(periods)
  bytes <- 32 * length(sites$x) * length(times) * length(trend$covariates)
  check_memory(c(periods = bytes), "Use coarser images.")
  values <- do.call(Map, c(list(c), lapply(times, timed_values(trend, sites))))
  starts <- (seq_along(times) - 1) * length(sites$x)
  own <- if (sites$count > 0) starts[row_periods(pattern)] + seq_len(sites$count)
  rows <- c(own, outer(sites$count + seq_along(sites$elements), starts, "+"))
  areas <- c(outer(sites$areas, period_lengths(periods)))
  sites <- list(count = sites$count, elements = seq_along(areas), areas = areas)
  list(sites = sites, values = list2DF(lapply(values, `[`, rows)))
}

trend_covariates <- function(trend) {
  if (!is.null(trend)) c(covariate_names(trend), trend_coordinates(trend))
}

check_covariate <- function(covariate, trends, types = NULL) {
  known <- unique(unlist(lapply(trends, trend_covariates)))
  if (identical(covariate, "type") && !is.null(types) && !"type" %in% known) {
    fail(
      "`type` has no curve, since the other covariates have one for each type. `tidy()` gives ",
      "the types' coefficients or the contrasts between the types, and `predict()` maps each type."
    )
  }
  if (length(known) == 0) fail("This trend has no covariate, so it has no effect to show.")
  check_choice(covariate, "covariate", known)
}

# The mean of a number, over the window or else over a survey's units. For anything that the formula
# treats as categories, all of those that occur, with the first level first.
reference_value <- function(values, name, trend, sites) {
  column <- attr(trend$covariates[[name]], "column")
  if (!is.null(column)) values <- column
  if (is.factor(values) || is.character(values)) {
    sort(unique(droplevels(as.factor(values))))
  } else if (is.logical(values) || is_made_factor(name, trend_calls(trend))) {
    structure(sort(unique(values)), class = "AsIs")
  } else if (is.null(column)) {
    stats::weighted.mean(on_elements(values, sites), sites$areas)
  } else {
    mean(column)
  }
}

# Whether any of a formula's variables makes a factor of a covariate.
is_made_factor <- function(name, calls) {
  any(vapply(as.list(calls)[-1], function(code) {
    is.call(code) && called_name(code) %in% c("factor", "as.factor", "ordered") &&
      name %in% all.vars(code)
  }, TRUE))
}

effect_values <- function(values, observed, reference, covariate) {
  if (is.object(reference)) {
    levels <- if (is.factor(reference)) reference else unclass(reference)
    if (is.null(values)) {
      return(levels)
    }
    places <- match(as.character(values), as.character(levels))
    if (length(values) == 0 || anyNA(places)) {
      rule <- paste0("levels of ", ticked(covariate), " (", listed(quoted(levels), "or"), ")")
      refuse("values", rule, as.vector(values)[which(is.na(places))[1]])
    }
    return(levels[places])
  }
  if (is.null(values)) {
    return(seq(min(observed), max(observed), length.out = 101))
  }
  check_numbers(values, "values", "finite numbers", is.finite)
}

note_interactions <- function(trend, covariate, reference) {
  variables <- lapply(as.list(trend_calls(trend))[-1], all.vars)
  factors <- attr(trend$terms, "factors")
  crossed <- if (length(factors) > 0) {
    lapply(seq_len(ncol(factors)), function(k) unlist(variables[factors[, k] > 0]))
  }
  partners <- unlist(Filter(function(names) covariate %in% names, c(variables, crossed)))
  partners <- setdiff(intersect(partners, trend_covariates(trend)), covariate)
  if (length(partners) > 0) {
    held <- vapply(reference[partners], function(value) {
      format(unclass(as.vector(value[1])), digits = 4)
    }, "")
    note(
      "The effect of ", ticked(covariate), " depends on other covariates. This is where ",
      listed(paste(ticked(partners), "is", held)), "."
    )
  }
}

# The first row of `table` is the reference, and the rest are compared with it.
effect_columns <- function(x, trend, type, table, level) {
  table[] <- lapply(table, function(column) {
    if (inherits(column, "AsIs")) unclass(column) else column
  })
  design <- values_design(trend, table)
  # An offset that is the same in both rows cancels, even if it is infinite.
  offset <- ifelse(design$offset == design$offset[1], 0, design$offset - design$offset[1])[-1]
  slopes <- setdiff(colnames(design$matrix), "(Intercept)")
  contrasts <- sweep(design$matrix[-1, slopes, drop = FALSE], 2, design$matrix[1, slopes])
  effect <- drop(contrasts %*% trend$coefficients[slopes]) + offset
  if (anyNA(effect) || !all(is.finite(contrasts))) {
    fail("The trend is not finite at some of these `values`, or at the covariates' means.")
  }
  terms <- terms_of_type(x$model, type, slopes)
  tails <- c(1 - level, 1 + level) / 2
  limits <- if (inherits(x, "coxrs_fit") && all(terms %in% names(coef(x)))) {
    errors <- delta_errors(x, `colnames<-`(contrasts, terms))
    lapply(stats::qnorm(tails), function(z) effect + z * errors)
  } else if (inherits(x, "coxrs_posterior") && all(terms %in% colnames(x$draws))) {
    check_memory(c(draws = 40 * length(effect) * nrow(x$draws)), "Ask for fewer `values`.")
    summarise_draws(contrasts %*% t(x$draws[, terms, drop = FALSE]) + offset, tails)[3:4]
  } else {
    note("This trend was held fixed, so its effect has no interval.")
    list(NA * effect, NA * effect)
  }
  list(effect = effect, lower = limits[[1]], upper = limits[[2]])
}

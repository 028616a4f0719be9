# Covariates and surfaces that change in time, and what they are in one period.

# It has `parts` for the periods that have these `breaks`, or else is time itself. One that
# `persists` keeps its last part in later periods.
new_timed <- function(...) structure(list(...), class = "coxrs_timed")

takes_time <- function(value) {
  arguments <- if (is.function(value) && !is.primitive(value)) formals(value)
  is_required <- vapply(arguments, identical, TRUE, formals(function(x) NULL)$x)
  "t" %in% names(arguments) || sum(is_required & names(arguments) != "...") == 3
}

is_timed <- function(x) inherits(x, "coxrs_timed") || takes_time(x)

is_by_period <- function(x) inherits(x, "coxrs_timed") && !is.null(x$parts)

holds_timed <- function(x) {
  is_timed(x) || (may_hold_code(x) && any(vapply(unclass(x), holds_timed, TRUE)))
}

# Anything that holds surfaces, with those that change in time as they are at one `time`.
at_time <- function(x, time, name = "") {
  if (takes_time(x)) {
    frozen_function(x, time)
  } else if (inherits(x, "coxrs_timed")) {
    timed_part(x, time, name)
  } else if (may_hold_code(x) && holds_timed(x)) {
    names <- if (is.null(names(x))) "" else names(x)
    `attributes<-`(Map(at_time, unclass(x), time, names), attributes(x))
  } else {
    x
  }
}

frozen_function <- function(f, time) {
  force(f)
  force(time)
  if (identical(names(formals(f)), "t")) {
    return(function(x, y) rep(f(time), length(x)))
  }
  function(x, y) f(x, y, rep(time, length(x)))
}

timed_part <- function(timed, time, name) {
  if (is.null(timed$parts)) {
    return(time)
  }
  number <- findInterval(time, timed$breaks)
  if (isTRUE(timed$persists)) number <- min(number, length(timed$parts))
  if (number < 1 || number > length(timed$parts) || is.null(timed$parts[[number]])) {
    fail(
      covariate_label(name), " was given by period, and has no value in this one. Give it in ",
      "`data`, as one image or value, as one for each period that is asked for, or as a ",
      "function(x, y, t)."
    )
  }
  timed$parts[[number]]
}

#' @export
surface_sources.coxrs_timed <- function(surface) {
  fail("This trend changes in time, so it needs periods. See `?space_time` for what takes it.")
}

# The layers of a raster that has several, named by any times that it has.
timed_layers <- function(raster) {
  layers <- raster_layers(raster)
  times <- if (inherits(raster, "SpatRaster")) terra::time(raster)
  if (length(times) > 0 && !anyNA(times)) names(layers) <- format(times)
  if (length(layers) > 1) layers
}

# The images, layers or values of a covariate that has several, or else NULL.
period_parts <- function(value, name) {
  if (is_foreign_raster(value)) {
    timed_layers(value)
  } else if (is_list(value) && length(value) > 0 && all(vapply(value, is_spatial, TRUE))) {
    unclass(value)
  } else if (is.atomic(value) && length(value) > 1) {
    if (anyNA(value)) fail(covariate_label(name), " is NA in period ", which(is.na(value))[1], ".")
    values <- if (is.character(value)) factor(c(value)) else unname(c(value))
    stats::setNames(lapply(seq_along(values), function(k) unname(values[k])), names(value))
  }
}

# A covariate that has a part for each of the periods with these `numbers`.
timed_covariate <- function(parts, name, window, periods, numbers) {
  if (length(parts) != length(numbers)) {
    fail(
      covariate_label(name), " must have one image or value for each of ",
      counted(length(numbers), "period"), ", not ", length(parts), "."
    )
  }
  warn_of_label_order(names(parts), paste("The values of", ticked(name)), numbers)
  note_other_dates(names(parts), name, periods, numbers)
  all <- vector("list", max(numbers))
  all[numbers] <- message_once(lapply(parts, as_covariate, name, window))
  new_timed(parts = all, breaks = periods$breaks)
}

# Layers go to the periods in order, whatever their dates, so that a covariate may be lagged.
note_other_dates <- function(labels, name, periods, numbers) {
  dates <- as.Date(c(labels, character()), "%Y-%m-%d")
  if (periods$kind == "number" || length(dates) == 0 || anyNA(dates)) {
    return(invisible())
  }
  # A layer may be dated by either end of its period.
  days <- time_numbers(dates, periods, name)
  wrong <- which(days < periods$breaks[numbers] - 1 | days > periods$breaks[numbers + 1])
  if (length(wrong) > 0) {
    note(
      "The layers of ", ticked(name), " go to the periods in order, so that of ", labels[wrong[1]],
      " is used for ", period_labels(periods)[numbers[wrong[1]]], "."
    )
  }
}

# What `new_trend()` gives, with `t` and the covariates that are by period.
period_trend <- function(right, data, pattern, window) {
  periods <- periods_of(pattern)
  numbers <- seq_along(midpoints(periods))
  if ("t" %in% intersect(all.vars(right), names(data)) && !identical(data$t, new_timed())) {
    fail("`t` in the formula is time. Give the column or covariate of that name another.")
  }
  used <- if ("." %in% all.vars(right)) names(data) else all.vars(right)
  operands <- as.character(names(replicate_variables(right, names(data), numbers)))
  candidates <- c(
    data[intersect(used, names(data))], mget(operands, environment(right), inherits = TRUE)
  )
  is_knots <- function(name) {
    is.atomic(candidates[[name]]) && length(candidates[[name]]) != length(numbers)
  }
  parts <- Map(period_parts, candidates, names(candidates))
  parts <- Filter(length, parts[!vapply(names(parts), is_knots, TRUE)])
  region <- suppressMessages(later_window(window, window_of(pattern)))
  timed <- c(
    Map(timed_covariate, parts, names(parts), list(region), list(periods), list(numbers)),
    Filter(function(value) inherits(value, "coxrs_timed"), data),
    if ("t" %in% all.vars(right)) list(t = new_timed())
  )
  data[names(timed)] <- list(constant_function(0))
  trend <- new_trend(right, data, pattern, window)
  kept <- intersect(names(timed), names(trend$covariates))
  trend$covariates[kept] <- timed[kept]
  trend
}

# A scenario's covariates, of which those with several parts are for the `chosen` periods, in the
# order in which those were asked for.
timed_scenario <- function(data, surface, window, chosen) {
  data <- as_data(data)
  names <- intersect(names(data), names(covariates_of(surface)))
  parts <- Filter(length, Map(period_parts, data[names], names))
  scenario <- read_scenario(replace(data, names(parts), 0), surface, window)
  numbers <- if (is.null(chosen$each)) chosen$numbers else unique(chosen$each)
  replace(scenario, names(parts), Map(
    timed_covariate, parts, names(parts), list(window), list(chosen$periods), list(numbers)
  ))
}

# Sites that have the edges of some surfaces in all the periods. Their functions are resolved in up
# to four periods, and `warn_if_unresolved()` covers those.
period_sites <- function(surfaces, window, periods, points = NULL, integrand = NULL) {
  times <- midpoints(periods)
  frozen <- lapply(if (holds_timed(surfaces)) times else times[1], at_time, x = surfaces)
  sources <- do.call(c, lapply(do.call(c, frozen), sources_of))
  is_function <- vapply(sources, is.function, TRUE)
  sources <- c(unique(sources[!is_function]), list(identity)[any(is_function)])
  sites <- make_sites(sources, window, points, 128)
  if (is.null(integrand) || !any(is_function)) {
    return(sites)
  }
  probed_times <- evenly(if (holds_timed(integrand)) times else times[1], 4)
  probed <- lapply(probed_times, at_time, x = integrand)
  integrands <- lapply(probed, score_integrands, sites)
  values_at <- function(sites) do.call(cbind, lapply(integrands, function(f) f(sites)))
  elements <- values_at(sites)[sites$count + seq_along(sites$elements), , drop = FALSE]
  finer <- refine_sites(sites, elements, values_at)
  warn_if_unresolved(finer)
  if (is.null(finer)) sites else finer
}

# Refuses periods within which a covariate that was given by period would change.
check_constant_within <- function(surface, periods) {
  covariates <- covariates_of(surface)
  for (name in names(Filter(is_by_period, covariates))) {
    changes <- covariates[[name]]$breaks
    changes <- changes[changes > min(periods$breaks) & changes < max(periods$breaks)]
    slack <- 1e-9 * min(period_lengths(periods))
    sides <- lapply(c(-slack, slack), function(step) findInterval(changes + step, periods$breaks))
    if (any(sides[[1]] == sides[[2]])) {
      fail(
        covariate_label(name), " changes within some of these periods. Keep its own edges among ",
        "`breaks`, or give it again in `data`."
      )
    }
  }
}

# A surface in each period, as the `layers` that `lay_surface()` gives, times the periods' lengths.
# Also its `total`, and its values `at_points` of any space-time pattern.
lay_periods <- function(surface, window, periods, pattern = NULL) {
  check_constant_within(surface, periods)
  sites <- period_sites(list(surface), window, periods, pattern[c("x", "y")], surface)
  times <- midpoints(periods)
  check_memory(
    c(periods = 40 * sites$size * length(times)), "Use longer periods, or coarser images."
  )
  holders <- if (!is.null(pattern)) row_periods(pattern)
  at_points <- numeric(sites$count)
  layers <- vector("list", length(times))
  for (k in seq_along(times)) {
    if (k == 1 || holds_timed(surface)) {
      values <- checked_values(at_time(surface, times[k]), sites, "intensity")
    }
    at_points[holders == k] <- values[which(holders == k)]
    layers[[k]] <- laid_values(period_lengths(periods)[k] * on_elements(values, sites), sites)
  }
  list(layers = layers, total = sum(vapply(layers, `[[`, 0, "total")), at_points = at_points)
}

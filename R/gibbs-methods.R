# The simulations, maps and plots in which a Gibbs fit differs from a Cox one.

# The boundary for simulations that are to be like a fit's or a posterior's data.
simulated_boundary <- function(boundary) {
  if (boundary %in% c("border", "missing")) "expand" else boundary
}

#' @export
fitted_process.coxrs_gibbs_fit <- function(fit, ...) {
  options <- utils::modifyList(
    list(boundary = simulated_boundary(fit$settings$boundary), n = given_count(fit)),
    Filter(Negate(is.null), list(...))
  )
  do.call(model_process, c(list(fit$model, window_of(fit$pattern)), options))
}

#' @export
bootstrap_estimates.coxrs_gibbs_fit <- function(fit, nsim, seed) refit_simulations(fit, nsim, seed)

# The conditional intensity given the data, to a `power`: its `values` at some locations in
# `window`, and the interaction's factor `at_points`. A view of one type holds the `whole` pattern.
conditional_intensity <- function(fit, at, window, power = 1) {
  pattern <- if (is.null(fit[["whole"]])) fit$pattern else fit$whole
  given <- list(pattern = pattern, trend = new_trend(~1, NULL), model = model_strauss())
  problem <- gibbs_problem(
    given, fit$model, if (fit$settings$boundary == "periodic") "periodic" else "free", 64
  )
  factors <- call_gibbs(engine_conditional, problem, fit$model, at = at, power = power)
  if (!is.null(fit[["whole"]])) {
    factors$at_points <- factors$at_points[pattern$type == fit$own_type]
    factors$values <- factors$values[fit$model$types == fit$own_type]
  }
  trend <- surface_at(fit$model$intensity, at, window, "beta", at[-(1:2)])
  list(at_points = factors$at_points, values = (trend > 0) * trend^power * factors$values)
}

#' @export
predict.coxrs_gibbs_fit <- function(object, grid = NULL, window = NULL, at = NULL,
                                    type = "intensity", ..., data = NULL, interval = FALSE,
                                    level = 0.95) {
  check_no_dots(...)
  if (check_scale(type, "trend") == "trend") {
    map <- predict.coxrs_fit(
      object, grid, window, at, data = data, interval = interval, level = level
    )
    if (is.null(at)) attr(map, "about")$title <- "Fitted beta"
    return(map)
  }
  check_level(level, interval)
  table <- predict_conditional(object, grid, window, at, type, data, interval)
  with_interval(table, object, type, level)
}

# The conditional intensity, with the "gradient" of its log if an `interval` is wanted.
predict_conditional <- function(fit, grid, window, at, type, data, interval) {
  link <- if (type == "log_intensity") log else identity
  window <- later_window(window, window_of(check_format(fit)$pattern))
  places <- fit_places(at, fit, window, grid, data)
  fit <- with_scenario(fit, data, window, places)
  check_flag(interval, "interval")
  at_places <- function(places) {
    values <- conditional_intensity(fit, places, window)$values
    gradient <- if (interval) conditional_gradient(fit, places, window, values)
    list(values = values, gradient = gradient)
  }
  if (is.null(at)) {
    spacing <- mean_spacing(if (is.null(fit[["whole"]])) fit$pattern else fit$whole)
    widest <- if (is.null(grid)) spacing / 4 else Inf
    grid <- as_grid(if (is.null(grid)) 256 else grid, window)
    cells <- list2DF(grid_cells(grid, window)[c("x", "y", "area")])
    found <- if (max(cell_sides(grid)) > widest) {
      over_cells(at_places, grid, divided_grid(grid, spacing, 8), window, fit$pattern)
    } else {
      at_places(cells[c("x", "y")])
    }
    columns <- c(cells, list(value = link(found$values)))
    title <- paste("Conditional", sub("_", " ", type))
    table <- new_map(columns, grid, window, title, points = fit$pattern, scale = type)
  } else {
    found <- at_places(places)
    table <- data.frame(places[c("x", "y")], value = link(found$values))
  }
  `attr<-`(table, "gradient", found$gradient)
}

# What `at_places()` gives, for the means over a grid's cells from the nodes of a `fine` one.
over_cells <- function(at_places, grid, fine, window, pattern) {
  nodes <- grid_cells(fine, window)
  cells <- grid_cells(grid, window, points = nodes[c("x", "y")])
  found <- at_places(list2DF(nodes[c("x", "y")]))
  quarters <- (nodes$index - 1) %% fine$nx %% 2 + 2 * ((nodes$index - 1) %/% fine$nx %% 2)
  warn_of_total_error(interleaved_error(found$values, nodes$area, quarters), pattern)
  add_up <- function(values) cell_sums(nodes$area * values, cells$holder, length(cells$x))
  masses <- add_up(found$values)
  weighted_mean <- function(slopes) ifelse(masses > 0, add_up(found$values * slopes) / masses, 0)
  gradient <- if (!is.null(found$gradient)) {
    do.call(cbind, lapply(asplit(found$gradient, 2), function(slopes) weighted_mean(c(slopes))))
  }
  list(values = masses / cells$area, gradient = gradient)
}

# The slopes in the fit's coefficients of the log of the conditional intensity, which has these
# `values`.
conditional_gradient <- function(fit, at, window, values) {
  free <- as.character(smooth_parameters(fit$specified))
  slopes <- lapply(stats::setNames(free, sprintf("log(%s)", free)), function(name) {
    fit$model$parameters[[name]] <- fit$model$parameters[[name]] * exp(-1e-6)
    lower <- conditional_intensity(fit, at, window)$values
    ifelse(values > 0 & lower > 0, 1e6 * log(values / lower), 0)
  })
  do.call(cbind, c(list(gradient_at(fit, at, window)), slopes))
}

#' @export
residual_parts.coxrs_gibbs_fit <- function(fit, grid, power) {
  window <- window_of(fit$pattern)
  fine <- divided_grid(grid, mean_spacing(fit$pattern), 24)
  counts <- function(points) 1
  if (fit$settings$boundary == "border") {
    counts <- function(points) boundary_distance(points, window) >= model_range(fit$model)
  }
  trend <- lay_surface(fit$model$intensity, window, "beta", fit$pattern)
  trend$values <- (trend$values > 0) * trend$values^(1 - power)
  fine <- grid_cells(fine, window, trend)
  nodes <- fine[c("x", "y")]
  cells <- grid_cells(grid, window, points = nodes)
  add_up <- function(values) cell_sums(values, cells$holder, length(cells$x))
  # The midpoint rule, unless it misses a narrow feature of the trend.
  masses <- surface_at(fit$model$intensity, nodes, window, "beta")
  masses <- (masses > 0) * masses^(1 - power) * fine$area
  if (any(abs(add_up(masses - fine$mass)) > 0.005 * add_up(fine$mass))) masses <- fine$mass
  fit$model$intensity <- 1
  found <- conditional_intensity(fit, nodes, window, 1 - power)
  list(
    weights = counts(fit$pattern) * (trend$at_points * found$at_points)^-power,
    expected = add_up(counts(fine) * found$values * masses)
  )
}

# The grid cut into `per_spacing` cells to the points' `spacing`, as far as a limit on cells allows.
divided_grid <- function(grid, spacing, per_spacing) {
  spacings <- max(cell_sides(grid)) / spacing
  parts <- max(1, min(ceiling(per_spacing * spacings), floor(sqrt(4e6 / grid$nx / grid$ny))))
  if (parts < spacings) {
    caution(
      "The window is too sparse, or the pattern too large, for the conditional intensity's ",
      "integral to have a node for each point. The expected count in a cell may be in error by ",
      "about ", rounded(100 * min(1, 1 / parts), 1), "%."
    )
  }
  replace(grid, c("nx", "ny"), list(parts * grid$nx, parts * grid$ny))
}

#' @export
plot.coxrs_gibbs_fit <- function(x, type = "interaction", ...) {
  switch(check_choice(type, "type", c("interaction", "trend", "K", "L", "g")),
    interaction = plot(interaction_function(x), ...),
    trend = plot(predict(x, type = "trend"), ...),
    NextMethod()
  )
  invisible(x)
}

#' @export
profile.coxrs_gibbs_fit <- function(fitted, ...) {
  check_no_dots(...)
  table <- check_format(fitted)$settings$profile
  if (is.null(table)) {
    fail("`profile()` needs a Gibbs fit whose `range` or `saturation` was left out.")
  }
  table$logLik <- table$logLik - max(table$logLik)
  table <- table[table$logLik == stats::ave(table$logLik, table[[1]], FUN = max), ]
  new_table(as.list(table), "coxrs_profile", "Profile log pseudolikelihood")
}

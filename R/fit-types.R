# Fits with several types of point: a trend for each, and one contrast over all pairs of types.

#' @export
fit_model.coxrs_multi_lgcp <- function(model, problem, method, arguments) {
  check_names(arguments, names(formals(contrast_settings))[-1])
  check_type_counts(problem$pattern, model, if (anyNA(parameters(model))) 4 else 1)
  models <- type_models(model)
  trends <- Map(fit_trend, type_patterns(problem$pattern, model), list(problem$trend), models)
  supports <- lapply(trends, fitted_support)
  widest <- supports[[which.max(vapply(lapply(supports, window_of), window_area, 0))]]
  pooled <- `attr<-`(problem$pattern, "about", attr(widest, "about"))
  settings <- do.call(contrast_settings, c(list(pooled), arguments))
  settings$spec$r <- settings$spec$r[c(TRUE, FALSE, FALSE, FALSE)]
  found <- estimate_by_cross_contrast(trends, supports, model, settings)
  settled <- Map(settle_model, trends, models, list(numeric()))
  fitted <- check_validity(with_parameters(model, found$values))
  fitted$intensity <- lapply(settled, function(one) one$model$intensity)
  coefficients <- unlist(unname(Map(function(one, type) {
    stats::setNames(one$coefficients, type_terms(type, names(one$coefficients)))
  }, settled, model$types)))
  variance <- if (!isTRUE(problem$is_rough)) {
    terms <- names(coefficients)
    `dimnames<-`(cross_sandwich(trends, fitted, fixes_level(model)), list(terms, terms))
  }
  troubled <- Map(type_terms, model$types, lapply(trends, `[[`, "boundary"))
  c(found[c("objective", "converged")], list(
    model = fitted, coefficients = coefficients, derived = fixes_level(model), vcov = variance,
    average = sum(vapply(settled, `[[`, 0, "average")), title = contrast_title(settings),
    settings = settings,
    boundary = c(unlist(troubled, use.names = FALSE), found$boundary), class = "coxrs_types_fit"
  ))
}

estimate_by_cross_contrast <- function(trends, supports, model, settings) {
  free <- free_searches(model, trends[[1]]$pattern, settings$rmax)
  if (length(free) == 0) {
    return(list(values = numeric(), objective = NA_real_, converged = TRUE))
  }
  estimates <- lapply(type_pairs(model$types), function(pair) {
    spec <- settings$spec
    spec$window <- support_window(wider_support(supports[pair]))
    estimate_between(
      lapply(trends[pair], `[[`, "pattern"), spec, lapply(trends[pair], function(trend) {
        if (!all(vapply(trends, `[[`, TRUE, "constant"))) fitted_at_points(trend, always = TRUE)
      })
    )
  })
  found <- call_engine(
    engine_cross_contrast,
    model = describe(model), free = free, estimates = estimates, settings = settings
  )
  found$values <- stats::setNames(found$values, names(free))
  c(found, list(boundary = at_limits(free, found$values)))
}

# The variance of all the types' coefficients, which clustering ties together.
cross_sandwich <- function(trends, model, derived) {
  rows <- lapply(model$types, function(from) {
    do.call(cbind, lapply(model$types, function(to) {
      pair <- trends[unique(c(from, to))]
      meat <- cluster_information(pair, describe(model, c(from, to)))
      if (from == to) meat <- meat + pair[[1]]$information
      sides <- lapply(pair, function(trend) term_map(trend, derived) %*% inverse_poisson(trend))
      sides[[1]] %*% meat %*% t(sides[[length(sides)]])
    }))
  })
  variance <- do.call(rbind, rows)
  (variance + t(variance)) / 2
}

# A table from each type's own fit.
type_tables <- function(fit, make) {
  Map(function(pattern, model) {
    make(structure(replace(fit, c("pattern", "model"), list(pattern, model)), class = "coxrs_fit"))
  }, type_patterns(fit$pattern, fit$model), type_models(fit$model))
}

stack_tables <- function(tables, pattern) {
  stacked <- list2DF(stack_types(tables))
  attributes(stacked)[c("class", "about")] <- attributes(tables[[1]])[c("class", "about")]
  if (inherits(stacked, "coxrs_map")) attr(stacked, "about")$points <- pattern
  stacked
}

#' @export
predict.coxrs_types_fit <- function(object, grid = NULL, window = NULL, at = NULL,
                                    type = "intensity", ..., data = NULL, interval = FALSE,
                                    level = 0.95) {
  check_no_dots(...)
  check_scale(type, "share")
  check_level(level, interval)
  window <- later_window(window, window_of(check_format(object)$pattern))
  at <- fit_places(at, object, window, grid, data)
  fit <- with_scenario(object, data, window, at)
  if (is.null(grid)) grid <- native_grid(model_intensity(unthinned(fit$model)), window)
  tables <- type_tables(fit, function(own) {
    predict_trend(own, grid, window, at, type, check_flag(interval, "interval"))
  })
  map <- stack_tables(tables, fit$pattern)
  if (interval) attr(map, "gradient") <- joint_gradient(tables)
  with_interval(if (type == "share") as_shares(map, length(tables)) else map, fit, type, level)
}

# The gradient of each type's predictions in turn, in the coefficients of all.
joint_gradient <- function(tables) {
  type <- rep(seq_along(tables), each = nrow(tables[[1]]))
  do.call(cbind, lapply(seq_along(tables), function(k) {
    own <- attr(tables[[k]], "gradient")
    gradient <- (type == k) * own[rep_len(seq_len(nrow(own)), length(type)), , drop = FALSE]
    `colnames<-`(gradient, type_terms(names(tables)[k], colnames(own)))
  }))
}

# Each type's share of the intensities in a map that has `count` types in turn, with any "gradient"
# of its log. It is NA where no type may have a point.
as_shares <- function(map, count) {
  place <- rep(seq_len(nrow(map) / count), count)
  totals <- rowsum(map$value, place)[place]
  map$value <- ifelse(totals > 0, map$value / totals, NA_real_)
  gradient <- attr(map, "gradient")
  if (!is.null(gradient)) {
    attr(map, "gradient") <- gradient - rowsum(map$value * gradient, place)[place, , drop = FALSE]
  }
  map
}

#' @export
residuals.coxrs_types_fit <- function(object, type = "raw", grid = NULL, ...) {
  if (is.null(grid)) grid <- residual_grid(object$pattern, 10 * length(object$model$types))
  stack_tables(type_tables(object, function(fit) residuals(fit, type, grid, ...)), object$pattern)
}

#' @export
bootstrap_estimates.coxrs_types_fit <- function(fit, nsim, seed) refit_simulations(fit, nsim, seed)

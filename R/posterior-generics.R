# The methods that a posterior shares with a fit.

# The draws of the trends' coefficients, and of the logs of a Gibbs model's parameters.
coefficient_table <- function(posterior) {
  draws <- check_format(posterior)$draws
  terms <- unlist(Map(function(surface, number) {
    own <- union("(Intercept)", names(trends_in(surface)[[1]]$coefficients))
    terms_of_type(posterior$model, posterior$model$types[number], own)
  }, posterior_surfaces(posterior), seq_along(posterior_surfaces(posterior))))
  terms <- c(terms, colnames(posterior[["gibbs"]]$terms))
  terms <- c(terms, grep("^kappa:", colnames(draws), value = TRUE))
  terms <- c(terms, type_terms(names(posterior[["sources"]]), "(Intercept)"))
  table <- draws[, intersect(colnames(draws), terms), drop = FALSE]
  if (inherits(posterior$model, "coxrs_gibbs")) {
    free <- smooth_parameters(posterior$specified)
    table <- cbind(table, `colnames<-`(log(draws[, free, drop = FALSE]), sprintf("log(%s)", free)))
  }
  if (ncol(table) == 0) note("This posterior sampled no coefficient of a trend.")
  table
}

# The draws of every term that comes before `total`.
parameter_table <- function(posterior) {
  draws <- check_format(posterior)$draws
  is_later <- is_total(colnames(draws)) | startsWith(colnames(draws), "log_intensity[")
  draws[, cumsum(is_later) == 0, drop = FALSE]
}

is_total <- function(terms) grepl("^(.*:)?total(\\[[0-9]+\\])?$", terms)

#' @rdname posterior_methods
#' @export
coef.coxrs_posterior <- function(object, ...) {
  check_no_dots(...)
  colMeans(coefficient_table(object))
}

#' @rdname posterior_methods
#' @export
vcov.coxrs_posterior <- function(object, ...) {
  check_no_dots(...)
  stats::cov(coefficient_table(object))
}

#' @rdname posterior_methods
#' @export
confint.coxrs_posterior <- function(object, parm, level = 0.95, ...) {
  check_no_dots(...)
  tails <- c(1 - check_share(level, "level"), 1 + level) / 2
  draws <- coefficient_table(object)
  if (!missing(parm)) {
    draws <- cbind(
      draws, object$draws[, !colnames(object$draws) %in% colnames(draws), drop = FALSE]
    )
    known <- if (is.numeric(parm)) seq_len(ncol(draws)) else colnames(draws)
    for (one in parm[!parm %in% known]) {
      refuse("parm", paste("among", listed(quoted(colnames(draws)))), one)
    }
    draws <- draws[, parm, drop = FALSE]
  }
  limits <- do.call(cbind, summarise_draws(t(draws), tails)[3:4])
  `dimnames<-`(limits, list(colnames(draws), limit_names(level)))
}

# The argument names are those of every other tidy() method.
# nolint start: object_name_linter.
#' @rdname posterior_methods
#' @export
tidy.coxrs_posterior <- function(x, conf.int = TRUE, conf.level = 0.95, exponentiate = FALSE, ...) {
  # nolint end
  check_no_dots(...)
  draws <- parameter_table(x)
  if (ncol(draws) == 0) note("This posterior sampled no parameter. `summary()` gives its total.")
  if (check_flag(exponentiate, "exponentiate")) {
    terms <- intersect(colnames(suppressMessages(coefficient_table(x))), colnames(draws))
    draws[, terms] <- exp(draws[, terms])
  }
  tails <- c(1 - check_share(conf.level, "conf.level"), 1 + conf.level) / 2
  columns <- lapply(summarise_draws(t(draws), tails), unname)
  names(columns) <- c("estimate", "std.error", "conf.low", "conf.high")
  table <- data.frame(term = as.character(colnames(draws)), columns)
  if (check_flag(conf.int, "conf.int")) table else table[-(4:5)]
}

#' @rdname posterior_methods
#' @export
glance.coxrs_posterior <- function(x, ...) {
  check_no_dots(...)
  worst <- worst_mixing(check_format(x)$mixing)
  data.frame(
    model = x$model$family, method = x$run$sampler, nobs = nobs(x), chains = x$run$chains,
    draws = nrow(x$draws), rhat = worst[["rhat"]], ess_bulk = worst[["ess"]],
    converged = length(mixing_troubles(x)) == 0
  )
}

#' @export
nobs.coxrs_posterior <- nobs.coxrs_fit

#' @export
formula.coxrs_posterior <- function(x, ...) formula.coxrs_fit(freed(inputs_of(x, "`formula()`")))

#' @export
terms.coxrs_posterior <- terms.coxrs_fit

#' @rdname posterior_methods
#' @export
as.array.coxrs_posterior <- function(x, ...) {
  check_no_dots(...)
  draws <- check_format(x)$draws
  names <- list(
    iterations = NULL, chains = paste0("chain:", seq_len(x$run$chains)),
    parameters = colnames(draws)
  )
  array(draws, c(x$run$draws, x$run$chains, ncol(draws)), names)
}

#' @rdname posterior_methods
#' @export
as.matrix.coxrs_posterior <- function(x, ...) {
  check_no_dots(...)
  check_format(x)$draws
}

# For each type, the surface of the posterior mean intensity of the points that are observed.
mean_surfaces <- function(posterior) {
  refuse_restored(posterior, "A residual")
  lapply(posterior_trends(posterior), function(part) {
    factors <- cell_factors(posterior, part, cbind(posterior$factor$mean[part$rows]), NA)
    cells <- c(lapply(posterior$cells[c("x", "y")], `[`, part$rows), list(value = c(factors)))
    map <- new_map(cells, posterior$grid, posterior$window, "")
    surface_product(part$surface, as.im(map), retention(posterior$model))
  })
}

# A fit that has a Gibbs posterior's means as its estimates.
gibbs_mean_fit <- function(posterior) {
  fields <- c(posterior[c("pattern", "model")], list(settings = posterior$gibbs["boundary"]))
  new_saveable(fields, c(gibbs_fit_class(posterior$model), "coxrs_fit"))
}

#' @rdname posterior_methods
#' @export
fitted.coxrs_posterior <- function(object, ...) {
  if (is_surveyed(check_format(object))) {
    return(fitted.coxrs_survey_fit(object, ...))
  }
  if (inherits(check_format(object)$model, "coxrs_gibbs")) {
    return(stats::fitted(gibbs_mean_fit(object), ...))
  }
  check_no_dots(...)
  pattern <- object$pattern
  refuse_restored(object, "A fitted value")
  lacks_fields <- length(object$fields) == 0 && !is.null(posterior_trends(object)[[1]]$trend)
  if (lacks_fields || nrow(pattern) == 0) {
    return(intensity_at_points(pattern, object$model, mean_surfaces(object)))
  }
  # Within a cell, the mean of the draws' trends is not the trend of their mean.
  at <- list2DF(as.list(pattern)[c("x", "y")])
  means <- predict_at_places(object, at, NULL, list(type = "intensity", probs = numeric()))$mean
  type <- if (is.null(object$model$types)) 1 else match(pattern$type, object$model$types)
  means[seq_len(nrow(at)) + (type - 1) * nrow(at)] *
    surface_at(retention(object$model), at, window_of(pattern))
}

#' @rdname posterior_methods
#' @export
residuals.coxrs_posterior <- function(object, type = "raw", grid = NULL, ...) {
  if (is_surveyed(check_format(object))) {
    return(residuals.coxrs_survey_fit(object, type, grid, ...))
  }
  if (inherits(check_format(object)$model, "coxrs_gibbs")) {
    return(residuals(gibbs_mean_fit(object), type, grid, ...))
  }
  surfaces <- mean_surfaces(object)
  types <- object$model$types
  model <- if (is.null(types)) {
    model_poisson(surfaces[[1]])
  } else {
    list(types = types, intensity = surfaces)
  }
  class <- c(if (!is.null(types)) "coxrs_types_fit", "coxrs_fit")
  residuals(new_saveable(list(pattern = object$pattern, model = model), class), type, grid, ...)
}

# What a posterior was sampled from, which format 1 did not keep.
inputs_of <- function(posterior, verb) {
  inputs <- check_format(posterior)[["inputs"]]
  if (is.null(inputs)) {
    fail(
      verb, " needs the posterior's formula and data, which this one was saved without. Sample it ",
      "again."
    )
  }
  held <- data_inputs(posterior)
  c(inputs, held[!names(held) %in% names(inputs)], list(model = posterior$specified))
}

# The inputs with all that a fit estimated left to be sampled.
freed <- function(given) {
  replace(given[names(given) != "freed"], names(given[["freed"]]), given[["freed"]])
}

# Estimates do not hold for another formula, model or data.
updated_inputs <- function(given, fixed, is_changed) {
  if (is.null(given[["freed"]]) || (check_flag(fixed, "fixed") && !is_changed)) {
    return(given)
  }
  if (fixed) note("The fit's estimates were for the old model, so they are now sampled.")
  freed(given)
}

#' @rdname posterior_methods
#' @export
update.coxrs_posterior <- function(object, formula = NULL, model = NULL, data = NULL, ...) {
  changes <- check_names(list(...), c(posterior_arguments, "fixed"))
  is_changed <- !all(vapply(list(formula, model, data), is.null, TRUE))
  given <- updated_inputs(
    inputs_of(object, "`update()`"), c(changes, fixed = TRUE)[["fixed"]], is_changed
  )
  changes$fixed <- NULL
  if (!is.null(formula) || !is.null(data)) {
    window <- c(changes, given$arguments)[["window"]]
    changed <- update_problem(given, stats::formula(object), formula, data, window)
    given[names(changed)] <- changed
  }
  arguments <- given$arguments
  if (!is.null(model)) {
    given$model <- model_for(check_model(model), given$pattern)
    if (!identical(class(unthinned(given$model)), class(unthinned(object$specified)))) {
      dropped <- intersect(
        names(arguments), c("priors", "sampler", "thin", "method", "boundary", "cells")
      )
      arguments[dropped] <- NULL
      dropped <- setdiff(dropped, names(changes))
      if (length(dropped) > 0) {
        note("The new posterior does not take ", listed(ticked(dropped)), " from the old one.")
      }
    }
  }
  # A new `grid` would otherwise change what the cells stand for.
  if (is_log_gaussian(given$model)) arguments$cells <- object$run$cells
  arguments[names(changes)] <- changes
  run_posterior(given, arguments)
}

# Repeats a fit with some of its inputs changed.

#' @rdname fit_methods
#' @export
update.coxrs_fit <- function(object, formula = NULL, model = NULL, data = NULL, method = NULL,
                             ...) {
  problem <- check_format(object)[c("pattern", "trend", "response")]
  problem$data <- kept_data(object, parent.frame())
  if (!is.null(formula) || !is.null(data)) {
    problem <- update_problem(problem, stats::formula(object), formula, data)
  }
  model <- if (is.null(model)) object$specified else check_model(model)
  if (is.null(method) && object$method %in% estimators(model)) method <- object$method
  method <- choose_estimator(model, method)
  arguments <- list(...)
  kept <- kept_arguments(object, model, method, names(arguments))
  run_fit(problem, model, method, c(kept, arguments))
}

# A fit in format 1 may hold just the expression that gave its `data`. That serves if the caller can
# still see it, and it agrees with the covariates that the fit does hold.
kept_data <- function(fit, caller) {
  if (is.null(fit[["data_source"]])) {
    return(fit[["data"]])
  }
  data <- if (is.name(fit$data_source)) get0(as.character(fit$data_source), caller)
  images <- Filter(function(covariate) inherits(covariate, "im"), fit$trend$covariates)
  shared <- intersect(names(images), names(data))
  if (is.list(data) && identical(unclass(data)[shared], images[shared])) unclass(data)
}

# The fit's own arguments that mean the same to the new estimator, and are not `replaced`.
kept_arguments <- function(fit, model, method, replaced) {
  given <- setdiff(names(fit$arguments), replaced)
  shared <- c("boundary", "rmax"[!identical(fit$arguments[["rmax"]], Inf) || method != "contrast"])
  kept <- intersect(given, estimator_arguments(model, method))
  if (method != fit$method) kept <- intersect(kept, shared)
  if (length(kept) < length(given)) {
    note("The new fit does not take ", listed(ticked(setdiff(given, kept))), " from the old one.")
  }
  fit$arguments[kept]
}

# A name means what it does in the new `data`, or else in the fit, or else where the changes were
# written.
update_problem <- function(problem, old, changes, data) {
  check_data(data)
  if (!is.null(changes)) check_class(changes, "formula", "formula", "a formula")
  formula <- if (is.null(changes)) old else stats::update.formula(old, changes)
  data <- c(self_contained(unclass(data)), problem$trend$covariates, problem$data)
  data <- data[!duplicated(names(data))]
  home <- if (is.null(changes)) globalenv() else environment(changes)
  environment(formula) <- list2env(as.list(environment(old), all.names = TRUE), parent = home)
  if (!identical(formula[[2]], problem$response)) {
    return(c(read_formula(formula, data), list(data = data)))
  }
  replace(problem, c("trend", "data"), list(new_trend(formula[-2], data, problem$pattern), data))
}

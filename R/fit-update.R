# Repeats a fit with some of its inputs changed.

#' @rdname fit_methods
#' @export
update.coxrs_fit <- function(object, formula = NULL, model = NULL, data = NULL, method = NULL,
                             ...) {
  problem <- check_format(object)[c("pattern", "trend", "response", "data_source")]
  if (!is.null(formula) || !is.null(data)) {
    problem <- update_problem(problem, stats::formula(object), formula, data, parent.frame())
  }
  model <- if (is.null(model)) object$specified else check_model(model)
  if (is.null(method) && object$method %in% estimators(model)) method <- object$method
  method <- choose_estimator(model, method)
  kept <- if (method == object$method) object$arguments else list()
  arguments <- list(...)
  run_fit(problem, model, method, c(kept[!names(kept) %in% names(arguments)], arguments))
}

# A fit holds the covariates that it uses. Others are sought in the `data` that it was given, if
# the caller can still see that.
update_problem <- function(problem, old, changes, data, caller) {
  check_data(data)
  if (!is.null(changes)) check_class(changes, "formula", "formula", "a formula")
  formula <- if (is.null(changes)) old else stats::update.formula(old, changes)
  earlier <- tryCatch(eval(problem$data_source, caller), error = function(error) NULL)
  data <- c(unclass(data), problem$trend$covariates, if (is.list(earlier)) unclass(earlier))
  environment(formula) <- list2env(as.list(environment(old)), parent = caller)
  if (!identical(formula[[2]], problem$response)) {
    return(c(read_formula(formula, data), problem["data_source"]))
  }
  problem$trend <- new_trend(formula[-2], data, problem$pattern)
  problem
}

# R's other generics. Where one has no meaning, its default would return NULL, so it says so.

#' @rdname fit_methods
#' @export
fitted.coxrs_fit <- function(object, ...) {
  check_no_dots(...)
  pattern <- check_format(object)$pattern
  if (is_gibbs_fit(object)) {
    window <- window_of(pattern)
    trend <- surface_at(object$model$intensity, pattern[c("x", "y")], window, "beta")
    return(trend * conditional_intensity(object, pattern[1, c("x", "y")], window)$at_points)
  }
  intensity_at_points(pattern, object$model, lapply(type_models(object$model), model_intensity))
}

# Each point's value of the surface of its own type.
intensity_at_points <- function(pattern, model, surfaces) {
  values <- numeric(nrow(pattern))
  type <- if (is.null(model$types)) rep(1, nrow(pattern)) else match(pattern$type, model$types)
  for (k in unique(type)) {
    values[type == k] <- surface_at(
      surfaces[[k]], pattern[type == k, c("x", "y")], window_of(pattern)
    )
  }
  values
}

#' @rdname fit_methods
#' @export
drop1.coxrs_fit <- function(object, scope, ...) {
  labels <- attr(check_format(object)$trend$terms, "term.labels")
  if (missing(scope)) scope <- stats::drop.scope(object$trend$terms)
  if (inherits(scope, "formula")) {
    scope <- attr(stats::terms(stats::update.formula(stats::formula(object), scope)), "term.labels")
  }
  if (length(labels) == 0) fail("This trend has no term to drop.")
  tests <- lapply(scope, function(term) {
    check_choice(term, "scope", labels)
    smaller <- update(object, stats::as.formula(paste(". ~ . -", term), globalenv()))
    test <- anova(smaller, object, ...)[2, -(1:2)]
    if (is.null(test$mc.error)) test$mc.error <- 0
    test
  })
  table <- data.frame(term = scope, do.call(rbind, tests), row.names = NULL)
  if (all(table$mc.error == 0)) table[names(table) != "mc.error"] else table
}

#' @export
terms.coxrs_fit <- function(x, ...) stats::terms(stats::formula(x))

#' @export
deviance.coxrs_fit <- function(object, ...) -2 * as.double(logLik(object, ...))

# Tests and intervals are referred to the normal distribution.
#' @export
df.residual.coxrs_fit <- function(object, ...) Inf

#' @export
weights.coxrs_fit <- function(object, ...) rep(1, nobs(object))

#' @export
coef.coxrs_model <- function(object, ...) {
  check_no_dots(...)
  reported(check_format(object))
}

# A method that refuses, and says what to do.
no_method <- function(generic, kind, remedy) {
  refusal <- function(object, ...) fail("`", generic, "()` has no meaning for ", kind, ". ", remedy)
  names(formals(refusal))[1] <- names(formals(getExportedValue("stats", generic)))[1]
  refusal
}

not_for_model <- function(generic) {
  no_method(generic, "a model without data", "Give it some with `fit_process()`.")
}

#' @export
fitted.coxrs_model <- not_for_model("fitted")

#' @export
residuals.coxrs_model <- not_for_model("residuals")

#' @export
deviance.coxrs_model <- not_for_model("deviance")

#' @export
df.residual.coxrs_model <- not_for_model("df.residual")

#' @export
weights.coxrs_model <- not_for_model("weights")

not_for_posterior <- function(generic) {
  no_method(generic, "a posterior", "Compare models with `cross_validate()`.")
}

#' @export
logLik.coxrs_posterior <- not_for_posterior("logLik")

#' @export
deviance.coxrs_posterior <- not_for_posterior("deviance")

#' @export
df.residual.coxrs_posterior <- not_for_posterior("df.residual")

#' @export
anova.coxrs_posterior <- not_for_posterior("anova")

#' @export
drop1.coxrs_posterior <- not_for_posterior("drop1")

#' @export
weights.coxrs_posterior <- weights.coxrs_fit

not_for_trend <- function(generic) {
  no_method(
    generic, "a point process, whose trend is integrated over a window",
    "See `formula()` and `predict()`."
  )
}

#' @export
extractAIC.coxrs_fit <- no_method(
  "extractAIC", "a fit that keeps no call for `step()`", "Use `drop1()`, `anova()` or `AIC()`."
)

#' @export
sigma.coxrs_fit <- no_method("sigma", "a point process", "See `residuals()`.")

#' @export
sigma.coxrs_posterior <- sigma.coxrs_fit

#' @export
model.frame.coxrs_fit <- not_for_trend("model.frame")

#' @export
model.frame.coxrs_posterior <- not_for_trend("model.frame")

#' @export
model.matrix.coxrs_fit <- not_for_trend("model.matrix")

#' @export
model.matrix.coxrs_posterior <- not_for_trend("model.matrix")

#' @export
getCall.coxrs_fit <- not_for_trend("getCall")

#' @export
getCall.coxrs_posterior <- not_for_trend("getCall")

#' @export
variable.names.coxrs_fit <- not_for_trend("variable.names")

#' @export
variable.names.coxrs_posterior <- not_for_trend("variable.names")

#' @export
case.names.coxrs_fit <- not_for_trend("case.names")

#' @export
case.names.coxrs_posterior <- not_for_trend("case.names")

# The estimates of a Gibbs fit, its likelihood, and tests between such fits.

# The argument names are those of every other tidy() method.
# nolint start: object_name_linter.
#' @export
tidy.coxrs_gibbs_fit <- function(x, conf.int = TRUE, conf.level = 0.95, method = "sandwich",
                                 nsim = 199, seed = NULL, ...) {
  # nolint end
  check_no_dots(...)
  limits <- uncertainty(x, check_share(conf.level, "conf.level"), method, nsim, seed)
  trend <- coef(x)[seq_len(x$trend_terms)]
  values <- reported(x$model)
  rows <- match(c(names(trend), sprintf("log(%s)", names(values))), rownames(limits))
  is_log <- seq_along(rows) > length(trend)
  limits <- unname(limits[rows, , drop = FALSE])
  limits[is_log, ] <- cbind(values * limits[is_log, 1], exp(limits[is_log, 2:3, drop = FALSE]))
  table <- data.frame(
    term = names(c(trend, values)), estimate = unname(c(trend, values)), std.error = limits[, 1],
    conf.low = limits[, 2], conf.high = limits[, 3]
  )
  if (!is.null(x$monte_carlo)) {
    table$mc.error <- unname(sqrt(diag(x$monte_carlo))[rows] * ifelse(is_log, table$estimate, 1))
  }
  if (check_flag(conf.int, "conf.int")) table else table[-(4:5)]
}

#' @export
logLik.coxrs_gibbs_fit <- function(object, ...) {
  if (!has_likelihood(check_format(object))) {
    return(NextMethod())
  }
  check_no_dots(...)
  found <- gibbs_log_likelihood(object)
  df <- object$trend_terms - object$derived + length(free_parameters(object$specified))
  structure(
    found[["value"]], df = df, nobs = nobs(object), mc.error = found[["error"]], class = "logLik"
  )
}

# As `compare_fits()`, for two likelihood fits of which one or both are Gibbs processes.
compare_gibbs <- function(first, second) {
  fits <- list(first, second)
  is_gibbs <- vapply(fits, inherits, TRUE, "coxrs_gibbs_fit")
  if (!is_nested_gibbs(first, second) && !is_nested_gibbs(second, first)) {
    fail(
      "`anova()` needs nested fits with the same `boundary`: a Poisson process within any ",
      "Gibbs process, or one with fewer terms, steps or classes within another. Compare others ",
      "by `AIC()`."
    )
  }
  heights <- lapply(fits, stats::logLik)
  df <- diff(vapply(heights, attr, 0, "df"))
  if (df == 0) {
    fail("`anova()` needs nested fits: one must estimate all that the other does, and more.")
  }
  errors <- vapply(heights[is_gibbs], attr, 0, "mc.error")
  c(abs(df), 2 * sign(df) * diff(vapply(heights, c, 0)), 2 * sqrt(sum(errors^2)))
}

is_nested_gibbs <- function(small, large) {
  terms <- function(fit) {
    has_level <- !fixes_level(fit$specified) || has_class_betas(fit$specified)
    c(attr(fit$trend$terms, "term.labels"), "1"[has_level])
  }
  if (!inherits(large, "coxrs_gibbs_fit") || !all(terms(small) %in% terms(large))) {
    return(FALSE)
  }
  is_border <- large$settings$boundary == "border"
  if (inherits(small$model, "coxrs_poisson")) {
    return(!is_border && !has_marks(large$model))
  }
  kind <- function(fit) {
    border <- signif(model_range(fit$settings$start), 5)[is_border]
    c(fit$model$within, fit$settings$boundary, border)
  }
  cuts <- function(fit) {
    values <- c(fit$model$parameters, fit$model$settings)
    signif(values[grepl("^(range|break|saturation)", names(values))], 5)
  }
  identical(kind(small), kind(large)) && all(cuts(small) %in% cuts(large))
}

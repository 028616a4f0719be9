# Fits of a Gibbs process with several types: their maps, their residuals and tests between them.

is_multi_gibbs_fit <- function(fit) inherits(fit, "coxrs_multi_gibbs_fit")

# The result of `f` for a view of each type. That is a Gibbs fit, with the `whole` pattern beside.
by_gibbs_type <- function(fit, f, ...) {
  patterns <- type_patterns(check_format(fit)$pattern, fit$model)
  message_once(warn_once(Map(function(pattern, type) {
    view <- replace(fit, c("whole", "own_type", "pattern"), list(fit$pattern, type, pattern))
    view$model$intensity <- fit$model$intensity[[type]]
    f(`class<-`(view, setdiff(class(fit), "coxrs_multi_gibbs_fit")), ...)
  }, patterns, names(patterns))))
}

#' @export
predict.coxrs_multi_gibbs_fit <- function(object, grid = NULL, window = NULL, at = NULL,
                                          type = "intensity", ..., data = NULL, interval = FALSE,
                                          level = 0.95) {
  check_no_dots(...)
  if (check_scale(type, c("trend", "share")) != "share") {
    tables <- by_gibbs_type(
      object, predict, grid, window, at, type, data = data, interval = interval, level = level
    )
    return(stack_tables(tables, object$pattern))
  }
  check_level(level, interval)
  tables <- by_gibbs_type(object, predict_conditional, grid, window, at, type, data, interval)
  map <- stack_tables(tables, object$pattern)
  attr(map, "gradient") <- do.call(rbind, lapply(tables, attr, "gradient"))
  with_interval(as_shares(map, length(tables)), object, type, level)
}

#' @export
residuals.coxrs_multi_gibbs_fit <- function(object, type = "raw", grid = NULL, ...) {
  if (is.null(grid)) grid <- residual_grid(object$pattern, 10 * length(object$model$types))
  stack_tables(by_gibbs_type(object, residuals, type, grid, ...), object$pattern)
}

#' @export
fitted.coxrs_multi_gibbs_fit <- function(object, ...) {
  values <- unlist(by_gibbs_type(object, stats::fitted, ...), use.names = FALSE)
  values[order(order(match(object$pattern$type, object$model$types)))]
}

# What `gibbs_nesting()` gives. The smaller fit's terms must be among the larger's by name.
type_nesting <- function(small, large) {
  obstacle <- type_obstacle(small, large)
  if (!is.null(obstacle)) {
    return(list(obstacle = obstacle))
  }
  terms <- names(coef(large))
  is_shared <- terms %in% names(coef(small))
  gammas <- by_pair(small$model, "gamma")
  hypothesis <- pmax(log(gammas), log_zero)[match(terms, sprintf("log(%s)", names(gammas)))]
  hypothesis[is.na(hypothesis) | is_shared] <- 0
  is_estimated <- seq_along(terms) > large$derived
  list(
    df = sum(!is_shared), tested = is_estimated, gap = pmax(coef(large), log_zero) - hypothesis,
    directions = diag(length(terms))[is_estimated, is_shared & is_estimated, drop = FALSE],
    profiled = 0
  )
}

type_obstacle <- function(small, large) {
  if (!is_multi_gibbs_fit(small) || !identical(small$model$types, large$model$types) ||
        !is_multi_gibbs_fit(large)) {
    return("one has no types, or others. For no interaction, use `model_multi_strauss(range = 0)`")
  }
  differs <- function(name) by_pair(small$model, name) != by_pair(large$model, name)
  is_idle <- by_pair(small$specified, "gamma") %in% 1
  is_fixed <- !is.na(by_pair(large$specified, "gamma"))
  is_searched <- "range" %in% free_parameters(large$specified)
  if (any(differs("hardcore"), differs("range") & !is_idle, is_searched)) {
    "they do not have the same given `range` and the same `hardcore`"
  } else if (any(differs("gamma") & is_fixed)) {
    "they fix a `gamma` at different values"
  } else if (!identical(small$specified$intensity, large$specified$intensity)) {
    "they do not give the same `beta`"
  } else if (!all(names(coef(small)) %in% names(coef(large))) || !is_nested_source(small, large)) {
    trend_obstacle$obstacle
  }
}

# Maximum likelihood for a survey or a joint model that has no field.

check_survey_model <- function(model, classes) {
  if (!inherits(model, classes)) {
    fail(
      "A survey takes `model_poisson()` in `fit_process()`, and that or `model_lgcp()` in ",
      "`sample_posterior()`, not this model here (", model$title, ")."
    )
  }
  if (fixes_level(model) || inherits(model, "coxrs_thinned")) {
    fail(
      "A survey's level is set by its formula, so its model takes no `intensity`, `mean` or ",
      "thinning. Give a known factor as `offset(log(factor))`."
    )
  }
}

fit_survey <- function(model, problem, method, arguments) {
  check_survey_model(model, "coxrs_poisson")
  check_names(arguments)
  window <- window_of(problem$pattern)
  design <- resolved_design(lapply(sources_in(problem), data_inputs), window, as_grid(64, window))
  likelihood <- survey_likelihood(design)
  found <- fisher_scoring(
    function(at) survey_derivatives(likelihood, at), survey_start(design, likelihood)
  )
  values <- drop(design$basis %*% found$at)
  variance <- design$basis %*% floored_inverse(found$information) %*% t(design$basis)
  is_detection <- names(values) %in% names(design$detection)
  values[is_detection] <- exp(values[is_detection])
  c(settled_sources(design, model, values, !is.null(problem[["sources"]])), list(
    class = "coxrs_survey_fit", coefficients = values[!is_detection], derived = FALSE,
    vcov = variance[!is_detection, !is_detection, drop = FALSE],
    log_variance = variance[is_detection, is_detection, drop = FALSE],
    log_likelihood = found$value, objective = -found$value, title = "maximum likelihood",
    converged = TRUE, settled_trend = design$sources[[1]]$trend,
    boundary = if (!found$converged) flattest_terms(found$information, design$basis)
  ))
}

# The `model` at some `values` of the terms. A joint one also has its `sources`, each with its own.
settled_sources <- function(design, model, values, is_joint) {
  sources <- Map(function(source, surface, k) {
    own <- with_intensity(model, surface, NULL)
    names <- detection_names(design$sources, k)
    names <- names[names %in% names(values)]
    own$parameters <- c(own$parameters, stats::setNames(values[names], names(names)))
    c(data_inputs(source), list(model = with_space(own, window_of(source$pattern)), terms = names))
  }, design$sources, source_surfaces(design, values), seq_along(design$sources))
  model <- replace(sources[[1]]$model, "parameters", list(values[names(design$detection)]))
  c(list(model = model), if (is_joint) list(sources = sources))
}

# The standard error and the limits of each detection parameter, from those of its log.
detection_intervals <- function(fit, z) {
  if (length(fit[["log_variance"]]) > 0) {
    values <- fit$model$parameters[rownames(fit$log_variance)]
    errors <- sqrt(diag(fit$log_variance))
    cbind(values * errors, values * exp(outer(errors, z)))
  }
}

# What `nested_pair()` gives, for fits to one survey. Their terms must have the same names.
nested_surveys <- function(first, second) {
  observed <- function(fit) {
    lapply(unname(sources_in(fit)), function(source) {
      survey <- source[["survey"]]
      table <- if (is.null(survey)) source$pattern else survey[about(survey, "needed")]
      c(as.list(table), about(survey, "lines"), about(survey, "half_width"))
    })
  }
  is_same <- isTRUE(all.equal(observed(first), observed(second), check.attributes = FALSE))
  if (!is_surveyed(first) || !is_surveyed(second) || !is_same) {
    fail("`anova()` needs fits to the same survey.")
  }
  fits <- list(first, second)
  fits <- fits[order(lengths(lapply(fits, estimated_terms)))]
  df <- diff(lengths(lapply(fits, estimated_terms)))
  if (df == 0 || !all(mapply(is_nested_source, sources_in(fits[[1]]), sources_in(fits[[2]])))) {
    fail(
      "`anova()` needs nested fits, but neither has all the other's terms and more, with the same ",
      "offsets and form of detection. Compare them with `AIC()`."
    )
  }
  list(small = fits[[1]], large = fits[[2]], df = df, by_ratio = TRUE)
}

is_nested_source <- function(small, large) {
  terms <- function(source) {
    c(attr(source$trend$terms, "term.labels"), "(Intercept)"[has_intercept(source$trend)])
  }
  detection <- function(source) about(source[["survey"]], "detection")
  held <- stats::na.omit(detection(large)$parameters)
  variables <- function(source) as.list(attr(source$trend$terms, "variables"))[-1]
  offsets <- function(source) variables(source)[attr(source$trend$terms, "offset")]
  all(terms(small) %in% terms(large)) && setequal(offsets(small), offsets(large)) &&
    identical(detection(small)$key, detection(large)$key) &&
    isTRUE(all(detection(small)$parameters[names(held)] == held))
}

# The posterior of a model with several types, as the engine takes it, and back from its draws.

#' @export
posterior_plan.coxrs_multi_lgcp <- function(model, given, options) {
  if (anyNA(parameters(model)) && is.matrix(model$cov)) {
    fail(
      "The parameters of a matrix of cross-covariances cannot be sampled. Give them, pass a fit ",
      "from `fit_process()`, or use latent fields with `loadings`."
    )
  }
  if (identical(options$method, "cholesky")) {
    fail("A posterior with several types uses `method = \"circulant\"`, not \"cholesky\".")
  }
  check_type_counts(given$pattern, model, if (anyNA(parameters(model))) 4 else 0)
  rough <- rough_estimates(given)
  problem <- posterior_problem(given, options, rough)
  model <- problem$model
  priors <- check_prior_list(options$priors)
  types <- Map(function(type, pattern, model) {
    own <- priors[startsWith(as.character(names(priors)), paste0(type, ":"))]
    names(own) <- substring(names(own), nchar(type) + 2)
    problem[c("pattern", "model")] <- list(pattern, model)
    problem$engine$points <- pattern[c("x", "y")]
    hierarchy(problem, own, numeric())
  }, model$types, type_patterns(given$pattern, model), type_models(model))
  terms <- do.call(c, unname(Map(function(one, type) {
    stats::setNames(one$priors, type_terms(type, names(one$priors)))
  }, types, model$types)))
  free <- free_priors(model, check_priors(priors, c(names(terms), names(rough))), problem)
  start <- with_parameters(model, unlist(Map(within_prior, rough, free)))
  problem$engine <- list(
    types = unname(lapply(types, `[[`, "engine")), model = describe(start), free = unname(free)
  )
  problem <- c(problem, list(
    priors = c(terms, free), types = types, entry = engine_multitype_posterior, read = read_types
  ))
  with_cells(problem, types)
}

read_types <- function(problem, values) {
  widths <- vapply(problem$types, function(type) length(type$sampled$columns) + 2, 0)
  free <- free_parameters(problem$model)
  values <- matrix(values, ncol = sum(widths) + length(free) + 1, byrow = TRUE)
  error <- values[, ncol(values)]
  types <- Map(function(type, last, width) {
    read_hierarchy(type, t(cbind(values[, last - width + seq_len(width), drop = FALSE], error)))
  }, problem$types, cumsum(widths), widths)
  others <- values[, sum(widths) + seq_along(free), drop = FALSE]
  colnames(others) <- free
  trends <- Map(function(one, type) {
    `colnames<-`(one$draws, type_terms(type, colnames(one$draws)))
  }, types, names(types))
  model <- with_parameters(problem$model, colMeans(others))
  model$intensity <- lapply(types, function(type) type$model$intensity)
  list(draws = do.call(cbind, c(unname(trends), list(others))), model = model, error = max(error))
}

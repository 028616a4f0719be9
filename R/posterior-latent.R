# The posterior of a latent Gaussian model: a Cox process that is driven by Gaussian fields, or a
# Poisson or mixed Poisson process, which has none. Each type of point is one block.

#' @export
samplers.coxrs_model <- function(model) c(hmc = 1, mala = 20)

#' @export
posterior_plan.coxrs_model <- function(model, given, options) {
  rough <- rough_estimates(given)
  layout <- new_layout(given, options, rough)
  given$model <- resolved_model(model, layout, options)
  latent <- latent_model(given, layout, options$priors, rough)
  new_plan(
    given, layout, join_references(lapply(latent$blocks, `[[`, "reference")), latent$priors,
    engine_latent_posterior, latent$engine,
    terms = function(draws) latent_terms(latent, draws),
    summarise = function(draws) {
      model <- if (length(latent$priors) > 0) latent_mean_model(latent, draws) else given$model
      c(list(model = model), embedding_errors(draws))
    }
  )
}

embedding_errors <- function(draws) {
  errors <- stats::quantile(draws[, "error"], c(1, 0.99), names = FALSE)
  list(error = errors[1], usual_error = errors[2])
}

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
  NextMethod()
}

# A known field that the grid cannot resolve gets a warning. At the cells' centres it may also need
# the variance of its mean over a cell.
resolved_model <- function(model, layout, options) {
  cov <- finest_covariance(model)
  resolved <- model
  if (!is.null(cov) && layout$cell_value == "centre") {
    finest <- max(cell_sides(layout$grid)) / if (is.null(options$grid)) 2 else 8
    resolved <- cell_averaged(model, layout$grid, finest)
  }
  is_known <- !is.null(cov) && !anyNA(parameters(model))
  if (is_known && identical(resolved, model) && cov$parameters[["variance"]] > 0.01) {
    warn_if_coarse(
      layout$own_grid, correlation_length(cov), most_posterior_cells(model), layout$cell_value
    )
  }
  resolved
}

# The `blocks`, the `model` to start from, the names of its `free` parameters, all the `priors`, and
# the `engine`'s description. `rough` are estimates of the free parameters.
latent_model <- function(given, layout, priors, rough) {
  priors <- check_prior_list(priors)
  found <- covariance_priors(free_priors(given$model, priors, layout), rough, given$model$part)
  free <- found$priors
  given$model <- with_parameters(given$model, found$start)
  blocks <- if (has_periods(given)) {
    list(period_block(given, layout, priors, names(free)))
  } else if (is_surveyed(given)) {
    list(survey_block(given, layout, priors, names(free)))
  } else if (is.null(given$model$types)) {
    list(trend_block(given, layout, priors, names(free)))
  } else {
    type_blocks(given, layout, priors)
  }
  priors_in_use <- c(do.call(c, unname(lapply(blocks, `[[`, "priors"))), free)
  check_priors(priors, names(priors_in_use))
  list(
    blocks = blocks, model = given$model, free = names(free), priors = priors_in_use,
    engine = list(
      layout = engine_layout(layout), model = describe(given$model), free = unname(free),
      blocks = unname(lapply(blocks, `[[`, "engine")), smooths = engine_smooths(blocks)
    )
  )
}

engine_smooths <- function(blocks) {
  smooths <- lapply(seq_along(blocks), function(number) {
    lapply(blocks[[number]]$smooths, function(smooth) {
      smooth$prior$name <- paste(number, smooth$prior$name)
      c(smooth, list(block = number))
    })
  })
  as.list(unname(do.call(c, smooths)))
}

# A type's terms, and so its priors, are named after it.
type_blocks <- function(given, layout, priors) {
  types <- given$model$types
  Map(function(type, pattern, model) {
    own <- priors[startsWith(as.character(names(priors)), paste0(type, ":"))]
    names(own) <- substring(names(own), nchar(type) + 2)
    block <- trend_block(list(pattern = pattern, trend = given$trend, model = model), layout, own)
    names(block$priors) <- type_terms(type, names(block$priors))
    block
  }, types, type_patterns(given$pattern, given$model), type_models(given$model))
}

latent_terms <- function(latent, draws) {
  trends <- Map(function(block, number) {
    if (length(block$columns) > 0) {
      smoothness <- draws[, sprintf("%d %s", number, names(block$smooths)), drop = FALSE]
      terms <- cbind(
        term_draws(block, draws, number), `colnames<-`(smoothness, names(block$smooths))
      )
      type <- latent$model$types[number]
      if (is.null(type)) terms else `colnames<-`(terms, type_terms(type, colnames(terms)))
    }
  }, unname(latent$blocks), seq_along(latent$blocks))
  level <- level_parameter(latent$model)
  levels <- if (length(level) > 0 && length(latent$blocks[[1]]$columns) > 0) {
    matrix(average_draws(latent$blocks[[1]], draws), dimnames = list(NULL, level))
  }
  do.call(cbind, c(trends, list(free_draws(latent, draws), levels)))
}

free_draws <- function(latent, draws) {
  draws <- draws[, latent$free, drop = FALSE]
  for (name in Filter(is_angle, latent$free)) draws[, name] <- centred_angles(draws[, name])
  draws
}

latent_mean_model <- function(latent, draws) {
  model <- with_parameters(latent$model, colMeans(free_draws(latent, draws)))
  if (is.null(model$types)) {
    return(with_mean_trend(latent$blocks[[1]], model, draws))
  }
  model$intensity <- Map(function(block, number) {
    with_mean_trend(block, block$model, draws, number)$intensity
  }, latent$blocks, seq_along(latent$blocks))
  model
}

# Builds a posterior from its chains, and judges how well they mixed.

# The first of the `traced` cells are the user's, and have `labels`.
new_posterior <- function(problem, run, shares, traced, labels) {
  monitored <- length(labels)
  chains <- joined(shares, "chains")
  gather <- function(field) lapply(chains, `[[`, field)
  traces <- matrix(unlist(gather("traces")), ncol = length(traced), byrow = TRUE)
  shift <- rep(log(problem$cells$trend[traced]), each = nrow(traces))
  logs <- (traces + shift)[, seq_len(monitored), drop = FALSE]
  colnames(logs) <- labels
  totals <- unlist(gather("totals"))
  histograms <- lapply(shares, `[[`, "histograms")
  if (length(histograms) > 1) {
    histograms <- list(call_engine(engine_merge_histograms, parts = histograms))
  }
  # A long list of monitored cells would take longer to diagnose than to sample.
  watched <- setdiff(seq_along(traced), seq_len(monitored)[-(1:8)])
  sampled <- if (is.null(problem$read)) {
    list(model = problem$model, error = shares[[1]]$error)
  } else {
    problem$read(problem, unlist(gather("parameters")))
  }
  sampled$model <- with_space(sampled$model, problem$window)
  inputs <- problem[c("pattern", "window", "grid", "cells")]
  fields <- c(inputs, sampled[names(sampled) != "draws"], list(
    run = c(run, list(method = shares[[1]]$method)), specified = problem$model,
    priors = problem$priors, draws = cbind(sampled$draws, total = totals, logs),
    log_factor = pool_moments(gather("log_factor"), run$draws),
    factor = pool_moments(gather("factor"), run$draws),
    histograms = histograms[[1]], fields = do.call(c, gather("fields")),
    sites = do.call(c, gather("sites")),
    tallies = if ("centres" %in% colnames(sampled$draws)) Reduce(`+`, gather("tallies")),
    tuning = data.frame(
      step = unlist(gather("step")), acceptance = unlist(gather("acceptance")),
      gradients = unlist(gather("gradients"))
    ),
    mixing = diagnose(cbind(sampled$draws, totals, traces[, watched]), run$chains)
  ))
  new_saveable(fields, "coxrs_posterior")
}

pool_moments <- function(chains, draws) {
  mean <- Reduce(`+`, lapply(chains, `[[`, "mean")) / length(chains)
  squares <- lapply(chains, function(chain) chain$squares + draws * (chain$mean - mean)^2)
  list(mean = mean, sd = sqrt(Reduce(`+`, squares) / (length(chains) * draws - 1)))
}

# R-hat and the bulk effective sample size of each column, whose chains are laid end to end.
diagnose <- function(values, chains) {
  by_chain <- lapply(seq_len(ncol(values)), function(k) matrix(values[, k], ncol = chains))
  # posterior warns when it caps the effective size of antithetic draws, which is no fault.
  data.frame(
    rhat = vapply(by_chain, posterior::rhat, 0),
    ess_bulk = suppressWarnings(vapply(by_chain, posterior::ess_bulk, 0))
  )
}

worst_mixing <- function(posterior) {
  mixing <- stats::na.omit(posterior$mixing)
  if (nrow(mixing) == 0) mixing <- list(rhat = NA, ess_bulk = NA)
  c(rhat = max(mixing$rhat), ess = min(mixing$ess_bulk))
}

mixing_troubles <- function(posterior) {
  worst <- worst_mixing(posterior)
  stuck <- any(posterior$tuning$acceptance < 0.05)
  if (stuck || isTRUE(worst[["rhat"]] > 1.05 || worst[["ess"]] < 100)) {
    paste0(
      "The chains have not mixed well (R-hat up to ", sprintf("%.2f", worst[["rhat"]]),
      ", effective sample size down to ", round(worst[["ess"]]), "), so the results are not ",
      "reliable. Raise ", if (stuck) "`warmup`" else "`draws`",
      if (posterior$run$sampler == "mala") ", or use `sampler = \"hmc\"`", "."
    )
  }
}

# What the engine needs to draw `nsim` predictive patterns.
predictive_process <- function(posterior, window, nsim, n, seed) {
  UseMethod("predictive_process", posterior$model)
}

#' @export
predictive_process.coxrs_model <- function(posterior, window, nsim, n, seed) {
  kept <- length(posterior$fields)
  if (kept == 0) fail("This posterior kept no fields. Sample it again with a positive `keep`.")
  if (nsim > kept) {
    note("The posterior kept ", counted(kept, "field"), ", so they are reused. Raise `keep`.")
  }
  fields <- posterior$fields[even_picks(kept, nsim, seed)]
  if (length(posterior$priors) > 0) {
    # Within a cell, points follow the trend at its posterior mean. Its level there is each draw's
    # own.
    means <- with_reference(posterior, posterior$model)$cells$trend
    fields <- lapply(fields, `+`, ifelse(means > 0, log(posterior$cells$trend / means), 0))
  }
  if (!identical(window, posterior$window)) {
    rule <- "The posterior's own window must contain `window`"
    inside <- check_contains(posterior$window, window, posterior$grid, rule)
    fields <- lapply(fields, `[`, in_every_type(inside, posterior$cells))
  }
  masses <- posterior$cells$area * posterior$cells$trend
  expected <- sum(masses * posterior$factor$mean[seq_along(masses)])
  c(
    process_basics(window, lay_types(posterior$model, window, posterior$pattern), n, expected),
    list(kind = "poisson", grid = posterior$grid, fields = fields, types = posterior$model$types)
  )
}

# Up to `wanted` of `count` draws, taken evenly from a start that depends on the seed.
even_picks <- function(count, wanted, seed) {
  wanted <- min(wanted, count)
  (seed %% count + floor((seq_len(wanted) - 1) * count / wanted)) %% count + 1
}

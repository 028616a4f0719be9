# Builds a posterior from its chains, and draws patterns from it.

# The first of the `traced` cells are the user's, and have `labels`. The `watched` ones are judged.
new_posterior <- function(plan, run, shares, traced, labels, watched) {
  gather <- function(field) lapply(joined(shares, "chains"), `[[`, field)
  draws <- draws_of(shares)
  run$draws <- nrow(draws) / run$chains
  monitored <- draws[, sprintf("traced[%d]", seq_along(labels)), drop = FALSE]
  monitored <- monitored + rep(log(plan$cells$trend[traced[seq_along(labels)]]), each = nrow(draws))
  colnames(monitored) <- labels
  histograms <- lapply(shares, `[[`, "histograms")
  if (length(histograms) > 1) {
    histograms <- list(call_engine(engine_merge_histograms, parts = histograms))
  }
  found <- plan$summarise(draws)
  found$model <- with_space(found$model, plan$layout$window)
  cells <- if (is_log_gaussian(plan$model)) plan$layout$cell_value
  fields <- c(plan["pattern"], plan$layout[c("window", "grid")], plan["cells"], found, list(
    run = c(run, list(method = shares[[1]]$method, cells = cells)), specified = plan$model,
    priors = plan$priors, draws = cbind(reported_draws(plan, draws), monitored),
    log_factor = pool_moments(gather("log_factor"), run$draws),
    factor = pool_moments(gather("factor"), run$draws),
    histograms = histograms[[1]], fields = do.call(c, gather("fields")),
    kept_rows = unlist(Map(`+`, gather("kept_draws"), (seq_len(run$chains) - 1) * run$draws)),
    sites = do.call(c, gather("behind")),
    tallies = if ("centres" %in% colnames(draws)) Reduce(`+`, gather("tallies")),
    tuning = data.frame(
      step = unlist(gather("step")), acceptance = unlist(gather("acceptance")),
      gradients = unlist(gather("gradients"))
    ),
    mixing = judge_mixing(plan, draws, watched, run$chains)
  ))
  fields$part_sizes <- plan$parts
  new_saveable(fields, c(compound_class(fields), "coxrs_posterior"))
}

pool_moments <- function(chains, draws) {
  mean <- Reduce(`+`, lapply(chains, `[[`, "mean")) / length(chains)
  squares <- lapply(chains, function(chain) chain$squares + draws * (chain$mean - mean)^2)
  list(mean = mean, sd = sqrt(Reduce(`+`, squares) / (length(chains) * draws - 1)))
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
    means <- reference_cells(posterior$pattern, posterior$model, posterior)$cells$trend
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

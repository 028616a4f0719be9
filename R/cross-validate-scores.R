# Samples one fold of a cross-validation, and scores what it left out.

# The chance that a point is in a fold's training data. It is never quite zero, so that every fold
# has the whole window's terms and priors.
training_share <- function(split, fold, window) {
  if (is.null(split$block)) {
    return(1 - 1 / split$folds)
  }
  shares <- matrix(1, split$grid$nx, split$grid$ny)
  shares[split$cells$index[split$block == fold]] <- 1e-12
  in_space(new_image(c(t(shares)), split$grid$nx, split$grid$frame), space_of(window))
}

score_fold <- function(fold, given, split) {
  pattern <- given$pattern
  retain <- retention(given$model)
  given$pattern <- pattern[split$fold != fold, ]
  given$model <- with_retention(given$model, training_share(split, fold, window_of(pattern)))
  posterior <- suppressMessages(
    run_chains_of(given, c(given$arguments, list(seed = split$seeds[fold])))
  )
  type <- if (is.null(given$model$types)) 1 else match(pattern$type, given$model$types)
  held <- lapply(seq_along(type_models(given$model)), function(k) split$fold == fold & type == k)
  scores <- score_blocks(posterior, split, fold, held, retain)
  c(list(fold = rep(fold, length(scores$x))), scores)
}

# `held` says of each point whether it was left out, for each type.
score_blocks <- function(posterior, split, fold, held, retain) {
  scored <- if (is.null(split$block)) seq_along(split$cells$x) else which(split$block == fold)
  if (is.null(split$block)) retain <- surface_product(retain, 1 / split$folds)
  regions <- block_windows(lapply(split$cells[c("x", "y")], `[`, scored), split$grid)
  retain <- surface_product(retain, exposure_surface(posterior))
  predicted <- region_draws(posterior, regions, retain = retain)
  observed <- lapply(held, function(is_held) {
    tabulate(split$cells$holder[is_held], length(split$cells$x))[scored]
  })
  logs <- Reduce(
    `+`, Map(function(counts, one) stats::dpois(counts, one$draws, log = TRUE), observed, predicted)
  )
  c(
    lapply(split$cells[c("x", "y", "area")], `[`, scored),
    list(observed = Reduce(`+`, observed), expected = Reduce(`+`, lapply(predicted, `[[`, "mean"))),
    log_mean(matrix(logs, length(scored)))
  )
}

# The log of the mean of each row's exponentials as `score`, with its Monte Carlo `variance` by
# batch means.
log_mean <- function(logs) {
  top <- pmax(apply(logs, 1, max), -1e300)
  weights <- exp(logs - top)
  batch <- ceiling(seq_len(ncol(logs)) * 10 / ncol(logs))
  batches <- t(rowsum(t(weights), batch) / tabulate(batch))
  list(
    score = top + log(rowMeans(weights)),
    variance = apply(batches, 1, stats::var) / 10 / rowMeans(weights)^2
  )
}

# A count that few draws come near has a score that is noisy and too low.
warn_of_noisy_scores <- function(columns, arguments) {
  noisy <- sum(columns$variance > 0.5, na.rm = TRUE)
  if (noisy > 0.05 * length(columns$score)) {
    caution(
      "The counts in ", counted(noisy, "block"), " are so unlikely under this model that few ",
      "draws come near them, so their scores are noisy and too low. If the comparison is close, ",
      "raise `draws` from ", arguments$keep, "."
    )
  }
}

warn_of_wild_counts <- function(columns) {
  if (max(columns$expected) > 100 * max(sum(columns$observed), 1)) {
    caution(
      "A block's `expected` count is ", rounded(max(columns$expected), 2), ", which comes from ",
      "the tail of a prior. Its covariates take values or levels that the other folds lack."
    )
  }
}

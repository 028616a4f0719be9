# Maximises a log likelihood by Fisher's method of scoring, with step halving.

# The inverse of a symmetric matrix, in which a flat direction gets a huge variance.
floored_inverse <- function(information) {
  spectrum <- eigen(information, symmetric = TRUE)
  floor <- max(1e-15 * spectrum$values[1], 1e-300)
  spectrum$vectors %*% (t(spectrum$vectors) / pmax(spectrum$values, floor))
}

# `likelihood(at)` gives its `value`, `score` and `information`. The `penalty` is the precision of a
# normal prior about the `start`. The result has those three `at` the maximum, and whether that is
# finite, as `converged`. It stops once a step would gain under `tolerance`.
fisher_scoring <- function(likelihood, start, penalty = diag(0, length(start)), tolerance = 1e-13) {
  evaluate <- function(at) {
    found <- likelihood(at)
    pull <- drop(penalty %*% (at - start))
    c(found, list(at = at, height = found$value - sum(pull * (at - start)) / 2, pull = pull))
  }
  now <- evaluate(start)
  for (round in 1:300) {
    step <- drop(floored_inverse(now$information + penalty) %*% (now$score - now$pull))
    if (sum(step * (now$score - now$pull)) < tolerance) break
    higher <- halved_step(evaluate, now, step / max(max(abs(step)) / 5, 1))
    if (is.null(higher)) break
    now <- higher
  }
  # Towards an infinite estimate the likelihood levels off but the steps do not shrink.
  c(now[c("at", "value", "information")], list(converged = max(abs(step)) < 1e-3))
}

halved_step <- function(evaluate, now, step) {
  for (share in 2^-(0:30)) {
    trial <- evaluate(now$at + share * step)
    is_finite <- all(is.finite(c(trial$height, trial$score, trial$information)))
    if (is_finite && trial$height > now$height) {
      return(trial)
    }
  }
  NULL
}

# The terms that run off to infinity, which the direction in which the likelihood is flat shows.
flattest_terms <- function(information, basis) {
  flat <- eigen(information, symmetric = TRUE)$vectors[, ncol(basis)]
  pull <- abs(drop(basis %*% flat)) / sqrt(rowSums(basis^2))
  rownames(basis)[pull > 0.5 * max(pull)]
}

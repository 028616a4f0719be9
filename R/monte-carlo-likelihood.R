# The search for the maximum of a likelihood that is known only by simulation, for every family.

# Pilot runs of `pilot` draws bring the search close, and runs of `draws` finish it.
# `improve(state, size, round)` simulates about `state$at`, and gives the next state. That says
# whether the maximum `is_close` to where the draws were made, and may say that it `needs_draws`.
# There are at most `rounds[1]` pilot runs, and `rounds[2]` runs in all.
maximise_by_simulation <- function(improve, state, draws, pilot, rounds) {
  size <- min(draws, pilot)
  for (round in seq_len(rounds[2])) {
    state <- improve(state, size, round)
    if (state$is_close && size == draws) break
    if (any(state$is_close, state$needs_draws, round >= rounds[1])) size <- draws
  }
  state
}

# The effective sample size of the mean of each column, whose rows are four chains end to end. A
# column that never varies has all its draws.
effective_sizes <- function(draws) {
  draws <- as.matrix(draws)
  sizes <- apply(draws, 2, function(column) {
    suppressWarnings(posterior::ess_basic(matrix(column, ncol = 4)))
  })
  pmin(sizes, nrow(draws), na.rm = TRUE)
}

# The mean of such draws and its variance. Batches understate that if the chains mix slowly, which
# the effective sample size shows.
chain_mean <- function(draws) {
  batches <- batch_variance(draws / length(draws))
  c(mean(draws), max(batches, stats::var(c(draws)) / effective_sizes(draws)))
}

# The variance of a sum of correlated rows, from batches of them.
batch_variance <- function(rows, batches = 40) {
  batches * stats::cov(rowsum(rows, batch_of(NROW(rows), batches)))
}

batch_count <- 20

batch_of <- function(rows, batches = batch_count) ceiling(seq_len(rows) * batches / rows)

# The variance of a statistic, from its values without each batch, which are the rows of `values`.
jackknife <- function(values) stats::cov(as.matrix(values)) * (batch_count - 1)^2 / batch_count

# Simulation-based calibration of the full posterior of a log Gaussian Cox process: parameters drawn
# from the prior must have uniform ranks among the draws given a pattern simulated from them.
#
#   Rscript inst/bench/calibration.R [replicates]

# A row for each replicate, with the share of its draws that are under each true value.
calibration_ranks <- function(count, grid, draws) {
  wave <- spatstat.geom::as.im(function(x, y) sin(7 * x + 3 * y), spatstat.geom::owin(), dimyx = 24)
  priors <- list(
    `(Intercept)` = coxrs::prior_normal(5, 1), wave = coxrs::prior_normal(0, 0.7),
    variance = coxrs::prior_lognormal(0, 0.5), scale = coxrs::prior_loguniform(0.08, 0.3)
  )
  one <- function(seed) {
    set.seed(seed)
    truth <- c(
      stats::rnorm(2, c(5, 0), c(1, 0.7)), stats::rlnorm(1, 0, 0.5), 0.08 * 3.75^stats::runif(1)
    )
    cov <- coxrs::cov_exponential(truth[3], truth[4])
    model <- coxrs::model_lgcp(exp(truth[1] + truth[2] * wave), cov)
    data <- list(pattern = stats::simulate(model, grid = grid), wave = wave)
    post <- suppressWarnings(coxrs::sample_posterior(
      pattern ~ wave, coxrs::model_lgcp(), data,
      priors = priors, grid = grid, chains = 2, draws = draws, keep = 0, method = "circulant"
    ))
    colMeans(sweep(as.matrix(as.data.frame(post)[names(priors)]), 2, truth, "<"))
  }
  t(vapply(seq_len(count), one, numeric(4)))
}

if (sys.nframe() == 0) {
  ranks <- calibration_ranks(as.integer(c(commandArgs(trailingOnly = TRUE), 500)[1]), 20, 250)
  deciles <- apply(ranks, 2, function(ranks) tabulate(pmin(floor(10 * ranks), 9) + 1, 10))
  print(t(deciles))
  print(apply(deciles, 2, function(counts) stats::chisq.test(counts)$p.value))
}

# Simulation. `gap` is the difference in mean count, in standard errors.

count_gap <- function(ours, peer) {
  abs(stats::t.test(as.vector(table(ours$sim)), vapply(peer, `[[`, 0, "n"))$statistic[[1]])
}

workloads$simulate_lgcp <- list(
  ours = function() simulate(model_lgcp(mean = 6, cov = cov_exponential(1, 0.05)), 20, grid = 256),
  peer = function() {
    utils::capture.output(
      patterns <- rLGCP("exp", mu = 6, var = 1, scale = 0.05, dimyx = 256, nsim = 20)
    )
    patterns
  },
  gap = count_gap, tolerance = 4
)

workloads$simulate_thomas <- list(
  ours = function() simulate(model_thomas(500, 0.01, 20), 100),
  peer = function() rThomas(500, 0.01, 20, nsim = 100),
  gap = count_gap, tolerance = 4
)

# Posteriors in space and time, and with an anisotropy. Where the peer is another posterior of ours,
# one over `ratio` is how many times as long ours takes.

monthly_fires <- function() {
  recent <- clmfires[marks(clmfires)$date >= as.Date("2004-01-01")]
  space_time(subset(recent, select = "date"), marks(recent)$date, "month")
}

workloads$time_fires <- list(
  ours = function() {
    sample_posterior(
      monthly_fires() ~ elevation + sin(2 * pi * t / 365.25) + cos(2 * pi * t / 365.25),
      model_lgcp(cov = cov_space_time()), clmfires.extra$clmcov100, grid = 64, ess = 400
    )
  },
  tolerance = NA
)

# The posterior mean of a total is the count, to within a share of its standard deviation.
total_gap <- function(post, peer) {
  abs(mean(as.matrix(post)[, "total"]) - nobs(post)) / sqrt(nobs(post))
}

# A set number of draws, for 100 simulated points in each period.
in_periods <- function(count) {
  truth <- model_lgcp(100, cov_space_time(cov_exponential(1, 0.08), 2))
  data <- list(events = simulate(truth, breaks = count, seed = 1))
  function() {
    suppressWarnings(sample_posterior(
      events ~ 1, model_lgcp(cov = cov_space_time()), data, grid = 24, chains = 2, draws = 200
    ))
  }
}

workloads$time_tenfold <- list(
  ours = in_periods(80), peer = in_periods(8), gap = total_gap, tolerance = 0.3
)

beside_isotropic <- function(job) {
  run <- function(cov) {
    formula <- stats::reformulate(c("1", names(job$covariates)), "pattern")
    data <- c(job$covariates, job["pattern"])
    function() sample_posterior(formula, model_lgcp(cov = cov), data, ess = 400)
  }
  list(
    ours = run(cov_anisotropic()), peer = run(cov_exponential()), gap = total_gap,
    tolerance = 0.25, budget = 8
  )
}

turned <- c("pines", "forest", "gorillas")
workloads[paste0("anisotropic_", turned)] <- lapply(latent_jobs[turned], beside_isotropic)

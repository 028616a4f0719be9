# The full posterior of a log Gaussian Cox process, to an effective sample size of 400, beside a
# Laplace approximation by TMB. The two models differ in their covariance and their cells, so `gap`
# compares the one exact figure: the posterior mean of the total is the number of points.

tmb <- new.env()
sys.source(file.path(here, "tmb_lgcp.R"), tmb)

latent_job <- function(pattern, covariates = list(), model = model_lgcp(), grid = NULL) {
  pattern <- unmark(pattern)
  formula <- stats::reformulate(c("1", names(covariates)), "pattern")
  data <- c(covariates, list(pattern = pattern))
  list(
    pattern = pattern, covariates = covariates,
    run = function(...) sample_posterior(formula, model, data, grid = grid, ...)
  )
}

in_km <- lapply(murchison, rescale, 1000)
latent_jobs <- list(
  pines = latent_job(finpines),
  redwood = latent_job(redwood),
  forest = latent_job(bei, as.list(bei.extra)),
  gorillas = latent_job(gorillas, as.list(gorillas.extra)[c("elevation", "vegetation")]),
  matern = latent_job(
    gorillas, as.list(gorillas.extra)["elevation"], model_lgcp(cov = cov_matern())
  ),
  gold = latent_job(in_km$gold, list(fault = distmap(in_km$faults, dimyx = 256))),
  fires = latent_job(
    clmfires, as.list(clmfires.extra$clmcov100)[c("elevation", "slope")], grid = 128
  )
)

beside_tmb <- function(job) {
  count <- job$pattern$n
  list(
    ours = function() job$run(ess = 400),
    peer = function() tmb$tmb_lgcp(job$pattern, job$covariates),
    gap = function(post, peer) abs(mean(post$draws[, "total"]) - count) / sqrt(count),
    tolerance = 0.25, budget = 8
  )
}

if (requireNamespace("TMB", quietly = TRUE)) {
  # The peer is compiled once, outside the timing.
  tmb$load_tmb_peer(file.path(here, "tmb_lgcp.cpp"), tools::R_user_dir("coxrs", "cache"))
  workloads[paste0("latent_", names(latent_jobs))] <- lapply(latent_jobs, beside_tmb)
}

# The same patterns with the default 4000 draws.
workloads[paste0("default_", names(latent_jobs))] <- lapply(latent_jobs, \(job) alone(job$run))

workloads$likelihood_gorillas <- list(
  ours = function() {
    fit_process(
      unmark(gorillas) ~ elevation + vegetation, model_lgcp(), gorillas.extra, method = "likelihood"
    )
  },
  tolerance = NA
)

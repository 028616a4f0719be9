# The full posterior of a log Gaussian Cox process, to an effective sample size of 400, beside a
# Laplace approximation by TMB. The two models differ in their covariance and their cells, so `gap`
# compares the one exact figure: the posterior mean of the total is the number of points.

tmb <- new.env()
sys.source(file.path(here, "tmb_lgcp.R"), tmb)

beside_tmb <- function(pattern, covariates = list(), model = model_lgcp(), ...) {
  pattern <- unmark(pattern)
  formula <- stats::reformulate(c("1", names(covariates)), "pattern")
  arguments <- list(formula, model, c(covariates, list(pattern = pattern)), ess = 400, ...)
  list(
    ours = function() suppressWarnings(do.call(sample_posterior, arguments)),
    peer = function() tmb$tmb_lgcp(pattern, covariates),
    gap = function(post, peer) abs(mean(post$draws[, "total"]) - pattern$n) / sqrt(pattern$n),
    tolerance = 0.25, budget = 8
  )
}

if (requireNamespace("TMB", quietly = TRUE)) {
  # The peer is compiled once, outside the timing.
  tmb$load_tmb_peer(file.path(here, "tmb_lgcp.cpp"), tools::R_user_dir("coxrs", "cache"))
  in_km <- lapply(murchison, rescale, 1000)
  workloads <- c(workloads, list(
    latent_pines = beside_tmb(finpines),
    latent_redwood = beside_tmb(redwood),
    latent_forest = beside_tmb(bei, as.list(bei.extra)),
    latent_gorillas = beside_tmb(gorillas, as.list(gorillas.extra)[c("elevation", "vegetation")]),
    latent_matern = beside_tmb(
      gorillas, as.list(gorillas.extra)["elevation"], model_lgcp(cov = cov_matern())
    ),
    latent_gold = beside_tmb(in_km$gold, list(fault = distmap(in_km$faults, dimyx = 256))),
    latent_fires = beside_tmb(
      clmfires, as.list(clmfires.extra$clmcov100)[c("elevation", "slope")], grid = 128
    )
  ))
}

#' coxrs: fast simulation and inference for Cox and Gibbs point processes
#'
#' A model is a value, and a few verbs work on every model: [simulate()][simulate.coxrs_model],
#' [fit_process()], [sample_posterior()] and summaries such as [k_function()]. Results are data
#' frames with `print()` and `plot()` methods, and [convert back to spatstat][to_spatstat].
#'
#' @section Threads:
#' `options(coxrs.threads = )` sets the number of threads, by default
#' [parallelly::availableCores()]. Calls are safe inside [parallel::mclapply()]. Long calls show
#' progress in an interactive session, and Ctrl-C stops them.
#'
#' @section Random numbers:
#' Each call draws one seed from R's generator, so [set.seed()] works. A `seed` argument does the
#' same and then leaves R's generator as it was. Each replicate or chain has its own stream, so
#' results are identical for any number of threads or workers. Streams may change between versions
#' of the package.
#'
#' @section Many machines:
#' Under a parallel [future::plan()], simulations, envelopes and posterior chains are shared among
#' the workers, which need coxrs installed. This needs the future.apply package.
#'
#' ```
#' future::plan(future::cluster, workers = c("node1", "node2"))  # over SSH
#' future::plan(future.batchtools::batchtools_slurm, workers = 20)
#' ```
#'
#' Each worker uses the cores that [parallelly::availableCores()] gives it there.
#'
#' @section Size limits:
#' Larger requests are refused before anything is allocated.
#'
#' | Quantity | Limit |
#' |---|---|
#' | Expected points, or rows of output, in one call | 100 million |
#' | Cells in a `grid` | 2048 x 2048 |
#' | Cells in a posterior's `grid` | 1024 x 1024 |
#' | Tiles where covariate images overlap | 25 million |
#' | Cells for `method = "cholesky"`, unless the covariance is smooth | 5000 |
#' | Expected nuclei of [model_voronoi()] | 20,000, or 2000 in a posterior |
#' | Points in one Gibbs pattern; jumps in its perfect simulation | 10 million; 20 million |
#' | Mean neighbours in range, once attraction has multiplied a Gibbs pattern five-fold | 100 |
#' | Distances in `r` | 10,000 |
#' | A cluster model's highest intensity times the area of the window's frame | 100 million |
#'
#' @useDynLib coxrs, .registration = TRUE
#' @importFrom stats anova coef confint logLik nobs predict profile residuals simulate update vcov
#' @importFrom spatstat.geom as.im as.owin as.ppp
#' @keywords internal
"_PACKAGE"

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

size_limits <- list(
  rows = 1e8, cells = 2048^2, posterior_cells = 1024^2, tiles = 2.5e7, distances = 1e4,
  nuclei = 2e4, sampled_nuclei = 2000
)

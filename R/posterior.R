#' Sample the posterior of the intensity
#'
#' Draws the random intensity of a log Gaussian Cox process given the points, with the model's
#' parameters held fixed. There is nothing to tune.
#'
#' The Gaussian field is constant on each cell of the grid, and the trend keeps its own resolution.
#' Both samplers have exactly this posterior as their equilibrium.
#'
#' * `"hmc"` is Hamiltonian Monte Carlo about the posterior mode. It follows a Gaussian
#'   approximation exactly and corrects for the rest, so its draws are close to independent.
#' * `"mala"` is the truncated Langevin-Hastings algorithm of Møller, Syversveen and Waagepetersen
#'   (1998), with its step adapted to an acceptance rate of 0.574.
#'
#' Memory does not grow with the number of draws, apart from the traces. Each cell keeps its moments
#' and a histogram of 64 bins over all draws, and `keep` whole fields are kept for simulation.
#'
#' R-hat and the effective sample size are found for the total intensity, the monitored cells, and
#' a few cells where mixing is likely to be slowest. A warning says what to do if they are poor.
#'
#' @param x A fit from [fit_process()], or a formula with a pattern on its left.
#' @param model With a formula, a [model_lgcp()] with all its parameters given.
#' @param data With a formula, a named list of covariates.
#' @param grid The number of cells along the longer side of `window`, or `c(nx, ny)`. The default
#'   puts about four cells in the distance over which the correlation falls to 1/e, with from 64 to
#'   256 along the side.
#' @param window The region to predict on, which must contain the observed window. The default is
#'   the observed window.
#' @param sampler `"hmc"` or `"mala"`.
#' @param chains The number of chains, which run in parallel.
#' @param draws,warmup The number of draws that each chain keeps, and discards before that while it
#'   adapts its step.
#' @param monitor A data frame of `x` and `y`. Every draw of the log intensity in the cell of each
#'   row is kept.
#' @param thin The number of transitions per draw: by default 1, or 20 for `"mala"`.
#' @param keep The number of whole fields to keep, evenly thinned: by default 1000, or as many as
#'   fit in 200 MB.
#' @inheritParams simulate_field
#' @return A posterior. See [its methods][posterior_methods].
#' @inherit covariances references
#' @examples
#' model <- model_lgcp(200, cov_exponential(variance = 1.5, scale = 0.1))
#' pattern <- simulate(model, seed = 1)
#' post <- sample_posterior(pattern ~ 1, model, grid = 32, draws = 500, seed = 1)
#' post
#' plot(post, points = TRUE)
#' head(predict(post, exceed = 400))
#' @export
sample_posterior <- function(x, model = NULL, data = NULL, grid = NULL, window = NULL,
                             sampler = "hmc", chains = 4, draws = 1000, warmup = 150,
                             monitor = NULL, seed = NULL, thin = NULL, keep = NULL,
                             method = "auto") {
  sampler <- check_choice(sampler, "sampler", c("hmc", "mala"))
  if (is.null(thin)) thin <- if (sampler == "mala") 20 else 1
  run <- list(
    sampler = sampler, chains = check_count(chains, "chains", most = 1000),
    draws = check_count(draws, "draws"), warmup = check_count(warmup, "warmup", least = 0),
    thin = check_count(thin, "thin")
  )
  problem <- posterior_problem(x, model, data, grid, window, method)
  monitored <- monitored_cells(monitor, problem)
  traced <- c(monitored, sentinel_cells(problem))
  check_rows(chains * draws * (length(traced) + 1), "value", "Lower `draws`, or monitor less.")
  run$keep <- fields_to_keep(keep, length(problem$cells$x), chains * draws)
  arguments <- c(problem$engine, run, list(traced = traced, seed = draw_seed(seed)))
  shares <- do.call(distribute, c(list(engine_lgcp_posterior, chains), arguments))
  warn_if_inexact(shares[[1]]$error)
  posterior <- new_posterior(problem, run, shares, traced, length(monitored))
  for (trouble in mixing_troubles(posterior)) caution(trouble)
  posterior
}

#' The posterior mode of the log intensity
#'
#' The most probable field of a log Gaussian Cox process given the points, by Newton's method. It
#' takes a fraction of the time of [sample_posterior()], and is smoother than any draw. Its
#' exponential is below the posterior mean intensity.
#'
#' @inheritParams sample_posterior
#' @param jacobian Whether to find the mode of the intensity itself, on the doubled torus, in place
#'   of that of its log. This falls towards zero as the grid is refined, so it is no estimate of the
#'   intensity, and it comes with a warning.
#' @return A map with columns `x`, `y`, `area` and `log_intensity`.
#' @inherit covariances references
#' @examples
#' model <- model_lgcp(200, cov_exponential(variance = 1.5, scale = 0.1))
#' pattern <- simulate(model, seed = 1)
#' plot(posterior_mode(pattern ~ 1, model), points = TRUE)
#' @export
posterior_mode <- function(x, model = NULL, data = NULL, grid = NULL, window = NULL,
                           jacobian = FALSE, method = "auto") {
  check_flag(jacobian, "jacobian")
  problem <- posterior_problem(x, model, data, grid, window, method)
  mode <- do.call(call_engine, c(list(engine_lgcp_mode, jacobian = jacobian), problem$engine))
  warn_if_inexact(mode$error)
  if (jacobian) {
    caution(
      "With `jacobian = TRUE` the mode falls towards zero as the grid is refined, so it is no ",
      "estimate of the intensity. Use `sample_posterior()` for that."
    )
  }
  cells <- problem$cells
  columns <- c(cells[c("x", "y", "area")], list(log_intensity = log(cells$trend) + mode$log_factor))
  new_map(
    columns, problem$grid, problem$window, "Posterior mode of the log intensity",
    main = "log_intensity", points = problem$pattern
  )
}

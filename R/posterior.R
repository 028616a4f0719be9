#' Sample the posterior
#'
#' Samples the posterior of a Poisson, Cox or Gibbs model by Markov chain Monte Carlo. With a
#' formula it draws the trend, every parameter that the model leaves `NA` and any random intensity,
#' and this is the posterior to report. With a fit, the parameters are held at their estimates
#' unless `fixed = FALSE`. That is quicker, but its intervals leave out their uncertainty and can be
#' far too narrow. There is nothing to tune.
#'
#' A Gaussian field is constant on each cell of the grid, and covariate images keep their own
#' resolution. Both samplers have exactly this posterior as their equilibrium.
#'
#' * `"hmc"` is guided by a Gaussian approximation to the field's posterior, which it learns during
#'   warm-up and which is finest where the points are dense. The field moves by split Hamiltonian
#' Monte Carlo (Shahbaba and others, 2014). The trend and the covariance are updated while the
#' field's standardised residual from the approximation stays fixed, which is a transport map
#' (Osmundsen, Kleppe and Liesenfeld, 2021). A field that is rough from cell to cell has its white
#' noise integrated out of each count, and drawn again for the map. Every move is accepted or
#' rejected on the exact density.
#' * `"mala"` is the truncated Langevin-Hastings algorithm of Møller, Syversveen and Waagepetersen
#'   (1998), with its step adapted to an acceptance rate of 0.574. The trend and the other
#'   parameters then get steps of their own, with the field's noise held.
#'
#' A field is drawn by circulant embedding, as in [simulate_field()]. If the scale is sampled, each
#' chain sizes its torus for the scales that it visits in warm-up. The largest error in any
#' correlation over all draws is printed if it is above 1e-6. It gets a warning if, in over 1% of
#' the draws, it is more than the data could notice. For n points that is 0.5 / n, within 0.001 and
#' 0.02. Few or scattered cells use the Cholesky factor, which is exact at every scale.
#'
#' Memory does not grow with the number of draws, apart from the traces. Each cell keeps its moments
#' and a histogram of 64 bins over all draws, and `keep` whole fields are kept for simulation,
#' for [abundance()] and for predictions at points.
#'
#' R-hat and the effective sample size are found for the parameters, the total intensity, the first
#' monitored cells, and a few cells where mixing is likely to be slowest. A warning says what to do
#' if they are poor.
#'
#' @section Running until the chains have converged:
#' With `ess = 400` the chains run in rounds, until every parameter and the total have that bulk
#' effective sample size, and an R-hat of at most 1 + 2 `chains` / `ess` or 1.01, whichever is
#' larger. The cells that are watched must reach the usual 100 and 1.05. The progress bar shows the
#' smallest effective sample size so far.
#'
#' `draws` is then the most that each chain may take. By default that allows 100 times `ess` in all,
#' up to a million. Chains that reach the cap return their draws, with a warning that names the
#' slowest parameter.
#'
#' A [future::plan()] gives the same draws. Its workers keep nothing between rounds and must repeat
#' their work, so on one machine threads are quicker.
#'
#' @section What a cell stands for:
#' A count responds to the intensity over its whole cell. With `cells = "average"`, the cells have
#' the covariance of the field's averages over them, so that `variance` and `scale` describe the
#' continuous field even on a coarse grid. With `cells = "centre"` they have that of its values at
#' their centres, as in the papers, which inflates the estimated scale unless the grid is fine.
#'
#' The default grid follows the correlation length, which is the distance over which the correlation
#' falls to 1/e. It puts at least one and a half averaged cells in that length, or four centred
#' ones, with from 64 to 256 cells along the longer side. If the scale is sampled, the length comes
#' from a rough fit and the most is 128. Three or more types with sampled parameters get from 56
#' down to 32. A cell that is wider than the correlation length gets a warning.
#'
#' A value at the centre says little about a cell that is much wider than that length. So a known
#' field is then given the variance of its mean over a cell, with a warning. That happens once a
#' cell is 2 lengths wide on the default grid, or 8 on a given `grid`.
#'
#' @section Cluster and shot-noise processes:
#' The chain's state is a partition of the points into clusters, whose centres may be anywhere in
#' the plane. The weights, and the centres that own no point, are integrated out, so nothing is
#' truncated for any `alpha`. Each sweep has births, deaths and moves of centres (Geyer and Møller,
#' 1994), a new cluster for each point (Neal, 2000), splits and merges, and over-relaxed moves of
#' the parameters (Adler, 1981). The radius of a Matérn cluster process often has several modes, so
#' with under 500 points umbrella sampling (Torrie and Valleau, 1977) carries the chain between
#' them. See [posterior_centres()] for the centres themselves. With a prior on `mu` or `tau`, the
#' intercept is derived from it.
#'
#' A centre's expected number of observed points is read from a table. It is right to within 0.1% of
#' a whole cluster for the Gaussian kernel and 1% for the others, and is exact where the window's
#' boundary and any change in the trend are out of reach. A window that is narrow beside a disc
#' kernel holds little of a cluster, so there the table is refined until 0.5% of its mass is out of
#' place. A table has at most a million nodes, and a warning gives its error if that is too few, as
#' it may be for small plots that are far apart.
#'
#' For a map, the centres that own no point are drawn too. The faintest of them are replaced by
#' their mean intensity. That leaves out under 0.3% of the variance, or else a warning gives the
#' loss. Maps are floored at 1e-10 of the trend.
#'
#' For other models see [model_multi_lgcp()], [model_voronoi()], [gibbs_fits] and
#' [model_degraded()].
#'
#' @section Smooth effects:
#' `s(elev)` in the formula is a penalised spline (Wood, 2017), with the basis of `mgcv::s()`, whose
#' `k`, `bs` and `m` it takes. It may have two covariates, and is for Poisson models and those with
#' a Gaussian field. Its linear part is an ordinary term. The other coefficients are normal, and
#' their standard deviation `s(elev).sd` is sampled, so the data choose the smoothness. That is
#' scaled to be the root mean square of the curve about its straight line. The spline follows the
#' covariate at its own resolution, within cells too. [effect_curve()] shows it. A function of your
#' own that is called `s` keeps its meaning.
#'
#' @section Default priors:
#' They are proper, do not depend on the unit of length, and are printed with the result.
#'
#' | Term | Prior |
#' |---|---|
#' | Intercept, at the covariates' means | normal, with mean log(100 / area) and sd 5 |
#' | Other terms | normal, with mean 0 and sd 5 / s, for the term's residual sd s given the others |
#' | A spline's `sd` | exponential with mean 1 |
#' | `variance` | lognormal(0, 1) |
#' | `scale` | lognormal, with 95% of its mass from one cell to half the window |
#' | A covariance's other parameters | lognormal(0, 0.7), cut off where not valid |
#' | `mean` of [model_logistic()] | normal(0, 2) |
#' | `shape` of [model_mixed_poisson()] | lognormal(1, 1) |
#' | `kappa` | lognormal, with median 30 / area and `sdlog` 2.3 |
#' | A slope of the centres | as for other terms, with sd 2 |
#' | A kernel's `scale` | lognormal, with 95% of its mass from 1/200 to 1/4 of the window |
#' | `alpha`; a kernel's `shape` | normal(-1, 2); normal(0, 2); cut off where not valid |
#'
#' @param x A fit from [fit_process()], or a formula. Its left side is a pattern, a
#'   [survey][surveys] or a list of [replicates]. A named list of formulas is a joint model.
#' @param model With a formula: a model. Inside [model_thinned()] with a known probability, maps
#'   and totals are those before thinning.
#' @param data With a formula, its covariates, as for [fit_process()].
#' @param priors A list of [priors], named by term.
#' @param grid The number of cells along the longer side of `window`, or `c(nx, ny)`. The default
#'   is described under "What a cell stands for" in [sample_posterior()].
#' @param window The region to predict on, which must contain the observed window. The default is
#'   the observed window.
#' @param sampler `"hmc"` (the default) or `"mala"`, for a model that is driven by Gaussian fields.
#'   Other models have one sampler each.
#' @param chains The number of chains, which run in parallel.
#' @param draws,warmup The number of draws that each chain keeps, and discards before that while it
#'   adapts its moves. With `ess`, `draws` is a cap.
#' @param monitor A data frame of `x` and `y`. Every draw of the log intensity in the cell of each
#'   row is kept, as `log_intensity[1]`, or with several types as `log_intensity[1,oak]`.
#' @param thin The number of transitions per draw: by default 1 for `"hmc"`, 20 for `"mala"`, and
#'   otherwise a few, to suit the model.
#' @param keep The number of whole fields to keep, evenly thinned: by default 1000, or as many as
#'   fit in 200 MB.
#' @param boundary For a Gibbs model: `"free"` (the default), `"periodic"`, `"border"` or
#'   `"missing"`. See [gibbs_fits].
#' @param ess The effective sample size to run until, from 10 to 100,000, or `NULL` for a set
#'   number of `draws`. 400 is enough for most reports.
#' @param cells For a log Gaussian Cox process, `"average"` or `"centre"`. The default is `"centre"`
#'   if `grid` is given or the covariance is known, and otherwise `"average"`.
#' @param fixed With a fit, whether to hold what it estimated. `FALSE` samples all of that, as the
#'   fit's formula and model would.
#' @param method How the covariance matrix of a Gaussian field is factorised: `"auto"`,
#'   `"circulant"` or `"cholesky"`, as in [simulate_field()].
#' @inheritParams simulate_field
#' @return A posterior. See [its methods][posterior_methods].
#' @references \Adler1981
#'
#'   \Geyer1994
#'
#'   \Moller1998 Section 8.
#'
#'   \Neal2000
#'
#'   \Osmundsen2021
#'
#'   \Shahbaba2014
#'
#'   \Torrie1977
#'
#'   \Wood2017
#' @examples
#' model <- model_lgcp(200, cov_exponential(variance = 1.5, scale = 0.1))
#' pattern <- simulate(model, seed = 1)
#' post <- sample_posterior(
#'   pattern ~ 1, model_lgcp(),
#'   grid = 24, cells = "average", ess = 100, seed = 1
#' )
#' post
#' plot(post, points = TRUE)
#' plot(post, type = "prior")
#' head(predict(post, exceed = 400))
#'
#' # The field alone, when the model is known
#' sample_posterior(pattern ~ 1, model, grid = 32, draws = 300, seed = 1)
#' @export
sample_posterior <- function(x, model = NULL, data = NULL, priors = NULL, grid = NULL,
                             window = NULL, sampler = NULL, chains = 4, draws = 1000, warmup = 150,
                             monitor = NULL, seed = NULL, thin = NULL, keep = NULL,
                             method = "auto", boundary = NULL, ess = NULL, cells = NULL,
                             fixed = TRUE) {
  # Just the arguments that were given are kept, so that `update()` leaves the rest their defaults.
  arguments <- mget(intersect(names(match.call()), posterior_arguments))
  run_settings(arguments)
  given <- posterior_inputs(x, model, data, check_flag(fixed, "fixed"), window)
  if (!fixed && is.null(boundary)) arguments$boundary <- x$arguments[["boundary"]]
  if (!fixed && any(isTRUE(x$settings[["n"]]), is_smoothed(x))) {
    note("The posterior does not take the fit's `n` or `priors`. It has its own `priors`.")
  }
  run_posterior(given, arguments)
}

posterior_arguments <- setdiff(names(formals(sample_posterior)), c("x", "model", "data", "fixed"))

with_defaults <- function(arguments) {
  defaults <- as.list(formals(sample_posterior))[posterior_arguments]
  replace(defaults, names(arguments), arguments)
}

run_settings <- function(arguments) {
  all <- with_defaults(arguments)
  run <- list(
    chains = check_count(all$chains, "chains", most = 1000),
    draws = check_count(all$draws, "draws"),
    warmup = check_count(all$warmup, "warmup", least = 0)
  )
  if (!is.null(all$ess)) {
    run$ess <- check_count(all$ess, "ess", least = 10, most = 1e5)
    if (is.null(arguments[["draws"]])) run$draws <- most_draws(run$ess, run$chains)
    if (run$draws < 10) refuse("draws", "at least 10 if `ess` is given", all$draws)
  }
  run
}

run_posterior <- function(given, arguments) {
  given$model <- with_centre_covariates(given)
  posterior <- run_chains_of(given, arguments)
  posterior$inputs <- c(
    given[intersect(c("trend", "response", "data", "freed", "sources"), names(given))],
    list(arguments = lapply(arguments, from_terra))
  )
  if (!is.null(arguments[["window"]])) {
    posterior$inputs$arguments$window <- posterior$window
    warn_once(confine_splines(posterior))
  }
  warn_of_grid(posterior)
  warn_of_empty_levels(posterior, names(arguments[["priors"]]))
  for (trouble in mixing_troubles(posterior)) caution(trouble)
  posterior
}

check_can_sample <- function(given) {
  if (is_surveyed(given) && !has_periods(given)) {
    check_survey_model(given$model, c("coxrs_poisson", "coxrs_lgcp"))
  }
  if (is_mosaic(given$pattern) && inherits(given$model, "coxrs_voronoi")) {
    fail("A Voronoi model takes one pattern, since its tiles would reach across the replicates.")
  }
  for (source in sources_in(given)) check_type_term(source$trend, given$model)
}

run_chains_of <- function(given, arguments) {
  run <- run_settings(arguments)
  all <- with_defaults(arguments)
  check_can_sample(given)
  known <- samplers(given$model)
  run$sampler <- check_choice(
    if (is.null(all$sampler)) names(known)[1] else all$sampler, "sampler", names(known)
  )
  run$thin <- if (is.null(all$thin)) known[[run$sampler]] else check_count(all$thin, "thin")
  if (!is.null(all$boundary) && !inherits(given$model, "coxrs_gibbs")) {
    fail("`boundary` applies to Gibbs models, but not to this one (", given$model$title, ").")
  }
  options <- all[c("priors", "grid", "window", "method", "boundary", "cells")]
  make_plan <- if (is_surveyed(given)) survey_plan else posterior_plan
  if (has_periods(given)) make_plan <- period_plan
  run_plan(make_plan(given$model, given, options), run, all$monitor, all$keep, all$seed)
}

run_plan <- function(plan, run, monitor, keep, seed) {
  monitored <- monitored_cells(monitor, plan)
  traced <- unname(c(monitored, sentinel_cells(plan)))
  # A long list of monitored cells would take longer to diagnose than to sample.
  watched <- setdiff(seq_along(traced), seq_along(monitored)[-(1:8)])
  draws <- run$chains * run$draws
  check_rows(draws * (length(traced) + 10), "value", "Lower `draws`, or monitor less.")
  run$keep <- fields_to_keep(keep, length(plan$cells$x), draws)
  check_memory(
    posterior_bytes(plan, run, length(traced) + length(plan$priors) + 5),
    "Use a coarser `grid`, or fewer `chains`, `draws` or `keep`."
  )
  shares <- run_chains(plan, run, watched, list(traced = traced, seed = draw_seed(seed)))
  new_posterior(plan, run, shares, traced, names(monitored), watched)
}

warn_of_grid <- function(posterior) {
  grid <- own_grid(posterior$grid, posterior$window)
  is_sampled <- "range" %in% unlist(lapply(posterior$priors, `[[`, "role"))
  # An error e in the correlations moves the log likelihood of n points by about n e / 10.
  noticeable <- min(max(1e-3, 0.5 / nrow(posterior$pattern)), 0.02)
  if (length(posterior$priors) == 0 || isTRUE(posterior$usual_error > noticeable)) {
    # A sampled scale needs a new factor at every step.
    warn_if_inexact(
      posterior$error, if (is.null(posterior$model$types)) grid,
      most = if (is_sampled) 600 else 4800, cells = posterior$run$cells
    )
  }
  cov <- finest_covariance(posterior$model)
  if (is_sampled && isTRUE(cov$parameters[["variance"]] > 0.01)) {
    most <- most_posterior_cells(posterior$model)
    warn_if_coarse(grid, correlation_length(cov), most, posterior$run$cells)
  }
}

#' The Voronoi model of Heikkinen and Arjas
#'
#' A Cox process whose intensity is constant on each Voronoi tile of some random nuclei. It can
#' follow sharp edges that a Gaussian field would smooth over.
#'
#' The nuclei are a Poisson process of intensity `kappa` on the window's frame, given that there is
#' at least one. The tiles' log intensities are normal about `mean`, with the precision matrix
#' `kappa * (A - dependence * L) / variance`. Here `A` is the diagonal matrix of the tiles' areas,
#' and `L` holds a quarter of each shared edge's length times the distance between its two nuclei.
#' So `variance` is that of a tile of average size given its neighbours.
#'
#' [sample_posterior()] adds, removes and moves nuclei by reversible jumps (Green, 1995), in the
#' non-reversible form of Gagnon and Doucet (2021), and samples any parameter that is `NA`. Its
#' formula has no covariates, and it reports the number of `nuclei`. The default priors are
#' lognormal with median 30 / area and `sdlog` 1 for `kappa`, normal with mean log(100 / area) and
#' sd 5 for `mean`, lognormal(0, 1) for `variance`, and uniform for `dependence`. The likelihood is
#' exact in any window, and so are the maps' means over the part of each cell that is in it.
#'
#' A tile's log intensity has a variance that grows without bound as its area shrinks, so the
#' intensity has no finite mean or higher moment. Strictly, K, g, z, G and J do not exist. Their
#' simulated curves describe patterns without the rare, extreme tiles, and come with a message, or
#' with a warning if `variance` is so large that they change from seed to seed. F exists.
#'
#' The expected number of nuclei has a [limit][coxrs-package].
#'
#' @param kappa The intensity of the nuclei.
#' @param mean,variance The mean and the conditional variance of the log intensity.
#' @param dependence How closely neighbouring tiles agree, from 0 up to but not including 1.
#' @return A model.
#' @family models
#' @references \Gagnon2021
#'
#'   \Green1995
#'
#'   \Heikkinen1998
#' @examples
#' model <- model_voronoi(kappa = 12, mean = 5.5, variance = 0.5)
#' pattern <- simulate(model, seed = 1, keep_intensity = TRUE)
#' plot(simulated_intensity(pattern), points = pattern)
#' plot(sample_posterior(pattern ~ 1, model, draws = 400, seed = 1), points = TRUE)
#' @export
model_voronoi <- function(kappa = NA, mean = NA, variance = NA, dependence = 0.9) {
  rule <- "a number from 0 up to but not including 1"
  parameters <- c(
    kappa = check_parameter(kappa, "kappa"), mean = check_parameter(mean, "mean", check_number),
    variance = check_parameter(variance, "variance"),
    dependence = check_parameter(
      dependence, "dependence", check_number, rule, function(d) d >= 0 && d < 1
    )
  )
  new_model("voronoi", "Voronoi Cox process", 1, parameters)
}

#' @export
has_formulas.coxrs_voronoi <- function(model) FALSE

#' @export
estimators.coxrs_voronoi <- function(model) {
  fail("`model_voronoi()` has no estimator. Use `sample_posterior()`.")
}

#' @export
model_range.coxrs_voronoi <- function(model) model$parameters[["kappa"]]^-0.5

# The autoregression's correlations decay over this many spacings of the nuclei.
correlation_spacings <- function(model) {
  dependence <- model$parameters[["dependence"]]
  sqrt(dependence / (1 - dependence)) / 2
}

# A boundary at a distance d adds about K0(2 d / length) of `variance` to that of the log intensity,
# which is 1% at two lengths.
#' @export
stationary_process.coxrs_voronoi <- function(model, window) {
  spacing <- model_range(model)
  room <- (sqrt(size_limits$nuclei) - max(window_sides(window)) / spacing) / 2.001
  wanted <- 2 * correlation_spacings(model)
  margin <- max(3, min(wanted, room, 30))
  excess <- besselK(2 * margin / correlation_spacings(model), 0)
  if (excess > 0.02) {
    caution(
      "`dependence` is so near 1 that the edge of the simulated region adds at least ",
      rounded(100 * excess, 2), "% of `variance` to that of the log intensity. Lower `dependence`."
    )
  }
  observed_in(model_process(model, expanded_frame(window, margin * spacing)), window)
}

# A tile with a share a of the mean area gives exp(order^2 variance / 2a) to a moment, while the
# chance of so small a tile falls only as a^4. Past the threshold, one tile in a million adds 1%.
#' @export
check_moment.coxrs_voronoi <- function(model, order, essential = TRUE) {
  variance <- model$parameters[["variance"]]
  cause <- paste0(
    "The intensity of `model_voronoi()` has an infinite ",
    c("mean", "second moment", "third moment")[order],
    ", because tiny tiles have huge variances. "
  )
  if (order^2 * variance <= 0.48) {
    if (essential) note(cause, "They are too rare to be simulated, so this curve leaves them out.")
  } else if (essential) {
    caution(
      cause, "So this curve does not exist, and its estimate and standard error change with the ",
      "seed. `empty_space()` does exist."
    )
  } else {
    note(cause, "F exists, but the `poisson` column and the default `r` change with the seed.")
  }
  FALSE
}

check_nuclei <- function(model, window, most) {
  nuclei <- model$parameters[["kappa"]] * prod(window_sides(window))
  if (isTRUE(nuclei > most)) {
    fail(
      "`kappa` gives ", rounded(nuclei), " nuclei in the window's frame, and the limit is ", most,
      ". Lower it."
    )
  }
}

#' @export
laid_trend.coxrs_voronoi <- function(model, window) {
  trend <- NextMethod()
  replace(
    trend, "total",
    trend$total * exp(model$parameters[["mean"]] + model$parameters[["variance"]] / 2)
  )
}

#' @export
process.coxrs_voronoi <- function(model, window, trend, grid, method) {
  check_choice(method, "method", "auto")
  check_nuclei(model, window, size_limits$nuclei)
  list(
    kind = "voronoi", model = describe(model),
    grid = as_grid(if (is.null(grid)) 256 else grid, window)
  )
}

#' @export
samplers.coxrs_voronoi <- function(model) {
  c(reversible_jump = if (is.na(model$parameters[["kappa"]])) 12 else 4)
}

#' @export
default_priors.coxrs_voronoi <- function(model, lengths) {
  list(
    kappa = prior_entry(
      prior_lognormal(log(30 / lengths[["frame"]]), 1), 0,
      size_limits$sampled_nuclei / lengths[["frame"]]
    ),
    mean = prior_entry(prior_normal(log(100 / lengths[["area"]]), 5), -700, 700),
    variance = prior_entry(prior_lognormal(0, 1), upper = 1000),
    dependence = prior_entry(prior_uniform(), 0, 1, origin = NA)
  )
}

#' @export
posterior_plan.coxrs_voronoi <- function(model, given, options) {
  check_choice(options$method, "method", "auto")
  if (!is_constant_trend(given$trend)) fail("`model_voronoi()` takes no covariates. Use `~ 1`.")
  if (is.null(options$grid)) options$grid <- 128
  layout <- new_layout(given, options)
  check_nuclei(model, layout$window, size_limits$sampled_nuclei)
  seen <- lay_surface(retention(model), window_of(given$pattern), "retain", given$pattern)
  check_possible(seen$at_points > 0)
  free <- free_priors(model, check_priors(options$priors, free_parameters(model)), layout)
  rough <- c(mean = log((nrow(given$pattern) + 0.5) / seen$total))[names(free)]
  start <- with_parameters(
    model, unlist(Map(function(prior, value) within_prior(value, prior), free, rough))
  )
  arguments <- list(
    layout = engine_layout(layout), points = given$pattern[c("x", "y")], model = describe(start),
    free = unname(free), retention = seen
  )
  new_plan(
    given, layout, reference_cells(given$pattern, model, layout), free, engine_voronoi_posterior,
    arguments,
    terms = function(draws) draws[, c(names(free), "nuclei"), drop = FALSE],
    summarise = function(draws) {
      list(model = with_parameters(model, colMeans(draws)[names(free)]), error = 0)
    }
  )
}

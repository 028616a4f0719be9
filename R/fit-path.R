# Likelihood ratios of log Gaussian Cox processes by path sampling: the integral of the score along
# a path between two sets of parameters (Gelman and Meng, 1998).

is_monte_carlo <- function(fit) !is.null(fit$variances)

# The log likelihood of `large` less that of `small`, with its Monte Carlo error. `small` may be a
# Poisson fit, which is the end of the path at zero variance. Its coefficients are those of the
# terms of `large`.
log_likelihood_ratio <- function(small, large) UseMethod("log_likelihood_ratio", large$model)

#' @export
log_likelihood_ratio.coxrs_lgcp <- function(small, large) {
  model <- large$specified
  from <- parameters(large$model)
  shared <- if (is_monte_carlo(small)) parameters(small$model) else c(variance = 0)
  from[names(shared)] <- shared
  to <- parameters(large$model)
  moving <- names(to)[from != to]
  model <- with_parameters(model, stats::setNames(rep(NA_real_, length(moving)), moving))
  given <- list(pattern = large$pattern, trend = large$settled_trend, model = model)
  options <- list(grid = large$settings$grid, cells = large$settings$cells)
  surface <- likelihood_surface(given, options, to[free_parameters(model)])
  block <- surface$blocks[[1]]
  ends <- lapply(list(small, large), function(fit) {
    backsolve(block$trend$basis, coef(fit))[block$columns]
  })
  # The path is straight in the coefficients and in the roots of the other parameters.
  roots <- lapply(list(from, to), function(values) sqrt(values[free_parameters(model)]))
  draws <- ceiling(large$settings$draws / 4)
  slope <- function(t, node) {
    root <- (1 - t) * roots[[1]] + t * roots[[2]]
    at <- c((1 - t) * ends[[1]] + t * ends[[2]], 2 * log(root))
    direction <- c(ends[[2]] - ends[[1]], 2 * (roots[[2]] - roots[[1]]) / root)
    found <- likelihood_derivatives(surface, at, draws, large$settings$seed + 100 + node, FALSE)
    chain_mean(found$scores %*% direction)
  }
  integrate_path(slope, if (from[["variance"]] == 0) 10 else 6)
}

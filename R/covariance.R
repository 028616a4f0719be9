#' Covariance functions
#'
#' Stationary isotropic covariances for Gaussian fields. A parameter that is `NA` is estimated by
#' [fit_process()], and one that has a value is held fixed.
#'
#' At distance \eqn{r} the covariance is `variance` times the following, where \eqn{t = r / scale}.
#'
#' | Constructor | Correlation |
#' |---|---|
#' | `cov_exponential()` | \eqn{\exp(-t)} |
#' | `cov_gaussian()` | \eqn{\exp(-t^2)} |
#' | `cov_stable()` | \eqn{\exp(-t^{shape})} |
#' | `cov_sinc()` | \eqn{\sin(t) / t} |
#' | `cov_hyperbolic()` | \eqn{1 / (1 + t)} |
#' | `cov_bessel()` | \eqn{\exp(-t^2) J_0(t)} |
#' | `cov_spherical()` | \eqn{1 - 3t/2 + t^3/2} up to \eqn{t = 1} |
#' | `cov_circular()` | \eqn{2 (\arccos t - t \sqrt{1 - t^2}) / \pi} up to \eqn{t = 1} |
#' | `cov_cauchy()` | \eqn{(1 + t^{shape})^{-decay / shape}} |
#' | `cov_matern()` | \eqn{2^{1 - \nu} s^\nu K_\nu(s) / \Gamma(\nu)}, \eqn{s = t \sqrt{2 \nu}} |
#'
#' The last two are parametrised as spatstat's `"gencauchy"` and `"matern"`. Coeurjolly, Møller and
#' Waagepetersen (2017) call the circular covariance spherical.
#'
#' @param variance The variance of the field.
#' @param scale The distance that sets the range of the correlation.
#' @param shape The power of the distance near zero, above 0 and at most 2.
#' @param smoothness The Matérn order \eqn{\nu}, above 0 and at most 50.
#' @param decay The power at which the correlation falls at long distances.
#' @return A covariance, with `print()` and `plot()` methods.
#' @references Møller, J., Syversveen, A. R. and Waagepetersen, R. P. (1998). Log Gaussian Cox
#'   processes. *Scandinavian Journal of Statistics* 25, 451-482. Table 1.
#' @examples
#' cov_exponential(variance = 2, scale = 0.1)
#' plot(cov_sinc(1, 0.05))
#'
#' # Hold the smoothness, and leave the rest to be estimated
#' model_lgcp(cov = cov_matern(smoothness = 1.5))
#' @name covariances
NULL

# `shapes` are the family's further parameters, and `most` their upper limits.
new_covariance <- function(family, variance, scale, shapes = list(), most = numeric()) {
  parameters <- c(
    variance = check_parameter(variance, "variance", check_non_negative),
    scale = check_parameter(scale, "scale"),
    vapply(names(shapes), function(name) {
      check_parameter(shapes[[name]], name, most = most[[name]])
    }, 0)
  )
  new_saveable(list(family = family, parameters = parameters, most = most), "coxrs_cov")
}

#' @rdname covariances
#' @export
cov_exponential <- function(variance = NA, scale = NA) {
  new_covariance("exponential", variance, scale)
}

#' @rdname covariances
#' @export
cov_gaussian <- function(variance = NA, scale = NA) new_covariance("gaussian", variance, scale)

#' @rdname covariances
#' @export
cov_stable <- function(variance = NA, scale = NA, shape = 0.5) {
  new_covariance("stable", variance, scale, list(shape = shape), c(shape = 2))
}

#' @rdname covariances
#' @export
cov_sinc <- function(variance = NA, scale = NA) new_covariance("sinc", variance, scale)

#' @rdname covariances
#' @export
cov_hyperbolic <- function(variance = NA, scale = NA) new_covariance("hyperbolic", variance, scale)

#' @rdname covariances
#' @export
cov_bessel <- function(variance = NA, scale = NA) new_covariance("bessel", variance, scale)

#' @rdname covariances
#' @export
cov_spherical <- function(variance = NA, scale = NA) new_covariance("spherical", variance, scale)

#' @rdname covariances
#' @export
cov_circular <- function(variance = NA, scale = NA) new_covariance("circular", variance, scale)

#' @rdname covariances
#' @export
cov_cauchy <- function(variance = NA, scale = NA, shape = NA, decay = NA) {
  shapes <- list(shape = shape, decay = decay)
  new_covariance("cauchy", variance, scale, shapes, c(shape = 2, decay = Inf))
}

#' @rdname covariances
#' @export
cov_matern <- function(variance = NA, scale = NA, smoothness = 1) {
  new_covariance("matern", variance, scale, list(smoothness = smoothness), c(smoothness = 50))
}

check_covariance <- function(cov, name = "cov", signed = FALSE) {
  check_class(cov, name, "coxrs_cov", "a covariance, such as `cov_exponential()`")
  if (!signed && isTRUE(cov$parameters[["variance"]] < 0)) {
    fail("A negative covariance can only stand between two types, in `model_multi_lgcp()`.")
  }
  cov
}

#' @export
`-.coxrs_cov` <- function(e1, e2) {
  if (!missing(e2)) fail("Covariances cannot be subtracted. A minus sign alone makes one negative.")
  e1$parameters[["variance"]] <- -e1$parameters[["variance"]]
  e1
}

describe_covariance <- function(cov) engine_description("lgcp", cov$family, cov$parameters)

covariance_at <- function(cov, r) {
  call_engine(engine_covariance, model = describe_covariance(cov), r = r)$value
}

# The distance beyond which the correlation stays under `level`.
correlation_length <- function(cov, level = exp(-1)) {
  call_engine(engine_covariance, model = describe_covariance(cov), level = level)$range
}

#' @export
format.coxrs_cov <- function(x, ...) {
  paste0(x$family, " covariance (", format_parameters(x$parameters), ")")
}

#' @export
print.coxrs_cov <- function(x, ...) {
  cat(format(x), "\n", sep = "")
  invisible(x)
}

#' @export
plot.coxrs_cov <- function(x, ...) {
  check_known(x$parameters)
  r <- seq(0, min(correlation_length(x, 0.04), 25 * x$parameters[["scale"]]), length.out = 400)
  defaults <- list(
    x = r, y = covariance_at(x, r), type = "l", lwd = 2,
    xlab = "r", ylab = "covariance", main = format(x)
  )
  open_axes(defaults, ...)
  graphics::abline(h = 0, col = "grey60", lty = 2)
  invisible(x)
}

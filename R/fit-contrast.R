# Minimum contrast estimation of the clustering parameters.

estimate_by_contrast <- function(trend, model, ...) {
  settings <- contrast_settings(fitted_support(trend), ...)
  estimate <- estimate_curve(trend$pattern, settings$spec, fitted_at_points(trend))
  found <- search_parameters(model, trend, settings$rmax, function(free) {
    call_engine(
      engine_contrast,
      model = describe(model), free = free, estimate = estimate, settings = settings
    )
  })
  c(found, list(settings = settings, title = contrast_title(settings)))
}

contrast_settings <- function(pattern, statistic = "K", rmin = NULL, rmax = NULL, power = NULL,
                              correction = "translation", bandwidth = NULL, divisor = "area") {
  statistic <- check_choice(statistic, "statistic", c("K", "g", "log_g"), c(pcf = "g"))
  if (statistic == "K" && !is.null(bandwidth)) {
    fail("`bandwidth` applies to `statistic = \"g\"` and \"log_g\", not to \"K\".")
  }
  spec <- pair_spec(if (statistic == "K") "K" else "g", pattern, 0, correction, bandwidth, divisor)
  settings <- c(statistic = statistic, contrast_range(pattern, rmin, rmax, spec$bandwidth))
  if (is.null(power)) power <- if (statistic == "log_g") 0.5 else 0.25
  spec$r <- seq(settings$rmin, settings$rmax, length.out = 513)
  c(settings, list(power = check_positive(power, "power"), spec = spec))
}

contrast_title <- function(settings) {
  paste0(
    "minimum contrast on ", sub("_", " ", settings$statistic), " (r from ", rounded(settings$rmin),
    " to ", rounded(settings$rmax), ", power ", settings$power, ")"
  )
}

contrast_range <- function(pattern, rmin, rmax, bandwidth) {
  rmax <- if (is.null(rmax)) default_reach(pattern) else check_positive(rmax, "rmax")
  if (is.null(rmin)) rmin <- if (is.null(bandwidth)) 0 else min(bandwidth / 2, rmax / 10)
  rule <- paste0("from zero up to `rmax` (", rounded(rmax), ")")
  list(rmin = check_number(rmin, "rmin", rule, function(r) r >= 0 && r < rmax), rmax = rmax)
}

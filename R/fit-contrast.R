# Minimum contrast estimation of the clustering parameters.

estimate_by_contrast <- function(trend, model, statistic = "K", rmin = NULL, rmax = NULL,
                                 power = NULL, correction = "translation", bandwidth = NULL,
                                 divisor = "area") {
  statistic <- check_choice(statistic, "statistic", c("K", "g", "log_g"), c(pcf = "g"))
  if (statistic == "K" && !is.null(bandwidth)) {
    fail("`bandwidth` applies to `statistic = \"g\"` and \"log_g\", not to \"K\".")
  }
  curve <- if (statistic == "K") "K" else "g"
  spec <- pair_spec(curve, trend$pattern, 0, correction, bandwidth, divisor)
  settings <- c(statistic = statistic, contrast_range(trend$pattern, rmin, rmax, spec$bandwidth))
  if (is.null(power)) power <- if (statistic == "log_g") 0.5 else 0.25
  settings$power <- check_positive(power, "power")
  spec$r <- seq(settings$rmin, settings$rmax, length.out = 513)
  settings$spec <- spec
  estimate <- estimate_curve(trend$pattern, spec, fitted_at_points(trend))
  found <- search_parameters(model, trend, settings$rmax, function(free) {
    call_engine(
      engine_contrast,
      model = describe(model), free = free, estimate = estimate, settings = settings
    )
  })
  title <- paste0(
    "minimum contrast on ", sub("_", " ", statistic), " (r from ", rounded(settings$rmin), " to ",
    rounded(settings$rmax), ", power ", settings$power, ")"
  )
  c(found, list(settings = settings, title = title))
}

contrast_range <- function(pattern, rmin, rmax, bandwidth) {
  rmax <- if (is.null(rmax)) default_reach(pattern) else check_positive(rmax, "rmax")
  if (is.null(rmin)) rmin <- if (is.null(bandwidth)) 0 else min(bandwidth / 2, rmax / 10)
  rule <- paste0("from zero up to `rmax` (", rounded(rmax), ")")
  list(rmin = check_number(rmin, "rmin", rule, function(r) r >= 0 && r < rmax), rmax = rmax)
}

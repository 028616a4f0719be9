# Minimum contrast estimation of the clustering parameters.

estimate_by_contrast <- function(trend, model, ...) {
  settings <- contrast_settings(fitted_support(trend), ...)
  if (is_turned(model$part)) {
    return(estimate_by_direction(trend, model, settings))
  }
  estimate <- estimate_curve(trend$pattern, settings$spec, fitted_at_points(trend))
  found <- search_parameters(model, trend, settings$rmax, function(free) {
    call_engine(
      engine_contrast,
      model = describe(model), free = free, estimate = estimate, settings = settings
    )
  })
  c(found, list(settings = settings, title = contrast_title(settings)))
}

estimate_by_direction <- function(trend, model, settings) {
  if (settings$statistic != "K") {
    rule <- "\"K\" for an anisotropic model, since g has no direction"
    refuse("statistic", rule, settings$statistic)
  }
  settings$spec$r <- seq(settings$rmin, settings$rmax, length.out = 65)
  settings$directional <- TRUE
  # This says whether the window biases or cuts short the estimate.
  estimate_curve(trend$pattern, settings$spec, fitted_at_points(trend))
  found <- search_parameters(model, trend, settings$rmax, function(free) {
    call_engine(
      engine_composite,
      model = describe(model), free = free, settings = settings, points = trend$pattern,
      intensity = fitted_at_points(trend), window = engine_window(window_of(trend$pattern)),
      design = trend$design, at_points = trend$at_points, start = trend$standard
    )$found
  })
  c(found, list(settings = settings, title = contrast_title(settings, "directional ")))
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

contrast_title <- function(settings, kind = "") {
  paste0(
    "minimum contrast on ", kind, sub("_", " ", settings$statistic), " (r from ",
    rounded(settings$rmin), " to ", rounded(settings$rmax), ", power ", settings$power, ")"
  )
}

contrast_range <- function(pattern, rmin, rmax, bandwidth) {
  rmax <- if (is.null(rmax)) default_reach(pattern) else check_positive(rmax, "rmax")
  if (is.null(rmin)) rmin <- if (is.null(bandwidth)) 0 else min(bandwidth / 2, rmax / 10)
  rule <- paste0("from zero up to `rmax` (", rounded(rmax), ")")
  list(rmin = check_number(rmin, "rmin", rule, function(r) r >= 0 && r < rmax), rmax = rmax)
}

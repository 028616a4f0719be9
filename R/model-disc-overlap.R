# The process of overlapping discs, whose marks are their radii.

#' @rdname gibbs_models
#' @export
model_disc_overlap <- function(beta = NA, gamma = NA, breaks) {
  if (missing(breaks)) fail("`breaks` is missing. Give at least the least and the greatest radius.")
  breaks <- numbered(check_increasing(breaks, "breaks", 2), "break")
  classes <- length(breaks) - 1
  if (is_unknown(beta)) beta <- rep(NA, classes)
  betas <- if (is.atomic(beta) && length(beta) > 1) {
    if (length(beta) != classes) {
      refuse("beta", paste("one value, or one for each of the", classes, "classes"), beta)
    }
    numbered(vapply(beta, check_parameter, 0, "beta", check_non_negative), "beta")
  }
  parameters <- c(betas, gamma = check_parameter(gamma, "gamma", most = 1))
  limits <- c(lapply(betas, function(beta) c(0, Inf)), list(gamma = c(1e-300, 1)))
  new_gibbs(
    "disc_overlap", "Disc overlap process", if (is.null(betas)) beta else 1, parameters, limits,
    breaks
  )
}

#' @export
mark_range.coxrs_disc_overlap <- function(model) range(model$settings)

#' @export
format_model.coxrs_disc_overlap <- function(model) {
  c(NextMethod(), paste("breaks:", toString(rounded(model$settings, 4))))
}

#' @export
for_pattern.coxrs_disc_overlap <- function(model, pattern) {
  radii <- pattern_marks(pattern)
  if (is.null(radii) && nrow(pattern) > 0) {
    fail("`model_disc_overlap()` needs a pattern with one numeric mark, which is the radius.")
  }
  limits <- mark_range(model) * (1 + c(-1e-9, 1e-9))
  outside <- is.na(radii) | radii < limits[1] | radii > limits[2]
  if (any(outside)) {
    fail(
      "The marks of ", counted(sum(outside), "point"), ", such as ", radii[outside][1],
      ", are not radii within `breaks`. Widen `breaks`, or rescale the marks."
    )
  }
  model
}

#' @export
poisson_values.coxrs_disc_overlap <- function(model, pattern) {
  values <- NextMethod()
  replace(values, names(values) != "gamma", mean_spacing(pattern)^-2 / mark_span(model))
}

#' @export
default_priors.coxrs_disc_overlap <- function(model, lengths) {
  entries <- NextMethod()
  prior <- prior_lognormal(log(100 / lengths[["area"]] / mark_span(model)), 5)
  replace(entries, names(entries) != "gamma", list(prior_entry(prior)))
}

# Scenarios: a fitted surface with some of its covariates replaced.

covariates_of <- function(surface) {
  own <- function(trend) trend$covariates[covariate_names(trend)]
  covariates <- do.call(c, lapply(unname(trends_in(surface)), own))
  covariates[!duplicated(names(covariates))]
}

# The covariates in `data` that replace those of a surface, in the space of a window.
read_scenario <- function(data, surface, window) {
  data <- as_data(data)
  known <- names(covariates_of(surface))
  unused <- setdiff(names(data), known)
  if (length(unused) > 0 && !any(names(data) %in% known)) {
    fail(
      "`data` names ", listed(ticked(unused)), ", but the trend has ",
      if (length(known) == 0) "no covariate" else paste("only", listed(ticked(known))), "."
    )
  }
  if (length(unused) > 0) {
    note(
      "Not used from `data`, since the trend has no such covariate: ", listed(ticked(unused)), "."
    )
  }
  names <- intersect(names(data), known)
  Map(scenario_covariate, data[names], names, list(window))
}

# One value stands for itself everywhere.
scenario_covariate <- function(value, name, window) {
  if (is.atomic(value) && length(value) == 1 && !is.na(value)) {
    value <- if (is.character(value)) factor(value) else value
    return(in_space(new_image(value, 1, window_frame(window)), space_of(window)))
  }
  if (!is_spatial(value)) refuse(name, "an image, a window, a function(x, y) or one value", value)
  as_covariate(value, name, window)
}

under_scenario <- function(surface, scenario) {
  if (inherits(surface, "coxrs_trend")) {
    names <- intersect(names(scenario), names(surface$covariates))
    surface$covariates[names] <- scenario[names]
  } else if (length(scenario) > 0 && length(trends_in(surface)) > 0) {
    surface[] <- lapply(surface, under_scenario, scenario)
  }
  surface
}

# A fit whose trend has the covariates in `data`, which are read over a window and any places `at`.
with_scenario <- function(fit, data, window, at = NULL) {
  if (length(data) > 0) {
    if (NROW(at) > 0 && length(outside_window(at, window)) > 0) {
      frame <- window_frame(window)
      box <- spatstat.geom::owin(range(frame[1:2], at$x), range(frame[3:4], at$y))
      window <- in_space(box, space_of(window))
    }
    scenario <- read_scenario(data, fit$model$intensity, window)
    fit$model$intensity <- under_scenario(fit$model$intensity, scenario)
  }
  fit
}

# The priors of the parameters outside the trend.

# For each parameter, its default `prior` and its `limits`. `lengths` are the side of a `cell`, the
# window's longer `side` and its `area`, and the area of the mapped `frame`.
default_priors <- function(model, lengths) UseMethod("default_priors")

# The chain moves the log of the parameter's distance from `origin`, if that is one of its limits.
# Its `role` is "size" (a variance, a loading, a level or a weight), "range" or "shape", or in a
# covariance "duration", "ratio" or "angle".
prior_entry <- function(prior, lower = 0, upper = Inf, origin = 0, role = "size") {
  list(prior = prior, limits = c(lower, upper), origin = origin, role = role)
}

# The prior of each of the `terms`, within its limits: the user's, or else the default.
free_priors <- function(model, priors, layout, terms = free_parameters(model)) {
  lengths <- c(
    cell = max(cell_sides(layout$grid)), side = max(own_sides(layout$observed)),
    area = own_area(layout$observed), frame = prod(window_sides(layout$window)),
    time_lengths(layout$periods)
  )
  entries <- default_priors(model, lengths)[terms]
  Map(function(entry, name) {
    prior <- if (name %in% names(priors)) priors[[name]] else entry$prior
    replace(limit_prior(prior, name, entry$limits, entry$origin), "role", entry$role)
  }, entries, names(entries))
}

# The `priors` of a model's free parameters as its covariance needs them, and a `start` within them
# that is near some `rough` estimates.
covariance_priors <- function(priors, rough, cov) {
  for (name in names(priors)[plain_word(names(priors)) == "ratio"]) {
    priors[[name]]$lower <- max(priors[[name]]$lower, least_ratio)
  }
  for (name in Filter(is_angle, names(priors))) {
    has_seam <- !sub("angle", "ratio", name) %in% names(priors) && !is.na(rough[[name]])
    priors[[name]] <- on_half_turn(priors[[name]], if (has_seam) round(rough[[name]]) else 90)
    middle <- (priors[[name]]$lower + priors[[name]]$upper) / 2
    rough[[name]] <- centred_angles(rough[[name]], middle)
  }
  start <- unlist(Map(within_prior, rough, priors))
  for (group in if (is_sum(cov)) like_terms(cov)) {
    scales <- vapply(group, function(term) term$names[["scale"]], "")
    for (k in seq_along(scales)[-1]) priors[[scales[k]]]$above <- scales[k - 1]
    start[scales] <- ordered_start(start[scales], priors[scales])
  }
  list(priors = priors, start = start)
}

# An angle's prior on at most 180 degrees. One that is uniform on them all is put about a `centre`.
on_half_turn <- function(prior, centre) {
  width <- prior$upper - prior$lower
  if (width < 180) {
    return(prior)
  }
  if (prior$family == "uniform" && width %% 180 == 0) {
    prior$values[] <- centre + c(-90, 90)
  } else if (prior$family == "normal") {
    centre <- prior$values[["mean"]]
  } else {
    fail("The prior on ", ticked(prior$name), " must be normal, or span at most 180 degrees.")
  }
  replace(prior, c("lower", "upper"), list(centre - 90, centre + 90))
}

ordered_start <- function(start, priors) {
  if (!is.unsorted(start, strictly = TRUE)) {
    return(start)
  }
  start <- unlist(Map(function(prior, chance) {
    mass <- prior_mass(prior)
    prior_function(prior, "q")(mass[1] + chance * diff(mass))
  }, priors, (seq_along(priors) - 0.5) / length(priors)))
  if (is.unsorted(start, strictly = TRUE)) {
    fail(
      "Like terms are in order of their scales, shortest first, but the priors on ",
      listed(ticked(names(priors))), " put them the other way. Swap those priors."
    )
  }
  start
}

# With no points at a level, nothing but the prior bounds its effect from below. The default one is
# very wide for a rare level. The `given` priors are the user's.
warn_of_empty_levels <- function(posterior, given) {
  factors <- unlist(lapply(trends_in(posterior$model$intensity), function(one) names(one$empty)))
  is_about <- function(terms) {
    Filter(function(term) any(vapply(factors, grepl, TRUE, term, fixed = TRUE)), terms)
  }
  terms <- is_about(names(posterior$priors))
  if (length(terms) > 0 && length(is_about(given)) == 0) {
    caution(
      "There are ", listed(describe_empty_levels(posterior)), ". How low the intensity is there ",
      "depends on a wide default prior alone. Merge such a level with another, or name its term ",
      "in `priors`, with one such as `prior_normal(0, 2)`."
    )
  }
}

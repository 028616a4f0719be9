# The priors of the parameters outside the trend.

# For each parameter, its default `prior` and its `limits`. `lengths` are the side of a `cell`, the
# window's longer `side` and its `area`, and the area of the mapped `frame`.
default_priors <- function(model, lengths) UseMethod("default_priors")

# The chain moves the log of the parameter's distance from `origin`, if that is one of its limits.
# Its `role` is "size" (a variance, a loading, a level or a weight), "range" or "shape".
prior_entry <- function(prior, lower = 0, upper = Inf, origin = 0, role = "size") {
  list(prior = prior, limits = c(lower, upper), origin = origin, role = role)
}

# The prior of each of the `terms`, within its limits: the user's, or else the default.
free_priors <- function(model, priors, layout, terms = free_parameters(model)) {
  lengths <- c(
    cell = max(cell_sides(layout$grid)), side = max(own_sides(layout$observed)),
    area = own_area(layout$observed), frame = prod(window_sides(layout$window))
  )
  entries <- default_priors(model, lengths)[terms]
  Map(function(entry, name) {
    prior <- if (name %in% names(priors)) priors[[name]] else entry$prior
    replace(limit_prior(prior, name, entry$limits, entry$origin), "role", entry$role)
  }, entries, names(entries))
}

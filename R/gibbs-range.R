# The posterior of a Gibbs process whose range, or whose steps, are sampled.

# A `range` is sampled if it is left out and has a prior. The boundary must allow for the longest,
# so a prior with no upper limit is cut off at its 99.9% quantile.
range_prior <- function(model, priors, pattern, boundary) {
  if (!"range" %in% intersect(names(priors), free_parameters(model))) {
    return(NULL)
  }
  least <- max(0, model$parameters[startsWith(names(model$parameters), "hardcore")], na.rm = TRUE)
  prior <- limit_prior(priors$range, "range", c(least, Inf), least)
  mass <- prior_mass(prior)
  far <- prior_function(prior, "q")(mass[1] + 0.999 * diff(mass))
  most <- if (is.finite(prior$upper)) prior$upper else far
  on_torus <- min(own_sides(window_of(pattern))) / 2 / range_multiple(model)
  if (boundary == "periodic" && most > on_torus) {
    lost <- 1 - (prior_function(prior, "p")(on_torus) - mass[1]) / diff(mass)
    if (lost > 0.05) {
      fail(
        "`boundary = \"periodic\"` allows a `range` of up to ", rounded(on_torus), " here, but ",
        rounded(100 * min(lost, 1), 2), "% of its prior is beyond that. Narrow the prior, or use ",
        "another `boundary`."
      )
    }
    most <- on_torus
  }
  if (most < prior$upper) prior$cut <- most
  replace(prior, c("upper", "role"), list(most, "range"))
}

# A border that allows for the longest range may leave few of the points.
check_border <- function(pattern, width) {
  inner <- sum(boundary_distance(pattern, window_of(pattern)) >= width)
  text <- paste0(
    "The longest `range` of the prior needs a border of ", rounded(width), ", which leaves ", inner,
    " of the ", counted(nrow(pattern), "point"), "."
  )
  if (inner > 0) note(text) else fail(text, " Narrow the prior, or use another `boundary`.")
}

# How far points interact for each unit of `range`.
range_multiple <- function(model) {
  if (inherits(model, c("coxrs_geyer", "coxrs_area_interaction"))) 2 else 1
}

# The profile's estimate, moved into the prior. A hard core may not pass the closest pair.
first_range <- function(start, prior) {
  estimate <- start$parameters[["range"]]
  if (!inherits(start, "coxrs_hardcore")) {
    return(within_prior(estimate, prior))
  }
  if (estimate <= prior$lower) {
    fail(
      "The prior on `range` starts at ", rounded(prior$lower), ", but two points are just ",
      rounded(estimate), " apart, which no such hard core allows."
    )
  }
  min(within_prior(estimate, prior), estimate)
}

has_sampled_steps <- function(model) !is.null(model[["steps"]])

# The same as the engine's limit.
most_steps <- 20

# One step that reaches the outer limit stands for those that are to be sampled.
stepped_model <- function(beta, gamma, range, steps) {
  if (!is_unknown(steps)) steps <- check_count(steps, "steps", most = most_steps)
  if (!is_unknown(gamma)) fail("With `steps`, the heights are sampled too. Leave `gamma` out.")
  if (length(range) != 1 || is_unknown(range)) {
    refuse("range", "one distance if `steps` is given, beyond which points do not interact", range)
  }
  model <- model_multiscale(beta, range = range)
  model[c("steps", "title")] <- list(as.double(steps), "Multiscale process with random steps")
  model
}

refuse_sampled_steps <- function(model) {
  if (has_sampled_steps(model)) {
    fail("A model with `steps` is for `sample_posterior()`. For anything else, give every `range`.")
  }
}

# The `priors` of the steps, and the `engine`'s description.
sampled_steps <- function(model, priors) {
  is_free <- is.na(model$steps)
  own <- list(gamma = prior_uniform(), steps = prior_poisson(3))[c(TRUE, is_free)]
  own[intersect(names(own), names(priors))] <- priors[intersect(names(own), names(priors))]
  if (own$gamma$family == "smooth") {
    fail(
      "`prior_smooth()` needs steps at given places. With `steps`, give an ordinary prior ",
      "as `gamma`."
    )
  }
  if (is_free && own$steps$family != "poisson") {
    fail("The prior on `steps` must be `prior_poisson()`.")
  }
  own$gamma <- limit_prior(own$gamma, "gamma", c(0, 1))
  count <- if (is_free) min(1 + round(own$steps$values[[1]]), most_steps) else model$steps
  list(priors = own, engine = list(
    mean = own[["steps"]]$values, height = own$gamma,
    ends = model$parameters[["range1"]] * seq_len(count) / count,
    logs = rep(log(within_prior(0.7, own$gamma)), count)
  ))
}

# The `ends` and `heights` of the steps, with a row for each draw.
step_draws <- function(draws) {
  lapply(c(ends = "end[%d]", heights = "height[%d]"), function(name) {
    unname(draws[, sprintf(name, seq_len(most_steps)), drop = FALSE])
  })
}

# The interaction function at some distances within the range, with a row for each draw.
step_heights <- function(steps, r) {
  rows <- seq_len(nrow(steps$ends))
  heights <- vapply(r, function(r) {
    steps$heights[cbind(rows, 1 + rowSums(steps$ends < r, na.rm = TRUE))]
  }, numeric(length(rows)))
  matrix(heights, length(rows))
}

# The steps have no fixed meaning, so the draws hold the function at the middles of four quarters.
step_terms <- function(model, draws) {
  r <- model$parameters[["range1"]] * (1:4 - 0.5) / 4
  heights <- `colnames<-`(step_heights(step_draws(draws), r), sprintf("gamma(%s)", rounded(r, 3)))
  cbind(draws[, "steps"[is.na(model$steps)], drop = FALSE], heights)
}

with_steps <- function(model, ends, heights) {
  own <- model_multiscale(1, pmin(heights[!is.na(ends)], 1), ends[!is.na(ends)])
  model[c("parameters", "limits", "steps")] <- list(own$parameters, own$limits, NULL)
  model
}

# The posterior mean of the function, on forty steps.
mean_steps <- function(model, steps) {
  width <- model$parameters[["range1"]] / 40
  with_steps(model, width * 1:40, colMeans(step_heights(steps, width * (1:40 - 0.5))))
}

warn_of_most_steps <- function(model, draws) {
  if (is.na(model$steps) && mean(draws[, "steps"] >= most_steps) > 0.05) {
    caution(
      "The number of `steps` has reached its limit of ", most_steps, ". The model may fit badly, ",
      "or the coordinates may be rounded."
    )
  }
}

# Points on a lattice have no pairs at the distances between the lattice's own. A sampled range or
# step fits such a gap if it should have held several pairs, which is so if n * intensity * pitch^2
# is over one.
warn_of_rounding <- function(pattern) {
  gaps <- c(diff(sort(pattern$x)), diff(sort(pattern$y)))
  gaps <- gaps[gaps > 1e-6 * mean_spacing(pattern)]
  pitch <- min(gaps, Inf)
  is_lattice <- length(gaps) > 10 && all(abs(gaps / pitch - round(gaps / pitch)) < 1e-3)
  if (is_lattice && nrow(pattern) * (pitch / mean_spacing(pattern))^2 > 1) {
    caution(
      "The coordinates are rounded to ", rounded(pitch), ", so no pair is at the distances ",
      "between those of that lattice. A sampled range or step may fit those gaps. Spread the ",
      "points with `spatstat.geom::rjitter(radius = ", rounded(0.7 * pitch, 2), ")`."
    )
  }
}

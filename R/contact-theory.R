# F, G and J of a model.

# The methods that a model has besides simulation, as a list of functions. The first is the default.
# Each takes the `problem` below, and returns a list of `value` and perhaps `se`.
contact_methods <- function(model) UseMethod("contact_methods")

#' @export
contact_methods.coxrs_model <- function(model) list()

contact_theory <- function(statistic, model, r, window, method, at, ...) {
  methods <- c(contact_methods(model), simulation = contact_by_simulation)
  if (is.null(method)) method <- names(methods)[1]
  solve <- methods[[check_choice(method, "method", names(methods))]]
  options <- Filter(Negate(is.null), list(...))
  for (name in setdiff(names(options), c(names(formals(solve)), "seed"))) {
    fail(ticked(name), " does not apply to `method = \"", method, "\"`.")
  }
  problem <- contact_problem(statistic, model, r, at)
  spec <- problem$spec
  columns <- list(value = rep(as.double(statistic == "J"), length(spec$r)))
  found <- if (length(problem$r) > 0) {
    do.call(solve, c(list(problem), options[names(options) %in% names(formals(solve))]))
  }
  columns$value[spec$r > 0] <- found$value
  columns$poisson <- poisson_contact(statistic, c(0[spec$r[1] == 0], problem$expected))
  if (!is.null(found$se)) columns$se <- c(0[spec$r[1] == 0], found$se)
  new_curve(spec, r, columns, c(model$title, paste("method:", method)), window)
}

# The positive distances `r`, the intensity laid about `at`, and its integral over each disc.
contact_problem <- function(statistic, model, r, at) {
  intensity <- theory_intensity(model, essential = statistic != "F")
  if (is.null(at) && !is_stationary(model)) {
    fail(
      "This model is not stationary, so its ", statistic, " needs a location, as `at = c(x, y)`."
    )
  }
  at <- if (is.null(at)) list(x = 0, y = 0) else as_locations(at, "at")
  if (length(at$x) != 1) refuse("at", "one location", at$x)
  if (is.null(r)) r <- seq(0, theory_reach(intensity, at), length.out = 51)
  spec <- new_spec(statistic, r)
  r <- spec$r[spec$r > 0]
  problem <- list(statistic = statistic, model = model, spec = spec, r = r, at = at)
  if (length(r) > 0) {
    problem$intensity <- lay_surface(intensity, disc_about(at, max(r)))
    problem$expected <- if (is.numeric(intensity)) {
      intensity * pi * r^2
    } else {
      call_engine(engine_disc_masses, intensity = problem$intensity, at = at, r = r)
    }
  }
  problem
}

is_stationary <- function(model) UseMethod("is_stationary")

#' @export
is_stationary.coxrs_model <- function(model) is.numeric(model_intensity(model))

# A polygon that just holds the disc.
disc_about <- function(at, radius) {
  spatstat.geom::disc(radius * 1.0004, c(at$x, at$y), npoly = 128)
}

# The distance at which the F of a Poisson process with the same local intensity is 0.999.
theory_reach <- function(intensity, at) {
  if (!is.numeric(intensity)) {
    near <- disc_about(at, 1e-6 * max(abs(c(at$x, at$y)), 1))
    intensity <- lay_surface(intensity, near, points = at)$at_points
  }
  if (intensity == 0) fail("The intensity is zero there, so `r` has no default. Give `r`.")
  sqrt(7 / (pi * intensity))
}

contact_by_formula <- function(problem) {
  list(value = poisson_contact(problem$statistic, problem$expected))
}

# The void probabilities of a log Gaussian Cox process. `...` go to the engine.
lgcp_voids <- function(problem, form, ...) {
  form <- check_choice(form, "form", c("palm", "weighted"))
  voids <- call_engine(
    engine_void,
    model = describe(problem$model), intensity = problem$intensity, at = problem$at, r = problem$r,
    kinds = list(F = "plain", G = form, J = c(form, "plain"))[[problem$statistic]], ...
  )
  warn_if_inexact(max(voids$field_error))
  if (problem$statistic != "J") voids$value <- 1 - voids$value
  voids
}

contact_by_laplace <- function(problem, q = 16, form = "palm") {
  lgcp_voids(problem, form, method = "laplace", q = check_count(q, "q", most = 48))["value"]
}

contact_by_importance <- function(problem, q = NULL, seed = NULL) {
  if (!is.null(q)) q <- check_count(q, "q", most = 512)
  voids <- lgcp_voids(
    problem, "palm",
    method = "monte_carlo", q = q, se = 0.002, seed = draw_seed(seed)
  )
  lost <- is.nan(voids$value)
  if (any(lost)) {
    note(
      "Empty discs of radius ", rounded(min(problem$r[lost])),
      " are too rare to give J, so it is NA."
    )
  }
  resolved <- 64 * model_range(problem$model)
  matters <- problem$statistic == "J" | voids$value < 0.999
  if (is.null(q) && any(problem$r > resolved & matters & !lost)) {
    caution(
      "Beyond a distance of ", rounded(resolved),
      ", the cells are too coarse for the model's scale."
    )
  }
  lapply(voids[c("value", "se")], replace, lost, NA)
}

# Simulates around a region, with a margin of the longest distance so that nothing is censored.
contact_by_simulation <- function(problem, nsim = 4000, seed = NULL) {
  reach <- max(problem$r)
  local <- !is_stationary(problem$model)
  half <- if (local) reach / 10 else 2 * reach
  square <- function(half) rep(c(problem$at$x, problem$at$y), each = 2) + c(-half, half)
  region <- list(frame = square(half), nx = if (local) 1 else 16, ny = if (local) 1 else 16)
  process <- stationary_process(problem$model, as_window(square(half + reach)))
  regions <- list(region, if (local) replace(region, "frame", list(square(half / 2))))
  specs <- lapply(Filter(Negate(is.null), regions), function(region) {
    new_spec("tally", problem$r, grid = region)
  })
  tallies <- simulate_curves(process, specs, check_count(nsim, "nsim", 2), draw_seed(seed))
  own <- seq_len(2 * length(problem$r) + 1)
  if (local && problem$statistic != "F") {
    warn_if_not_local(tallies[, own, drop = FALSE], tallies[, -own, drop = FALSE], half)
  }
  tallies <- tallies[, own, drop = FALSE]
  k <- seq_along(problem$r)
  points <- tallies[, ncol(tallies)]
  empty <- ratio_of_sums(1 - tallies[, k, drop = FALSE], rep(1, nsim))
  lonely <- ratio_of_sums(points - tallies[, length(k) + k, drop = FALSE], points)
  found <- switch(problem$statistic,
    F = list(1 - empty$ratio, empty$influence),
    G = list(1 - lonely$ratio, lonely$influence),
    J = list(
      lonely$ratio / empty$ratio,
      (lonely$influence - empty$influence * lonely$ratio / empty$ratio) / empty$ratio
    )
  )
  lapply(list(value = found[[1]], se = sqrt(rowSums(found[[2]]^2))), function(values) {
    replace(values, !is.finite(values), NA)
  })
}

# G at a location is that of the points in a square about it. Those in half the square must agree.
warn_if_not_local <- function(wide, narrow, half) {
  count <- ncol(wide)
  shares <- lapply(list(wide, narrow), function(tallies) {
    ratio_of_sums(tallies[, seq((count + 1) / 2, count - 1), drop = FALSE], tallies[, count])
  })
  gaps <- abs(shares[[1]]$ratio - shares[[2]]$ratio)
  errors <- sqrt(rowSums((shares[[1]]$influence - shares[[2]]$influence)^2))
  # The second error is binomial, for when nearly all or none of the points have a neighbour.
  binomial <- sqrt(shares[[1]]$ratio * (1 - shares[[1]]$ratio) / sum(narrow[, count]))
  if (any(gaps > 0.005 + 4.5 * pmax(errors, binomial), na.rm = TRUE)) {
    caution(
      "G is averaged over the points within ", rounded(half), " of `at`, and halving that changes ",
      "it by ", rounded(max(gaps), 2), ". Give a shorter `r`, which narrows it."
    )
  }
}

# The ratio of each column's sum to that of `below`, and each simulation's influence on it.
ratio_of_sums <- function(above, below) {
  ratio <- colSums(above) / sum(below)
  list(ratio = ratio, influence = (t(above) - outer(ratio, below)) / sum(below))
}

# How the verbs reach a Gibbs model. Its `intensity` field holds `beta`.

has_class_betas <- function(model) "beta1" %in% names(model$parameters)

#' @export
has_formulas.coxrs_gibbs <- function(model) FALSE

#' @export
required.coxrs_gibbs <- function(model) c(if (!fixes_level(model)) c(beta = NA), parameters(model))

#' @export
describe.coxrs_gibbs <- function(model, ...) {
  engine_description(model$family, "", c(model$parameters, model$settings))
}

#' @export
describe.coxrs_lennard_jones <- function(model, ...) {
  p <- as.list(model$parameters)
  if (length(model$settings) == 0) {
    model$settings <- c(unit = p$sigma, cutoff = 4 * p$sigma * max(1, p$epsilon^(1 / 6)))
  }
  NextMethod()
}

# The `canonical` parameters, their `jacobian` in the logs of the `free` ones, the `range`, and the
# `statistics` that one neighbour at each distance `r` gives.
read_interaction <- function(model, free = character(), r = NULL) {
  found <- call_engine(
    engine_interaction,
    model = describe(model), free = free, r = r, mark = c(mean(mark_range(model)), 0)[1]
  )
  found$jacobian <- matrix(found$jacobian, length(found$canonical))
  found$statistics <- matrix(found$statistics, ncol = length(found$canonical), byrow = TRUE)
  found
}

mark_range <- function(model) {
  if (inherits(model, "coxrs_disc_overlap")) range(model$settings) else c(0, 0)
}

#' @export
model_range.coxrs_gibbs <- function(model) read_interaction(model)$range

#' @export
estimators.coxrs_gibbs <- function(model) c("pseudolikelihood", "likelihood")

#' @export
level_parameter.coxrs_gibbs <- function(model) "beta"

#' @export
format_model.coxrs_gibbs <- function(model) {
  c(
    if (!has_class_betas(model)) paste("beta:", describe_surface(model$intensity)),
    format_parameters(model$parameters),
    if (inherits(model, "coxrs_disc_overlap")) {
      paste("breaks:", toString(rounded(model$settings, 4)))
    }
  )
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
      ", are not ",
      "radii within `breaks`. Widen `breaks`, or rescale the marks."
    )
  }
  model
}

pattern_marks <- function(pattern) {
  marks <- Filter(is.numeric, as.list(pattern)[setdiff(names(pattern), c("x", "y"))])
  if ("mark" %in% names(marks)) marks[["mark"]] else if (length(marks) == 1) marks[[1]]
}

#' @export
model_process.coxrs_gibbs <- function(model, window, n = NULL, grid = NULL, method = "auto", ...) {
  check_names(c(list(...), grid = grid), c("boundary", "steps"))
  gibbs_process(model, window, n, method, ...)
}

# `vary(region)` gives what differs between the patterns, and the activity that is typical of them.
gibbs_process <- function(model, window, n, method, boundary = "free", steps = NULL, vary = NULL) {
  boundary <- check_choice(boundary, "boundary", c("free", "periodic", "expand"))
  region <- if (boundary == "expand") expanded_frame(window, 3 * model_range(model)) else window
  varied <- if (is.null(vary)) list(
    trend = lay_around(model$intensity, window, region)
  ) else vary(region)
  if (!is.null(n) && !is.null(model$retain)) fail("A thinned Gibbs process cannot be given `n`.")
  # Repulsion may keep the count far under the activity, so that is not held against the limit.
  whole <- c(
    process_basics(region, varied$trend, n, min(varied$trend$total, 1e6)),
    varied[names(varied) != "trend"],
    list(
      kind = "gibbs", model = describe(model), periodic = boundary == "periodic",
      method = gibbs_method(method, n, steps), marked = inherits(model, "coxrs_disc_overlap"),
      steps = if (!is.null(steps)) check_count(steps, "steps", most = 1e12),
      holder = if (boundary == "expand") engine_window(window)
    )
  )
  check_crowding(model, region, varied$trend, n)
  if (is.null(whole$grid)) whole$grid <- as_grid(1, region)
  if (boundary == "expand" || !is.null(model$retain)) observed_in(
    whole, window, retention(model)
  ) else whole
}

gibbs_method <- function(method, n, steps) {
  method <- check_choice(method, "method", c("auto", "perfect", "metropolis", "birth_death"))
  if (is.null(n) && is.null(steps)) {
    return(method)
  }
  if (!method %in% c("auto", "metropolis")) {
    fail(
      ticked(if (is.null(n)) "steps" else "n"), " needs `method = \"metropolis\"`, not ",
      quoted(method), "."
    )
  }
  "metropolis"
}

# Points a range apart do not interact, so about that many fit whatever the repulsion.
check_crowding <- function(model, region, trend, n) {
  if (is.null(n)) {
    least <- min(trend$total, window_area(region) / model_range(model)^2)
    check_rows(10 * least, "point", "Lower `beta`, or shrink the window.")
  }
}

expanded_frame <- function(window, margin) {
  limits <- window_frame(window) + c(-1, 1, -1, 1) * margin
  spatstat.geom::owin(limits[1:2], limits[3:4], unitname = window$units)
}

# A surface laid on `window`, and continued over `region` by its nearest values.
lay_around <- function(surface, window, region) {
  if (identical(window, region) || is.numeric(surface)) {
    return(lay_surface(surface, region, "beta"))
  }
  laid <- lay_surface(surface, window, "beta")
  sites <- make_sites(surface_sources(surface), window)
  middles <- expand.grid(
    lapply(sites$tiling, function(breaks) (breaks[-1] + breaks[-length(breaks)]) / 2)
  )
  nearest <- spatstat.geom::nncross(
    make_ppp(middles, region), make_ppp(sites[c("x", "y")], region), what = "which"
  )
  laid$values <- laid$values[sites$tiles[nearest]]
  frame <- window_frame(region)
  laid$x[c(1, length(laid$x))] <- frame[1:2]
  laid$y[c(1, length(laid$y))] <- frame[3:4]
  replace(laid, "total", sum(laid$values * outer(diff(laid$x), diff(laid$y))))
}

# The process of the points that fall in a smaller window and are retained.
observed_in <- function(whole, window, retain = 1) {
  retention <- lay_surface(retain, window, "retain")
  c(
    whole[intersect(c("expected", "marked", "grid", "trends"), names(whole))],
    list(whole = whole, window = engine_window(window), retention = retention)
  )
}

#' @export
has_formulas.coxrs_cox_gibbs <- function(model) FALSE

#' @export
estimators.coxrs_cox_gibbs <- function(model) character()

#' @export
required.coxrs_cox_gibbs <- function(model) c(required(model$cox), required(model$interaction))

#' @export
is_stationary.coxrs_cox_gibbs <- function(model) is_stationary(model$cox) && NextMethod()

#' @export
model_intensity.coxrs_cox_gibbs <- function(model) model_intensity(model$cox)

#' @export
model_range.coxrs_cox_gibbs <- function(model) max(
  model_range(model$cox), model_range(model$interaction)
)

#' @export
format_model.coxrs_cox_gibbs <- function(model) {
  c(
    format_parameters(model$interaction$parameters),
    paste("beta:", utils::capture.output(model$cox)[1]), utils::capture.output(model$cox)[-1]
  )
}

#' @export
model_process.coxrs_cox_gibbs <- function(model, window, n = NULL, grid = NULL, method = "auto", ...) {
  check_names(list(...), c("boundary", "steps"))
  if (!is.null(n)) fail("`model_cox_gibbs()` cannot be given `n`.")
  interaction <- model$interaction
  interaction$retain <- model$retain
  gibbs_process(interaction, window, NULL, method, ..., vary = function(region) {
    cox <- model_process(model$cox, region, grid = grid)
    frame <- cox$grid$frame
    trend <- list(
      x = seq(frame[1], frame[2], length.out = cox$grid$nx + 1),
      y = seq(frame[3], frame[4], length.out = cox$grid$ny + 1),
      values = rep(cox$expected / window_area(region), cox$grid$nx * cox$grid$ny),
      total = cox$expected
    )
    list(trend = trend, cox = cox, tiles = grid_cells(cox$grid, region)$index, grid = cox$grid)
  })
}

# What the engine needs to simulate a Gibbs model.

#' @export
model_process.coxrs_gibbs <- function(model, window, n = NULL, grid = NULL, method = "auto", ...) {
  check_names(c(list(...), grid = grid), c("boundary", "steps"))
  gibbs_process(model, window, n, method, ...)
}

# `vary(region)` gives what differs between the patterns, and the activity that is typical of them.
gibbs_process <- function(model, window, n, method, boundary = "free", steps = NULL, vary = NULL) {
  boundary <- check_choice(boundary, "boundary", c("free", "periodic", "expand"))
  region <- if (boundary == "expand") expanded_frame(window, 3 * model_range(model)) else window
  if (is.null(vary)) {
    vary <- function(region) list(trend = lay_around(model$intensity, window, region))
  }
  varied <- vary(region)
  if (!is.null(n) && !is.null(model$retain)) fail("A thinned Gibbs process cannot be given `n`.")
  # Repulsion may keep the count far under the activity, so that is not held against the limit.
  whole <- c(
    process_basics(region, varied$trend, n, min(varied$trend$total, 1e6)),
    varied[names(varied) != "trend"],
    list(
      kind = "gibbs", model = describe(model), periodic = boundary == "periodic",
      method = gibbs_method(method, n, steps), marked = has_marks(model),
      steps = if (!is.null(steps)) check_count(steps, "steps", most = 1e12),
      holder = if (boundary == "expand") engine_window(window)
    )
  )
  check_crowding(model, region, varied$trend, n)
  if (is.null(whole$grid)) whole$grid <- as_grid(1, region)
  is_whole <- boundary != "expand" && is.null(model$retain)
  if (is_whole) whole else observed_in(whole, window, retention(model))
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
  if (is.null(n) && trend$total > 1e7) {
    is_repulsive <- interaction_function(model, model_range(model) / 100)$value < 0.99
    least <- min(
      trend$total, window_area(region) / max(model_range(model) * is_repulsive, 1e-150)^2
    )
    check_rows(10 * least, "point", "Lower `beta`, or shrink the window.")
  }
}

# The process of the points that fall in a smaller window and are retained.
observed_in <- function(whole, window, retain = 1) {
  retention <- lay_surface(retain, window, "retain")
  c(
    whole[intersect(c("expected", "marked"), names(whole))],
    list(whole = whole, window = engine_window(window), retention = retention)
  )
}

# What the engine needs to simulate a Gibbs model.

#' @export
model_process.coxrs_gibbs <- function(model, window, n = NULL, grid = NULL, method = "auto", ...) {
  check_names(c(list(...), grid = grid), c("boundary", "steps"))
  gibbs_process(model, window, n, method, ...)
}

# How far a boundary's effect reaches, at the mean activity of a `trend` that is laid on a region.
needed_margin <- function(model, trend, region) {
  layers <- if (is.null(model$types)) list(trend) else trend$layers
  activity <- vapply(layers, `[[`, 0, "total") / window_area(region)
  call_engine(engine_margin, model = describe(model), activity = activity)
}

# `vary(region)` gives what differs between the patterns, and the activity that is typical of them.
gibbs_process <- function(model, window, n, method, boundary = "free", steps = NULL, vary = NULL) {
  boundary <- check_choice(boundary, "boundary", c("free", "periodic", "expand"))
  if (!is.null(n)) check_gibbs_count(check_count(n, "n", least = 0, most = 1e15), "Lower `n`.")
  region <- if (boundary == "expand") expanded_frame(window, 3 * model_range(model)) else window
  if (is.null(vary)) {
    vary <- function(region) list(trend = lay_beta(model, window, region))
  }
  varied <- vary(region)
  if (!is.null(n) && !is.null(model$retain)) fail("A thinned Gibbs process cannot be given `n`.")
  if (is.null(n)) check_crowding(model, region, varied$trend)
  if (boundary == "expand") {
    margin <- needed_margin(model, varied$trend, region)
    if (margin > 3.01 * model_range(model)) {
      region <- expanded_frame(window, margin)
      varied <- vary(region)
    }
  }
  # Repulsion may keep the count far under the activity, so that is not held against the limit.
  whole <- c(
    process_basics(region, varied$trend, n, min(varied$trend$total, 1e6)),
    varied[names(varied) != "trend"],
    list(
      kind = "gibbs", model = describe(model), periodic = boundary == "periodic",
      method = gibbs_method(method, n, steps), marked = has_marks(model),
      types = model$types,
      steps = if (!is.null(steps)) check_count(steps, "steps", most = 1e12),
      holder = if (boundary == "expand") engine_window(window)
    )
  )
  if (is.null(whole$grid)) whole$grid <- as_grid(1, region)
  is_whole <- boundary != "expand" && is.null(model$retain)
  if (is_whole) whole else observed_in(whole, window, retention(model))
}

lay_beta <- function(model, window, region) {
  if (is.null(model$types)) {
    return(lay_around(model$intensity, window, region))
  }
  as_layers(lapply(unname(model$intensity), lay_around, window, region))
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

most_gibbs_points <- 1e7

check_gibbs_count <- function(count, remedy) {
  if (is.na(count) || count > most_gibbs_points) {
    shown <- signif(count, 3)
    fail(
      "This would make ", if (identical(shown, most_gibbs_points)) "over " else "about ",
      counted(shown, "point"), ", and the limit is ",
      counted(most_gibbs_points, "point"), " in a Gibbs pattern. ", remedy
    )
  }
}

# The Poisson-saddlepoint approximation (Baddeley and Nair, 2012): the intensity solves
# lambda = beta exp(-lambda G), where G is the integral of one less the pair interaction.
check_crowding <- function(model, region, trend) {
  count <- trend$total
  if (is.finite(count) && count > most_gibbs_points) {
    edges <- model_range(model) * seq(0, 1, length.out = 1001)^2
    pairs <- interaction_function(model, (edges[-1] + edges[-1001]) / 2)$value
    pairs <- rowMeans(matrix(pairs, 1000))
    excluded <- max(0, sum((1 - pairs) * pi * diff(edges^2))) / window_area(region)
    balance <- function(log_count) log_count + exp(log_count) * excluded - log(trend$total)
    count <- exp(stats::uniroot(balance, c(-50, log(count) + 1), tol = 1e-8)$root)
  }
  check_gibbs_count(count, "Lower `beta`, or shrink the window.")
}

# The process of the points that fall in a smaller window and are retained.
observed_in <- function(whole, window, retain = 1) {
  retention <- lay_surface(retain, window, "retain")
  c(
    whole[intersect(c("expected", "marked", "types"), names(whole))],
    list(whole = whole, window = engine_window(window), retention = retention)
  )
}

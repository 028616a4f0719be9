# The intensity and the second-order curves of stationary models that have no formulas for them.

# What the engine needs to simulate a window of the process on the whole plane.
stationary_process <- function(model, window) UseMethod("stationary_process")

#' @export
stationary_process.coxrs_model <- function(model, window) model_process(model, window)

#' @export
stationary_process.coxrs_gibbs <- function(model, window) {
  model_process(model, window, boundary = "expand")
}

#' @export
stationary_process.coxrs_cox_gibbs <- stationary_process.coxrs_gibbs

# The distances at which a model's g may jump, and the shortest scale on which it may change.
pair_scales <- function(model) UseMethod("pair_scales")

#' @export
pair_scales.coxrs_model <- function(model) list(jumps = numeric(), least = model_range(model))

#' @export
pair_scales.coxrs_gibbs <- function(model) {
  ranges <- model$parameters[grepl("^(range|hardcore)", names(model$parameters))]
  ranges <- unname(ranges[ranges > 0])
  list(jumps = sort(unique(c(ranges, model_range(model)))), least = model_range(model))
}

#' @export
pair_scales.coxrs_cox_gibbs <- function(model) {
  scales <- pair_scales(model$interaction)
  replace(scales, "least", min(scales$least, model_range(model$cox)))
}

# Whether the intensity has a finite moment of some order. A model that has none says so. A moment
# is `essential` if the curve's own values rest on it.
check_moment <- function(model, order, essential = TRUE) UseMethod("check_moment")

#' @export
check_moment.coxrs_model <- function(model, order, essential = TRUE) TRUE

# The simulations are doubled until the intensity has this relative standard error, and none of
# them gives more than this share of a sum.
moment_limits <- list(error = 0.02, share = 0.05, nsim = 1600)

# The greatest share that one row has of the sum of any column that is mostly positive.
largest_share <- function(values) {
  values <- values[, colMeans(values > 0) > 0.75, drop = FALSE]
  max(0, apply(values, 2, max) / colSums(values))
}

# Each simulation's intensity, and its pairs for each unit of area within the increasing distances
# `r`. With a pair of `types`, the pairs are from one to the other, and `other` is the intensity of
# the second.
simulate_moments <- function(model, r = NULL, nsim = 200, essential = TRUE, types = NULL) {
  if (!is_stationary(check_complete(model))) {
    fail(
      "This model's curves are found by simulation, which needs it to be the same everywhere."
    )
  }
  order <- if (is.null(r)) 1 else 2
  is_finite <- check_moment(model, order, essential)
  patch <- as_window(c(0, 2, 0, 2) * model_range(model))
  activity <- model_process(model, patch)$expected / window_area(patch)
  side <- max(4 * r, 8 * model_range(model), sqrt(400 / activity))
  window <- as_window(c(0, side, 0, side))
  parts <- unname(split(as.double(r), ceiling(seq_along(r) / size_limits$distances)))
  ends <- if (!is.null(types)) type_numbers(types, model$types)
  tally <- new_spec("tally", 1e-6 * side, grid = as_grid(1, window))
  specs <- c(
    lapply(1:2, function(end) c(tally, list(types = ends[end]))),
    lapply(parts, function(part) c(pair_spec("K", NULL, part), list(types = ends)))
  )
  process <- stationary_process(model, window)
  known <- list(list(kind = "known", surface = lay_surface(1, window)))
  if (!is.null(types)) known <- rep(known, length(model$types))
  curves <- NULL
  repeat {
    more <- withCallingHandlers(
      simulate_curves(process, specs, max(nsim, nrow(curves)), draw_seed(NULL), known),
      coxrs_error = function(error) {
        if (!is_finite) fail("This model's moments are infinite. ", conditionMessage(error))
      }
    )
    curves <- rbind(curves, more)
    counts <- curves[, 3]
    error <- stats::sd(counts) / max(mean(counts), 1e-300) / sqrt(length(counts))
    share <- largest_share(cbind(counts^order, if (order == 2) curves[, ncol(curves)]))
    is_stable <- all(error <= moment_limits$error, share <= moment_limits$share)
    if (any(is_stable, !is_finite, nrow(curves) >= moment_limits$nsim)) break
  }
  if (is_finite && !is_stable) warn_of_moment(order, nrow(curves), error, share)
  pairs <- curves[, -(1:6), drop = FALSE]
  list(intensity = counts / side^2, other = curves[, 6] / side^2, pairs = pairs)
}

# The error of the intensity is part of the standard error of K and g, so those need no warning of
# it.
warn_of_moment <- function(order, nsim, error, share) {
  if (share > moment_limits$share) {
    caution(
      "This model's intensity is too heavy-tailed for simulation: one of ",
      counted(nsim, "pattern"), " has ", rounded(100 * share, 2), "% of all the ",
      c("points", "pairs")[order], ". The curve and its standard error are unreliable."
    )
  } else if (order == 1) {
    caution(
      "This model's intensity, from ", counted(nsim, "simulation"), ", has a standard error of ",
      rounded(100 * error, 2), "%, which `se` leaves out."
    )
  }
}

# The intensity, as a surface.
theory_intensity <- function(model, essential = TRUE) {
  if (has_formulas(model)) {
    return(model_intensity(model))
  }
  mean(simulate_moments(model, nsim = 100, essential = essential)$intensity)
}

# The mean of each column of `pairs` over the product of the `moments`' intensities, with the
# attribute `se`.
per_squared_intensity <- function(pairs, moments) {
  means <- c(mean(moments$intensity), mean(moments$other))
  value <- colMeans(pairs) / prod(means)
  influence <- pairs / prod(means) -
    outer(moments$intensity / means[1] + moments$other / means[2], value)
  structure(value, se = apply(influence, 2, stats::sd) / sqrt(nrow(influence)))
}

# K or g, with the attribute `se`.
simulated_pairs <- function(model, r, cumulative, types) {
  if (!cumulative) {
    return(simulated_correlation(check_complete(model), r, types))
  }
  moments <- simulate_moments(model, r, types = types)
  per_squared_intensity(moments$pairs, moments)
}

# Rings about the distances `r`, which never reach across a jump of g.
rings_about <- function(model, r, narrowing) {
  scales <- pair_scales(model)
  half <- pmin(pmax(r, scales$least), model_range(model)) / 30 / narrowing
  ends <- c(0, scales$jumps, Inf)
  piece <- findInterval(r, scales$jumps * (1 + 1e-9), left.open = TRUE) + 1
  list(inner = pmax(r - half, ends[piece]), outer = pmin(r + half, ends[piece + 1]))
}

# g is the density of pairs in a ring, which is narrowed for as long as that changes it.
simulated_correlation <- function(model, r, types) {
  rings <- lapply(4^(0:3), rings_about, model = model, r = r)
  edges <- sort(unique(unlist(rings)))
  moments <- simulate_moments(model, edges, types = types)
  within <- function(distances) moments$pairs[, match(distances, edges), drop = FALSE]
  densities <- lapply(rings, function(ring) {
    sweep(within(ring$outer) - within(ring$inner), 2, pi * (ring$outer^2 - ring$inner^2), "/")
  })
  estimate <- function(pairs) per_squared_intensity(pairs, moments)
  chosen <- densities[[1]]
  is_biased <- rep(TRUE, length(r))
  for (narrower in densities[-1]) {
    change <- estimate(narrower - chosen)
    # A ring that happens to be empty has no spread, so the wider one's count sets a floor.
    is_sparse <- colSums(narrower > 0) < 30
    least <- is_sparse * estimate(chosen) * sqrt(3 / pmax(colSums(chosen > 0), 1))
    is_biased <- is_biased & abs(change) > 4 * pmax(attr(change, "se"), least)
    is_biased[is.na(is_biased)] <- FALSE
    chosen[, is_biased] <- narrower[, is_biased]
  }
  if (any(is_biased)) {
    caution(
      "g changes too quickly near a distance of ", rounded(r[is_biased][1]), " to be resolved: ",
      "the narrowest ring moved it by ", rounded(change[is_biased][1], 2), ". `k_function()` ",
      "needs no rings."
    )
  }
  estimate(chosen)
}

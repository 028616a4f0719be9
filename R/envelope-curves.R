# The observed and simulated curves of an envelope test.

summary_options <- c("correction", "bandwidth", "divisor", "angles", "pcf")

# Each makes the spec of a statistic from a pattern, distances and its own options.
spec_maker <- function(statistic) {
  switch(statistic,
    K = , L = , g = pair_spec,
    F = , G = , J = contact_spec,
    z = triple_spec
  )
}

# A matrix with a row for each simulation, and the specs' curves side by side.
simulate_curves <- function(process, specs, nsim, seed,
                            treatments = list(list(kind = "homogeneous"))) {
  values <- nsim * length(unlist(lapply(specs, `[[`, "r")))
  check_rows(values, "value", "Lower `nsim`.")
  check_memory(
    c(2 * simulator_bytes(process, nsim), replicates = 130 * values + 300 * nsim),
    "Lower `nsim`, or use fewer distances."
  )
  shares <- distribute(
    engine_simulate_curves, nsim,
    process = process, specs = specs, treatments = unname(treatments), seed = seed
  )
  warn_if_inexact(shares[[1]]$error, if (takes_cholesky(process)) process$grid)
  curves <- joined(shares, "curves")
  matrix(unlist(lapply(curves, `length<-`, max(lengths(curves), 1))), nsim, byrow = TRUE)
}

builtin_curves <- function(statistics, null, r, nsim, seed, refit, options) {
  if (length(statistics) == 0) refuse("statistic", "one or more summaries", statistics)
  choices <- c("K", "L", "g", "F", "G", "J", "z")
  statistics <- unique(vapply(statistics, check_choice, "", "statistic", choices, c(pcf = "g")))
  needed <- c(K = 2, L = 2, g = 2, F = 0, G = 2, J = 2, z = 3)[statistics]
  if (nrow(null$pattern) < max(needed)) {
    fail(
      "An envelope of ", statistics[which.max(needed)], " needs at least ", max(needed),
      " points, but the pattern has ", nrow(null$pattern), "."
    )
  }
  if (is.list(r)) check_names(r, statistics)
  if (refit) check_refit(null, options[["intensity"]], statistics)
  parts <- null_parts(null, options[["types"]])
  has_trend <- has_formulas(null$model) && !is_stationary(null$model)
  varies <- has_trend || !is.null(options[["intensity"]])
  treatments <- lapply(parts, envelope_treatment, options[["intensity"]], varies, refit)
  supports <- lapply(treatments, `[[`, "support")
  specs <- do.call(c, lapply(tested_pairs(options[["types"]], null$model), function(pair) {
    ends <- supports[c(pair, 1, 1)[1:2]]
    around <- `attr<-`(ends[[1]], "about", attr(wider_support(ends), "about"))
    own <- options[!names(options) %in% c("intensity", "types")]
    lapply(envelope_specs(statistics, around, r, own), function(spec) {
      c(spec[names(spec) != "window"], list(types = pair, window = support_window(around)))
    })
  }))
  observed <- lapply(specs, function(spec) {
    ends <- c(spec$types, 1, 1)[1:2]
    suppressMessages(estimate_between(
      lapply(parts[ends], `[[`, "pattern"), spec, lapply(treatments[ends], `[[`, "at_points")
    ))
  })
  simulated <- simulate_curves(null$process, specs, nsim, seed, treatments)
  if (refit) {
    fitted <- lapply(specs, function(spec) {
      if (spec$statistic %in% choices[1:3]) model_pairs(null$model, spec) else 0 * spec$r
    })
    simulated <- simulated + rep(unlist(fitted), each = nsim)[seq_along(simulated)]
  }
  sizes <- lengths(observed)
  labels <- vapply(specs, function(spec) pair_label(null$model$types[spec$types]), "")
  list(
    statistic = rep(vapply(specs, `[[`, "", "statistic"), sizes), types = rep(labels, sizes),
    r = unlist(lapply(specs, `[[`, "r")), observed = unlist(observed),
    simulated = matrix(simulated, nsim, sum(sizes))
  )
}

# The null hypothesis for each type, if the test has `types`, or else for all the points.
null_parts <- function(null, types) {
  if (is.null(types)) {
    return(list(null))
  }
  check_has_types(null$model)
  for_pattern(null$model, null$pattern)
  Map(function(pattern, model) {
    replace(null, c("pattern", "model"), list(pattern, model))
  }, type_patterns(null$pattern, null$model), type_models(null$model))
}

tested_pairs <- function(types, model) {
  if (is.null(types)) {
    return(list(NULL))
  }
  if (isTRUE(types)) types <- type_pairs(model$types)
  unique(lapply(if (is.list(types)) types else list(types), type_numbers, model$types))
}

# Each option goes to the statistics that take it, and some statistic must.
envelope_specs <- function(statistics, pattern, r, options) {
  takes <- function(statistic) {
    own <- list(K = "angles", L = "angles", g = c("bandwidth", "divisor"), z = "pcf")[[statistic]]
    correction <- options[["correction"]]
    suits <- length(statistics) == 1 || !inherits(
      try(spec_maker(statistic)(statistic, pattern, 1, correction), silent = TRUE), "try-error"
    )
    intersect(names(options), c(own, if (suits) "correction"))
  }
  taken <- lapply(statistics, takes)
  for (name in setdiff(names(options), unlist(taken))) {
    fail("This ", ticked(name), " does not apply to ", listed(statistics, "or"), ".")
  }
  unname(Map(function(statistic, taken) {
    make <- function(r) {
      do.call(spec_maker(statistic), c(list(statistic, pattern, r), options[taken]))
    }
    distances <- if (is.list(r)) r[[statistic]] else r
    make(if (is.null(distances)) max(make(NULL)$r) * (1:100) / 100 else distances)
  }, statistics, taken))
}

# How the engine finds each simulation's intensity, with the pattern's own as `at_points` and the
# pattern in its `support`.
envelope_treatment <- function(null, intensity, varies, refit) {
  treatment <- list(kind = "homogeneous", support = null$pattern)
  if (varies) {
    surface <- if (is.null(intensity)) {
      model_intensity(null$model)
    } else {
      intensity_surface(intensity, null$pattern)
    }
    laid <- lay_surface(surface, window_of(null$pattern), points = null$pattern)
    check_possible(laid$at_points > 0)
    treatment <- list(
      kind = "known", surface = laid, at_points = laid$at_points,
      support = support_of(intensity, null$pattern, laid)
    )
    if (!is.null(intensity)) check_null_support(null$model, treatment$support)
    if (!is.null(null$fit) && is.null(intensity)) {
      treatment$kind <- "rescaled"
      treatment$surface$values <- laid$values / laid$total
      treatment$at_points <- laid$at_points * nrow(null$pattern) / laid$total
    }
  }
  if (refit) treatment <- c(list(kind = "refitted"), refit_spec(null$fit), treatment[-1])
  treatment
}

check_null_support <- function(model, support) {
  if (!is.null(support_window(support)) && is_stationary(model)) {
    fail(
      "`intensity` is zero on a part of the window where the null model has points. Give it to ",
      "the model too, as in `model = model_poisson(intensity)`."
    )
  }
}

check_refit <- function(null, intensity, statistics) {
  if (is.null(null$fit) || !is.null(intensity)) {
    fail("`refit = TRUE` needs a fit to this pattern as `x`, and no `intensity`.")
  }
  if (!any(statistics %in% c("K", "L", "g", "z"))) {
    note("F, G and J do not use the fitted parameters, so `refit` changes nothing.")
  }
}

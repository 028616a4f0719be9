# The likelihood of a survey's design, as the engine takes it, and its derivatives without a field.

# For each law, functions of a total μ and an outcome y: the `log` probability, its `slope` in log μ
# and the `information` about that. Those of units also have a `mean`, a `variance` and a `draw`.
laws <- list(
  count = list(
    log = function(mu, y) stats::dpois(y, mu, log = TRUE), slope = function(mu, y) y - mu,
    information = function(mu, y) mu, mean = identity, variance = identity,
    draw = function(mu) stats::rpois(length(mu), mu)
  ),
  presence = list(
    log = function(mu, y) y * log(-expm1(-mu)) - (1 - y) * mu,
    slope = function(mu, y) y * mu / expm1(mu) - (1 - y) * mu,
    information = function(mu, y) mu * (mu / expm1(mu)), mean = function(mu) -expm1(-mu),
    variance = function(mu) -expm1(-mu) * exp(-mu),
    draw = function(mu) stats::rexp(length(mu)) < mu
  ),
  case = list(
    log = function(mu, y) y * log(mu) - log1p(mu), slope = function(mu, y) y - mu / (1 + mu),
    information = function(mu, y) mu / (1 + mu)^2, mean = function(mu) mu / (1 + mu),
    variance = function(mu) mu / (1 + mu)^2,
    draw = function(mu) stats::runif(length(mu)) < mu / (1 + mu)
  ),
  point = list(
    log = function(mu, y) log(mu), slope = function(mu, y) y, information = function(mu, y) 0 * mu
  ),
  effort = list(
    log = function(mu, y) -mu, slope = function(mu, y) -mu, information = function(mu, y) mu
  )
)

# One source's groups that were observed and are not `held` out, with the effort in each band
# pooled, and its pieces with their offsets.
observed_groups <- function(source) {
  groups <- source$units$groups
  pieces <- source$units$pieces
  pieces$weight <- pieces$weight * exp(source$offset[pieces$row])
  is_kept <- !is.na(groups$outcome) & !groups$unit %in% source[["held"]]
  is_possible <- cell_sums(pieces$weight, pieces$group, nrow(groups)) > 0
  impossible <- which(is_kept & !is_possible & groups$outcome > 0)
  if (length(impossible) > 0) {
    fail(
      "The offset makes the intensity zero where something was found, such as in row ",
      impossible[1], " (", counted(length(impossible), "such row"), " in all). Change the offset."
    )
  }
  key <- ifelse(groups$law == "effort", -groups$band, seq_len(nrow(groups)))
  first <- which(is_kept)[!duplicated(key[is_kept])]
  pieces <- lapply(pieces, `[`, is_kept[pieces$group] & pieces$weight > 0)
  pieces$group <- match(key, key[first])[pieces$group]
  list(
    groups = groups[first, ], pieces = pieces[c("row", "cell", "group", "weight")],
    points = which(is_kept & groups$law == "point")
  )
}

# The `matrix` at the places, the `pieces`, each group's `law`, `outcome` and `source`, and the
# `detections`.
survey_likelihood <- function(design) {
  parts <- lapply(design$sources, observed_groups)
  rows <- vapply(design$sources, function(source) source$units$sites$count, 0)
  sizes <- vapply(parts, function(part) nrow(part$groups), 0)
  before <- function(counts) cumsum(counts) - counts
  pieces <- Map(function(part, rows, groups) {
    replace(
      part$pieces, c("row", "group"), list(part$pieces$row + rows, part$pieces$group + groups)
    )
  }, unname(parts), before(rows), before(sizes))
  detections <- lapply(seq_along(parts), function(k) {
    source_detection(design, k, parts[[k]], before(sizes)[[k]])
  })
  at_places <- Map(function(source, rows) {
    source$standard[seq_len(rows), , drop = FALSE]
  }, design$sources, rows)
  c(
    as.list(do.call(rbind, lapply(unname(parts), `[[`, "groups")))[c("law", "outcome")],
    list(
      source = rep(seq_along(sizes), sizes), matrix = do.call(rbind, at_places),
      pieces = do.call(Map, c(list(c), pieces)), detections = Filter(Negate(is.null), detections)
    )
  )
}

source_detection <- function(design, k, observed, before) {
  survey <- design$sources[[k]][["survey"]]
  detection <- about(survey, "detection")
  if (!is.null(detection)) {
    bands <- max(design$sources[[k]]$units$groups$band)
    nodes <- band_nodes(about(survey, "half_width"), bands)
    nodes$unit <- before + match(nodes$band, observed$groups$band)
    is_intercept <- seq_len(nrow(design$basis)) == k & has_intercept(design$sources[[k]]$trend)
    list(
      level = solve(design$basis, 1 * is_intercept, tol = 0), key = detection$key,
      logs = log(detection$parameters),
      places = match(detection_names(design$sources, k), rownames(design$basis)),
      distances = survey$distance[observed$points], nodes = lapply(nodes, `[`, !is.na(nodes$unit))
    )
  }
}

# A detection function's curve at some coefficients, with its slopes in all of them.
curve_at <- function(detection, at, distances) {
  is_free <- !is.na(detection$places)
  logs <- replace(detection$logs, is_free, at[detection$places[is_free]])
  curve <- detection_curve(detection$key, logs, distances)
  slopes <- matrix(0, length(distances), length(at))
  slopes[, detection$places[is_free]] <- curve$slopes[, is_free]
  list(log = curve$log, slopes = slopes)
}

group_sums <- function(values, groups, count) {
  sums <- matrix(0, count, NCOL(values))
  sums[sort(unique(groups)), ] <- rowsum(values, groups)
  sums
}

# Each group's `shares` that are detected, the `slopes` of their logs, and the `value` and `score`
# of the observed distances. For the information, the `nodes` have their `slopes` and their `parts`
# of their groups.
detection_terms_at <- function(likelihood, at) {
  count <- length(likelihood$law)
  found <- list(
    shares = rep(1, count), slopes = matrix(0, count, length(at)), value = 0, score = 0 * at
  )
  for (detection in likelihood$detections) {
    nodes <- detection$nodes
    curve <- curve_at(detection, at, nodes$distance)
    parts <- nodes$weight * exp(curve$log)
    found$shares[nodes$unit] <- cell_sums(parts, nodes$unit, count)[nodes$unit]
    parts <- parts / pmax(found$shares[nodes$unit], 1e-300)
    found$slopes <- found$slopes + group_sums(parts * curve$slopes, nodes$unit, count)
    spread <- curve$slopes - found$slopes[nodes$unit, , drop = FALSE]
    found$nodes <- c(found$nodes, list(list(unit = nodes$unit, parts = parts, spread = spread)))
    seen <- curve_at(detection, at, detection$distances)
    found$value <- found$value + sum(seen$log)
    found$score <- found$score + colSums(seen$slopes)
  }
  found
}

by_law <- function(likelihood, name, totals) {
  values <- numeric(length(totals))
  for (law in unique(likelihood$law)) {
    rows <- likelihood$law == law
    values[rows] <- laws[[law]][[name]](totals[rows], likelihood$outcome[rows])
  }
  values
}

# The log likelihood's `value`, `score` and Fisher `information`, with each group's total. A Poisson
# process also learns from how its covariates and distances vary within the effort.
survey_derivatives <- function(likelihood, at) {
  pieces <- likelihood$pieces
  count <- length(likelihood$law)
  rows <- likelihood$matrix[pieces$row, , drop = FALSE]
  detected <- detection_terms_at(likelihood, at)
  parts <- pieces$weight * exp(drop(rows %*% at)) * detected$shares[pieces$group]
  totals <- cell_sums(parts, pieces$group, count) + 1e-290
  means <- group_sums(parts * rows, pieces$group, count) / totals
  slopes <- means + detected$slopes
  within <- which(likelihood$law[pieces$group] == "effort")
  spread <- rows[within, , drop = FALSE] - means[pieces$group[within], , drop = FALSE]
  information <- crossprod(sqrt(by_law(likelihood, "information", totals)) * slopes) +
    crossprod(sqrt(parts[within]) * spread)
  for (nodes in detected$nodes) {
    information <- information + crossprod(sqrt(totals[nodes$unit] * nodes$parts) * nodes$spread)
  }
  list(
    value = sum(by_law(likelihood, "log", totals)) + detected$value,
    score = drop(by_law(likelihood, "slope", totals) %*% slopes) + detected$score,
    information = information, totals = totals
  )
}

# The coefficients at which each source's trend is as flat as its offset allows, and its units have
# the sums of totals that are `wanted`. Detection is certain in those.
flat_coefficients <- function(design, likelihood, wanted) {
  pieces <- likelihood$pieces
  weights <- pieces$weight * (likelihood$law != "point")[pieces$group]
  sums <- cell_sums(weights, likelihood$source[pieces$group], length(design$sources))
  levels <- ifelse(sums > 0, log(wanted / sums), 0)
  centres <- do.call(rbind, lapply(design$sources, `[[`, "centre"))
  at <- if (has_intercept(design$sources[[1]]$trend)) {
    solve(design$basis, c(levels, numeric(ncol(centres) - length(levels))), tol = 0)
  } else {
    levels * centres[1, ]
  }
  medians <- vapply(design$detection, function(entry) entry$prior$values[[1]], 0)
  replace(at, match(names(design$detection), rownames(design$basis)), medians)
}

survey_splines <- function(design) {
  splines <- do.call(c, lapply(unname(design$sources), function(one) penalised_terms(one$trend)))
  splines[!duplicated(names(splines))]
}

# An estimate under a weak prior, which is always finite.
survey_start <- function(design, likelihood) {
  found <- cell_sums(likelihood$outcome, likelihood$source, length(design$sources))
  flat <- flat_coefficients(design, likelihood, pmax(found, 0.5))
  penalty <- start_penalty(design$basis, unlist(survey_splines(design)))
  diag(penalty)[rownames(design$basis) %in% names(design$detection)] <- 1
  fisher_scoring(function(at) survey_derivatives(likelihood, at), flat, penalty, 0.01)$at
}

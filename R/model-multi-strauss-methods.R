# How the verbs reach a multitype Strauss process.

# One parameter's value for each pair of types, even if they all share it.
by_pair <- function(model, name) {
  values <- interaction_values(model)
  terms <- pair_terms(name, model$types)
  stats::setNames(values[if (name %in% names(values)) rep(name, length(terms)) else terms], terms)
}

#' @export
for_pattern.coxrs_multi_strauss <- function(model, pattern) {
  known <- if (!isTRUE(model$unnamed)) model$types
  types <- pattern_types(pattern, known, model)
  if (!is.null(known)) {
    return(in_type_order(model, known[order(match(known, types))]))
  }
  if (is_list(model$intensity)) model$intensity <- model$intensity[[1]]
  with_pairs(model, types)
}

# The same model with its `types` in another order.
in_type_order <- function(model, types) {
  if (identical(types, model$types)) {
    return(model)
  }
  for (name in names(Filter(function(x) is.matrix(x) && is.null(rownames(x)), model$pairs))) {
    fail(
      "The model has its types in the order ", listed(quoted(model$types)), ", and the pattern in ",
      "another, so the rows of ", ticked(name), " could mean either. Give them names."
    )
  }
  for (name in intersect(names(model$pairs), sub("\\[.*", "", names(model$parameters)))) {
    values <- matrix(0, length(types), length(types), dimnames = list(model$types, model$types))
    values[upper.tri(values, diag = TRUE)] <- by_pair(model, name)
    values[lower.tri(values)] <- t(values)[lower.tri(values)]
    model$pairs[[name]] <- if (name %in% names(model$parameters)) values[1] else values
  }
  if (is_list(model$intensity)) model$intensity <- model$intensity[types]
  with_pairs(model, types)
}

#' @export
required.coxrs_multi_strauss <- function(model) {
  if (is.null(model$types)) {
    fail("This model has no types yet. Name them in `beta`, as in `c(ash = 90, elm = 40)`.")
  }
  NextMethod()
}

#' @export
model_intensity.coxrs_multi_strauss <- function(model) {
  if (is_list(model$intensity)) surface_sum(model$intensity) else model$intensity
}

#' @export
is_stationary.coxrs_multi_strauss <- function(model) is_stationary.coxrs_multi_lgcp(model)

#' @export
format_model.coxrs_multi_strauss <- function(model) {
  if (is.null(model$types)) {
    return(c(
      paste("beta:", describe_surface(model$intensity)), format_parameters(unlist(model$pairs)),
      "types: to follow the pattern"
    ))
  }
  betas <- vapply(type_models(model), function(own) describe_surface(own$intensity), "")
  groups <- split(model$parameters, in_order(sub("\\[.*", "", names(model$parameters))))
  c(paste("beta:", toString(paste(model$types, betas))), vapply(groups, format_parameters, ""))
}

# The density is integrable if either type's own hard core limits how many of it are near a point.
#' @export
upper_limits.coxrs_multi_strauss <- function(model) {
  pairs <- type_pairs(model$types)
  cores <- by_pair(model, "hardcore")[lengths(lapply(pairs, unique)) == 1]
  is_limited <- vapply(pairs, function(pair) any(pair %in% model$types[!cores %in% 0]), TRUE)
  stats::setNames(ifelse(is_limited, most_attraction, 1), names(model$limits))
}

#' @export
poisson_values.coxrs_multi_strauss <- function(model, pattern) {
  c(NextMethod(), if ("overlap" %in% names(model$settings)) c(overlap = 1))
}

#' @export
gibbs_start.coxrs_multi_strauss <- function(model, pattern) {
  cores <- by_pair(model, "hardcore")
  pairs <- type_pairs(model$types)
  for (k in which(!cores %in% 0)) {
    least <- least_between(pattern, pairs[[k]])
    if (isTRUE(least <= max(cores[k] * (1 + 1e-9), 0, na.rm = TRUE))) {
      fail(
        "The closest pair ", from_and_to(pairs[[k]]), " is ", rounded(least), " apart, which this ",
        "model forbids. ",
        if (least > 0) "Shorten its `hardcore`." else "Make its `hardcore` 0, or remove duplicates."
      )
    }
    if (is.na(cores[k])) {
      model$parameters[names(cores)[k]] <- if (is.finite(least)) least * (1 - 1e-7) else 0
    }
  }
  ranges <- by_pair(model, "range")
  for (k in which(by_pair(model, "gamma") %in% 0)) {
    if (isTRUE(least_between(pattern, pairs[[k]]) <= ranges[k])) {
      fail(
        ticked(names(model$limits)[k]), " is 0, but the pattern has a pair ",
        from_and_to(pairs[[k]]), " within `range`. Shorten that, or leave that `gamma` out."
      )
    }
  }
  NextMethod()
}

least_between <- function(pattern, pair) {
  ends <- lapply(pair, function(type) as.ppp(pattern[pattern$type == type, c("x", "y")]))
  distances <- if (pair[1] == pair[2]) {
    spatstat.geom::nndist(ends[[1]])
  } else {
    spatstat.geom::nncross(ends[[1]], ends[[2]], what = "dist")
  }
  min(distances, Inf)
}

# What a fit says of the pairs of types whose `terms` have no close pair to be estimated from.
describe_absent <- function(model, terms) {
  pairs <- type_pairs(model$types)[match(terms, names(model$limits))]
  paste0(
    "There is no close pair ", listed(vapply(pairs, from_and_to, ""), "or"), ", beyond any ",
    "`hardcore`. Lengthen that `range`, or give that `gamma` a value."
  )
}

from_and_to <- function(pair) paste("from", quoted(pair[1]), "to", quoted(pair[2]))

# Checks that each type can have the trend of some inputs.
check_typed_trend <- function(given, model) {
  if (is.null(model$types)) {
    return(invisible())
  }
  if (is_spatial(given$trend$covariates[["type"]])) {
    fail("In this model's formula `type` is that of a point. Rename the covariate `type`.")
  }
  if (fixes_level(model)) {
    if ("type" %in% attr(given$trend$terms, "term.labels")) {
      note("`type` in the formula estimates the ratios of the given `beta`s anew.")
    }
  } else if (has_type_term(given$trend)) {
    check_type_counts(given$pattern, model, 1)
  } else {
    note("The types share one `beta`. Put `type` in the formula to give each its own.")
  }
}

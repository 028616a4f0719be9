# Patterns, models and maps that have several types of point.

# For each type, the Poisson process of its intensity. A model without types is its own one type.
type_models <- function(model) {
  if (is.null(model$types)) {
    return(list(model))
  }
  lapply(stats::setNames(nm = model$types), function(type) {
    own <- model_poisson(if (is.list(model$intensity)) model$intensity[[type]] else NA)
    if (is.null(model$retain)) own else with_retention(own, model$retain)
  })
}

type_patterns <- function(pattern, model) {
  if (is.null(model$types)) {
    return(list(pattern))
  }
  lapply(stats::setNames(nm = model$types), function(type) pattern[pattern$type == type, ])
}

# The pairs of types, in the order of the upper triangle of a matrix.
type_pairs <- function(types) {
  upper <- which(upper.tri(diag(length(types)), diag = TRUE), arr.ind = TRUE)
  Map(c, types[upper[, 1]], types[upper[, 2]], USE.NAMES = FALSE)
}

pair_label <- function(types) paste(unique(types), collapse = " to ")

# The places of a pair of types among the `known` ones. One type stands for a pair of it.
type_numbers <- function(types, known) {
  if (!is.atomic(types) || !length(types) %in% 1:2) refuse("types", "a pair of types", types)
  match(vapply(as.character(types), check_choice, "", "types", known), known)[c(1, length(types))]
}

check_has_types <- function(model) {
  if (is.null(model$types)) {
    fail("`types` needs a model with several types, such as `model_multi_lgcp()`.")
  }
}

# The types of a pattern, all of which must be among any that are `known`.
pattern_types <- function(pattern, known, model) {
  if (!is.factor(pattern[["type"]]) || anyNA(pattern$type)) {
    blank <- which(is.na(pattern[["type"]]))
    fail(
      "`model_", model$family, "()` needs a pattern in which every point has a type: a factor ",
      "mark.", if (length(blank) > 0) paste0(" Point ", blank[1], " has none.")
    )
  }
  for (type in if (!is.null(known)) setdiff(as.character(pattern$type), known)) {
    fail(
      "The pattern has points of type ", quoted(type), ", but the model has no such type. It has ",
      listed(quoted(known)), "."
    )
  }
  levels(pattern$type)
}

check_type_counts <- function(pattern, model, needed) {
  counts <- vapply(type_patterns(pattern, model), nrow, 0)
  for (type in names(which(counts < needed))) {
    fail(
      "Type ", quoted(type), " has ", counted(counts[[type]], "point"),
      ", and this model needs at least ", needed, " of each type. Merge it with another type, or ",
      "remove it and its level."
    )
  }
}

# Each type's intensity laid on the window, as `layers`, and their `total`.
lay_types <- function(model, window, points = NULL) {
  landmarks <- if (!is.null(points)) new_landmarks(points)
  as_layers(lapply(unname(type_models(model)), function(own) {
    lay_surface(with_landmarks(model_intensity(own), landmarks), window)
  }))
}

as_layers <- function(layers) list(layers = layers, total = sum(vapply(layers, `[[`, 0, "total")))

# Joins lists of columns, one for each type, and adds `type` if they are named.
stack_types <- function(tables) {
  columns <- do.call(Map, c(list(c), lapply(unname(tables), as.list)))
  types <- names(tables)
  if (is.null(types)) {
    return(columns)
  }
  type <- factor(rep(types, each = length(columns[[1]]) / length(types)), types)
  append(columns, list(type = type), match("y", names(columns)))
}

# The names of the trend's terms when each type has its own.
type_terms <- function(type, terms) paste0(type, ":", terms, recycle0 = TRUE)

# The names in a fit or a posterior of the terms in the trend of one `type`, if there are any. The
# types of a Gibbs process share their terms.
terms_of_type <- function(model, type, terms) {
  if (is.null(type) || inherits(model, "coxrs_gibbs")) terms else type_terms(type, terms)
}

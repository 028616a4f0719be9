# Fits and posteriors that have several parts: the sources of a joint model, or replicates. A verb
# is applied to a view of each part, which is an ordinary fit or posterior, and the results are
# stacked.

is_compound <- function(x) !is.null(x[["sources"]]) || is_mosaic(x[["pattern"]])

compound_class <- function(x) {
  if (is_compound(x)) "coxrs_compound" else if (has_periods(x)) "coxrs_over_time"
}

refuse_compound <- function(x, verb) {
  if (!is.null(compound_class(x))) {
    fail(verb, " takes one pattern. `predict()` of a posterior maps each part or period.")
  }
}

part_column <- function(x) if (is_surveyed(x)) "source" else "replicate"

part_names <- function(x) {
  names(if (is_surveyed(x)) x$sources else mosaic_of(window_of(x$pattern))$windows)
}

# The number of cells in each part of one type's map.
part_sizes <- function(given, cells, layout) {
  if (is_mosaic(given$pattern)) {
    holders <- replicate_at(cells$y, mosaic_of(layout$window))
    tabulate(holders, length(part_names(given))) / max(nlevels(cells[["type"]]), 1)
  } else if (is_compound(given)) {
    rep(length(cells$x) / length(given$sources), length(given$sources))
  }
}

parts_of <- function(x) {
  view <- if (is_surveyed(check_format(x))) source_view else replicate_view
  parts <- lapply(seq_along(part_names(x)), function(k) {
    part <- if (inherits(x, "coxrs_posterior")) posterior_part(x, k) else x
    class(part) <- setdiff(class(part), "coxrs_compound")
    view(replace(part, "part_number", k), k)
  })
  stats::setNames(parts, part_names(x))
}

# A posterior with just the cells of one part.
posterior_part <- function(posterior, k) {
  sizes <- posterior$part_sizes
  rows <- in_every_type(sum(sizes[seq_len(k - 1)]) + seq_len(sizes[k]), posterior$cells)
  # Any shares or relative risks are kept after the intensities.
  count <- length(posterior$cells$x)
  all <- c(rows, if (length(posterior$factor$mean) > count) rows + count)
  posterior$cells <- lapply(posterior$cells, `[`, rows)
  posterior$fields <- lapply(posterior$fields, `[`, rows)
  posterior$tallies <- posterior[["tallies"]][rows]
  moments <- c("factor", "log_factor")
  posterior[moments] <- lapply(posterior[moments], lapply, `[`, all)
  posterior$histograms <- some_histograms(posterior$histograms, all)
  posterior
}

source_view <- function(x, k) {
  source <- x$sources[[k]]
  renamed <- c(`(Intercept)` = type_terms(names(x$sources)[k], "(Intercept)"), source$terms)
  rename <- function(terms) c(names(renamed), terms)[match(terms, c(renamed, terms))]
  if (inherits(x, "coxrs_fit")) {
    names(x$coefficients) <- rename(names(x$coefficients))
    x$vcov <- `dimnames<-`(x$vcov, lapply(dimnames(x$vcov), rename))
    x$log_variance <- x$log_variance[source$terms, source$terms, drop = FALSE]
    dimnames(x$log_variance) <- rep(list(names(source$terms)), 2)
    x$window <- window_of(x$pattern)
    x$grid <- native_grid(do.call(surface_product, posterior_surfaces(x)), x$window)
    if (is.null(source[["survey"]])) class(x) <- "coxrs_fit"
  } else {
    colnames(x$draws) <- rename(colnames(x$draws))
  }
  x[c("sources", "survey")] <- NULL
  replace(x, setdiff(names(source), "terms"), source[names(source) != "terms"])
}

# The result of a function for each part `.where` a test holds.
part_results <- function(x, f, ..., .where = function(part) TRUE) {
  message_once(warn_once(lapply(Filter(.where, parts_of(x)), f, ...)))
}

over_parts <- function(x, f, ...) stack_parts(part_results(x, f, ...), part_column(x))

# One table, with a `column` that names the parts. It keeps what each was about.
stack_parts <- function(tables, column) {
  sizes <- vapply(tables, nrow, 0)
  columns <- c(
    stats::setNames(list(factor(rep(names(tables), sizes), names(tables))), column),
    do.call(Map, c(list(c), lapply(unname(tables), as.list)))
  )
  first <- tables[[1]]
  if (!inherits(first, "coxrs_table")) {
    return(list2DF(columns))
  }
  parts <- lapply(tables, function(table) attributes(table)[c("about", "class")])
  about <- c(attr(first, "about"), list(parts = parts, part_column = column))
  is_alike <- length(unique(lapply(tables, class))) == 1
  class <- if (is_alike) class(first) else c("coxrs_residuals", "coxrs_table", "data.frame")
  structure(list2DF(columns), about = about, class = class)
}

# The rows of a stacked table as the table that they came from, if they are all of one part.
own_part <- function(table) {
  column <- about(table, "part_column")
  name <- unique(as.character(table[[c(column, "")[1]]]))
  if (length(name) == 1) attributes(table)[c("about", "class")] <- about(table, "parts")[[name]]
  table
}

# Those tables, by name.
table_parts <- function(table) {
  column <- about(table, "part_column")
  if (is.null(column) || is.null(table[[column]])) {
    return(list(table))
  }
  lapply(split(table, table[[column]], drop = TRUE), own_part)
}

# The `data` of a scenario that bear on one part. A covariate of the others alone is passed over.
part_data <- function(data, part, x) {
  if (length(data) == 0) {
    return(NULL)
  }
  if (!is_surveyed(x)) {
    return(replicate_data(data, window_of(x$pattern))[[part$part_number]])
  }
  data <- as_data(data)
  own <- names(covariates_of(posterior_surfaces(part)))
  data[!names(data) %in% setdiff(names(covariates_of(posterior_surfaces(x))), own)]
}

#' @export
predict.coxrs_compound <- function(object, ..., at = NULL, data = NULL) {
  chosen <- if (is.data.frame(at)) at[[part_column(object)]]
  for (name in setdiff(as.character(chosen), part_names(object))) {
    refuse(part_column(object), listed(quoted(part_names(object)), "or"), name)
  }
  is_chosen <- function(part) as.character(chosen) == part_names(object)[part$part_number]
  table <- over_parts(object, function(part) {
    if (!is.null(chosen)) at <- at[is_chosen(part), names(at) != part_column(object)]
    if (!is.null(at) && !is_surveyed(object)) check_in_replicate(at, part, part_names(object))
    predict(part, ..., at = at, data = part_data(data, part, object))
  }, .where = function(part) is.null(chosen) || any(is_chosen(part)))
  # The margin of a mosaic can leave a trace of a small replicate in the next cells.
  if (is.null(at) && !is_surveyed(object)) {
    table <- `row.names<-`(table[table$area > 1e-7 * max(table$area), ], NULL)
  }
  if (length(chosen) != nrow(table)) {
    return(table)
  }
  `row.names<-`(table[order(order(match(chosen, part_names(object)))), ], NULL)
}

#' @export
residuals.coxrs_compound <- function(object, ...) over_parts(object, residuals, ...)

#' @export
fitted.coxrs_compound <- function(object, ...) part_results(object, stats::fitted, ...)

#' @export
simulate.coxrs_compound <- function(object, nsim = 1, seed = NULL, ...) {
  seed <- draw_seed(seed) %% 1e9
  if (is_surveyed(object)) {
    return(part_results(object, function(part) {
      window <- if (is.null(part[["survey"]])) list(window = window_of(part$pattern))
      do.call(simulate, c(list(part, nsim, seed), window, list(...)))
    }))
  }
  simulate_replicates(object, nsim, seed, ...)
}

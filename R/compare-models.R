# Sets the scores of several cross-validations side by side.

#' @rdname cross_validate
#' @export
compare_models <- function(...) {
  results <- list(...)
  labels <- if (is.null(names(results))) character(length(results)) else names(results)
  written <- as.list(substitute(list(...)))[-1]
  labels[!nzchar(labels)] <- vapply(written[!nzchar(labels)], function(code) {
    if (is.language(code)) deparse1(code) else "model"
  }, "")
  labels <- make.unique(labels, " ")
  if (length(results) < 2) {
    fail("`compare_models()` needs two or more results of `cross_validate()`.")
  }
  for (k in seq_along(results)) {
    check_class(results[[k]], labels[k], "coxrs_validation", "a result of `cross_validate()`")
    check_same_scoring(results[[k]], results[[1]], labels[c(k, 1)])
  }
  # With thinning, the scores of one block in different folds are alike.
  block <- paste(row_keys(as.list(results[[1]])[c("x", "y")]), results[[1]][["replicate"]])
  scores <- rowsum(do.call(cbind, lapply(results, `[[`, "score")), match(block, block))
  order <- order(-colSums(scores))
  gaps <- scores[, order, drop = FALSE] - scores[, order[1]]
  columns <- list(
    model = labels[order], score = unname(colSums(scores))[order],
    difference = unname(colSums(gaps)),
    std.error = unname(sqrt(nrow(gaps)) * apply(gaps, 2, stats::sd))
  )
  new_table(
    columns, "coxrs_comparison", paste("Log predictive scores by", about(results[[1]], "method"))
  )
}

check_same_scoring <- function(one, other, labels) {
  sorted <- function(result) sort(row_keys(about(result, "points")))
  layout <- function(result) {
    columns <- intersect(c("fold", "time", "x", "y", "area", "observed"), names(result))
    c(about(result, "method"), as.list(result)[columns])
  }
  problem <- if (!identical(sorted(one), sorted(other))) {
    "are scores of different patterns."
  } else if (!identical(about(one, "types"), about(other, "types"))) {
    "score different things: the counts of each type, and their sums. Give both the same types."
  } else if (!isTRUE(all.equal(layout(one), layout(other)))) {
    "have different blocks or folds. Give both the same window and the same other arguments."
  }
  if (!is.null(problem)) fail(listed(ticked(labels)), " ", problem)
}

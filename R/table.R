# The light data frame class that all tabular results share.

# `about` holds what the methods need, such as the window. It survives subsetting.
new_table <- function(columns, class, title, ...) {
  structure(
    columns,
    row.names = .set_row_names(length(columns[[1]])),
    about = list(title = title, ...),
    class = c(class, "coxrs_table", "data.frame")
  )
}

about <- function(table, field) attr(table, "about")[[field]]

#' @export
`[.coxrs_table` <- function(x, ...) {
  part <- NextMethod()
  if (is.data.frame(part)) attr(part, "about") <- attr(x, "about")
  part
}

#' @export
as.data.frame.coxrs_table <- function(x, ...) {
  attr(x, "about") <- NULL
  class(x) <- "data.frame"
  as.data.frame(x, ...)
}

#' @export
print.coxrs_table <- function(x, n = 10, ...) {
  cat(paste0("# ", about(x, "title"), "\n"), sep = "")
  rows <- if (nrow(x) > 2 * n) n else nrow(x)
  print(as.data.frame(x)[seq_len(rows), , drop = FALSE], ...)
  if (rows < nrow(x)) cat("# ... and ", counted(nrow(x) - rows, "more row"), "\n", sep = "")
  invisible(x)
}

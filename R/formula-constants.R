# Parts of a formula whose value at one place depends on all the places, such as `mean(elev)` or
# `cut(elev, 3)`. They are settled when the trend is first evaluated, so that it is the same
# function of location in every later use.

pointwise_functions <- c(
  "(", "+", "-", "*", "/", "^", "%%", "%/%", "<", ">", "<=", ">=", "==", "!=", "&", "|", "!", "I",
  "offset", "log", "log1p", "log2", "log10", "exp", "sqrt", "abs", "sin", "cos", "pmin", "pmax"
)

# R itself settles these, as long as they are a whole variable of the formula.
basis_functions <- c("poly", "scale", "ns", "bs", "factor", "as.factor", "ordered", "relevel")

called_name <- function(code) sub("^.*::", "", deparse1(code[[1]]))

# The call that lists the variables, with each of them settled on the `values` of the covariates.
# `splines` are the places of those that are penalised.
settle_variables <- function(calls, values, home, splines = NULL) {
  as.call(c(calls[[1]], lapply(seq_along(calls[-1]), function(k) {
    code <- calls[[k + 1]]
    is_basis <- is.call(code) && called_name(code) %in% basis_functions
    settle <- if (k %in% splines) settle_spline else if (is_basis) settle_arguments else settle_call
    settle(code, values, home)
  })))
}

varies <- function(code, values) any(free_names(code)$variables %in% names(values))

settle_arguments <- function(code, values, home) {
  as.call(lapply(as.list(code), settle_call, values, home))
}

settle_call <- function(original, values, home) {
  if (!is.call(original) || called_name(original) == "function" || !varies(original, values)) {
    return(original)
  }
  code <- settle_arguments(original, values, home)
  is_known <- called_name(code) %in% pointwise_functions
  if (is_known) code else settle_result(code, original, values, home)
}

# `code` is the `original` call with its arguments settled.
settle_result <- function(code, original, values, home) {
  result <- eval(code, values, home)
  if (NROW(result) != nrow(values) || is.function(result)) {
    return(result)
  }
  if (is.list(result)) {
    return(code)
  }
  code <- stats::makepredictcall(result, code)
  # Breaks that span just these values would leave others with no level.
  has_own_breaks <- called_name(code) == "cut" && !identical(code[-2], original[-2])
  # The original serves where what was settled is no constant, as in `rep(1, length(x))`.
  for (candidate in list(code, original)[!has_own_breaks]) {
    if (is_pointwise(candidate, result, values, home)) {
      return(candidate)
    }
  }
  tabulated_call(code, result, values, home, deparse1(original))
}

rows_of <- function(value, rows) if (is.matrix(value)) value[rows, , drop = FALSE] else value[rows]

# Whether some of the places get the same values by themselves as among all.
is_pointwise <- function(code, result, values, home) {
  plain <- function(value) if (is.factor(value)) as.character(value) else as.vector(value)
  picks <- evenly(seq_len(nrow(values)), 256)
  lowest <- picks[order(plain(rows_of(result, picks))[seq_along(picks)])]
  all(vapply(list(rev(picks)[-1], utils::head(lowest, length(picks) / 3 + 1)), function(rows) {
    own <- tryCatch(
      suppressWarnings(eval(code, list2DF(lapply(values, `[`, rows)), home)),
      error = function(error) NULL
    )
    among_all <- plain(rows_of(result, rows))
    length(rows) == 0 || isTRUE(all.equal(plain(own), among_all, tolerance = 1e-9))
  }, TRUE))
}

# A call of one varying argument, as a look-up in the table of its values.
tabulated_call <- function(code, result, values, home, label) {
  arguments <- Filter(function(part) varies(part, values), as.list(code)[-1])
  argument <- if (length(arguments) == 1) eval(arguments[[1]], values, home)
  if (NCOL(argument) == 1 && NCOL(result) == 1 && !is.null(argument)) {
    if (is.matrix(result)) result <- drop(result)
    first <- which(!duplicated(c(argument)))
    first <- first[order(argument[first])]
    table <- list(from = argument[first], to = result[first])
    if (isTRUE(all.equal(look_up(argument, table), result, check.attributes = FALSE))) {
      return(as.call(list(look_up, arguments[[1]], shortened(table))))
    }
  }
  fail(
    "The value of ", ticked(label), " at one place depends on the other places, so it could not ",
    "be predicted. Make it an image or a function(x, y) first, and give that in `data`."
  )
}

# The table without the entries that their neighbours imply.
shortened <- function(table) {
  count <- length(table$from)
  if (!is.numeric(table$from) || count < 3) {
    return(table)
  }
  if (is.double(table$to)) {
    line <- lapply(table, `[`, c(1, count))
    return(if (isTRUE(all.equal(look_up(table$from, line), table$to, 1e-12))) line else table)
  }
  changes <- table$to[-1] != table$to[-count]
  lapply(table, `[`, c(TRUE, changes) | c(changes, TRUE))
}

# Numbers are interpolated, and continue in a straight line. Anything else is the nearest entry's.
look_up <- function(values, table) {
  count <- length(table$from)
  if (!is.numeric(table$from) || count == 1) {
    return(table$to[match(values, table$from)])
  }
  below <- findInterval(values, table$from, all.inside = TRUE)
  share <- (c(values) - table$from[below]) / diff(table$from)[below]
  if (is.double(table$to)) {
    table$to[below] + share * diff(table$to)[below]
  } else {
    table$to[below + (share > 0.5)]
  }
}

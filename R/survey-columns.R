# Reads a survey's columns, as people save them in files, and offers the rest as covariates.

# The `columns` of some points, the `rows` of the input that they came from, and its `size`.
read_sites <- function(x, name) {
  x <- from_terra(x)
  if (!inherits(x, c("ppp", "sf", "sfc", "data.frame", "matrix"))) {
    refuse(name, "points: a ppp, sf points or a data frame of coordinates", x)
  }
  columns <- pattern_columns(x, name)
  rows <- if (is.null(attr(columns, "rows"))) seq_along(columns$x) else attr(columns, "rows")
  list(
    x = x, columns = columns, rows = rows, size = if (is.data.frame(x)) nrow(x) else length(rows)
  )
}

# An argument that names a column, or has a value for each row or one for all. It keeps the
# `label` to call it by, and the `column` that it was.
survey_column <- function(value, name, table) {
  if (is.character(value) && length(value) == 1) {
    headers <- names(table$columns)
    found <- c(which(headers == value), which(plain_text(headers) == plain_text(value)))
    if (length(found) == 0) {
      others <- utils::head(setdiff(headers, c("x", "y")), 12)
      fail(
        ticked(name), " names the column ", quoted(value), ", which is missing or empty. ",
        if (length(others) > 0) paste0("The others are ", listed(ticked(others)), ".")
      )
    }
    column <- headers[found[1]]
    values <- table$columns[[found[1]]]
    return(list(values = values, label = paste("Column", ticked(column)), column = column))
  }
  is_vector <- is.atomic(value) && length(dim(value)) < 2
  if (!is_vector || !length(value) %in% c(1, table$size, length(table$rows))) {
    refuse(name, paste("a column's name or a vector of", counted(table$size, "value")), value)
  }
  rows <- if (length(value) == table$size) table$rows else seq_along(table$rows)
  list(values = value[pmin(rows, length(value))], label = ticked(name))
}

refuse_row <- function(column, rule, is_bad, rows = seq_along(is_bad)) {
  bad <- which(is_bad)
  if (length(bad) > 0) {
    fail(
      column$label, " must hold ", rule, ", but row ", rows[bad[1]], " is ",
      shown(as.vector(column$values[bad[1]])),
      if (length(bad) > 1) paste0(" (", length(bad), " such rows in all)"), "."
    )
  }
}

# Numbers, each of which `holds` a rule. That decides whether they may be NA.
read_numbers <- function(column, rule, holds, rows = seq_along(column$values)) {
  column$values <- check_not_text(column$values, column$label, rows)
  refuse_row(column, rule, !holds(column$values) %in% TRUE, rows)
  column$values
}

is_positive <- function(values) is.finite(values) & values > 0

is_amount <- function(values) is.finite(values) & values >= 0

# TRUE, FALSE, or NA for a blank.
read_yes_no <- function(column, rows = seq_along(column$values)) {
  words <- list(
    yes = c("1", "true", "t", "yes", "y", "present", "presence", "case"),
    no = c("0", "false", "f", "no", "n", "absent", "absence", "control")
  )
  text <- iconv(as.character(column$values), "UTF-8", "UTF-8", sub = "byte")
  text <- sub("^([01])[.,]0+$", "\\1", tolower(trimws(text, whitespace = "[\\h\\v]")))
  is_known <- text %in% unlist(words)
  refuse_row(
    column, "yes or no (such as TRUE, 1 or \"Yes\"; for counts, give `count > 0`)",
    !is_known & !text %in% c(NA, ""), rows
  )
  ifelse(is_known, text %in% words$yes, NA)
}

# A survey's `own` columns, and then those of the table that were not `used` for them.
with_other_columns <- function(own, columns, used) {
  others <- columns[!names(columns) %in% c(names(own), unlist(used), "")]
  c(own, Filter(function(column) is.atomic(column) && is.null(dim(column)), others))
}

# The covariates that those of a survey's columns give which a formula uses, and `data` lacks.
column_covariates <- function(survey, formula, data) {
  outcome <- outcome_column(survey)
  if (is.null(outcome)) {
    return(list())
  }
  names <- intersect(all.vars(formula), names(survey))
  if ("." %in% all.vars(formula)) names <- c(names, setdiff(names(survey), about(survey, "needed")))
  for (name in setdiff(intersect(names, names(data)), c("x", "y"))) {
    note(ticked(name), " is taken from `data`, and not from the survey's column of that name.")
  }
  names <- setdiff(names, c("x", "y", outcome, names(data)))
  calls <- attr(stats::terms(formula, allowDotAsName = TRUE), "variables")
  lapply(stats::setNames(nm = names), function(name) {
    values <- covariate_column(survey[[name]], name)
    if (inherits(survey, "coxrs_area_counts")) {
      if (has_overlaps(survey)) {
        note("Where areas overlap, maps take ", ticked(name), " from the first of them.")
      }
      return(structure(new_zones(survey_regions(survey), values), column = values))
    }
    is_categorical <- !is.numeric(values) || is_made_factor(name, calls)
    held <- if (is_categorical) sort(values)[1] else mean(values)
    window <- window_of(survey)
    structure(in_space(new_image(held, 1, window_frame(window)), space_of(window)), column = values)
  })
}

covariate_column <- function(values, name) {
  column <- list(values = values, label = paste("Column", ticked(name)))
  if (is.character(values)) {
    is_number <- grepl("^ *-?[0-9]+([.,][0-9]+)? *$", values, useBytes = TRUE)
    if (mean(is_number) > 0.5 && !all(grepl("^[0-9]+$", values, useBytes = TRUE))) {
      check_not_text(values, column$label, seq_along(values))
    }
    values <- factor(trimws(values, whitespace = "[\\h\\v]"), exclude = c("", NA))
  }
  if (!is.factor(values) && !is.logical(values)) values <- as.double(values)
  refuse_row(column, "a value for each unit", !is.finite(values))
  if (is.factor(values)) droplevels(values) else values
}

# A covariate that came from a column has that column's values.
is_column <- function(covariate) !is.null(attr(covariate, "column"))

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

# The same when a table is first read, with a count of the blanks.
read_outcomes <- function(column, rows) {
  outcomes <- read_yes_no(column, rows)
  if (anyNA(outcomes)) {
    note(
      column$label, " is blank in ", counted(sum(is.na(outcomes)), "row"), ", such as row ",
      rows[which(is.na(outcomes))[1]], ". A blank is taken as not observed, and not as a no."
    )
  }
  outcomes
}

# A survey's `own` columns, and then those of the table that were not `used` for them. One that has
# the name of an own column, and other values, is kept under a second name.
with_other_columns <- function(own, columns, used) {
  others <- columns[!names(columns) %in% c(unlist(used), "")]
  others <- Filter(function(column) is.atomic(column) && is.null(dim(column)), others)
  is_same <- vapply(names(others), function(name) {
    isTRUE(all.equal(as.vector(others[[name]]), own[[name]], check.attributes = FALSE))
  }, TRUE)
  others <- others[!is_same]
  clashes <- names(others) %in% names(own)
  names(others)[clashes] <- second_name(names(others)[clashes])
  c(own, others)
}

second_name <- function(name) paste0(name, ".1", recycle0 = TRUE)

# The covariates that those of a survey's columns give which a formula uses, and `data` lacks.
column_covariates <- function(survey, formula, data) {
  if (is.null(outcome_column(survey))) {
    return(list())
  }
  columns <- as.list(survey)[names(survey) != outcome_column(survey)]
  displaced <- Filter(function(name) second_name(name) %in% names(survey), about(survey, "needed"))
  columns[displaced] <- columns[second_name(displaced)]
  names <- intersect(all.vars(formula), names(columns))
  if ("." %in% all.vars(formula)) names <- c(names, setdiff(names(survey), about(survey, "needed")))
  for (name in setdiff(intersect(names, names(data)), c("x", "y"))) {
    note(ticked(name), " is taken from `data`, and not from the survey's column of that name.")
  }
  is_area <- inherits(survey, "coxrs_area_counts")
  if (is_area && "exposure" %in% setdiff(names(survey), c(names, about(survey, "needed")))) {
    caution("The column `exposure` is not used. To use it, give it to `area_counts(exposure = )`.")
  }
  calls <- attr(stats::terms(formula, allowDotAsName = TRUE), "variables")
  lapply(stats::setNames(nm = setdiff(names, c("x", "y", names(data)))), function(name) {
    values <- covariate_column(columns[[name]], name)
    if (is_area) {
      return(area_covariate(survey, values, name))
    }
    is_categorical <- !is.numeric(values) || is_made_factor(name, calls)
    held <- if (is_categorical) sort(values)[1] else mean(values)
    window <- window_of(survey)
    structure(in_space(new_image(held, 1, window_frame(window)), space_of(window)), column = values)
  })
}

# A column of counts by area, which may change from one period to the next.
area_covariate <- function(survey, values, name) {
  areas <- if (has_periods(survey)) counts_in_period(survey, 1) else survey
  if (has_overlaps(areas)) {
    note("Where areas overlap, maps take ", ticked(name), " from the first of them.")
  }
  parts <- unname(split(values, (seq_along(values) - 1) %/% nrow(areas)))
  zones <- lapply(parts, new_zones, regions = survey_regions(areas))
  if (length(unique(parts)) == 1) {
    return(structure(zones[[1]], column = parts[[1]]))
  }
  structure(new_timed(parts = zones, breaks = periods_of(survey)$breaks), column = values)
}

# Says what a total takes the sites' own columns to be, unless a `scenario` gives them.
held_columns <- function(posterior, scenario = NULL) {
  columns <- Filter(is_column, covariates_of(posterior_surfaces(posterior)))
  columns <- Filter(spatstat.geom::is.im, columns[!names(columns) %in% names(scenario)])
  if (length(columns) > 0) {
    held <- vapply(columns, function(image) shown(as.vector(image$v[1])), "")
    paste0(
      "Totals take ", listed(paste(ticked(names(held)), "as", held)), " throughout the window, ",
      "since a column is known at the sites alone. `abundance(data = )` takes other values."
    )
  }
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

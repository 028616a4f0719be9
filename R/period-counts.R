# Counts by area and period. Their table has all the areas in the first period, then in the second.

counts_over_time <- function(table, count, exposure, breaks) {
  periods <- new_periods(breaks)
  columns <- count_columns(count, table, length(midpoints(periods)))
  counts <- unlist(lapply(columns, read_counts), use.names = FALSE)
  used <- unlist(lapply(columns, `[[`, "column"))
  names(table$columns) <- if (length(table$columns) > 0) {
    replace(names(table$columns), names(table$columns) == "time", second_name("time"))
  }
  survey <- new_area_counts(table, list(values = numeric(table$size), column = used), exposure)
  rows <- rep(seq_len(table$size), length(columns))
  long <- lapply(as.list(survey), `[`, rows)
  long$count <- counts
  times <- rep(as_times(midpoints(periods), periods), each = table$size)
  about <- c(attr(survey, "about"), list(periods = periods))
  about$needed <- c(about$needed, "time")
  long <- structure(list2DF(append(long, list(time = times), 1)), about = about)
  check_survey(`class<-`(long, append(class(survey), "coxrs_period_counts", 0)))
}

# What `survey_column()` gives, for each period.
count_columns <- function(count, table, periods) {
  if (is_features(count)) count <- sf::st_drop_geometry(count)
  is_table <- is.data.frame(count) || length(dim(count)) == 2
  given <- if (is_table) ncol(count) else if (is.character(count)) length(count) else 1
  if (given != periods) {
    fail(
      "`breaks` makes ", counted(periods, "period"), ", but `count` has ", counted(given, "column"),
      ". Give a column for each period, and one more edge than that."
    )
  }
  labels <- if (is_table) colnames(count) else if (is.character(count)) count
  warn_of_label_order(labels, "The columns of `count`")
  if (!is_table) {
    return(lapply(if (is.character(count)) count else list(count), survey_column, "count", table))
  }
  if (nrow(count) != table$size) {
    refuse("count", paste("of", counted(table$size, "row")), nrow(count))
  }
  is_named <- !is.integer(attr(count, "row.names")) &&
    setequal(rownames(count), names(table$regions))
  rows <- if (is_named) names(table$regions) else seq_len(table$size)
  lapply(seq_len(periods), function(k) {
    list(values = count[rows, k, drop = TRUE], label = paste("Column", k, "of `count`"))
  })
}

# One period's counts as an ordinary survey. A later period has none.
counts_in_period <- function(survey, number) {
  periods <- row_periods(survey)
  own <- survey[periods == min(number, max(periods)), names(survey) != "time"]
  if (number > max(periods)) own$count <- NA_real_
  attr(own, "about")[c("periods", "needed")] <- list(NULL, setdiff(about(own, "needed"), "time"))
  `row.names<-`(`class<-`(own, setdiff(class(own), "coxrs_period_counts")), NULL)
}

#' @export
check_survey.coxrs_period_counts <- function(survey) {
  periods <- length(midpoints(periods_of(survey)))
  areas <- nrow(survey) %/% periods
  is_static <- function(column) {
    identical(unname(column), rep(unname(column[seq_len(areas)]), periods))
  }
  numbers <- rep(seq_len(periods), each = areas)
  is_whole <- identical(as.double(row_periods(survey)), as.double(numbers))
  static <- survey[intersect(c("region", "exposure"), names(survey))]
  if (!is_whole || !all(vapply(static, is_static, TRUE))) {
    fail(
      "These counts no longer have the same areas and exposures in every period. Set a count to ",
      "NA to leave it out, or call `area_counts()` again."
    )
  }
  survey$count <- read_counts(list(values = survey$count, label = "`count`"))
  pooled <- counts_in_period(survey, 1)
  counts <- matrix(survey$count, areas)
  pooled$count <- ifelse(rowSums(!is.na(counts)) > 0, rowSums(counts, na.rm = TRUE), NA)
  kept <- c("window", "regions")
  attr(survey, "about")[kept] <- attr(check_survey(pooled), "about")[kept]
  survey
}

#' @export
describe_survey.coxrs_period_counts <- function(survey) {
  paste(
    counted(sum(survey$count, na.rm = TRUE), "point"), "counted in",
    counted(length(unique(survey$region)), "area"), "and", describe_periods(periods_of(survey))
  )
}

#' @export
plot.coxrs_period_counts <- function(x, main = NULL, ...) {
  if (length(unique(x[["sim"]])) > 1) note("Showing the first simulation.")
  survey <- if (is.null(x[["sim"]])) x else x[x$sim == x$sim[1], ]
  periods <- periods_of(x)
  amounts <- if (has_exposure(x)) survey$exposure else survey$area
  rates <- survey$count / amounts / period_lengths(periods)[row_periods(survey)]
  heading <- per_time(if (has_exposure(x)) "per exposure" else per_area(window_of(x)), periods)
  draw_by_period(survey, rates, colour_scale(rates, "plain"), main, heading)
  invisible(x)
}

# A panel of the areas for each period, with one colour scale.
draw_by_period <- function(survey, values, scale, main, heading) {
  numbers <- row_periods(survey)
  shown <- first_panels(sort(unique(numbers)))
  with_panels(length(shown), window_of(survey), for (number in shown) {
    title <- c(period_labels(periods_of(survey))[number], main)
    colours <- shades(values[numbers == number], scale)
    own <- survey[numbers == number, ]
    open_map(window_of(survey), scale, title, heading, draw_units(own, colours))
  })
}

per_time <- function(heading, periods) {
  if (is.null(periods)) heading else bquote(atop(.(heading), and ~ .(time_unit(periods))))
}

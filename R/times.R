# Reads times as people type them. A day and a month are never swapped in silence.

# Numbers, dates or date-times, from a `column` as `survey_column()` gives it. Text that names no
# time zone is in this `zone`, or else in UTC.
read_times <- function(column, rows = seq_along(column$values), zone = NULL) {
  values <- column$values
  if (inherits(values, "POSIXlt")) values <- as.POSIXct(values)
  if (is.factor(values) || is.character(values)) values <- read_time_text(column, rows, zone)
  if (inherits(values, "difftime")) values <- as.double(values, units = "days")
  if (!inherits(values, c("Date", "POSIXct")) && (!is.numeric(values) || is.object(values))) {
    fail(column$label, " must hold numbers, dates or date-times, not ", shown(values), ".")
  }
  refuse_row(column, "a time in every row", !is.finite(values), rows)
  if (inherits(values, "Date")) .Date(floor(as.double(values))) else values
}

read_time_text <- function(column, rows, home_zone) {
  text <- iconv(as.character(column$values), "UTF-8", "ASCII", sub = " ")
  text <- tolower(trimws(text))
  refuse_row(column, "a time in every row", text %in% c(NA, ""), rows)
  if (all(grepl("^-?[0-9]+(\\.[0-9]+)?$", text))) {
    return(as.double(text))
  }
  clock <- paste0(
    "[t ,]+([0-9]{1,2}):([0-9]{2})(:([0-9.]+))? *(am|pm)? *", "(z|utc|gmt|[+-][0-9]{2}:?[0-9]{2})?$"
  )
  days <- read_days(sub(clock, "", text), column, rows)
  if (!any(grepl(clock, text))) {
    return(days)
  }
  field <- function(k) {
    ifelse(grepl(clock, text), sub(paste0("^.*?", clock), k, text, perl = TRUE), "")
  }
  number <- function(text) ifelse(nzchar(text), suppressWarnings(as.double(text)), 0)
  parts <- lapply(c(hour = "\\1", minute = "\\2", second = "\\4"), function(k) number(field(k)))
  is_valid <- parts$hour <= ifelse(nzchar(field("\\5")), 12, 23) & parts$minute < 60 &
    parts$second < 61
  refuse_row(column, "valid times of day", !is_valid %in% TRUE, rows)
  hour <- ifelse(nzchar(field("\\5")), parts$hour %% 12 + 12 * (field("\\5") == "pm"), parts$hour)
  zone <- field("\\6")
  refuse_row(column, "a time zone in every row or in none", nzchar(zone) != nzchar(zone[1]), rows)
  shift <- number(gsub("[^0-9+-]", "", zone))
  minutes <- 60 * hour + parts$minute - (60 * trunc(shift / 100) + shift - 100 * trunc(shift / 100))
  if (any(shift != 0)) note(column$label, " has offsets from UTC, so its days are those of UTC.")
  times <- .POSIXct(86400 * as.double(days) + 60 * minutes + parts$second, "UTC")
  if (is.null(home_zone) || nzchar(zone[1])) {
    return(times)
  }
  as.POSIXct(format(times, "%Y-%m-%d %H:%M:%S"), home_zone) + parts$second %% 1
}

# Dates that have a year of four digits, first or last, and a month by number or by English name.
read_days <- function(text, column, rows) {
  text <- sub("^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+", "", text)
  text <- gsub("([0-9])(st|nd|rd|th)\\b", "\\1", text)
  text <- gsub("([0-9])([a-z])", "\\1 \\2", gsub("([a-z])([0-9])", "\\1 \\2", text))
  fields <- strsplit(text, "[-/., ]+")
  rule <- "dates with a day, a month and a year of four digits, such as \"2004-01-31\""
  refuse_row(column, rule, lengths(fields) != 3, rows)
  fields <- matrix(unlist(fields), ncol = 3, byrow = TRUE)
  months <- pmatch(fields, tolower(month.name), duplicates.ok = TRUE)
  is_name <- array(!is.na(months) & nchar(fields) >= 3, dim(fields))
  numbers <- ifelse(is_name, months, suppressWarnings(as.integer(fields)))
  in_order <- function(year, month, day) {
    is_usable <- nchar(fields[, year]) == 4 & !is_name[, year] & !is_name[, day]
    written <- paste(numbers[, year], numbers[, month], numbers[, day], sep = "-")
    as.double(as.Date(ifelse(is_usable & numbers[, day] <= 31, written, NA), "%Y-%m-%d"))
  }
  known <- in_order(1, 2, 3)
  readings <- list(day = in_order(3, 2, 1), month = in_order(3, 1, 2))
  is_named <- rowSums(is_name) > 0
  known <- ifelse(is.na(known) & is_named, do.call(pmin, c(readings, na.rm = TRUE)), known)
  refuse_row(column, rule, is.na(known) & is.na(readings$day) & is.na(readings$month), rows)
  .Date(one_reading(lapply(readings, function(own) ifelse(is.na(known), own, known)), column, rows))
}

# The dates with the `day` first or with the `month` first, if just one of those can be meant.
one_reading <- function(readings, column, rows) {
  valid <- Filter(Negate(anyNA), readings)
  example <- function(row) paste0("row ", rows[row], " is ", quoted(column$values[row]))
  if (length(valid) == 0) {
    first <- vapply(readings, function(own) which(is.na(own))[1], 0)
    fail(
      column$label, " has the day first in some rows and the month first in others: ",
      listed(example(first)), ". Write them all in one way."
    )
  }
  if (length(unique(valid)) > 1) {
    fail(
      column$label, " could have the day or the month first: ",
      example(which(valid$day != valid$month)[1]), ". Convert it with `as.Date(format = ",
      "\"%d/%m/%Y\")`, or with the order and the separator that it has."
    )
  }
  if (length(valid) == 1) note(column$label, " is read with the ", names(valid), " first.")
  valid[[1]]
}

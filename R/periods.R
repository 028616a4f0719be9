# The periods into which time is cut. They have `breaks` as numbers, which for dates are days since
# 1970, the `kind` and time `zone` of the user's times, and any calendar `unit`.

periods_of <- function(table) about(table, "periods")

# Whether a table, some inputs, a fit or a posterior is in space and time.
has_periods <- function(x) {
  is.list(x) && !is.null(periods_of(if (is.data.frame(x)) x else x[["pattern"]]))
}

period_lengths <- function(periods) diff(periods$breaks)

midpoints <- function(periods) periods$breaks[-1] - period_lengths(periods) / 2

# The length of a typical `period`, and the whole `span`.
time_lengths <- function(periods) {
  if (!is.null(periods)) {
    c(period = stats::median(period_lengths(periods)), span = sum(period_lengths(periods)))
  }
}

# Periods without their breaks, for times like these.
time_scale_of <- function(times) {
  kind <- c(intersect(class(times), c("Date", "POSIXct")), "number")[1]
  list(kind = kind, zone = if (kind == "POSIXct") c(attr(times, "tzone"), "")[1])
}

# Times as numbers on the scale of some periods. A date is the start of its day there.
time_numbers <- function(times, periods, name) {
  kind <- time_scale_of(times)$kind
  if ((kind == "number") != (periods$kind == "number")) {
    wanted <- if (kind == "number") "dates" else "numbers"
    fail(ticked(name), " must be ", wanted, ", as the pattern's times or breaks are.")
  }
  if (kind == "Date" && periods$kind == "POSIXct") {
    times <- as.POSIXct(format(times), tz = periods$zone)
  } else if (kind == "POSIXct" && periods$kind == "Date") {
    times <- as.POSIXct(format(times, "%Y-%m-%d %H:%M:%S"), tz = "UTC")
  }
  as.double(times) / if (inherits(times, "POSIXct")) 86400 else 1
}

# The same for an argument, which may be text.
numbers_of_times <- function(times, periods, name) {
  column <- list(values = times, label = ticked(name))
  time_numbers(read_times(column, zone = periods$zone), periods, name)
}

as_times <- function(numbers, periods) {
  switch(periods$kind,
    number = numbers, Date = .Date(numbers), POSIXct = .POSIXct(86400 * numbers, periods$zone)
  )
}

calendar_units <- c("day", "week", "month", "quarter", "year")

# `breaks` are edges, a count or a calendar unit. The last two need the `times` that they cover.
new_periods <- function(breaks, times = NULL) {
  if (length(breaks) > 1) {
    edges <- read_times(list(values = breaks, label = "`breaks`"), zone = time_scale_of(times)$zone)
    periods <- time_scale_of(if (is.null(times)) edges else times)
    periods$breaks <- time_numbers(edges, periods, "breaks")
    if (is.unsorted(periods$breaks, strictly = TRUE)) fail("`breaks` must increase.")
    months <- paste(max(round(time_lengths(periods)[["period"]] / 30.44), 1), "months")
    periods$unit <- Find(function(unit) follows_calendar(periods, unit), c(calendar_units, months))
  } else if (is.character(breaks) && !is.null(times)) {
    units <- stats::setNames(calendar_units, paste0(calendar_units, "s"))
    periods <- calendar_periods(check_choice(breaks, "breaks", calendar_units, units), times)
  } else {
    periods <- even_periods(breaks, times)
  }
  if (length(periods$breaks) > size_limits$periods + 1) {
    fail(
      "`breaks` makes ", counted(length(periods$breaks) - 1, "period"), ", and the limit is ",
      counted(size_limits$periods, "period"), ". Use longer ones, or look for a mistyped time."
    )
  }
  periods
}

# Without times, the periods have unit length. Those of dates end with whole days.
even_periods <- function(count, times) {
  if (!is_number(count)) {
    rule <- if (is.null(times)) "or their number" else "their number, or a unit such as \"month\""
    refuse("breaks", paste("the edges of the periods,", rule), count)
  }
  count <- check_count(count, "breaks", most = size_limits$periods)
  if (is.null(times)) {
    return(list(kind = "number", breaks = as.double(0:count)))
  }
  periods <- time_scale_of(times)
  is_daily <- periods$kind == "Date"
  ends <- range(time_numbers(times, periods, "time")) + c(0, is_daily)
  periods$breaks <- seq(ends[1], ends[2], length.out = count + 1)
  if (is_daily) periods$breaks <- round(periods$breaks)
  if (anyDuplicated(periods$breaks)) {
    fail("The times span too little for ", counted(count, "period"), ". Give `breaks` as edges.")
  }
  periods
}

calendar_days <- function(times) as.Date(format(times, "%Y-%m-%d"))

calendar_periods <- function(unit, times) {
  periods <- c(time_scale_of(times), list(unit = unit))
  if (periods$kind == "number") {
    fail("`breaks = ", quoted(unit), "` needs dates, but the times are numbers. Give their edges.")
  }
  days <- calendar_days(range(times))
  first <- as.Date(cut(days[1], unit))
  shortest <- c(day = 1, week = 7, month = 28, quarter = 90, year = 365)[[unit]]
  edges <- seq(first, by = unit, length.out = as.double(days[2] - first) %/% shortest + 2)
  edges <- edges[seq_len(sum(edges <= days[2]) + 1)]
  replace(periods, "breaks", list(time_numbers(edges, periods, "breaks")))
}

# So many edges in steps of a calendar unit, from the one that is `first`.
calendar_edges <- function(periods, unit, first, count) {
  start <- calendar_days(as_times(first + 1e-8, periods))
  time_numbers(seq(start, by = unit, length.out = count), periods, "breaks")
}

follows_calendar <- function(periods, unit) {
  breaks <- periods$breaks
  periods$kind != "number" &&
    max(abs(calendar_edges(periods, unit, breaks[1], length(breaks)) - breaks)) < 1e-6
}

# The number of the period that holds each time, which is NA outside them all. A period holds its
# start, and the last one also its end, unless that is a date and so a whole day.
period_numbers <- function(numbers, periods) {
  breaks <- periods$breaks
  slack <- 4 * .Machine$double.eps * max(abs(breaks))
  found <- findInterval(numbers + slack, breaks)
  is_last <- periods$kind != "Date" & abs(numbers - max(breaks)) <= slack
  found[is_last] <- length(breaks) - 1
  replace(found, found < 1 | found >= length(breaks), NA)
}

# The period of each row of a table that has times.
row_periods <- function(table, periods = periods_of(table)) {
  period_numbers(time_numbers(table$time, periods, "time"), periods)
}

# The periods and later ones up to some time. Those follow the calendar, or the last one's length.
extended_periods <- function(periods, until) {
  last <- max(periods$breaks)
  step <- utils::tail(period_lengths(periods), 1)
  count <- floor(1.2 * (until - last) / step) + 3
  if (count > size_limits$periods) {
    fail("`time` is about ", counted(round(count / 1.2), "period"), " ahead. Check its unit.")
  }
  if (until >= last) {
    later <- last + step * (seq_len(count) - 1)
    if (!is.null(periods$unit)) later <- calendar_edges(periods, periods$unit, last, count)
    periods$breaks <- c(periods$breaks, later[-1])
  }
  periods
}

# The `numbers` of the periods that hold some times, in order, and the `periods` that reach them.
chosen_periods <- function(time, periods) {
  if (is.null(time)) {
    return(list(periods = periods, numbers = seq_along(midpoints(periods))))
  }
  if (length(time) == 0) refuse("time", "one or more times", time)
  numbers <- numbers_of_times(time, periods, "time")
  if (min(numbers) < periods$breaks[1]) {
    start <- format(as_times(periods$breaks[1], periods))
    fail("`time` must not be before the first period, which starts at ", start, ".")
  }
  periods <- extended_periods(periods, max(numbers))
  each <- period_numbers(numbers, periods)
  list(periods = periods, numbers = sort(unique(each)), each = each)
}

# Warns if some `labels` look like times, years or numbers, and are not in the order of the periods
# with these `numbers`. `what` they are is the sentence's subject.
warn_of_label_order <- function(labels, what, numbers = seq_along(labels)) {
  form <- "^[^0-9]*([0-9]+|[0-9]{4}([^0-9][0-9]{1,2}){1,5})$"
  are_alike <- all(grepl(form, labels)) && length(unique(gsub("[0-9]", "", labels))) == 1
  if (!are_alike) {
    return(invisible())
  }
  labels <- labels[order(numbers)]
  keys <- numeric_version(gsub("[^0-9]", ".", sub("^[^0-9]*", "", labels)), strict = FALSE)
  wrong <- which(keys[-1] < keys[-length(keys)])
  if (length(wrong) > 0) {
    caution(
      what, " go to the periods in the order given, which puts ", quoted(labels[wrong[1]]),
      " before ", quoted(labels[wrong[1] + 1]), ". Reorder them if that is wrong."
    )
  }
}

period_labels <- function(periods) {
  edges <- as_times(periods$breaks + 1e-8 * (periods$kind != "number"), periods)
  starts <- utils::head(edges, -1)
  if (periods$kind == "number") {
    digits <- 3 + max(0, ceiling(log10(max(abs(edges)) / min(diff(edges)))))
    return(paste(rounded(starts, digits), "to", rounded(edges[-1], digits)))
  }
  is_whole <- all(format(starts, "%d") == "01")
  form <- switch(c(periods$unit, "")[1],
    year = if (all(format(starts, "%j") == "001")) "%Y", month = if (is_whole) "%Y-%m",
    day = "%Y-%m-%d"
  )
  if (!is.null(form)) {
    return(format(starts, form))
  }
  paste("From", format(starts, if (periods$kind == "Date") "%Y-%m-%d" else "%Y-%m-%d %H:%M"))
}

describe_periods <- function(periods) {
  counted(length(periods$breaks) - 1, c(intersect(periods$unit, calendar_units), "period")[1])
}

# The label of each row's period, in their order.
period_factor <- function(table) {
  labels <- make.unique(period_labels(periods_of(table)))
  droplevels(factor(labels[row_periods(table)], labels))
}

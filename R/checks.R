# Argument checkers. Each returns the value in the form that the rest of the package expects.

is_number <- function(value) is.numeric(value) && length(value) == 1 && !is.na(value)

# A lone NA marks a parameter that is to be estimated.
is_unknown <- function(value) {
  is.atomic(value) && length(value) == 1 && is.na(value) && !is.nan(value)
}

refuse <- function(name, rule, value) {
  fail(ticked(name), " must be ", rule, ", not ", shown(value), ".")
}

check_number <- function(value, name, rule = "a finite number", holds = function(value) TRUE) {
  check_no_unit(value, name)
  if (!is_number(value) || !is.finite(value) || !holds(value)) refuse(name, rule, value)
  as.double(value)
}

check_no_unit <- function(value, name) {
  if (inherits(value, "units")) {
    fail(
      ticked(name), " must be a plain number, in the unit of the coordinates. Convert it with ",
      "`units::set_units()`, and then use `as.numeric()`."
    )
  }
}

check_positive <- function(value, name, most = Inf) {
  rule <- paste0("a positive number", if (is.finite(most)) paste(" of at most", most))
  check_number(value, name, rule, function(value) value > 0 && value <= most)
}

check_non_negative <- function(value, name) {
  check_number(value, name, "zero or a positive number", function(value) value >= 0)
}

check_share <- function(value, name) {
  check_number(value, name, "a number between 0 and 1", function(value) value > 0 && value < 1)
}

check_count <- function(value, name, least = 1, most = size_limits$rows) {
  # The rule is slow to write, and as an argument it is written for a refusal alone.
  check_number(
    value, name,
    paste("a whole number from", least, "to", format(most, big.mark = ",", scientific = 9)),
    function(v) v == round(v) && v >= least && v <= most
  )
}

check_parameter <- function(value, name, check = check_positive, ...) {
  if (is_unknown(value)) NA_real_ else check(value, name, ...)
}

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) refuse(name, "TRUE or FALSE", value)
  value
}

# `aliases` maps other spellings to the choices.
check_choice <- function(value, name, choices, aliases = character()) {
  if (is.character(value) && length(value) == 1 && value %in% names(aliases)) {
    value <- aliases[[value]]
  }
  if (!is.character(value) || length(value) != 1 || !value %in% choices) {
    refuse(name, listed(quoted(choices), "or"), value)
  }
  value
}

check_numbers <- function(values, name, rule, holds) {
  check_no_unit(values, name)
  if (!is.numeric(values) || length(values) == 0) refuse(name, rule, values)
  bad <- which(!is.finite(values) | !holds(values))
  if (length(bad) > 0) refuse(name, rule, values[[bad[1]]])
  as.double(values)
}

check_class <- function(value, name, class, rule) {
  if (!inherits(value, class)) refuse(name, rule, value)
  check_format(value)
}

check_rows <- function(rows, what, remedy) {
  if (is.na(rows) || rows > size_limits$rows) {
    fail(
      "This would make about ", counted(signif(rows, 3), what), ", and the limit is ",
      counted(size_limits$rows, what), ". ", remedy
    )
  }
}

# Refuses the `arguments` that came through `...` unless they are named in `known`.
check_names <- function(arguments, known = character()) {
  given <- if (is.null(names(arguments))) rep("", length(arguments)) else names(arguments)
  unknown <- given[!given %in% known]
  if (length(unknown) > 0) {
    fail(
      if (unknown[1] == "") "An extra argument has no name" else "There is no argument ",
      if (unknown[1] != "") ticked(unknown[1]), " here.",
      if (length(known) > 0) paste0(" The further arguments are ", listed(ticked(known)), ".")
    )
  }
  arguments
}

check_no_dots <- function(...) {
  invisible(check_names(as.list(substitute(list(...)))[-1]))
}

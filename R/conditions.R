# Errors, warnings and notes. Their parts are pasted and never used as a format, so names appear as
# they were typed.

fail <- function(...) {
  stop(errorCondition(paste0(...), class = "coxrs_error"))
}

caution <- function(...) {
  warning(warningCondition(paste0(...), class = "coxrs_warning"))
}

# Runs code that repeats a step, and lets each kind of warning through once. Warnings are of one
# kind if they differ in their numbers alone.
warn_once <- function(code) {
  seen <- new.env(parent = emptyenv())
  withCallingHandlers(code, coxrs_warning = function(warning) {
    kind <- substr(gsub("[^[:alpha:]]", "", conditionMessage(warning)), 1, 60)
    if (exists(kind, seen)) invokeRestart("muffleWarning")
    assign(kind, TRUE, seen)
  })
}

# The same for messages, which are alike only if they are identical.
message_once <- function(code) {
  seen <- new.env(parent = emptyenv())
  withCallingHandlers(code, message = function(message) {
    if (exists(conditionMessage(message), seen, inherits = FALSE)) invokeRestart("muffleMessage")
    assign(conditionMessage(message), TRUE, seen)
  })
}

note <- function(...) {
  message(paste0(...))
}

ticked <- function(names) paste0("`", names, "`", recycle0 = TRUE)

quoted <- function(values) paste0("\"", values, "\"", recycle0 = TRUE)

# "a, b and c"
listed <- function(items, last = "and") {
  n <- length(items)
  if (n < 2) items else paste(paste(items[-n], collapse = ", "), last, items[n])
}

# "1 point" or "1,200 points"
counted <- function(n, noun) {
  paste0(format(n, big.mark = ",", scientific = n >= 1e9, digits = 3), " ", noun, if (n != 1) "s")
}

rounded <- function(value, digits = 3) {
  vapply(value, function(one) format(signif(one, digits), digits = digits), "")
}

# A value as an error message should show it.
shown <- function(value) {
  if (is.null(value)) {
    "NULL"
  } else if (is.object(value) || !is.atomic(value)) {
    paste("an object of class", quoted(class(value)[1]))
  } else if (length(value) != 1) {
    paste("a vector of length", length(value))
  } else if (is.character(value)) {
    quoted(value)
  } else {
    format(value)
  }
}

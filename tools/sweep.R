# Runs every verb and family on every point pattern in spatstat.data. Each call must give a result
# without NaN, or one of the package's own errors. Run it from the package's root.
#
#   Rscript tools/sweep.R [pattern]
#
# `pattern` picks data sets by name. It prints the faults, the slow calls and a tally of the errors.

library(coxrs)
library(testthat)
invisible(source_test_helpers("tests/testthat", env = globalenv()))
grDevices::pdf(NULL)

# The patterns in a data set, however deep they are in lists and hyperframes.
patterns_in <- function(x) {
  if (inherits(x, c("ppp", "ppx"))) {
    list(x)
  } else if (inherits(x, c("hyperframe", "list"))) {
    do.call(c, lapply(as.list(x), patterns_in))
  }
}

# The verbs that take a pattern, for some of the families. Lengths follow the points' spacing.
calls_for <- function(x, names) {
  spacing <- if (inherits(x, "ppp")) sqrt(area(x$window) / max(x$n, 1)) else 1
  verbs <- Map(function(family, name) {
    list(
      fit = function(x) {
        fit <- fit_process(x ~ 1, family$free)
        c(numbers_in(fit), numbers_in(simulate(fit, seed = 1)))
      },
      posterior = function(x) short_posterior(x ~ 1, family$free, grid = 16)
    )
  }, model_families(sqrt(60) * spacing)[names], names)
  c(
    unlist(verbs), summary = pattern_summaries, plot = function(x) plot(as_pattern(x)),
    convert = function(x) length(as_ppp_list(as_pattern(x))),
    envelope = function(x) envelope_test(x, c("L", "F"), nsim = 19, seed = 1),
    mode = function(x) posterior_mode(fit_process(x ~ 1, model_lgcp()), grid = 32),
    field = function(x) simulate_field(cov_exponential(1, spacing), x, grid = 16),
    palm = function(x) is.null(palm_model(model_lgcp(1, cov_exponential(1, spacing)), x))
  )
}

# The message of a clear error, "" for a result, or NA for a fault.
run <- function(call, x, label) {
  seconds <- system.time(gcFirst = FALSE, found <- tryCatch(
    outcome(if (any(is.nan(numbers_in(call(x))))) stop("NaN in the result")),
    error = function(fault) list(fault = conditionMessage(fault)),
    warning = function(fault) list(fault = conditionMessage(fault))
  ))[["elapsed"]]
  if (!is.null(found$fault)) cat("FAULT", label, found$fault, "\n")
  if (seconds > 10) cat("slow", label, round(seconds), "s\n")
  if (is.null(found$fault)) c(found$error, "")[1] else NA_character_
}

sets <- sub(" .*", "", utils::data(package = "spatstat.data")$results[, "Item"])
outcomes <- unlist(lapply(grep(c(commandArgs(TRUE), "")[1], sets, value = TRUE), function(set) {
  cat("==", set, "\n")
  patterns <- patterns_in(getExportedValue("spatstat.data", set))
  # The later patterns of a collection are like its first, and get three of the families.
  Map(function(x, k) {
    calls <- calls_for(x, if (k == 1) names(families) else c("lgcp", "thomas", "strauss"))
    unlist(Map(run, calls, list(x), paste(set, k, names(calls))))
  }, patterns, seq_along(patterns))
}))
kinds <- substr(gsub("[0-9][0-9.,e+-]*", "#", outcomes), 1, 90)
print(as.matrix(sort(table(kinds, useNA = "ifany"), decreasing = TRUE)))
quit(status = as.integer(anyNA(outcomes)))

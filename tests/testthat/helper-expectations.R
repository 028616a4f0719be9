expect_near <- function(object, expected, within) {
  stopifnot(length(expected) > 0, length(within) > 0)
  expect_equal(length(object), max(length(expected), length(object), 1))
  expect_lte(max(abs(object - expected) / within), 1)
}

# The mean of independent `draws` (one column per quantity) is within four standard errors.
expect_mean <- function(draws, expected) {
  draws <- as.matrix(draws)
  expect_near(colMeans(draws), expected, 4 * apply(draws, 2, sd) / sqrt(nrow(draws)) + 1e-12)
}

expect_refusal <- function(object, text) {
  expect_error(object, text, fixed = TRUE, class = "coxrs_error")
}

# Runs `code` in a new R process, with `input` saved to disk and read back, and returns its value.
# `cap` limits its address space, in kilobytes.
in_new_process <- function(code, input = NULL, cap = NULL) {
  files <- tempfile(c("job", "result"))
  withr::defer(unlink(files))
  saveRDS(list(code = substitute(code), input = input), files[1])
  script <- paste(
    "library(coxrs); options(coxrs.threads = 2); pdf(NULL); files <- commandArgs(TRUE);",
    "job <- readRDS(files[1]); input <- job$input; saveRDS(eval(job$code), files[2])"
  )
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = "")
  command <- c(file.path(R.home("bin"), "Rscript"), "-e", script, files)
  if (!is.null(cap)) {
    command <- c("sh", "-c", sprintf("ulimit -v %.0f; exec \"$@\"", cap), "sh", command)
  }
  system2(command[1], shQuote(command[-1]), stdout = FALSE)
  readRDS(files[2])
}

# The posterior means of the columns of `draws` are those of importance sampling from the prior.
expect_importance <- function(draws, prior_draws, log_weights) {
  weights <- exp(log_weights - max(log_weights))
  weights <- drop(weights / sum(weights))
  expected <- colSums(weights * prior_draws)
  errors <- apply(draws, 2, function(values) posterior::mcse_mean(matrix(values, ncol = 4)))
  spread <- colSums(weights^2 * sweep(prior_draws, 2, expected)^2)
  expect_near(colMeans(draws), expected, 4 * sqrt(errors^2 + spread))
}

# The means of some columns of a posterior's draws are within four Monte Carlo errors.
expect_draws <- function(draws, expected, slack = 0) {
  errors <- apply(
    as.matrix(draws), 2, function(values) posterior::mcse_mean(matrix(values, ncol = 4))
  )
  expect_near(colMeans(as.matrix(draws)), expected, 4 * errors + slack)
}

# Long statistical tests run under `tools/check.sh --full` alone.
skip_unless_full <- function() {
  skip_if_not(nzchar(Sys.getenv("COXRS_FULL_TESTS")), "a long test")
}

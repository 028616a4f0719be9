expect_near <- function(object, expected, within) {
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
in_new_process <- function(code, input = NULL) {
  files <- tempfile(c("job", "result"))
  withr::defer(unlink(files))
  saveRDS(list(code = substitute(code), input = input), files[1])
  script <- paste(
    "library(coxrs); options(coxrs.threads = 2); pdf(NULL); files <- commandArgs(TRUE);",
    "job <- readRDS(files[1]); input <- job$input; saveRDS(eval(job$code), files[2])"
  )
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = "")
  system2(file.path(R.home("bin"), "Rscript"), shQuote(c("-e", script, files)), stdout = FALSE)
  readRDS(files[2])
}

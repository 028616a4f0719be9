# Lints all R code, with the tests, scripts and vignettes. Run it from the package's root.
#
#   Rscript tools/lint.R [pattern]

# lintr takes an S3 method for a badly named function unless its generic is in the same file.
methods <- parseNamespaceFile(basename(getwd()), dirname(getwd()))$S3methods
methods <- paste(methods[, 1], methods[, 2], sep = ".")
names_method <- function(lint) {
  lint$linter %in% c("object_name_linter", "object_length_linter") &&
    sub(" <- .*", "", lint$line) %in% methods
}

# Tests and scripts run with these attached, so their functions may use them.
suppressPackageStartupMessages({
  library(coxrs)
  library(spatstat.geom)
  library(spatstat.model)
  library(testthat)
})
invisible(source_test_helpers("tests/testthat", env = globalenv()))

folders <- c("R", "tests", "tools", "inst", "vignettes")
files <- list.files(folders, "\\.R(md)?$", recursive = TRUE, full.names = TRUE)
files <- grep(c(commandArgs(trailingOnly = TRUE), "")[1], files, value = TRUE)
lints <- Filter(Negate(names_method), do.call(c, lapply(files, lintr::lint)))
for (lint in lints) {
  cat(lint$filename, ":", lint$line_number, ": [", lint$linter, "] ", lint$message, "\n", sep = "")
}
quit(status = as.integer(length(lints) > 0))

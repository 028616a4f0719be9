# Regenerates the wrappers, the namespace and the help pages. Run it from the package's root.

sources <- unlist(lapply(list.files("src/rust/src", full.names = TRUE), readLines))
entries <- sort(sub("^fn (\\w+).*", "\\1", sources[which(sources == "#[extendr]") + 1]))
writeLines(
  c(
    "# Written by tools/document.R from the functions marked #[extendr]. Do not edit.",
    sprintf("\n%s <- function(arguments) {\n  .Call(wrap__%s, arguments)\n}", entries, entries)
  ),
  "R/extendr-wrappers.R"
)
roxygen2::roxygenise(load_code = "source")

# What lets a model, fit or posterior be saved, sent to a worker and opened again.

# Format 2 has splines and rasters in its trends, and a posterior keeps its `inputs` and
# `kept_rows`. What is in format 1 needs no change.
current_format <- 2L

new_saveable <- function(fields, class) {
  structure(c(fields, list(format_version = current_format)), class = class)
}

check_format <- function(object) {
  version <- if (is.list(object)) object[["format_version"]]
  if (!is.null(version) && version > current_format) {
    fail(
      "This object was saved in format ", version, ", and this version of coxrs reads formats up ",
      "to ", current_format, ". Update coxrs to use it."
    )
  }
  object
}

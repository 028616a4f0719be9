# What lets a model, fit or posterior be saved, sent to a worker and opened again.

current_format <- 1L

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

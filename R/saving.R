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

# A copy of a function that holds the variables it uses and nothing else. `done` lists the functions
# being copied, so that recursive ones end.
self_contained <- function(f, done = list()) {
  home <- environment(f)
  if (is.null(home) || isNamespace(home)) {
    return(f)
  }
  for (pair in done) {
    if (identical(pair$original, f)) {
      return(pair$copy)
    }
  }
  copy <- f
  environment(copy) <- new.env(parent = globalenv())
  attr(copy, "srcref") <- NULL
  done <- c(done, list(list(original = f, copy = copy)))
  used <- codetools::findGlobals(f, merge = FALSE)
  copy_variables(used$functions, home, environment(copy), "function", done)
  copy_variables(used$variables, home, environment(copy), "any", done)
  copy
}

copy_variables <- function(names, from, to, mode, done = list()) {
  for (name in names) {
    value <- get0(name, from, mode = mode)
    if (!is.null(value) && !identical(value, get0(name, baseenv()))) {
      assign(name, if (is.function(value)) self_contained(value, done) else value, envir = to)
    }
  }
  to
}

# Copies of users' functions and values that hold what they use and nothing else. They do not change
# with the user's variables, and they work in another process.

# `done` lists the functions and environments being copied, so that those that refer to themselves
# end.
self_contained <- function(value, done = list()) {
  for (pair in done) {
    if (identical(pair$original, value)) {
      return(pair$copy)
    }
  }
  if (is.function(value)) {
    copy_function(value, done)
  } else if (is.environment(value)) {
    copy_environment(value, done)
  } else if (inherits(value, "formula")) {
    copy_formula(value, done)
  } else if (may_hold_code(value)) {
    `attributes<-`(lapply(unclass(value), self_contained, done), attributes(value))
  } else {
    value
  }
}

may_hold_code <- function(value) {
  is.list(value) && !isS4(value) && !inherits(value, c("im", "owin", "data.frame", "coxrs_zones"))
}

copy_formula <- function(formula, done) {
  if (is.null(environment(formula))) {
    return(formula)
  }
  copy <- formula
  environment(copy) <- new.env(parent = globalenv())
  done <- c(done, list(list(original = formula, copy = copy)))
  used <- free_names(`attributes<-`(formula, NULL))
  copy_names(used, environment(formula), environment(copy), done)
  copy
}

copy_function <- function(f, done) {
  home <- environment(f)
  if (is.null(home) || isNamespace(home) || isS4(f)) {
    return(f)
  }
  used <- free_names(call("function", formals(f), body(f)))
  dots <- if (any(is_dots(used$variables)) && exists("...", home)) eval(quote(list(...)), home)
  own <- do.call(function(...) environment(), as.list(dots), quote = TRUE)
  parent.env(own) <- globalenv()
  copy <- f
  environment(copy) <- own
  attr(copy, "srcref") <- NULL
  done <- c(done, list(list(original = f, copy = copy)))
  copy_names(used, home, own, done)
  # spatstat's function objects keep the function that they wrap as an attribute.
  for (name in names(Filter(is.function, attributes(copy)))) {
    attr(copy, name) <- self_contained(attr(f, name), done)
  }
  copy
}

is_dots <- function(names) grepl("^\\.\\.(\\.|[0-9]+)$", names)

copy_environment <- function(original, done) {
  if (is.object(original) || nzchar(environmentName(original))) {
    return(original)
  }
  copy <- new.env(parent = globalenv())
  done <- c(done, list(list(original = original, copy = copy)))
  list2env(lapply(as.list(original, all.names = TRUE), self_contained, done), copy)
}

copy_names <- function(used, from, to, done = list()) {
  modes <- rep(c("function", "any"), lengths(used[c("functions", "variables")]))
  names <- c(used$functions, used$variables)
  for (k in which(!is_dots(names))) {
    value <- tryCatch(get0(names[k], from, mode = modes[k]), error = function(error) NULL)
    if (inherits(value, c("SpatRaster", "SpatVector"))) {
      makeActiveBinding(names[k], unwrapper(value), to)
    } else if (!is.null(value) && !identical(value, get0(names[k], baseenv()))) {
      assign(names[k], self_contained(value, done), envir = to)
    }
  }
  to
}

# terra's objects are pointers, which cannot be saved. So their contents are, or a large raster's
# file.
unwrapper <- function(value) {
  is_large <- inherits(value, "SpatRaster") && terra::ncell(value) > 2^22
  packed <- if (is_large) terra::wrap(value, proxy = TRUE) else terra::wrap(value)
  as.function(
    list(quote(terra::unwrap(packed))), list2env(list(packed = packed), parent = baseenv())
  )
}

# The `variables` and `functions` that some code may read before it has set them.
free_names <- function(code) {
  found <- new.env(parent = emptyenv())
  found$variables <- found$functions <- character()
  read_names(code, character(), found)
  list(variables = unique(found$variables), functions = unique(found$functions))
}

# Adds to `found` what `code` reads beyond the names that are `set`, and returns those that are set
# once it has run.
read_names <- function(code, set, found) {
  if (is.name(code)) {
    found$variables <- c(found$variables, setdiff(as.character(code), c(set, "")))
  }
  if (!is.call(code)) {
    return(set)
  }
  head <- if (is.name(code[[1]])) as.character(code[[1]]) else ""
  parts <- as.list(code)[if (head == "") TRUE else -1]
  # A call looks past a variable of the function's name.
  found$functions <- c(found$functions, head[head != ""])
  read_all <- function(parts, set) {
    for (k in seq_along(parts)) set <- read_names(parts[[k]], set, found)
    set
  }
  if (head %in% c("get", "get0", "do.call", "match.fun")) {
    found$variables <- c(found$variables, unlist(Filter(is.character, parts[1])))
  }
  switch(head,
    `::` = , `:::` = set,
    `$` = , `@` = read_all(parts[1], set),
    `<-` = , `=` = {
      is_whole <- is.name(parts[[1]])
      c(read_all(parts[c(2, 1[!is_whole])], set), if (is_whole) as.character(parts[[1]]))
    },
    `{` = read_all(parts, set),
    {
      bound <- switch(head, `function` = names(parts[[1]]), `for` = as.character(parts[[1]]))
      if (head == "function") parts <- c(as.list(parts[[1]]), parts[2])
      for (k in seq_along(parts)) read_names(parts[[k]], c(set, bound), found)
      set
    }
  )
}

# Surfaces are non-negative functions of location: a number, an image, a function, a fitted trend,
# or a product or sum of these. All are plain data. `lay_surface()` lays any of them on a window.

check_surface <- function(value, name, check = check_non_negative, window = NULL) {
  if (is_foreign_raster(value)) value <- raster_image(value, ticked(name), window)
  if (inherits(value, "coxrs_map")) value <- as.im(value)
  if (inherits(value, "imfun")) value <- environment(value)$Z
  if (inherits(value, "im") && is.logical(value$v)) {
    value$v <- value$v + 0
    value$type <- "real"
  }
  if (is_unknown(value)) {
    NA_real_
  } else if (is.function(value)) {
    self_contained(value)
  } else if (inherits(value, "coxrs_surface") || (inherits(value, "im") && is.numeric(value$v))) {
    value
  } else if (is_number(value)) {
    check(value, name)
  } else {
    refuse(name, "a number, a numeric image or a function(x, y)", value)
  }
}

# The images, windows and functions whose resolution matters to a surface.
surface_sources <- function(surface) UseMethod("surface_sources")

#' @export
surface_sources.default <- function(surface) if (is.atomic(surface)) list() else list(surface)

# `name` is the argument that the surface came from.
surface_values <- function(surface, sites, name) UseMethod("surface_values")

#' @export
surface_values.default <- function(surface, sites, name) {
  if (is.numeric(surface)) {
    return(rep(surface, length(sites$x)))
  }
  values <- covariate_values(surface, sites, ticked(name))
  if (!is.numeric(values) && !is.logical(values)) refuse(name, "numeric", values[1])
  as.double(values)
}

checked_values <- function(surface, sites, name) {
  values <- surface_values(surface, sites, name)
  if (is_probing(sites)) {
    return(values)
  }
  if (!is.finite(sum(values)) || min(values) < 0) {
    fail(
      ticked(name), " must be finite and not negative, but is not so ",
      describe_sites(!is.finite(values) | values < 0, sites), "."
    )
  }
  # Simulations take a surface as constant on each element, so a point counts as possible if its
  # element is.
  zeros <- which(at_points(values, sites) == 0)
  if (length(zeros) == 0) {
    return(values)
  }
  own <- on_elements(values, sites)[match(holding_elements(sites, zeros), sites$elements)]
  replace(values, zeros[!is.na(own)], own[!is.na(own)])
}

surface_product <- function(...) {
  factors <- list(...)
  is_constant <- vapply(factors, is.numeric, TRUE)
  constant <- prod(unlist(factors[is_constant]))
  factors <- c(factors[!is_constant], if (all(is_constant) || !identical(constant, 1)) constant)
  if (length(factors) == 1) {
    return(factors[[1]])
  }
  structure(list(factors = factors), class = c("coxrs_product", "coxrs_surface"))
}

#' @export
surface_sources.coxrs_product <- function(surface) {
  do.call(c, lapply(surface$factors, function(factor) surface_sources(factor)))
}

#' @export
surface_values.coxrs_product <- function(surface, sites, name) {
  Reduce(`*`, lapply(surface$factors, checked_values, sites, name))
}

surface_sum <- function(terms) {
  if (all(vapply(terms, is.numeric, TRUE))) {
    return(sum(unlist(terms)))
  }
  structure(list(terms = unname(terms)), class = c("coxrs_sum", "coxrs_surface"))
}

#' @export
surface_sources.coxrs_sum <- function(surface) {
  do.call(c, lapply(surface$terms, function(term) surface_sources(term)))
}

#' @export
surface_values.coxrs_sum <- function(surface, sites, name) {
  Reduce(`+`, lapply(surface$terms, checked_values, sites, name))
}

# The exponential of a surface of any sign, which came from the argument `name`.
surface_exp <- function(log, name) {
  if (is.numeric(log)) {
    return(exp(log))
  }
  structure(list(log = log, name = name), class = c("coxrs_exp", "coxrs_surface"))
}

#' @export
surface_sources.coxrs_exp <- function(surface) surface_sources(surface$log)

#' @export
surface_values.coxrs_exp <- function(surface, sites, name) {
  exp(surface_values(surface$log, sites, surface$name))
}

# The surface as the engine takes it, with its `total` over the window and its values at `points`.
lay_surface <- function(surface, window, name = "intensity", points = NULL,
                        resolution = smooth_resolution) {
  values_at <- function(sites) checked_values(surface, sites, name)
  sites <- make_sites(surface_sources(surface), window, points, resolution)
  values <- values_at(sites)
  finer <- if (has_functions(sites$sources)) {
    refine_sites(sites, cbind(on_elements(values, sites)), values_at)
  }
  if (!is.null(finer)) {
    warn_if_unresolved(finer)
    sites <- finer
    values <- values_at(sites)
  }
  c(laid_values(on_elements(values, sites), sites), list(at_points = at_points(values, sites)))
}

laid_values <- function(values, sites) {
  c(engine_surface(values, sites), sites[c("elements", "areas")], total = sum(values * sites$areas))
}

# A surface's values at some locations. `given` are columns that replace covariates there.
surface_at <- function(surface, at, window, name = "intensity", given = NULL) {
  sites <- make_sites(surface_sources(surface), window, at, resolution = 128)
  at_points(surface_values(surface, c(sites, list(given = given)), name), sites)
}

describe_surface <- function(surface) {
  if (is.numeric(surface)) {
    rounded(surface, 4)
  } else if (is.function(surface)) {
    "a function"
  } else if (inherits(surface, "im")) {
    "an image"
  } else {
    "varying"
  }
}

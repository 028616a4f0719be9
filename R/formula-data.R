# The `data` of a formula: covariates in any form, as a plain list.

# A raster that is given whole, or without a name, is split into its layers. They are not yet read.
as_data <- function(data) {
  if (is_foreign_raster(data)) data <- list(data)
  check_data(data)
  data <- unclass(data)
  if (is_data_of_each(data)) {
    return(by_covariate(lapply(data, as_data)))
  }
  names <- if (is.null(names(data))) character(length(data)) else names(data)
  is_stack <- !nzchar(names) & vapply(data, is_foreign_raster, TRUE)
  if (!any(is_stack)) {
    if (length(data) > 0 && is.null(names(data))) refuse_data(data)
    return(data)
  }
  data <- c(data[!is_stack], do.call(c, unname(lapply(data[is_stack], raster_layers))))
  for (name in setdiff(names(data)[duplicated(names(data))], "")) {
    fail("`data` has several layers called ", ticked(name), ". Rename them with `names()`.")
  }
  data
}

# Whether an unnamed list holds the `data` of each replicate: lists, or rasters of the same layers.
is_data_of_each <- function(data) {
  layers <- function(raster) if (is_foreign_raster(raster)) names(raster_layers(raster))
  if (length(data) == 0 || !is.null(names(data))) {
    return(FALSE)
  }
  layers <- lapply(data, layers)
  are_alike <- length(data) > 1 && length(unique(layers)) == 1 && !is.null(layers[[1]])
  are_alike || all(vapply(data, is_list, TRUE))
}

by_covariate <- function(each) {
  names <- unique(unlist(lapply(each, names)))
  lapply(stats::setNames(nm = names), function(name) {
    structure(lapply(each, `[[`, name), class = "coxrs_each")
  })
}

check_data <- function(data) {
  if (is.data.frame(data)) {
    fail(
      "`data` is a data frame, but covariates are needed everywhere in the window and not only ",
      "at the points. Give a list that holds an image or a function(x, y) for each. If it ",
      "has a row for each replicate, give it `as.list()`. A survey's own columns need no `data`."
    )
  }
  if (length(data) > 0 && (!is.list(data) || inherits(data, "im"))) refuse_data(data)
}

refuse_data <- function(data) {
  refuse("data", "a named list of images and functions, or a raster from `terra::rast()`", data)
}

# A fit keeps its `data` for `update()`, with each raster copied. One that the formula does not use
# is kept only if it is small and can be read.
saveable_data <- function(data, problem) {
  window <- window_of(problem$pattern)
  if (is_mosaic(problem$pattern)) {
    return(self_contained(Filter(Negate(holds_raster), replicate_columns(data, window))))
  }
  if (has_periods(problem)) {
    is_layered <- function(value) holds_raster(value) && !is.null(period_parts(value, ""))
    data <- Filter(Negate(is_layered), data)
  }
  room <- 2^22
  for (name in names(Filter(is_foreign_raster, data))) {
    image <- covariates_of(lapply(sources_in(problem), `[[`, "trend"))[[name]]
    if (is.null(image) && room > 0) {
      image <- tryCatch(
        suppressMessages(raster_image(data[[name]], name, window)),
        coxrs_error = function(error) NULL, coxrs_warning = function(warning) NULL
      )
      room <- room - length(image$v)
    }
    data[[name]] <- image
  }
  self_contained(lapply(data, from_terra))
}

holds_raster <- function(x) {
  is_foreign_raster(x) || (may_hold_code(x) && any(vapply(unclass(x), holds_raster, TRUE)))
}

covariate_label <- function(name) paste("Covariate", ticked(name))

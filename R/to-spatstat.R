#' Convert results to spatstat objects
#'
#' Patterns become `ppp` objects, maps become `im` images and curves become `fv` tables. The window,
#' the unit and any coordinate reference system are kept. Apart from `as_ppp_list()`, these are
#' methods for spatstat's own functions.
#'
#' @param X,x,W A result from coxrs.
#' @param column The column to take, by default the map's main one.
#' @param fatal Not used.
#' @param ... Must be empty.
#' @return `as_ppp_list()` gives a list with a `ppp` for each simulation, empty ones included.
#'   `as.im()` gives an image that is `NA` outside the window, or a list of images if the map holds
#'   several simulations or types. It keeps every cell that meets the window, so its `integral()`
#'   is too large in an intricate one. Weight a map's values by its `area` for that.
#' @examples
#' patterns <- simulate(model_poisson(50), nsim = 3, seed = 1)
#' as_ppp_list(patterns)
#' spatstat.geom::as.im(simulate_field(cov_exponential(1, 0.1), seed = 1))
#' @name to_spatstat
NULL

#' @rdname to_spatstat
#' @export
as_ppp_list <- function(x) {
  check_class(x, "x", c("coxrs_patterns", "coxrs_pattern"), "the result of `simulate()`")
  if (inherits(x, "coxrs_pattern")) {
    return(spatstat.geom::solist(as.ppp(x)))
  }
  columns <- as.list(x)[names(x) != "sim"]
  rows <- split(seq_len(nrow(x)), x$sim)
  patterns <- lapply(rows, function(rows) make_ppp(lapply(columns, `[`, rows), window_of(x)))
  spatstat.geom::as.solist(patterns)
}

make_ppp <- function(columns, window) {
  marks <- columns[!names(columns) %in% c("x", "y")]
  marks <- if (length(marks) > 1) list2DF(marks) else if (length(marks) == 1) marks[[1]]
  spatstat.geom::ppp(columns$x, columns$y, window = window, marks = marks, check = FALSE)
}

# These methods keep the argument names of spatstat's generics.
# nolint start: object_name_linter.

#' @rdname to_spatstat
#' @export
as.ppp.coxrs_pattern <- function(X, ..., fatal = TRUE) {
  check_no_dots(...)
  make_ppp(as.list(X), window_of(X))
}

#' @rdname to_spatstat
#' @export
as.ppp.coxrs_patterns <- function(X, ..., fatal = TRUE) {
  check_no_dots(...)
  make_ppp(as.list(single_simulation(X)), window_of(X))
}

#' @rdname to_spatstat
#' @export
as.owin.coxrs_table <- function(W, ..., fatal = TRUE) {
  check_no_dots(...)
  as_window(W, "W")
}

#' @rdname to_spatstat
#' @export
as.im.coxrs_map <- function(X, column = NULL, ...) {
  check_no_dots(...)
  column <- map_column(X, column)
  images <- lapply(map_layers(X), function(layer) {
    grid <- about(layer, "grid")
    values <- t(map_matrix(layer, column))
    image <- spatstat.geom::im(values, xrange = grid$frame[1:2], yrange = grid$frame[3:4])
    in_space(image, space_of(window_of(X)))
  })
  if (length(images) == 1) images[[1]] else spatstat.geom::as.solist(images)
}

#' @rdname to_spatstat
#' @exportS3Method spatstat.explore::as.fv
as.fv.coxrs_curve <- function(x) {
  symbol <- unique(
    c(as.character(x[["statistic"]]), if (is.null(x[["statistic"]])) about(x, "statistic"))
  )
  if (length(symbol) > 1) fail("This holds several statistics. Pick one with `subset()` first.")
  if (length(unique(x[["lag"]])) > 1) {
    fail("This holds several lags. Pick one with `subset()` first.")
  }
  columns <- setdiff(names(x)[vapply(x, is.numeric, TRUE)], "lag")
  main <- intersect(c("value", "observed"), columns)[1]
  table <- spatstat.explore::fv(
    as.data.frame(x)[columns],
    argu = "r", valu = main, fmla = . ~ r, alim = range(x$r),
    ylab = substitute(f(r), list(f = as.name(symbol))), fname = symbol,
    labl = c("r", paste0("%s[", columns[-1], "](r)")),
    desc = c("distance argument r", paste(columns[-1], "%s")),
    unitname = about(x, "window")$units
  )
  spatstat.explore::`fvnames<-`(table, ".", setdiff(columns, c("r", "se")))
}

# nolint end

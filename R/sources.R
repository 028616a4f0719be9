# The sources of a joint model, each of which is what one formula gives.

is_list <- function(x) {
  is.list(x) && (!is.object(x) || inherits(x, c("anylist", "solist", "listof", "splitppp")))
}

is_joint_formula <- function(x) is_list(x) && any(vapply(x, inherits, TRUE, "formula"))

# Inputs, a fit or a posterior that is not joint is its own one source.
sources_in <- function(x) if (is.null(x[["sources"]])) list(x) else x[["sources"]]

read_sources <- function(formulas, data, window) {
  names <- names(formulas)
  if (is.null(names) || !all(nzchar(names)) || anyDuplicated(names)) {
    fail("Each formula of a joint model needs its own name, as in `list(survey = sites ~ elev)`.")
  }
  data <- as_data(data)
  bare <- Map(function(formula, name) {
    check_class(formula, name, "formula", "a formula")
    formula[[length(formula)]] <- 1
    check_source(read_formula(formula, data, name), name)
  }, formulas, names)
  join_sources(bare, function(source, name, window) {
    with_trend_of(source, formulas[[name]][-2], data, window)
  }, window)
}

check_source <- function(source, name) {
  if (inherits(source[["survey"]], "coxrs_case_control")) {
    fail(
      ticked(name), " cannot be a source of a joint model. The field of a case-control study is a ",
      "log odds, and that of the others is a log intensity."
    )
  }
  if (has_periods(source)) {
    fail(ticked(name), " has periods, but a joint model has one field in space.")
  }
  if (is_mosaic(source$pattern)) {
    fail(ticked(name), " has replicates, whose fields differ, but a joint model has one field.")
  }
  source
}

# The inputs of a joint model. `complete(source, name, window)` gives a source its trend, which must
# cover the union of all their windows.
join_sources <- function(sources, complete, window) {
  windows <- lapply(sources, function(source) window_of(source$pattern))
  whole <- common_window(windows, "A source")
  for (name in names(sources)) {
    check_same_space(windows[[name]], whole, paste("Source", ticked(name)))
  }
  sources <- Map(complete, sources, names(sources), list(later_window(window, whole)))
  for (name in names(Filter(function(source) !has_intercept(source$trend), sources))) {
    fail("The formula of ", ticked(name), " needs its intercept, since each source has its own.")
  }
  for (source in sources) whole <- in_space(whole, space_of(window_of(source$pattern)))
  points <- lapply(c(x = "x", y = "y"), function(axis) {
    unlist(lapply(sources, function(source) source$pattern[[axis]]), use.names = FALSE)
  })
  list(pattern = new_pattern(moved_inside(points, whole), whole), sources = sources)
}

# `changes` is one formula for every source, or a list of them for some.
update_sources <- function(problem, changes, data, window) {
  if (is_list(changes)) check_names(changes, names(problem$sources))
  joined <- join_sources(problem$sources, function(source, name, window) {
    own <- if (is_list(changes)) changes[[name]] else changes
    source <- c(data_inputs(source), list(data = problem[["data"]]))
    updated <- update_problem(source, formula.coxrs_fit(source), own, data, window)
    check_source(updated[names(updated) != "data"], name)
  }, window)
  data <- c(data, problem[["data"]])
  c(joined, list(data = saveable_data(data[!duplicated(names(data))], joined)))
}

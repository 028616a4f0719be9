# Every survey's likelihood is a function of some totals of the intensity. This finds what they sum.
#
# A *unit* is what is observed whole: an area, a site, a subject or a segment. A *group* has one
# total. It is a unit, or for transects and patterns a detection or the effort in one band of a
# unit.

# The `places` where the trend is needed, with the row of the survey that is the `owner` of each.
# The `pieces` each have a `row` among those, a `group`, a `weight` and perhaps their `cell`. The
# `groups` each have a `law`, an `outcome`, a `unit` and a `band`.
survey_units <- function(survey, sites, grid) UseMethod("survey_units")

row_groups <- function(survey, law) {
  outcome <- as.double(survey[[outcome_column(survey)]])
  list2DF(list(
    law = rep(law, nrow(survey)), outcome = outcome, unit = seq_along(outcome),
    band = rep(1, nrow(survey))
  ))
}

# The groups of some points, which are in these `holders`, and then of the effort in each unit.
point_groups <- function(holders, units, bands = 1) {
  counts <- c(length(holders), units * bands)
  list2DF(list(
    law = rep(c("point", "effort"), counts), outcome = rep(c(1, 0), counts),
    unit = c(holders, rep(seq_len(units), each = bands)),
    band = c(rep(0, length(holders)), rep(seq_len(bands), units))
  ))
}

# A pattern that is a source of a joint model. Its units are any `blocks` of a grid that it has.
pattern_units <- function(source, sites, grid) {
  pattern <- source$pattern
  window <- window_of(pattern)
  blocks <- source[["blocks"]]
  regions <- if (is.null(blocks)) list(window) else blocks$regions
  effort <- region_units(regions, sites, grid)
  points <- seq_len(nrow(pattern))
  list(
    places = Map(c, as.list(pattern)[c("x", "y")], effort$places),
    pieces = list(
      row = c(points, nrow(pattern) + effort$pieces$row),
      cell = c(grid_cells(grid, sites$window, points = pattern)$holder, effort$pieces$cell),
      group = c(points, nrow(pattern) + effort$pieces$group),
      weight = c(rep(1, nrow(pattern)), effort$pieces$weight)
    ),
    groups = point_groups(if (is.null(blocks)) points * 0 + 1 else blocks$holder, length(regions))
  )
}

# A source's units on the `sites` of a window, and as `sites` those with its places in front.
source_units <- function(source, sites, grid) {
  survey <- source[["survey"]]
  units <- if (is.null(survey)) {
    pattern_units(source, sites, grid)
  } else {
    survey_units(survey, sites, grid)
  }
  if (is.null(units$pieces$cell)) {
    holders <- grid_cells(grid, sites$window, points = units$places)$holder
    units$pieces$cell <- holders[units$pieces$row]
  }
  columns <- lapply(Filter(is_column, source$trend$covariates), attr, "column")
  sites[c("x", "y")] <- Map(c, units$places[c("x", "y")], sites[c("x", "y")])
  sites$count <- length(units$places$x)
  sites$given <- lapply(columns, `[`, units$owner)
  c(units, list(sites = sites))
}

# Whether a source's units are integrals over areas, in which a function must be resolved.
has_area_units <- function(source) {
  is.null(source[["survey"]]) || inherits(source$survey, "coxrs_area_counts")
}

# The sites of a window for a source's covariates. They resolve its functions if there is a fitted
# `surface`.
source_sites <- function(source, window, surface = NULL) {
  sources <- c(sources_of(source$trend), sources_of(exposure_surface(source)))
  if (is.null(surface) || !has_functions(sources) || !has_area_units(source)) {
    return(make_sites(sources, window, resolution = 128))
  }
  # An area that is smaller than a tile then reads a function at a place of its own.
  if (!is.null(source[["survey"]])) sources <- c(sources, unname(survey_regions(source$survey)))
  sites <- make_sites(sources, window, source$pattern[c("x", "y")], 128)
  partition <- resolve_covariates(sites, source$trend, surface)$partition
  c(sites_on(partition, window, NULL), list(sources = sources))
}

# Where each unit is, and its area.
unit_places <- function(source) {
  survey <- source[["survey"]]
  if (is.null(survey)) {
    return(source$blocks$places)
  }
  if (!inherits(survey, "coxrs_line_transects")) {
    area <- if (inherits(survey, "coxrs_case_control")) NA_real_ else survey$area
    return(list(x = survey$x, y = survey$y, area = rep_len(area, nrow(survey))))
  }
  lines <- about(survey, "lines")
  lengths <- line_lengths(lines)
  by_segment <- function(values) c(rowsum(values * lengths, lines$segment))
  middles <- lapply(along_lines(lines, 0.5), function(at) by_segment(at) / by_segment(1))
  c(middles, list(area = 2 * about(survey, "half_width") * by_segment(1)))
}

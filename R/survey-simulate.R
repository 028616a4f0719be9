# New data of a survey's design, from a fit or from a posterior's kept draws.

#' @export
simulate.coxrs_survey_fit <- function(object, nsim = 1, seed = NULL, ...) {
  check_no_dots(...)
  nsim <- check_count(nsim, "nsim")
  survey <- check_format(object)$survey
  check_rows(nsim * nrow(survey), "row", "Lower `nsim`.")
  sampler <- unit_sampler(object)
  if (inherits(object, "coxrs_posterior") && nsim > sampler$count) {
    note(
      "The posterior kept ", counted(sampler$count, "field"), ", so they are reused. Raise `keep`."
    )
  }
  stream <- draw_seed(seed)
  kept <- rep_len(even_picks(sampler$count, nsim, stream), nsim)
  draw <- if (inherits(survey, "coxrs_line_transects")) draw_detections else draw_outcomes
  # The sources of a joint model share their draws, but not their random numbers.
  tables <- with_seed((stream + sum(object[["part_number"]])) %% 2e9, draw(object, sampler, kept))
  columns <- c(
    list(sim = simulation_factor(vapply(tables, nrow, 0L))), do.call(Map, c(list(c), tables))
  )
  about <- replace(attr(survey, "about"), "count", list(NULL))
  structure(list2DF(columns), about = about, class = class(survey))
}

# A unit that was not observed stays so.
draw_outcomes <- function(object, sampler, kept) {
  groups <- sampler$units$groups
  totals <- sampler$totals(unique(kept))
  table <- as.data.frame(object$survey)
  lapply(match(kept, unique(kept)), function(column) {
    outcome <- laws[[groups$law[1]]]$draw(totals[, column])
    replace(table, outcome_column(object$survey), list(replace(outcome, is.na(groups$outcome), NA)))
  })
}

# Each piece has a Poisson count. A distance is drawn from the detection function within its band,
# which is taken as constant on each of a few thousand steps.
draw_detections <- function(object, sampler, kept) {
  strips <- sampler$units$strips
  bands <- max(strips$band)
  pieces <- length(sampler$units$pieces$row)
  effort <- pieces - nrow(strips) + seq_len(nrow(strips))
  width <- about(object$survey, "half_width")
  edges <- width * sort(unique(c(0:(64 * bands) / (64 * bands), 2^(-(1:2000) / 128))))
  limits <- width * 0:bands / bands
  lapply(kept, function(draw) {
    curve <- detection_curve(
      about(object$survey, "detection")$key, detection_logs(object, sampler$rows(draw)),
      edges[-1] - diff(edges) / 2
    )
    integrals <- c(0, cumsum(exp(curve$log) * diff(edges)))
    below <- stats::approx(edges, integrals, limits, rule = 2)$y
    means <- sampler$totals(draw, seq_len(pieces), pieces)[effort] *
      (diff(below) * bands / width)[strips$band]
    check_rows(sum(means) * length(kept), "point", "Lower `nsim`.")
    own <- strips[rep(seq_len(nrow(strips)), stats::rpois(nrow(strips), means)), ]
    levels <- stats::runif(nrow(own), below[own$band], below[own$band + 1])
    distance <- stats::approx(integrals, edges, levels, ties = min, rule = 2)$y
    places <- along_lines(offset_lines(own, own$side * distance), stats::runif(nrow(own)))
    data.frame(places, distance = distance, segment = own$segment)
  })
}

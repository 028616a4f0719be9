#' Methods for a posterior
#'
#' Maps, summaries and draws from the result of [sample_posterior()].
#'
#' A cell's intensity is its mean over the part of the cell in the window. Means and standard
#' deviations use every draw exactly. Quantiles and exceedance probabilities interpolate a histogram
#' of every draw, whose bins are under 1/31 of the range of the cell's log intensity. That bounds a
#' quantile's error, which in practice is about 0.02 posterior standard deviations.
#'
#' @param object,x A posterior.
#' @param type `"intensity"`, `"log_intensity"`, or with several types of point `"share"`: each
#'   type's share of the intensity. The map then has a `type` column. For a cluster model,
#'   `"centres"` gives the `mean` number of [centres][posterior_centres] per unit area.
#' @param probs The probabilities of the quantiles, or `NULL` for none.
#' @param exceed Levels, on the scale of `type`, whose probability of being exceeded is wanted.
#' @param row.names,optional Not used.
#' @param ... Must be empty.
#' @return `predict()` gives a map with a row for each cell that meets the window, and columns `x`,
#'   `y`, `area` (the part of the cell in the window), `mean`, `sd`, a quantile such as `q2.5` for
#'   each of `probs`, and a probability such as `exceed_0.5` for each of `exceed`.
#'
#'   `as.data.frame()` and [posterior::as_draws_df()] give a row for each draw, with `.chain`,
#'   `.iteration`, `.draw`, the sampled parameters, `total` (the intensity integrated over the
#'   observed window) and `log_intensity[i]` for row `i` of `monitor`.
#'
#'   `summary()` gives a row for each of those, with `term`, `mean`, `sd`, quantiles, `rhat` and
#'   `ess_bulk`.
#' @seealso [plot.coxrs_posterior()], [simulate.coxrs_posterior()].
#' @examples
#' model <- model_lgcp(100, cov_gaussian(variance = 1, scale = 0.2))
#' pattern <- simulate(model, seed = 1)
#' middle <- data.frame(x = 0.5, y = 0.5)
#' post <- sample_posterior(pattern ~ 1, model, grid = 16, monitor = middle, seed = 1)
#' summary(post)
#' predict(post, probs = c(0.1, 0.9), exceed = 200)
#' posterior::as_draws_df(post)
#' @name posterior_methods
NULL

#' @rdname posterior_methods
#' @export
predict.coxrs_posterior <- function(object, type = "intensity", probs = c(0.025, 0.5, 0.975),
                                    exceed = NULL, ...) {
  check_no_dots(...)
  others <- c(if (!is.null(object$model$types)) "share", if (!is.null(object$tallies)) "centres")
  if (check_scale(type, others) == "centres") {
    return(centre_map(check_format(object)))
  }
  on_log <- type == "log_intensity"
  probs <- check_probabilities(probs)
  if (length(exceed) > 0) exceed <- check_numbers(exceed, "exceed", "finite numbers", is.finite)
  cells <- check_format(object)$cells
  check_rows(length(cells$x) * length(c(probs, exceed)), "value", "Ask for fewer `probs`.")
  bytes <- 32 * length(object$factor$mean) * (16 + length(c(probs, exceed)))
  check_memory(c(cells = bytes), "Ask for fewer `probs` or `exceed`.")
  # The shares are kept after the intensities.
  rows <- seq_along(cells$x) + (type == "share") * length(cells$x)
  trend <- c(cells$trend, rep(1, length(object$factor$mean) - length(cells$x)))
  shift <- log(trend)
  levels <- lapply(if (on_log) exceed else log(pmax(exceed, 0)), function(level) level - shift)
  read <- call_engine(
    engine_read_histograms,
    histograms = object$histograms, probs = probs, levels = levels
  )
  read[seq_along(probs)] <- lapply(read[seq_along(probs)], function(quantile) {
    if (on_log) quantile + shift else exp(quantile + shift)
  })
  names(read) <- c(quantile_names(probs), sprintf("exceed_%s", rounded(exceed, 7)))
  moments <- if (on_log) {
    list(mean = object$log_factor$mean + shift, sd = object$log_factor$sd)
  } else {
    lapply(object$factor, `*`, trend)
  }
  new_map(
    c(cells[setdiff(names(cells), c("index", "trend"))], lapply(c(moments, read), `[`, rows)),
    object$grid, object$window, paste("Posterior", sub("_", " ", type)),
    main = "mean", points = object$pattern
  )
}

check_probabilities <- function(probs) {
  if (length(probs) == 0) {
    return(numeric())
  }
  check_numbers(probs, "probs", "probabilities from 0 to 1", function(p) p >= 0 & p <= 1)
}

quantile_names <- function(probs) sprintf("q%s", rounded(100 * probs, 7))

#' @rdname posterior_methods
#' @export
summary.coxrs_posterior <- function(object, probs = c(0.025, 0.5, 0.975), ...) {
  check_no_dots(...)
  probs <- check_probabilities(probs)
  draws <- check_format(object)$draws
  by_term <- function(f, ...) unname(apply(draws, 2, f, ...))
  quantiles <- lapply(probs, function(p) by_term(stats::quantile, p))
  columns <- c(
    list(term = colnames(draws), mean = by_term(mean), sd = by_term(stats::sd)),
    stats::setNames(quantiles, quantile_names(probs)),
    diagnose(draws, object$run$chains)
  )
  new_table(columns, "coxrs_summary", posterior_heading(object))
}

# The generic's argument names are not ours to choose.
# nolint start: object_name_linter.
#' @rdname posterior_methods
#' @export
as.data.frame.coxrs_posterior <- function(x, row.names = NULL, optional = FALSE, ...) {
  # nolint end
  run <- check_format(x)$run
  data.frame(
    .chain = rep(seq_len(run$chains), each = run$draws),
    .iteration = rep(seq_len(run$draws), run$chains),
    .draw = seq_len(nrow(x$draws)), x$draws,
    check.names = FALSE
  )
}

#' @rdname posterior_methods
#' @importFrom posterior as_draws_df
#' @export
as_draws_df.coxrs_posterior <- function(x, ...) {
  check_no_dots(...)
  as_draws_df(as.data.frame(x))
}

#' @importFrom posterior as_draws
#' @export
as_draws.coxrs_posterior <- function(x, ...) as_draws_df(x, ...)

sampler_names <- c(
  hmc = "HMC", mala = "MALA", birth_death = "births and deaths",
  reversible_jump = "reversible jump", exchange = "the exchange algorithm"
)

posterior_heading <- function(posterior) {
  run <- posterior$run
  c(
    paste0(posterior$model$title, ": posterior given ", counted(nrow(posterior$pattern), "point")),
    paste0(
      counted(run$chains, "chain"), " of ", counted(run$draws, "draw"), " by ",
      sampler_names[[run$sampler]], " on ", posterior$grid$nx, " x ", posterior$grid$ny,
      " cells, with acceptance rate ", sprintf("%.2f", mean(posterior$tuning$acceptance))
    )
  )
}

#' @export
print.coxrs_posterior <- function(x, ...) {
  worst <- worst_mixing(check_format(x)$mixing)
  total <- x$draws[, "total"]
  writeLines(c(
    posterior_heading(x),
    format_cell_value(x$run$cells),
    format_held(x),
    format_priors(x$priors),
    if (x$error > 1e-6) paste("Correlations in the field are right to within", rounded(x$error, 2)),
    paste0(
      "Total intensity over the observed window: ", rounded(mean(total), 4), " (sd ",
      rounded(stats::sd(total)), ")"
    ),
    paste0(
      "Largest R-hat ", sprintf("%.3f", worst[["rhat"]]), ", smallest bulk ESS ",
      round(worst[["ess"]])
    ),
    strwrap(mixing_troubles(x))
  ))
  if (length(x$priors) > 0) {
    table <- summary(x)
    attr(table, "about")$title <- "Parameters"
    print(table[seq_len(match("total", table$term) - 1), ])
  }
  invisible(x)
}

format_cell_value <- function(cells) {
  if (!is.null(cells)) {
    meaning <- c(average = "average over it", centre = "value at its centre")[[cells]]
    paste0("A cell holds the field's ", meaning, " (cells = ", quoted(cells), ")")
  }
}

format_held <- function(posterior) {
  values <- reported(posterior$specified)
  values <- values[!is.na(values)]
  has_trend <- fixes_level(posterior$specified) && !"(Intercept)" %in% colnames(posterior$draws)
  held <- c(if (length(values) > 0) format_parameters(values), if (has_trend) "the trend")
  if (length(held) > 0) {
    c(
      paste("Held fixed:", paste(held, collapse = ", and ")),
      "  Intervals leave out the uncertainty in these, and are too narrow if they were estimated.",
      "  To sample them, give a fit with `fixed = FALSE`, or a formula and a model without them."
    )
  }
}

# A line for each distinct prior.
format_priors <- function(priors) {
  centred <- vapply(priors, function(prior) isTRUE(prior$centred), TRUE)
  labels <- paste0(names(priors), ifelse(centred, " at the covariates' means", ""))
  laws <- vapply(priors, format, "")
  lines <- vapply(
    unique(laws), function(law) paste0("Prior on ", listed(labels[laws == law]), ": ", law), ""
  )
  strwrap(lines, 100, exdent = 2)
}

#' Plots by ggplot2
#'
#' The same figures as `plot()` draws, as ggplot objects that you can add to and restyle.
#'
#' A ggplot has one colour scale, so the columns of a map must be alike, as a mean and its quantiles
#' are. To draw a survey or its residuals, give `sf::st_as_sf()` of it to `ggplot2::geom_sf()`.
#'
#' @param object A pattern, simulated patterns, a map, a summary function, an envelope, a posterior,
#'   or the result of [effect_curve()], [abundance()], [cross_validate()] or [compare_models()].
#' @inheritParams plot.coxrs_map
#' @param type For a posterior, a `type` of [predict()][predict.coxrs_posterior] for a map, or
#'   `"trace"`.
#' @param ... For a posterior, arguments of the method for maps. Otherwise it must be empty.
#' @return A ggplot.
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' model <- model_lgcp(200, cov_gaussian(variance = 1, scale = 0.15))
#' pattern <- simulate(model, seed = 1)
#' post <- sample_posterior(pattern ~ 1, model, grid = 24, draws = 250, seed = 1)
#' ggplot2::autoplot(post, column = c("q2.5", "q97.5"), points = TRUE)
#' ggplot2::autoplot(l_function(pattern)) + ggplot2::theme_classic()
#' @name autoplot_methods
NULL

# Aesthetics from the names of columns.
mapped <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

in_order <- function(labels) factor(labels, unique(labels))

by_panel <- function(table, scales = "fixed") {
  if (nlevels(table$panel) > 1) {
    ggplot2::facet_wrap("panel", scales = scales, labeller = ggplot2::label_wrap_gen(24))
  }
}

# The tables that `make` gives for some items, one under another, with their labels as `panel`.
stack_panels <- function(items, labels, make) {
  do.call(rbind, Map(function(item, label) {
    table <- make(item)
    cbind(table, panel = factor(rep(label, nrow(table)), unique(labels)))
  }, items, labels))
}

# Plots of a posterior's draws.

# The terms that were `chosen` among the `known` ones, or by default the `usual` ones.
shown_terms <- function(chosen, known, usual = known) {
  first_panels(if (is.null(chosen)) usual else vapply(chosen, check_choice, "", "column", known))
}

traced_terms <- function(posterior, chosen) {
  terms <- colnames(posterior$draws)
  unname(shown_terms(chosen, terms, setdiff(terms, penalised_draws(posterior))))
}

draw_traces <- function(posterior, chosen, ...) {
  terms <- traced_terms(posterior, chosen)
  chains <- posterior$run$chains
  with_panels(length(terms), NULL, {
    for (term in terms) {
      defaults <- list(
        y = matrix(posterior$draws[, term], ncol = chains), type = "l", lty = 1, las = 1,
        col = grDevices::adjustcolor(type_colours(chains), 0.6),
        xlab = "draw", ylab = "", main = term, cex.main = title_size(term)
      )
      call_with(graphics::matplot, defaults, ...)
    }
  })
}

# The priors by the names of the draws. That of sampled steps holds at every distance.
term_priors <- function(posterior) {
  terms <- colnames(posterior$draws)
  own <- sub("^gamma[(].*", "gamma", terms)
  is_known <- own %in% names(posterior$priors)
  stats::setNames(posterior$priors[own[is_known]], terms[is_known])
}

draw_priors <- function(posterior, chosen, ...) {
  if (length(posterior$priors) == 0) fail("This posterior has no sampled parameter, so no prior.")
  priors <- term_priors(posterior)
  priors <- priors[shown_terms(chosen, names(priors))]
  with_panels(length(priors), NULL, {
    for (term in names(priors)) {
      draws <- posterior$draws[, term]
      bars <- graphics::hist(draws, if (term == "steps") 0:max(draws) + 0.5 else 30, plot = FALSE)
      limits <- range(bars$breaks) + c(-0.15, 0.15) * diff(range(bars$breaks))
      defaults <- list(
        x = bars, freq = FALSE, xlim = limits, col = "grey80", border = "white", main = term,
        xlab = "", ylab = "density", cex.main = title_size(term)
      )
      call_with(plot, defaults, ...)
      # Flat and smoothing priors have no density of their own, and one on the centred intercept is
      # not that of this term.
      if (!priors[[term]]$family %in% c("flat", "smooth") && !isTRUE(priors[[term]]$centred)) {
        at <- seq(limits[1], limits[2], length.out = 400)
        turns <- if (is_angle(term)) c(-180, 0, 180) else 0
        heights <- rowSums(vapply(turns, function(by) prior_density(priors[[term]], at + by), at))
        graphics::lines(at, heights, col = accent_colour, lwd = 2)
        graphics::legend("topright", "prior", col = accent_colour, lwd = 2, bty = "n")
      }
    }
  })
}

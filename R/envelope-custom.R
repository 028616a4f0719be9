# The curves of an envelope test whose statistic is the user's own function.

# Applies a function to the `data`, and to each of the data sets that `simulations(each)` passes to
# `each` in batches, so that few are held at once.
function_curves <- function(f, data, simulations, r, nsim) {
  takes_r <- "r" %in% names(formals(f))
  apply_to <- function(data, r) {
    read_summary(if (takes_r && !is.null(r)) f(data, r = r) else f(data))
  }
  observed <- apply_to(data, r)
  if (is.null(r) || !is.null(observed$r)) r <- observed$r
  count <- length(observed$value)
  if (!is.null(r) && length(r) != count) {
    fail("`statistic` returned ", count, " values for ", length(r), " distances.")
  }
  check_memory(c(replicates = nsim * (2000 + 130 * count)), "Lower `nsim`.")
  simulated <- simulations(function(data) on_distances(apply_to(data, r), observed))
  list(
    statistic = rep("T", count), types = rep("", count), observed = observed$value,
    r = if (is.null(r)) seq_len(count) else r,
    simulated = matrix(unlist(simulated), nsim, byrow = TRUE)
  )
}

custom_curves <- function(f, null, r, nsim, seed) {
  window <- window_of(null$pattern)
  shaped <- function(pattern) {
    if (is.null(mosaic_of(window))) {
      return(pattern)
    }
    lapply(replicate_patterns(new_pattern(pattern_columns(pattern), window)), as.ppp)
  }
  function_curves(f, shaped(as.ppp(null$pattern)), function(each) {
    check_memory(simulator_bytes(null$process, nsim), "Lower `nsim`.")
    batch <- ceiling(seq_len(nsim) * max(null$process$expected, 1) / 2e6)
    lapply(split(seq_len(nsim), batch), function(indices) {
      shares <- distribute(
        engine_simulate, indices = indices, process = null$process, keep_intensity = FALSE,
        seed = seed
      )
      patterns <- as_ppp_list(new_patterns(shares, window, null$process))
      lapply(patterns, function(pattern) each(shaped(pattern)))
    })
  }, r, nsim)
}

# The function gets a survey, or for a joint model a list of surveys and `ppp`.
survey_curves <- function(x, f, r, nsim, seed) {
  if (!is.function(f)) {
    fail(
      "A survey has no K, L or other summary of a mapped pattern. Give `statistic` as a function ",
      "of its data frame, or for a joint model of a list that has each source's."
    )
  }
  shaped <- function(sources) if (is_compound(x)) sources else sources[[1]]
  observed <- lapply(sources_in(check_format(x)), function(source) {
    if (is.null(source[["survey"]])) as.ppp(source$pattern) else source$survey
  })
  function_curves(f, shaped(observed), function(each) {
    tables <- simulate(x, nsim, seed)
    sets <- lapply(if (is_compound(x)) tables else list(tables), function(table) {
      if (is_survey(table)) split(table[names(table) != "sim"], table$sim) else as_ppp_list(table)
    })
    lapply(seq_len(nsim), function(k) each(shaped(lapply(sets, `[[`, k))))
  }, r, nsim)
}

read_summary <- function(result) {
  if (inherits(result, "fv")) {
    list(r = result[[attr(result, "argu")]], value = result[[attr(result, "valu")]])
  } else if (is.data.frame(result) && is.numeric(result[["value"]])) {
    list(r = result[["r"]], value = result$value)
  } else if ((is.numeric(result) || is.logical(result)) && length(result) > 0) {
    list(value = as.double(result))
  } else {
    fail("`statistic` must return a summary function or numbers, not ", shown(result), ".")
  }
}

# A summary may choose its own distances for each pattern, and is then interpolated.
on_distances <- function(summary, observed) {
  if (!identical(summary$r, observed$r) && length(summary$r) > 1) {
    return(stats::approx(summary$r, summary$value, observed$r, na.rm = FALSE)$y)
  }
  if (length(summary$value) != length(observed$value)) {
    fail(
      "`statistic` must return as many values for every pattern, but returned ",
      length(observed$value), " and then ", length(summary$value), "."
    )
  }
  summary$value
}

# Penalised splines, written `s()` in the formula of a posterior. mgcv makes their bases.

# Whether a variable of a formula is mgcv's `s()`, and not a call of the user's own function.
is_spline <- function(code, home) {
  if (!is.call(code) || !deparse1(code[[1]]) %in% c("s", "mgcv::s")) {
    return(FALSE)
  }
  own <- if (is.name(code[[1]])) get0("s", home, mode = "function")
  is.null(own) || identical(environmentName(environment(own)), "mgcv")
}

has_inner_spline <- function(code, home) {
  is.call(code) && any(vapply(
    as.list(code)[-1], function(part) is_spline(part, home) || has_inner_spline(part, home), TRUE
  ))
}

# The places of the splines among the formula's variables, named by their terms.
find_splines <- function(terms, calls, home) {
  variables <- as.list(calls)[-1]
  places <- which(vapply(variables, is_spline, TRUE, home))
  factors <- attr(terms, "factors")
  is_crossed <- length(places) > 0 && any(factors[places, attr(terms, "order") > 1] > 0)
  if (is_crossed || any(vapply(variables, has_inner_spline, TRUE, home))) {
    fail("`s()` must be a term of its own. In an interaction or a call, use `splines::ns()`.")
  }
  places <- places[rownames(factors)[places] %in% colnames(factors)]
  if (length(places) > 0) stats::setNames(places, rownames(factors)[places])
}

refuse_splines <- function(trend, where) {
  if (length(trend$splines) > 0) {
    fail(
      where, " does not take the penalised ", ticked(names(trend$splines)[1]), ". Use a spline of ",
      "fixed size, such as `splines::ns(", deparse1(trend$calls[[trend$splines[1] + 1]][[2]]),
      ", df = 4)`, or `sample_posterior()` with `model_poisson()` or `model_lgcp()`."
    )
  }
}

# The trend with each spline's first covariate in its place, which serves a rough fit.
without_splines <- function(trend) {
  for (place in trend$splines) trend$calls[[place + 1]] <- trend$calls[[place + 1]][[2]]
  trend$splines <- NULL
  trend
}

# A call that gives the spline's basis, which is settled on the `values` of the covariates.
settle_spline <- function(code, values, home) {
  need_package("mgcv", "use `s()`")
  label <- ticked(deparse1(code))
  parts <- as.list(code)[-1]
  is_option <- if (is.null(names(parts))) logical(length(parts)) else nzchar(names(parts))
  for (name in setdiff(names(parts)[is_option], c("k", "bs", "m"))) {
    fail("`s()` takes `k`, `bs` and `m`, not ", ticked(name), ".")
  }
  arguments <- lapply(unname(parts[!is_option]), settle_call, values, home)
  table <- spline_table(lapply(arguments, eval, values, home), label)
  options <- lapply(parts[is_option], eval, home)
  if (!is.null(options$bs)) {
    check_choice(options$bs, "bs", c("tp", "ts", "ds", "cr", "cs", "cc", "bs", "ps", "cp", "gp"))
  }
  spline <- tryCatch(new_spline(table, options, label), error = function(error) {
    fail(label, " has no basis: ", conditionMessage(error))
  })
  as.call(c(basis_function(spline), arguments))
}

basis_function <- function(spline) {
  force(spline)
  function(...) spline_basis(spline, list(...))
}

# Up to 200 places to build a basis on. For one covariate they depend on its range alone.
spline_table <- function(columns, label) {
  is_usable <- function(column) is.numeric(column) && NCOL(column) == 1 && all(is.finite(column))
  if (!length(columns) %in% 1:2 || !all(vapply(columns, is_usable, TRUE))) {
    fail(label, " needs one or two numeric covariates that are finite throughout the window.")
  }
  table <- spline_frame(columns)
  table <- table[!duplicated(row_keys(table)), , drop = FALSE]
  if (nrow(table) <= 200) {
    table
  } else if (length(columns) == 1) {
    spline_frame(list(seq(min(table), max(table), length.out = 200)))
  } else {
    ends <- unlist(lapply(table, function(column) c(which.min(column), which.max(column))))
    table[unique(c(ends, ceiling(nrow(table) * (1:196 * 0.6180339887) %% 1))), ]
  }
}

spline_frame <- function(columns) {
  list2DF(stats::setNames(lapply(columns, as.double), paste0("v", seq_along(columns))))
}

# A number for each row of one or two numeric columns, by which rows are sorted and matched.
row_keys <- function(table) {
  if (length(table) == 1) table[[1]] else complex(real = table[[1]], imaginary = table[[2]])
}

# The `mixing` of mgcv's columns gives first those that are not penalised. The others are then
# orthogonal to them, have independent coefficients, and are scaled so that the standard deviation
# of those is the root mean square of the curve that they make.
new_spline <- function(table, options, label) {
  specification <- do.call(mgcv::s, c(lapply(names(table), as.name), options))
  smooth <- mgcv::smoothCon(specification, table, absorb.cons = TRUE)[[1]]
  if (length(smooth$S) != 1) fail("it must have one penalty, as `bs = \"tp\"` and \"cr\" do.")
  spectrum <- eigen(smooth$S[[1]], symmetric = TRUE)
  rank <- seq_len(min(smooth$rank, sum(spectrum$values > 1e-13 * spectrum$values[1])))
  free <- spectrum$vectors[, -rank, drop = FALSE]
  free <- sweep(free, 2, sqrt(colMeans((smooth$X %*% free)^2)), "/")
  penalised <- sweep(spectrum$vectors[, rank, drop = FALSE], 2, sqrt(spectrum$values[rank]), "/")
  if (ncol(free) > 0) {
    penalised <- penalised - free %*% qr.solve(smooth$X %*% free, smooth$X %*% penalised)
  }
  penalised <- penalised / sqrt(sum((smooth$X %*% penalised)^2) / nrow(table))
  smooth$X <- NULL
  list(
    smooth = smooth, mixing = cbind(free, penalised), free = ncol(free),
    ranges = lapply(table, range), label = label
  )
}

spline_basis <- function(spline, columns) {
  need_package("mgcv", "use `s()`")
  table <- spline_frame(columns)
  keys <- row_keys(table)
  distinct <- which(!duplicated(keys) & is.finite(keys))
  table <- table[distinct, , drop = FALSE]
  warn_of_extrapolation(spline, table)
  basis <- matrix(0, 0, ncol(spline$mixing))
  if (nrow(table) > 0) basis <- mgcv::PredictMat(spline$smooth, table) %*% spline$mixing
  colnames(basis) <- paste0(".", seq_len(ncol(basis)))
  basis[match(keys, keys[distinct]), , drop = FALSE]
}

warn_of_extrapolation <- function(spline, table) {
  for (name in names(table)) {
    ends <- spline$ranges[[name]]
    beyond <- pmax(ends[1] - table[[name]], table[[name]] - ends[2])
    if (!any(beyond > 0.02 * diff(ends))) next
    if (name == "t") {
      # Its numbers may stand for dates.
      caution(
        spline$label, " is carried beyond the range that it was estimated on, by ",
        rounded(100 * max(beyond) / diff(ends), 2), "% of that, so it is an extrapolation."
      )
    } else {
      caution(
        spline$label, " was estimated from ", rounded(ends[1], 4), " to ", rounded(ends[2], 4),
        ", so its value at ", rounded(table[[name]][which.max(beyond)], 4), " is an extrapolation."
      )
    }
  }
}

# A basis spans the window that is mapped, but is estimated where points were looked for. This
# narrows each spline's `ranges` to that part, and warns if the map goes beyond them.
confine_splines <- function(posterior) {
  trends <- trends_in(posterior_surfaces(posterior))
  for (trend in Filter(function(trend) length(trend$splines) > 0, trends)) {
    values <- observed_values(trend, posterior$pattern)$values
    for (call in as.list(attr(trend$terms, "predvars"))[trend$splines + 1]) {
      home <- environment(call[[1]])
      mapped <- home$spline$ranges
      seen <- lapply(as.list(call)[-1], eval, values, environment(trend$terms))
      home$spline$ranges[] <- lapply(seen, range)
      warn_of_extrapolation(home$spline, mapped)
    }
  }
}

# For each spline of a settled trend, the names of its penalised columns.
penalised_terms <- function(trend) {
  Map(function(place, label) {
    spline <- environment(attr(trend$terms, "predvars")[[place + 1]][[1]])$spline
    paste0(label, ".", setdiff(seq_len(ncol(spline$mixing)), seq_len(spline$free)))
  }, trend$splines, names(trend$splines))
}

# The name of the standard deviation of each spline's penalised terms.
smoothness_terms <- function(trend) sprintf("%s.sd", names(trend$splines))

smoothness_priors <- function(trend, priors) {
  lapply(stats::setNames(nm = smoothness_terms(trend)), function(name) {
    prior <- if (name %in% names(priors)) priors[[name]] else prior_gamma(1, 1)
    replace(limit_prior(prior, name, c(0, Inf)), "role", "size")
  })
}

# A weak prior's precision about the orthonormal coefficients, with a standard normal one on each
# `penalised` term.
start_penalty <- function(basis, penalised) {
  crossprod(basis[penalised, , drop = FALSE]) + diag(0.04, ncol(basis))
}

# The Poisson estimate of those coefficients, under that prior.
penalised_start <- function(trend, penalised) {
  design <- trend$design
  sums <- colSums(trend$at_points)
  likelihood <- function(at) {
    means <- design$areas * exp(drop(design$matrix %*% at) + design$offset)
    list(
      value = sum(sums * at) - sum(means), score = sums - drop(crossprod(design$matrix, means)),
      information = crossprod(sqrt(means) * design$matrix)
    )
  }
  flat <- flat_start(trend, max(nrow(trend$pattern), 0.5))
  fisher_scoring(likelihood, flat, start_penalty(trend$basis, penalised), 0.1)$at
}

#' Sums of covariances, anisotropy and time
#'
#' Three ways to build on the [covariances], which can be combined.
#'
#' @section Sums:
#' `a + b` is the covariance of the sum of two independent fields, such as one of short range and
#' one of long, or a lasting map and a changing one. The terms' parameters are numbered, as
#' `variance1` and `scale2`. Terms that are alike in all that you give cannot be told apart, so
#' their free scales are put in order, shortest first. Two scales are well determined only if they
#' differ several times over and the pattern is dense.
#'
#' @section Anisotropy:
#' With geometric anisotropy the correlation is constant on ellipses. `scale` holds along `angle`,
#' and `scale * ratio` across it. Minimum contrast then matches the directional K in twelve sectors
#' of 45 degrees. A model's K and g are means over all directions, unless [k_function()] is given
#' `angles`.
#'
#' Angles that are 180 degrees apart are the same. An estimate is from 0 to 180. A posterior's draws
#' and a bootstrap's refits are put within 90 degrees of their centre, so an interval may run from
#' -10 to 15. The angle means little if the ratio is near one. Its default prior is uniform, and a
#' normal one is cut off at 90 degrees from its mean. The ratio's is [prior_anisotropy()], or with a
#' known angle the lower half of `prior_lognormal(0, 0.7)`.
#'
#' @section Time:
#' `cov_space_time()` multiplies a spatial covariance by `exp(-lag / time_scale)`, where the lag is
#' between the midpoints of two [periods][space_time] (Brix and Diggle, 2001). Any other term is the
#' same in every period. The default prior of `time_scale` is lognormal, with 95% of its mass from
#' half a period to twice the whole span.
#'
#' @section Limits:
#' [model_lgcp()] takes all three. [model_logistic()] takes sums and anisotropy, and [model_chisq()]
#' anisotropy. A sum is fitted by any second-order method, and the other two by minimum contrast,
#' though not together. None is fitted by maximum likelihood. [sample_posterior()] takes them all.
#'
#' @param cov,space,e1,e2 Covariances.
#' @param ratio The shortest scale over the longest, from 0.01 to 1.
#' @param angle The direction of the longest scale, in degrees anticlockwise from the x axis.
#' @param time_scale The time over which the correlation falls to 1/e. For dates it is in days.
#' @return A covariance.
#' @references \Brix2001
#'
#'   \Moller2014
#' @examples
#' streaks <- cov_anisotropic(cov_gaussian(1, 0.15), ratio = 0.25, angle = 30)
#' plot(simulate_field(streaks + cov_exponential(0.1, 0.02), seed = 1))
#'
#' pattern <- simulate(model_lgcp(1000, streaks), seed = 1)
#' fit_process(pattern ~ 1, model_lgcp(cov = cov_anisotropic(cov_gaussian())))
#'
#' # A lasting map and a changing one
#' cov_exponential() + cov_space_time()
#' @export
cov_anisotropic <- function(cov = cov_exponential(), ratio = NA, angle = NA) {
  is_ratio <- function(ratio) ratio >= least_ratio && ratio <= 1
  values <- c(
    ratio = check_parameter(ratio, "ratio", check_number, "from 0.01 to 1", is_ratio),
    angle = check_parameter(angle, "angle", check_number) %% 180
  )
  if (isTRUE(values[["ratio"]] == 1) && is.na(values[["angle"]])) {
    fail("With `ratio = 1` there is no `angle` to estimate. Use the covariance as it is.")
  }
  with_shared(check_covariance(cov), values, "anisotropic")
}

least_ratio <- 0.01

#' @rdname cov_anisotropic
#' @export
cov_space_time <- function(space = cov_exponential(), time_scale = NA) {
  if (inherits(time_scale, "difftime")) time_scale <- as.double(time_scale, units = "days")
  values <- c(time_scale = check_parameter(time_scale, "time_scale"))
  with_shared(check_covariance(space, "space"), values, "in space and time")
}

#' @rdname cov_anisotropic
#' @export
`+.coxrs_cov` <- function(e1, e2) {
  if (missing(e2)) {
    return(e1)
  }
  first <- renumbered(check_covariance(e1, "e1"), 0)
  second <- renumbered(check_covariance(e2, "e2"), length(first$terms))
  do.call(compound_covariance, Map(c, first, second))
}

# Each term has its `family`, and the `names` of its parameters under their plain words.
covariance_terms <- function(cov) {
  if (is_compound_covariance(cov)) {
    return(cov$terms)
  }
  list(list(family = cov$family, names = stats::setNames(nm = names(cov$parameters))))
}

is_compound_covariance <- function(cov) inherits(cov, "coxrs_cov") && !is.null(cov[["terms"]])

# Its `family` is the form that the engine reads.
compound_covariance <- function(terms, parameters, most) {
  forms <- vapply(terms, function(term) {
    paste0(term$family, ":", paste(term$names, collapse = ","))
  }, "")
  fields <- list(
    family = paste(forms, collapse = "+"), parameters = parameters, most = most, terms = terms
  )
  new_saveable(fields, "coxrs_cov")
}

# A parameter's name without the number of its term.
plain_word <- function(names) sub("[0-9]+$", "", names)

with_word <- function(values, word) values[plain_word(names(values)) == word]

has_word <- function(cov, word) {
  is_compound_covariance(cov) && word %in% plain_word(names(cov$parameters))
}

is_turned <- function(cov) has_word(cov, "angle")

is_changing <- function(cov) has_word(cov, "time_scale")

is_sum <- function(cov) is_compound_covariance(cov) && length(cov$terms) > 1

# A covariance whose terms share some further `values`.
with_shared <- function(cov, values, kind) {
  if (has_word(cov, names(values)[1])) fail("This covariance is already ", kind, ".")
  terms <- lapply(covariance_terms(cov), function(term) {
    replace(term, "names", list(c(term$names, stats::setNames(nm = names(values)))))
  })
  compound_covariance(terms, c(cov$parameters, values), cov$most)
}

# The parts of a covariance that follows so many terms. A parameter has the number of the first term
# that uses it.
renumbered <- function(cov, before) {
  terms <- covariance_terms(cov)
  rename <- function(names) {
    first <- function(name) Position(function(term) name %in% term$names, terms)
    paste0(plain_word(names), before + vapply(names, first, 0), recycle0 = TRUE)
  }
  renamed <- function(values) stats::setNames(values, rename(as.character(names(values))))
  list(
    terms = lapply(terms, function(term) {
      replace(term, "names", list(stats::setNames(rename(term$names), names(term$names))))
    }),
    parameters = renamed(cov$parameters), most = renamed(cov$most)
  )
}

term_values <- function(term, cov) stats::setNames(cov$parameters[term$names], names(term$names))

total_variance <- function(cov) sum(with_word(cov$parameters, "variance"))

# The term that changes fastest in space, as a plain covariance in the direction where it does so.
finest_term <- function(cov) {
  if (!is_compound_covariance(cov)) {
    return(cov)
  }
  plain <- lapply(cov$terms, function(term) {
    values <- term_values(term, cov)
    values[["scale"]] <- values[["scale"]] * c(values, ratio = 1)[["ratio"]]
    own <- values[!names(values) %in% c("ratio", "angle", "time_scale")]
    new_saveable(list(family = term$family, parameters = own), "coxrs_cov")
  })
  unknown <- Find(function(term) anyNA(term$parameters), plain)
  if (!is.null(unknown)) {
    return(unknown)
  }
  faint <- vapply(plain, function(term) term$parameters[["variance"]] <= 0.01, TRUE)
  plain[[order(faint, vapply(plain, correlation_length, 0))[1]]]
}

# The spatial covariance between two times that are `lag` apart.
after_lag <- function(cov, lag) {
  if (!is_changing(cov)) {
    return(cov)
  }
  values <- cov$parameters
  terms <- lapply(cov$terms, function(term) {
    replace(term, "names", list(term$names[names(term$names) != "time_scale"]))
  })
  for (term in Filter(function(term) "time_scale" %in% names(term$names), cov$terms)) {
    variance <- term$names[["variance"]]
    values[[variance]] <- values[[variance]] * exp(-lag / values[[term$names[["time_scale"]]]])
  }
  compound_covariance(terms, values[plain_word(names(values)) != "time_scale"], cov$most)
}

# The groups of terms that have free scales and are alike in all that is given.
like_terms <- function(cov) {
  terms <- Filter(function(term) is.na(term_values(term, cov)[["scale"]]), covariance_terms(cov))
  used <- unlist(lapply(covariance_terms(cov), `[[`, "names"))
  keys <- vapply(terms, function(term) {
    shared <- term$names[term$names %in% used[duplicated(used)]]
    values <- term_values(term, cov)
    paste(term$family, format_parameters(values[order(names(values))]), toString(sort(shared)))
  }, "")
  Filter(function(group) length(group) > 1, unname(split(terms, keys)))
}

# Estimates of a covariance's free parameters, with like terms in order and angles from 0 to 180.
in_standard_form <- function(values, cov) {
  for (group in like_terms(cov)) {
    words <- names(group[[1]]$names)
    names_in <- function(terms) unlist(lapply(terms, function(term) term$names[words]))
    sorted <- group[order(vapply(group, function(term) values[[term$names[["scale"]]]], 0))]
    is_free <- names_in(group) %in% names(values)
    values[names_in(group)[is_free]] <- values[names_in(sorted)[is_free]]
  }
  replace(values, is_angle(names(values)), values[is_angle(names(values))] %% 180)
}

is_angle <- function(names) plain_word(names) == "angle"

# Angles within 90 degrees of a centre, which by default is their circular mean.
centred_angles <- function(angles, centre = NULL) {
  if (is.null(centre)) centre <- (Arg(sum(exp(1i * angles * pi / 90))) * 90 / pi) %% 180
  centre - 90 + (angles - centre + 90) %% 180
}

format_terms <- function(cov) {
  lines <- vapply(covariance_terms(cov), function(term) {
    kinds <- c(angle = "anisotropic", time_scale = "space-time")
    words <- c(kinds[names(kinds) %in% names(term$names)], term$family, "covariance")
    paste0(paste(words, collapse = " "), " (", format_parameters(cov$parameters[term$names]), ")")
  }, "")
  paste(lines, collapse = " + ")
}

# Refuses a covariance that changes in time, where there are no periods.
check_lasting <- function(cov, remedy) {
  if (is_changing(cov)) fail("`cov_space_time()` needs periods. ", remedy)
  cov
}

# Awkward covariates, models and arguments, through every verb and every family.

pattern <- as_pattern(marked_points(), c(0, 1, 0, 1))
fits <- lapply(families[fitted_families], function(one) value_of(fit_process(pattern, one$free)))

# The verbs that take covariates, each giving the names of its terms.
trend_verbs <- unlist(lapply(families[fitted_families], function(family) {
  list(
    fit = function(formula, data) tidy(fit_process(formula, family$free, data))$term,
    posterior = function(formula, data) summary(short_posterior(formula, family$free, data))$term
  )
}))

wave <- as_im(function(x, y) sin(5 * x) + y, owin(), dimyx = 12)
without <- function(rows, columns) {
  wave$v[rows, columns] <- NA
  wave
}

refused <- list(
  "Covariate `z` is missing at" = list(z = without(5:8, 5:8)),
  "% of the window" = list(z = function(x, y) ifelse(x > 0.5, NA, x)),
  "Give an image or a function" = list(z = pattern$x),
  "an image or a function(x, y) for each" = data.frame(z = pattern$x),
  "`z` must be an image" = list(z = spatstat.data::cells),
  "the others determine `z`" = list(z = function(x, y) 1 - 2 * x)
)

for (message in names(refused)) {
  test_that(paste("every verb refuses a covariate with:", message), {
    skip_unless_full()
    for (verb in trend_verbs) expect_refusal(verb(pattern ~ x + z, refused[[message]]), message)
  })
}

test_that("clipped rasters, factors and odd names work in every verb", {
  skip_unless_full()
  soil <- cut(wave, c(-2, 0.3, 1, 3), c("wet", "dry", "clay"))
  data <- list(soil, without(1, 1:12))
  names(data) <- c("soil", "h\u00f6he %s {x} 'm'")
  wanted <- c("soildry", "soilclay", paste0("`", names(data)[2], "`"))
  for (name in names(trend_verbs)) {
    terms <- sub("^a:", "", value_of(trend_verbs[[name]](pattern ~ ., data)))
    expect_equal(terms[2:4], wanted, label = name)
  }
  typed <- "ch\u00eane 100% {a} \"b\""
  expect_refusal(k_function(pattern, types = typed), typed)
  expect_refusal(simulate(families$lgcp$known, method = typed), typed)
})

test_that("every family with every estimator works, or is told of those that do", {
  skip_unless_full()
  methods <- c("contrast", "composite", "clik2", "palm", "pseudolikelihood", "likelihood")
  for (name in names(families)) {
    # The Monte Carlo likelihoods have tests of their own.
    errors <- lapply(setNames(nm = methods), function(method) {
      short <- if (method == "likelihood" && name != "poisson") list(draws = 0)
      arguments <- c(list(pattern, families[[name]]$free, method = method), short)
      found <- outcome(numbers_in(do.call(fit_process, arguments)))
      expect_true(all(is.finite(found$value)), label = paste(name, method))
      if (!any(startsWith(as.character(found$error), "`draws`"))) found$error
    })
    working <- methods[lengths(errors) == 0]
    wanted <- if (name %in% fitted_families) paste0("\"", working, "\"") else "no estimator"
    for (error in unlist(errors)) for (text in wanted) expect_match(error, text, fixed = TRUE)
  }
})

test_that("every family with every sampler works, or is told of those that do", {
  skip_unless_full()
  for (name in names(families)) {
    for (method in c("circulant", "cholesky", "perfect", "metropolis", "birth_death")) {
      found <- outcome(nrow(simulate(families[[name]]$known, method = method, seed = 1)))
      expect_true(isTRUE(found$value > 0) || grepl("\"auto\"|\"metropolis\"", found$error))
    }
    for (sampler in c("hmc", "mala", "birth_death", "reversible_jump", "exchange")) {
      found <- outcome(short_posterior(pattern, families[[name]]$free, sampler = sampler))
      expect_true(!is.null(found$value) || grepl("`sampler` must be \"|no posterior", found$error))
    }
  }
})

test_that("a fit simulates as the model that is built from its estimates does", {
  builders <- list(
    poisson = function(p) model_poisson(p$level),
    mixed_poisson = function(p) model_mixed_poisson(p$level, p$shape),
    lgcp = function(p) model_lgcp(p$level, cov_exponential(p$variance, p$scale)),
    chisq = function(p) model_chisq(p$level, cov_exponential(scale = p$scale)),
    thomas = function(p) model_thomas(p$kappa, p$scale, p$mu),
    shot_noise = function(p) model_shot_noise(p$kappa, p$alpha, p$tau, kernel_gaussian(p$scale)),
    thinned = function(p) model_thinned(builders$lgcp(p), 0.8),
    strauss = function(p) model_strauss(p$level, p$gamma, p$range),
    hardcore = function(p) model_hardcore(p$level, p$range),
    multiscale = function(p) model_multiscale(p$level, c(p$gamma1, p$gamma2), 1:2 * p$range1),
    lennard_jones = function(p) model_lennard_jones(p$level, p$sigma, p$epsilon),
    area = function(p) model_area_interaction(p$level, p$eta, p$range),
    geyer = function(p) model_geyer(p$level, p$gamma, p$range, p$saturation)
  )
  for (name in names(fits)) {
    p <- with(tidy(fits[[name]]), c(as.list(setNames(estimate, term)), level = exp(estimate[1])))
    model <- if (name %in% names(builders)) builders[[name]](p) else fits[[name]]$model
    expect_equal(
      value_of(simulate(fits[[name]], 2, seed = 1)), value_of(simulate(model, 2, seed = 1)),
      label = name
    )
  }
})

test_that("a model that does not suit the pattern runs to its boundary, and still simulates", {
  cells <- as_pattern(spatstat.data::cells)
  redwood <- as_pattern(spatstat.data::redwood)
  cases <- list(
    list(cells, model_matern_cluster()), list(redwood, families$strauss$free),
    list(redwood, families$multiscale$free)
  )
  for (name in c("lgcp", "thomas", "shot_noise", "logistic", "chisq", "thinned")) {
    cases <- c(cases, list(list(cells, families[[name]]$free)))
  }
  for (case in cases) {
    found <- outcome(fit_process(case[[1]], case[[2]]))
    expect_match(found$warnings, "ran to the boundary", all = FALSE)
    expect_output(print(found$value), "ran to the boundary")
    expect_mean(counts_of(value_of(simulate(found$value, 50, seed = 1))), nrow(case[[1]]))
  }
})

test_that("scales far beyond the window give the right count, or the size of the error", {
  kernels <- list(kernel_gaussian(1e4), kernel_disc(1e4), kernel_cauchy(1e4))
  covariances <- list(cov_gaussian(1, 5), cov_sinc(1, 1), cov_hyperbolic(1, 1))
  models <- c(
    lapply(kernels, function(kernel) model_neyman_scott(5, kernel, 10)),
    lapply(kernels, function(kernel) model_shot_noise(10, 0, 0.2, kernel)),
    lapply(covariances, model_lgcp, intensity = 50),
    lapply(covariances, model_logistic, intensity = 100)
  )
  for (model in models) {
    expect_mean(counts_of(expect_no_warning(simulate(model, 200, seed = 1, grid = 32))), 50)
    expect_true(all(is.finite(numbers_in(value_of(short_posterior(pattern, model))))))
  }
  expect_warning(
    simulate_field(cov_sinc(1, 0.1), grid = 32, method = "circulant"), "in error by up to"
  )
})

test_that("requests beyond a limit are refused at once", {
  skip_unless_full()
  for (name in names(families)) {
    family <- families[[name]]
    expect_refusal(simulate(family$known, window = c(0, 1e5, 0, 1e5)), "limit is")
    expect_refusal(simulate(family$known, nsim = 1e7), "limit is")
    if (name %in% sampled_families) {
      expect_refusal(short_posterior(pattern, family$free, grid = 1e6), "limit is")
      expect_refusal(sample_posterior(pattern, family$free, draws = 1e8), "limit is")
    }
  }
  for (fit in fits) {
    for (verb in c(predict, residuals)) expect_refusal(verb(fit, grid = 1e6), "limit is")
  }
  expect_refusal(empty_space(pattern, grid = 1e6), "limit is")
  expect_refusal(smooth_intensity(pattern, grid = 1e6), "limit is")
})

test_that("a misspelt argument is named by every verb, and so is a broken `nsim`", {
  skip_unless_full()
  posterior <- function(family) value_of(short_posterior(pattern, family$free))
  results <- c(fits, lapply(families[sampled_families], posterior))
  for (result in results) {
    verbs <- c(predict, summary, simulate, envelope_test)
    if (inherits(result, "coxrs_fit")) {
      verbs <- c(verbs, coef, vcov, confint, tidy, glance, residuals, update, logLik, anova)
    }
    for (verb in verbs) expect_refusal(verb(result, sede = 1), "`sede`")
    expect_refusal(simulate(result, nsim = 2.5), "`nsim`")
  }
  for (family in families) expect_refusal(simulate(family$known, windw = 1), "`windw`")
  for (fit in fits) expect_refusal(fit_process(pattern, fit$specified, rmx = 1), "`rmx`")
})

test_that("every constructor refuses a negative value by name", {
  needs <- list(model_multiscale = list(range = 1), model_disc_overlap = list(breaks = 1:2))
  for (name in grep("^(cov|kernel|model)_", getNamespaceExports("coxrs"), value = TRUE)) {
    constructor <- getExportedValue("coxrs", name)
    positive <- c("variance", "scale", "intensity", "kappa", "beta", "gamma", "mu", "tau", "sigma")
    for (argument in intersect(names(formals(constructor)), positive)) {
      expect_refusal(do.call(constructor, c(setNames(list(-2), argument), needs[[name]])), argument)
    }
  }
})

test_that("every family gives the same results in a forked process", {
  skip_unless_full()
  skip_on_os("windows")
  run <- function(name) {
    family <- families[[name]]
    list(
      value_of(simulate(family$known, 3, seed = 1)),
      if (name %in% fitted_families) tidy(value_of(fit_process(pattern, family$free))),
      if (name %in% sampled_families) value_of(short_posterior(pattern, family$free))$draws
    )
  }
  expected <- lapply(names(families), run)
  expect_identical(parallel::mclapply(names(families), run, mc.cores = 2), expected)
})

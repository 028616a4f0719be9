# Simulated whale surveys, after the design of Waagepetersen's minke whale example: how often the
# 95% intervals of the likelihood fit and of the posterior cover the truth.
#
#   Rscript inst/bench/whales.R [surveys]

# Ten transects, 50 km long and 4.5 km apart, see about 52 whales. None is seen beyond 2 km.
whale_sea <- spatstat.geom::owin(c(0, 45), c(0, 50), unitname = "km")
whale_detection <- function(x, y) {
  distance <- abs(x %% 4.5 - 2.25)
  exp(-distance^2 / (2 * 0.7^2)) * (distance < 2)
}

whale_model <- function(kappa = NA, alpha = NA, scale = NA) {
  kernel <- coxrs::kernel_gaussian(scale, truncate = 3)
  coxrs::model_thinned(coxrs::model_shot_noise(kappa, alpha, tau = 1, kernel), whale_detection)
}

whale_truth <- c(kappa = 0.06, alpha = -2.4, scale = 0.6)

# For one survey: the estimates and the limits by each method.
whale_survey <- function(seed, draws = 300) {
  whales <- stats::simulate(
    do.call(whale_model, as.list(whale_truth)), seed = seed, window = whale_sea
  )
  priors <- list(alpha = coxrs::prior_normal(-2, 1), scale = coxrs::prior_uniform(0.1, 1.5))
  suppressWarnings({
    fit <- coxrs::fit_process(
      whales, whale_model(), method = "likelihood", draws = draws, seed = seed
    )
    post <- coxrs::sample_posterior(
      whales, whale_model(), priors = priors, grid = 16, draws = draws, keep = 0, seed = seed
    )
  })
  read <- function(table, columns) as.matrix(table[match(names(whale_truth), table$term), columns])
  list(
    likelihood = read(generics::tidy(fit), c("estimate", "conf.low", "conf.high")),
    bayes = read(as.data.frame(summary(post)), c("q50", "q2.5", "q97.5"))
  )
}

if (sys.nframe() == 0) {
  surveys <- lapply(seq_len(as.integer(c(commandArgs(TRUE), 100)[1])), function(seed) {
    message("Survey ", seed)
    whale_survey(seed)
  })
  for (method in c("likelihood", "bayes")) {
    column <- function(k) t(vapply(surveys, function(survey) survey[[method]][, k], whale_truth))
    covered <- t(t(column(2)) < whale_truth & t(column(3)) > whale_truth)
    writeLines(method)
    print(rbind(
      truth = whale_truth, median = apply(column(1), 2, stats::median),
      coverage = colMeans(covered, na.rm = TRUE), no_interval = colMeans(is.na(covered))
    ), digits = 3)
  }
}

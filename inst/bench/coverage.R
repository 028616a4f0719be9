# The share of simulated patterns whose 95% intervals hold the true value.
#
#   Rscript inst/bench/coverage.R [patterns]

library(coxrs)

count <- as.integer(c(commandArgs(trailingOnly = TRUE), 200)[1])
wave <- spatstat.geom::as.im(
  function(x, y) sin(9 * x) * cos(7 * y), spatstat.geom::owin(), dimyx = 32
)
level <- 500 * exp(0.7 * wave)
trend <- c(`(Intercept)` = log(500), wave = 0.7)
cases <- list(
  thomas = list(
    model_thomas(50, 0.02, intensity = level), model_thomas(), c(kappa = 50, scale = 0.02)
  ),
  lgcp = list(
    model_lgcp(level, cov_exponential(1, 0.04)), model_lgcp(), c(variance = 1, scale = 0.04)
  )
)

for (name in names(cases)) {
  truth <- c(trend, cases[[name]][[3]])
  holds <- function(limits, terms) limits[terms, 1] < truth[terms] & truth[terms] < limits[terms, 2]
  patterns <- as_ppp_list(simulate(cases[[name]][[1]], count, seed = 1))
  covered <- mapply(function(pattern, seed) {
    fit <- suppressWarnings(fit_process(pattern ~ wave, cases[[name]][[2]], rmax = 0.12))
    bootstrap <- suppressWarnings(confint(fit, method = "bootstrap", nsim = 79, seed = seed))
    c(sandwich = holds(confint(fit), names(trend)), bootstrap = holds(bootstrap, names(truth)))
  }, patterns, 1 + seq_len(count))
  cat(name, "\n")
  print(rowMeans(covered))
}

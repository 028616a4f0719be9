# Time and peak memory of large jobs, each in a fresh R process. It reads /proc, so it needs Linux.
#
#   Rscript inst/bench/memory.R [pattern]

library(coxrs)

uniform <- function(n) simulate(model_poisson(1), n = n, seed = 1)
pines <- with(spatstat.data::finpines, spatstat.geom::ppp((x + 5) / 10, (y + 8) / 10))
pine_model <- model_lgcp(126, cov_exponential(1.91, 1 / 33))

jobs <- alist(
  nothing = NULL,
  k_million = k_function(uniform(1e6), seq(0, 0.02, length.out = 513), "isotropic"),
  g_million = pair_correlation(uniform(1e6), seq(0, 0.02, length.out = 513)),
  simulate_lgcp_200 = simulate(
    model_lgcp(mean = 6, cov = cov_exponential(1, 0.05)), 200, grid = 256
  ),
  envelope_999 = with(
    list(bei = spatstat.data::bei, covariates = spatstat.data::bei.extra),
    envelope_test(fit_process(bei ~ elev + grad, model_lgcp(), covariates), "L")
  ),
  simulate_thomas_1000 = simulate(model_thomas(500, 0.01, 20), 1000),
  fit_100000 = lapply(c("contrast", "composite", "clik2", "palm"), function(method) {
    fit_process(simulate(model_thomas(5000, 0.002, 20), seed = 1) ~ x, model_thomas(), NULL, method)
  }),
  posterior_512 = predict(sample_posterior(pines ~ 1, pine_model, grid = 512, draws = 250))
)

arguments <- commandArgs(trailingOnly = TRUE)
if (identical(arguments[1], "--job")) {
  options(coxrs.threads = 2)
  seconds <- system.time(eval(jobs[[arguments[2]]]))[["elapsed"]]
  peak <- as.numeric(gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE)))
  cat(sprintf("%-24s %7.2f s %6.0f MB\n", arguments[2], seconds, peak / 1000))
} else {
  script <- sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))
  for (job in grep(c(arguments, "")[1], names(jobs), value = TRUE)) {
    system2(file.path(R.home("bin"), "Rscript"), c(script, "--job", job))
  }
}

# The bias that the default grid leaves in variance / scale, which is what a pattern determines
# best, and the share of cells whose 95% intervals hold the true intensity. Patterns are simulated
# on cells that are an eighth as wide.
#
#   Rscript inst/bench/cells.R [patterns] [scale]

library(coxrs)

given <- as.numeric(commandArgs(trailingOnly = TRUE))
count <- c(given, 30)[1]
scale <- c(given[-1], 0.125)[1]
model <- model_lgcp(2000, cov_exponential(1.5, scale))

one <- function(seed) {
  pattern <- simulate(model, grid = 512, keep_intensity = TRUE, seed = seed)
  post <- suppressWarnings(
    sample_posterior(pattern ~ 1, model_lgcp(), chains = 2, draws = 150, keep = 0, seed = seed)
  )
  map <- predict(post)
  fine <- simulated_intensity(pattern)
  cell <- ceiling(fine$x * post$grid$nx) + post$grid$nx * floor(fine$y * post$grid$ny)
  truth <- tapply(fine$value, cell, mean)
  c(
    cells = post$grid$nx,
    ratio = mean(post$draws[, "variance"] / post$draws[, "scale"]) / (1.5 / scale),
    coverage = mean(map$q2.5 < truth & truth < map$q97.5)
  )
}

results <- vapply(seq_len(count), one, numeric(3))
print(rbind(mean = rowMeans(results), se = apply(results, 1, stats::sd) / sqrt(count)), digits = 3)

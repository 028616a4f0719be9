# How often 95% forecasts hold the truth. Each pattern has eight periods of about 100 points, and is
# simulated on cells that are eight times as fine as those that are sampled.
#
#   Rscript inst/bench/forecasts.R [patterns]

library(coxrs)

trend <- function(x, y, t) 60 * exp(x + 0.3 * sin(t))
truth <- model_lgcp(trend, cov_space_time(cov_exponential(1, 0.15), time_scale = 3))
slope <- spatstat.geom::as.im(function(x, y) x, spatstat.geom::owin(), dimyx = 48)
regions <- list(window = c(0, 1, 0, 1), corner = c(0, 0.25, 0, 0.25))
side <- 12

# For the period that is so far `ahead`: whether the intervals hold each region's expected count and
# the count itself, and the share of cells whose intervals hold their intensity.
covered <- function(ahead, post, whole) {
  time <- 7.5 + ahead
  fine <- simulated_intensity(whole)
  fine <- fine[fine$time == time, ]
  true <- c(tapply(fine$value, list(ceiling(side * fine$x), ceiling(side * fine$y)), mean))
  map <- predict(post, time = time)
  totals <- abundance(post, regions, time = time)
  expected <- c(mean(fine$value), mean(fine$value[fine$x < 0.25 & fine$y < 0.25]) / 16)
  counts <- stats::quantile(table(simulate(post, 400, time = time)$sim), c(0.025, 0.975))
  count <- sum(abs(whole$time - time) < 0.5)
  c(
    stats::setNames(totals$q2.5 < expected & expected < totals$q97.5, names(regions)),
    count = counts[[1]] <= count && count <= counts[[2]],
    cells = mean(map$q2.5 < true & true < map$q97.5)
  )
}

one <- function(seed) {
  set.seed(seed)
  whole <- simulate(truth, breaks = 0:11, grid = 8 * side, keep_intensity = TRUE)
  seen <- as.data.frame(whole)[whole$time < 8, c("x", "y", "time")]
  data <- list(events = space_time(seen, "time", 0:8, regions$window))
  post <- suppressWarnings(sample_posterior(
    events ~ slope + sin(t), model_lgcp(cov = cov_space_time()), data, grid = side,
    cells = "average", chains = 2, draws = 200, warmup = 60
  ))
  c(one = covered(1, post, whole), three = covered(3, post, whole))
}

count <- as.numeric(c(commandArgs(trailingOnly = TRUE), 200)[1])
results <- t(vapply(seq_len(count), one, numeric(8)))
print(rbind(mean = colMeans(results), se = apply(results, 2, stats::sd) / sqrt(count)), 3)

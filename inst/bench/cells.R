# The bias that the default grid leaves in variance / scale, which is what a pattern determines
# best, and the share of cells whose 95% intervals hold the true intensity. Patterns are simulated
# on cells that are an eighth as wide.
#
#   Rscript inst/bench/cells.R [patterns] [case]

library(coxrs)

in_square <- function(scale) {
  list(model = model_lgcp(2000, cov_exponential(1.5, scale)), formula = pattern ~ 1)
}

# The gorillas' window and covariates, and a model that `estimate(formula, data)` finds for them.
like_gorillas <- function(estimate) {
  formula <- pattern ~ elevation + vegetation + slopeangle + heat + waterdist
  data <- as.list(spatstat.data::gorillas.extra)
  nests <- unique(spatstat.geom::unmark(spatstat.data::gorillas))
  list(
    model = estimate(formula, c(data, list(pattern = nests))), formula = formula, data = data,
    window = spatstat.geom::Window(nests)
  )
}

cases <- alist(
  short_scale = in_square(0.03),
  long_scale = in_square(0.125),
  gorillas_contrast = like_gorillas(function(formula, data) {
    fit_process(formula, model_lgcp(), data)$model
  }),
  gorillas_posterior = like_gorillas(function(formula, data) {
    sample_posterior(formula, model_lgcp(), data, ess = 100, seed = 1)$model
  })
)

# A field with a large variance gives counts of every size, so only those like real ones are kept.
simulate_case <- function(case, seed) {
  for (attempt in seq_len(100)) {
    pattern <- simulate(
      case$model, window = case$window, grid = 512, keep_intensity = TRUE,
      seed = 100 * seed + attempt
    )
    if (nrow(pattern) >= 200 && nrow(pattern) <= 5000) break
  }
  pattern
}

judge <- function(seed, case) {
  pattern <- simulate_case(case, seed)
  data <- c(case$data, list(pattern = pattern))
  post <- suppressWarnings(sample_posterior(
    case$formula, model_lgcp(), data, chains = 2, draws = 200, keep = 0, seed = seed
  ))
  map <- predict(post)
  fine <- simulated_intensity(pattern)
  frame <- spatstat.geom::Frame(post$window)
  cell <- function(at) {
    floor((at$x - frame$xrange[1]) / diff(frame$xrange) * post$grid$nx) +
      post$grid$nx * floor((at$y - frame$yrange[1]) / diff(frame$yrange) * post$grid$ny)
  }
  truth <- tapply(fine$value, factor(cell(fine), cell(map)), mean)
  true <- case$model$part$parameters
  c(
    cells = post$grid$nx,
    ratio = mean(post$draws[, "variance"] / post$draws[, "scale"]) * true[["scale"]] /
      true[["variance"]],
    coverage = mean(map$q2.5 < truth & truth < map$q97.5, na.rm = TRUE)
  )
}

given <- commandArgs(trailingOnly = TRUE)
count <- as.numeric(c(given, 30)[1])
for (name in grep(c(given[-1], "")[1], names(cases), value = TRUE)) {
  results <- vapply(seq_len(count), judge, numeric(3), eval(cases[[name]]))
  cat(name, "\n")
  print(rbind(mean = rowMeans(results), se = apply(results, 1, stats::sd) / sqrt(count)), 3)
}

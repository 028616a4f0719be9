# How often the 95% intervals of abundances and of a smooth hold the truth, and how often
# cross-validation picks the true model. Patterns are simulated on cells far finer than those that
# are sampled.
#
#   Rscript inst/bench/questions.R [patterns] [case]

library(coxrs)
geom <- asNamespace("spatstat.geom")

image_of <- function(f) geom$as.im(f, geom$owin(), dimyx = 128)
data <- list(
  height = image_of(function(x, y) 0.5 * sin(9 * x) * cos(7 * y) + 0.5 * cos(13 * x + 5 * y)),
  decoy = image_of(function(x, y) sin(11 * y - 4 * x))
)
hump <- function(height) 1.5 * exp(-4 * (height - 0.2)^2)
regions <- list(
  window = geom$owin(), half = geom$owin(poly = list(x = c(0, 1, 0), y = c(0, 0, 0.9))),
  disc = geom$disc(0.1, c(0.6, 0.6)), plot = geom$owin(c(150, 154) / 512, c(350, 354) / 512)
)

posterior_of <- function(pattern, terms, model, seed, ...) {
  formula <- stats::reformulate(terms, "pattern")
  data$pattern <- pattern
  suppressWarnings(sample_posterior(formula, model, data, seed = seed, ...))
}

# Whether each region's interval holds its total, and the share of a curve that its intervals hold.
coverage <- function(truth, terms, model) {
  function(seed) {
    pattern <- simulate(truth, grid = 512, keep_intensity = TRUE, seed = seed)
    post <- posterior_of(pattern, terms, model, seed, chains = 2, draws = 250)
    fine <- simulated_intensity(pattern)
    true <- vapply(regions, function(region) {
      sum(fine$value[geom$inside.owin(fine$x, fine$y, region)]) / 512^2
    }, 0)
    totals <- suppressMessages(suppressWarnings(abundance(post, regions)))
    covered <- totals$q2.5 < true & true < totals$q97.5
    if (terms == "height") {
      return(covered)
    }
    curve <- effect_curve(post, "height")
    effect <- hump(curve$value) - hump(mean(data$height))
    c(covered, smooth = mean(curve$lower < effect & effect < curve$upper))
  }
}

# Whether each of some candidates, which are lists of terms and a model, has the best score.
choice <- function(truth, candidates, ...) {
  function(seed) {
    pattern <- simulate(truth, grid = 512, seed = seed)
    scores <- lapply(candidates, function(candidate) {
      post <- posterior_of(
        pattern, candidate[[1]], candidate[[2]], seed, grid = 32, chains = 2, draws = 150
      )
      suppressWarnings(cross_validate(post, 3, seed = seed, ...))
    })
    best <- do.call(compare_models, scores)$model[1]
    stats::setNames(names(candidates) == best, names(candidates))
  }
}

sloping <- 400 * exp(data$height)
field <- cov_exponential(1, 0.08)
families <- list(
  poisson = list("height", model_poisson()), lgcp = list("height", model_lgcp()),
  thomas = list("height", model_thomas())
)
trends <- lapply(c(none = "1", decoy = "decoy", height = "height"), list, model_lgcp())
thomas <- model_thomas(25, 0.03, intensity = sloping)

cases <- list(
  cover_lgcp = coverage(model_lgcp(250 * exp(hump(data$height)), field), "s(height)", model_lgcp()),
  cover_thomas = coverage(thomas, "height", model_thomas()),
  pick_lgcp = choice(model_lgcp(sloping, field), families, method = "thinning", blocks = 400),
  pick_thomas = choice(thomas, families, method = "thinning", blocks = 400),
  pick_trend = choice(model_lgcp(sloping, field), trends)
)

given <- commandArgs(trailingOnly = TRUE)
count <- as.numeric(c(given, 100)[1])
for (name in grep(c(given[-1], "")[1], names(cases), value = TRUE)) {
  results <- do.call(rbind, lapply(seq_len(count), cases[[name]]))
  cat(name, "\n")
  print(rbind(mean = colMeans(results), se = apply(results, 2, stats::sd) / sqrt(count)), 3)
}

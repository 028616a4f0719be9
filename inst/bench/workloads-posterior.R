# Posteriors. The cost is the time per effective draw of the slowest quantity, warm-up included.

script <- file.path(here, "numpyro_lgcp.py")

# Runs the NumPyro script, and returns a function that reads a number from what it printed.
numpyro <- function(job) {
  python <- Sys.getenv("COXRS_PYTHON")
  if (python != "") {
    output <- system2(python, c(script, job), stdout = TRUE)
    writeLines(output)
    function(before) {
      line <- grep(before, output, value = TRUE)
      as.numeric(sub(paste0(".*", before, " ([0-9.e-]+).*"), "\\1", line))
    }
  }
}

pines <- ppp((finpines$x + 5) / 10, (finpines$y + 8) / 10)

# The peer's cells: the 40 busiest, and every 41st.
pine_cells <- local({
  counts <- tabulate(1 + floor(64 * pines$x) + 64 * floor(64 * pines$y), 4096)
  cells <- c(order(-counts)[1:40] - 1, seq(0, 4095, by = 41))
  data.frame(x = (cells %% 64 + 0.5) / 64, y = (cells %/% 64 + 0.5) / 64)
})

workloads$posterior_pines <- list(
  ours = function() {
    model <- model_lgcp(126, cov_exponential(1.91, 1 / 33))
    sample_posterior(pines ~ 1, model, grid = 64, monitor = pine_cells)
  },
  yield = function(post) min(summary(post)$ess_bulk),
  peer = function() {
    read <- numpyro("pines")
    if (!is.null(read)) list(cost = 1 / read("per second"), total = read("total: mean"))
  },
  gap = function(post, peer) abs(summary(post)$mean[1] / peer$total - 1), tolerance = 0.01
)

# The peer's model: its nearly flat priors on the trend are flat here. `gap` is the largest
# difference between the posterior means, in posterior standard deviations.
forest_terms <- c("elev", "grad", "variance", "scale")

workloads$posterior_forest <- list(
  ours = function() {
    priors <- list(
      `(Intercept)` = prior_flat(), elev = prior_flat(), grad = prior_flat(),
      variance = prior_lognormal(0, 1), scale = prior_lognormal(log(50), 0.5)
    )
    sample_posterior(bei ~ elev + grad, model_lgcp(), bei.extra, priors, grid = c(100, 50))
  },
  yield = function(post) min(summary(post)$ess_bulk),
  peer = function() {
    read <- numpyro("bei")
    if (!is.null(read)) {
      list(
        cost = 1 / min(read("per second")), means = vapply(paste0(forest_terms, ": mean"), read, 0)
      )
    }
  },
  gap = function(post, peer) max(with(summary(post)[2:5, ], abs(mean - peer$means) / sd)),
  tolerance = 0.25
)

# These show how the cost per effective draw grows with the cells and the types.
pine_models <- list(fixed = model_lgcp(126, cov_exponential(1.91, 1 / 33)), full = model_lgcp())

for (kind in names(pine_models)) {
  for (cells in c(128, 256, 512)) {
    workloads[[paste0("scaling_", kind, "_", cells)]] <- alone(
      sample_posterior, pines ~ 1, pine_models[[kind]], grid = cells, draws = 250, keep = 0
    )
  }
}

workloads$scaling_urkiola <- alone(sample_posterior, urkiola ~ 1, model_multi_lgcp(), ess = 400)
workloads$scaling_lansing <- alone(sample_posterior, lansing ~ 1, model_multi_lgcp(), draws = 250)

# Posteriors. The cost is the time per effective draw of the slowest quantity, warm-up included.

# Runs the NumPyro script, and returns a function that reads a number from what it printed.
numpyro <- function(job, script = file.path(here, "numpyro_lgcp.py")) {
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

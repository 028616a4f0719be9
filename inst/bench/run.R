# Times each workload beside its peer, and checks that their answers agree.
#
#   Rscript inst/bench/run.R [pattern]
#
# `pattern` picks workloads by name. The posterior's peer needs a Python with numpyro, which is
# named by the environment variable COXRS_PYTHON; without it, only coxrs's figure is given. The
# `latent` workloads need TMB and a C++ compiler.

options(warn = 1)
library(coxrs)
suppressPackageStartupMessages(library(spatstat))

here <- dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE)))
workloads <- list()

# A call for a posterior that has no peer. Its cost is the time per effective draw.
alone <- function(f, ...) {
  arguments <- list(...)
  list(
    ours = function() do.call(f, arguments), yield = function(post) min(summary(post)$ess_bulk),
    tolerance = NA
  )
}

for (file in list.files(here, "^workloads-", full.names = TRUE)) source(file)

# The result of `f`, and the median of its times over as many runs as fit in `budget` seconds.
timed <- function(f, budget = 3) {
  seconds <- numeric()
  while (sum(seconds) < budget && length(seconds) < 15) {
    set.seed(length(seconds) + 1)
    gc()
    start <- Sys.time()
    result <- f()
    seconds <- c(seconds, as.numeric(Sys.time() - start, units = "secs"))
  }
  list(result = result, seconds = stats::median(seconds))
}

# A workload's cost is its time, or its time per unit of `yield` such as an effective draw. One
# with no `tolerance` has no peer. Its `prepare` is not timed.
measure <- function(name, workload) {
  if (!is.null(workload$prepare)) workload$prepare()
  ours <- lapply(c(two = 2, one = if (!is.na(workload$tolerance)) 1), function(threads) {
    options(coxrs.threads = threads)
    run <- timed(workload$ours, c(workload$budget, 3)[1])
    run$whole <- run$seconds
    if (!is.null(workload$yield)) run$seconds <- run$seconds / workload$yield(run$result)
    run
  })
  peer <- if (is.na(workload$tolerance)) list(seconds = NA) else timed(workload$peer, 6)
  if (!is.null(workload$yield) && !is.na(workload$tolerance)) {
    peer$seconds <- c(peer$result$cost, NA)[1]
  }
  gap <- if (is.na(peer$seconds)) NA else workload$gap(ours$two$result, peer$result)
  row <- data.frame(
    workload = name, peer = peer$seconds, two_threads = ours$two$seconds,
    one_thread = c(ours$one$seconds, NA)[1], ratio = peer$seconds / ours$two$seconds,
    call = ours$two$whole, gap = gap, agree = gap <= workload$tolerance
  )
  message(paste(names(row), format(row, digits = 3), collapse = ", "))
  row
}

chosen <- grep(c(commandArgs(trailingOnly = TRUE), "")[1], names(workloads), value = TRUE)
results <- do.call(rbind, unname(Map(measure, chosen, workloads[chosen])))
print(format(results, digits = 3), row.names = FALSE)
quit(status = as.integer(!all(results$agree, na.rm = TRUE)))

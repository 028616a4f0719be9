source(system.file("bench", "calibration.R", package = "coxrs"), local = TRUE)

# Other tests check the surveys, the replicates and the periods more sharply, and in less time.
for (name in names(Filter(function(case) is.null(case$observe), calibration_cases))) {
  test_that(paste("the ranks of the true parameters are uniform:", name), {
    skip_unless_full()
    if (name == "spline") skip_if_not_installed("mgcv")
    ranks <- calibration_ranks(calibration_cases[[name]], 40, draws = 40, warmup = 50)
    expect_mean(cbind(ranks, (ranks - 0.5)^2), rep(c(1 / 2, 1 / 12), each = ncol(ranks)))
  })
}

# Envelopes. `gap` is the largest relative difference between the observed curves.

forest_r <- seq(0, 125, length.out = 513)
forest_fit <- fit_process(bei ~ 1, model_lgcp())
forest_kppm <- kppm(bei ~ 1, "LGCP")

workloads$envelope_bei <- list(
  ours = function() envelope_test(forest_fit, "L", nsim = 39, type = "pointwise", r = forest_r),
  peer = function() {
    utils::capture.output(
      test <- envelope(forest_kppm, Lest, 39, r = forest_r, correction = "trans", verbose = FALSE)
    )
    test
  },
  gap = function(ours, peer) max(abs(ours$observed / peer$obs - 1)[-(1:20)]), tolerance = 1e-3
)

# Fits. `gap` is the largest relative difference in kappa and scale.

cluster_gap <- function(ours, peer) max(abs(tidy(ours)$estimate[4:5] / peer$clustpar - 1))

# The peer rescales the inhomogeneous K by the sum of the reciprocal intensities, unless told not
# to.
workloads$fit_thomas <- list(
  ours = function() {
    fit <- fit_process(bei ~ elev + grad, model_thomas(), bei.extra, correction = "isotropic")
    confint(fit)
    fit
  },
  peer = function() {
    fit <- kppm(bei ~ elev + grad, "Thomas", data = bei.extra, statargs = list(renormalise = FALSE))
    confint(fit)
    fit
  },
  gap = cluster_gap, tolerance = 0.02
)

# The peer integrates on 128 pixels a side, which puts its kappa 7% from its own value on 512. So
# the answers are compared on the finer pixels, and the peer is timed on its default ones.
peer_clik2 <- function() {
  kppm(
    bei ~ elev + grad, "Thomas",
    data = bei.extra, method = "clik2", rmax = 100, weightfun = function(d) as.numeric(d <= 100)
  )
}

workloads$fit_clik2 <- list(
  ours = function() fit_process(bei ~ elev + grad, model_thomas(), bei.extra, "clik2", rmax = 100),
  peer = peer_clik2,
  gap = function(ours, peer) {
    before <- spatstat.options(npixel = 512)
    on.exit(spatstat.options(before))
    cluster_gap(ours, peer_clik2())
  },
  tolerance = 0.02
)

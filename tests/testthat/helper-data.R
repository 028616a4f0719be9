# A parallel worker reads this before it attaches R's default packages.
library(stats)
library(utils)

bei <- spatstat.data::bei
bei_extra <- spatstat.data::bei.extra
pines <- with(spatstat.data::finpines, spatstat.geom::ppp((x + 5) / 10, (y + 8) / 10))
pine_model <- model_lgcp(126, cov_exponential(1.91, 1 / 33))

ppp <- spatstat.geom::ppp
owin <- spatstat.geom::owin
as_im <- spatstat.geom::as.im
as_ppp <- spatstat.geom::as.ppp
area <- spatstat.geom::area.owin

# One window of each awkward kind, all within the unit square.
windows <- local({
  holed <- owin(poly = list(
    list(x = c(0, 0.7, 0.62, 0.3, 0.05), y = c(0, 0.05, 0.8, 1, 0.6)),
    list(x = c(0.2, 0.25, 0.45, 0.4), y = c(0.3, 0.55, 0.5, 0.25)),
    list(x = c(0.8, 1, 0.9), y = c(0.2, 0.3, 0.9))
  ))
  angles <- 2 * pi * (1:2000) / 2000
  radii <- 0.42 + 0.05 * sin(23 * angles)
  list(
    rectangle = owin(c(0, 1), c(0, 0.6)),
    holed = holed,
    wiggly = owin(poly = list(x = 0.5 + radii * cos(angles), y = 0.5 + radii * sin(angles))),
    strip = owin(poly = list(x = c(0, 0.02, 1, 0.98), y = c(0.02, 0, 0.88, 0.9))),
    mask = spatstat.geom::as.mask(holed, dimyx = c(24, 31))
  )
})

uniform_pattern <- function(n, window = owin(), seed = 1) {
  frame <- spatstat.geom::Frame(window)
  withr::with_seed(seed, spatstat.geom::runifrect(200 * n, frame))[window][1:n]
}

counts_of <- function(patterns) as.vector(table(patterns$sim))

# Surfaces continued beyond a window, for processes that are simulated with a margin.

expanded_frame <- function(window, margin) {
  limits <- window_frame(window) + c(-1, 1, -1, 1) * margin
  spatstat.geom::owin(limits[1:2], limits[3:4], unitname = window$units)
}

# A surface laid on `window`, and continued over `region` by its nearest values.
lay_around <- function(surface, window, region) {
  if (identical(window, region) || is.numeric(surface)) {
    return(lay_surface(surface, region, "beta"))
  }
  laid <- lay_surface(surface, window, "beta")
  sites <- make_sites(surface_sources(surface), window)
  middles <- expand.grid(
    lapply(sites$tiling, function(breaks) (breaks[-1] + breaks[-length(breaks)]) / 2)
  )
  nearest <- spatstat.geom::nncross(
    make_ppp(middles, region), make_ppp(sites[c("x", "y")], region), what = "which"
  )
  laid$values <- laid$values[sites$tiles[nearest]]
  frame <- window_frame(region)
  laid$x[c(1, length(laid$x))] <- frame[1:2]
  laid$y[c(1, length(laid$y))] <- frame[3:4]
  replace(laid, "total", sum(laid$values * outer(diff(laid$x), diff(laid$y))))
}

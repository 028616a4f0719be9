# Surfaces continued beyond a window, for processes that are simulated with a margin.

expanded_frame <- function(window, margin) {
  limits <- window_frame(window) + c(-1, 1, -1, 1) * margin
  in_space(spatstat.geom::owin(limits[1:2], limits[3:4]), space_of(window))
}

# A surface laid on `window`, and continued over `region` by its nearest values.
lay_around <- function(surface, window, region) {
  if (identical(window, region) || is.numeric(surface)) {
    return(lay_surface(surface, region, "beta"))
  }
  # An outline leaves large tiles, whose nearest values would say little of the margin beside them.
  has_outline <- any(vapply(surface_sources(surface), inherits, TRUE, "owin"))
  if (has_outline) surface <- surface_product(surface, function(x, y) rep(1, length(x)))
  laid <- lay_surface(surface, window, "beta")
  inner <- sites_on(laid$partition, window, NULL)
  outer <- sites_on(with_margin(laid$partition, window_frame(region)), region, NULL)
  nearest <- spatstat.geom::nncross(
    make_ppp(outer[c("x", "y")], region), make_ppp(inner[c("x", "y")], region), what = "which"
  )
  laid_values(laid$values[inner$elements[nearest]], outer)
}

# A partition with one more tile on every side, out to `frame`.
with_margin <- function(partition, frame) {
  if (length(partition$patches) > 0) {
    tiles <- seq(1, length(partition$patches), by = 7)
    across <- length(partition$x) - 1
    rows <- partition$patches[tiles] %/% across
    partition$patches[tiles] <- partition$patches[tiles] + 2 * rows + across + 3
  }
  partition$x <- c(frame[1], partition$x, frame[2])
  partition$y <- c(frame[3], partition$y, frame[4])
  partition
}

cells <- spatstat.data::amacrine
r <- seq(0, 0.2, length.out = 21) + c(0, rep(1e-7, 20))

test_that("cross K agrees with spatstat, with both ends of isotropic circles combined", {
  reference <- function(i, j, correction) {
    spatstat.explore::Kcross(cells, i, j, r = r, correction = correction)[[3]]
  }
  ours <- function(correction) k_function(cells, r, correction, types = c("on", "off"))$value
  for (correction in c("translation", "none")) {
    expect_equal(ours(correction), reference("on", "off", correction))
  }
  parts <- split(cells)
  around <- function(r) rowSums(spatstat.geom::crossdist(parts$on, parts$off) <= r)
  depth <- spatstat.geom::bdist.points(parts$on)
  retained <- vapply(r, function(r) mean(around(r)[depth >= r]), 0)
  expect_equal(ours("border"), retained * area(cells$window) / parts$off$n)
  share <- mean(cells$marks == "off")
  both <- share * reference("on", "off", "iso") + (1 - share) * reference("off", "on", "iso")
  expect_equal(ours("isotropic"), both)
})

test_that("the four cross sums add up to the whole pattern's", {
  pairs <- list(c("on", "on"), c("on", "off"), c("off", "on"), c("off", "off"))
  for (correction in c("translation", "periodic")) {
    g <- function(types) {
      pair_correlation(cells, r, correction, 1 + cells$x, types, bandwidth = 0.02)$value
    }
    expect_equal(Reduce(`+`, lapply(pairs, g)), g(NULL))
  }
  by_type <- list(off = 100, on = function(x, y) 50 + 0 * x)
  expect_equal(
    l_function(cells, r, types = c("on", "off"), intensity = by_type),
    l_function(cells, r, types = c("on", "off"), intensity = c(100, 50)[cells$marks])
  )
  expect_refusal(k_function(cells, types = c("on", "of")), "`types` must be \"off\" or \"on\"")
  expect_refusal(k_function(pines, types = c("a", "b")), "factor mark")
})

test_that("a sector counts the neighbours in its directions", {
  pattern <- uniform_pattern(200)
  steps <- outer(pattern$x, pattern$x, "-") + 1i * outer(pattern$y, pattern$y, "-")
  for (angles in list(c(20, 75), c(300, 30), c(-100, 200))) {
    width <- diff(angles) %% 360
    counted <- (Arg(steps) * 180 / pi - angles[1]) %% 360 < width & Mod(steps) <= 0.2 & steps != 0
    expected <- sum(counted / (1 - abs(Re(steps))) / (1 - abs(Im(steps)))) / (200 * 199)
    curve <- k_function(pattern, 0.2, angles = angles)
    expect_equal(c(curve$value, curve$poisson), c(expected, 0.04 * pi * width / 360))
    expect_equal(l_function(pattern, 0.2, angles = angles)$value, sqrt(expected * 360 / width / pi))
  }
  quarters <- sapply(0:3, function(k) k_function(bei, 1:9, "iso", angles = 90 * (k + 0:1))$value)
  expect_equal(rowSums(quarters), k_function(bei, 1:9, "iso")$value)
  expect_refusal(k_function(pattern, angles = 30), "`angles`")
})

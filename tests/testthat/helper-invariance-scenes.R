# The scenes that the invariance suite computes on, and the changes to them that must not matter.

ring <- function(x, y) list(x = x, y = y)
box <- function(x, y) ring(x[c(1, 2, 2, 1)], y[c(1, 1, 2, 2)])

# Each part of a window is within 10 of a multiple of 20 along x, so that the parts can be moved
# apart.
scene_rings <- list(
  holed = list(
    ring(c(0, 9, 10, 6, 0.5), c(0, 0.5, 8, 10, 7)), ring(c(2, 3, 6, 5), c(3, 6, 6.5, 2.5)),
    box(c(20, 28), c(1, 9)), lapply(box(c(23, 25), c(2, 7)), rev)
  ),
  thin = list(
    ring(c(0, 1, 9, 8), c(0, 0, 50, 50)), ring(c(28, 29, 21, 20), c(0, 0, 50, 50))
  ),
  scattered = list(
    box(c(0, 5), c(0, 5)), ring(c(23, 27, 24, 20), c(1, 4, 8, 5)), box(c(41, 46), c(2, 7)),
    box(c(3, 8), c(20, 25))
  )
)

# A road, whose edges are those of pixels that are a half wide.
road_rings <- lapply(c(0, 20, 40), function(left) box(left + c(-1, 11), c(3.5, 4.5)))

# Simulated points in clusters, which are denser on the road and up the slope. A few more make
# sure that the road has some.
new_scene <- function(shape, count, scale = 0.2) {
  window <- owin(poly = scene_rings[[shape]])
  road <- owin(poly = road_rings)
  slope <- function(x, y) sin(x %% 20 / 3) + y / 25
  trend <- function(x, y) exp(0.5 * slope(x, y) + (abs(y - 4) < 0.5))
  level <- count / area(window) / 2
  model <- model_thomas(level / 3, scale, intensity = function(x, y) level * trend(x, y))
  points <- rbind(
    as.data.frame(simulate(model, window = window, seed = 1)),
    as.data.frame(simulate(model_poisson(1), window = window[road], n = 4, seed = 1))
  )
  types <- factor(rep_len(c("a", "b", "a"), nrow(points)))
  list(
    pattern = ppp(points$x, points$y, window = window, marks = types), unit = 1,
    data = list(slope = slope, road = road, land = window), at = points[1:8 * 5, c("x", "y")],
    terms = ~ slope + road + offset(log(land)), region = road,
    ends = points[1:8 * 5, c("x", "y")] + rep(c(0.02, 0.2), each = 8),
    areas = Map(function(left, bottom) {
      owin(poly = box(left + c(-1, 11), bottom + c(0, 2.1)))
    }, rep(c(0, 20, 40), each = 4), c(0, 2.1, 4.2, 6.3))
  )
}

# The scene under a map of the plane and its inverse, which take and give complex numbers.
moved <- function(scene, forth, back, unit = 1) {
  move <- function(points) {
    to <- forth(complex(real = points$x, imaginary = points$y))
    list(x = Re(to), y = Im(to))
  }
  mirrors <- Im(Conj(forth(1) - forth(0)) * (forth(1i) - forth(0))) < 0
  outline <- function(window) {
    rings <- lapply(window$bdry, function(ring) lapply(move(ring), if (mirrors) rev else identity))
    owin(poly = rings, check = FALSE)
  }
  slope <- scene$data$slope
  scene$data <- list(
    slope = function(x, y) {
      from <- back(complex(real = x, imaginary = y))
      slope(Re(from), Im(from))
    },
    road = outline(scene$data$road), land = outline(scene$data$land)
  )
  scene$region <- scene$data$road
  scene$areas <- lapply(scene$areas, outline)
  scene$ends <- as.data.frame(move(scene$ends))
  points <- move(scene$pattern)
  scene$pattern <- ppp(points$x, points$y, window = scene$data$land, marks = scene$pattern$marks)
  replace(scene, c("at", "unit"), list(as.data.frame(move(scene$at)), unit))
}

spread <- function(scene, gap) {
  moved(
    scene, function(z) z + gap * ((Re(z) + 5) %/% 20),
    function(z) z - gap * ((Re(z) + 5) %/% (20 + gap))
  )
}

with_road <- function(scene, road) {
  scene$data$road <- road
  scene
}

on_road <- function(x, y) abs(y - 4) < 0.5
road_image <- function(side) as_im(on_road, owin(c(-1, 51), c(-1, 51)), eps = side)

invariance_changes <- list(
  shifted = function(s) {
    moved(s, function(z) z + (625000 + 1011000i), function(z) z - (625000 + 1011000i))
  },
  rotated = function(s) moved(s, function(z) z * exp(0.7i), function(z) z * exp(-0.7i)),
  reflected = function(s) moved(s, function(z) -Conj(z), function(z) -Conj(z)),
  rescaled = function(s) moved(s, function(z) z * 1000, function(z) z / 1000, unit = 1000),
  apart = function(s) spread(s, 30),
  far_apart = function(s) spread(s, 5000),
  empty_land = function(s) {
    s$pattern$window <- spatstat.geom::Frame(s$pattern)
    s
  },
  as_function = function(s) with_road(s, on_road),
  as_image = function(s) with_road(s, road_image(0.5)),
  as_finer_image = function(s) with_road(s, road_image(0.125)),
  points_reordered = function(s) replace(s, "pattern", list(s$pattern[rev(seq_len(s$pattern$n))])),
  terms_reordered = function(s) replace(s, "terms", list(~ offset(log(land)) + road + slope)),
  levels_reordered = function(s) {
    with_road(s, spatstat.geom::eval.im(factor(road, c(TRUE, FALSE)), list(road = road_image(0.5))))
  },
  types_reordered = function(s) {
    s$pattern$marks <- factor(s$pattern$marks, c("b", "a"))
    s
  },
  as_raster = function(s) {
    has_terra <- requireNamespace("terra", quietly = TRUE)
    with_road(s, if (has_terra) raster_of(road_image(0.5)) > 0 else road_image(0.5))
  }
)

covariate_changes <- c(
  "as_function", "as_image", "as_finer_image", "as_raster", "terms_reordered", "levels_reordered"
)

# Times that stay with their points, and are alike within a cluster. A scene's unit of length is
# also its unit of time, and its clock starts with its frame.
scene_events <- function(scene) {
  times <- (9 * scene$data$slope(scene$pattern$x, scene$pattern$y)) %% 4
  start <- scene$pattern$window$xrange[1]
  space_time(scene$pattern, start + scene$unit * times, start + scene$unit * c(0, 1, 2.5, 3, 4))
}

scene_formula <- function(scene, terms = scene$terms) {
  pattern <- if (isTRUE(scene$has_times)) scene_events(scene) else scene$pattern
  stats::as.formula(call("~", quote(pattern), terms[[2]]), list2env(list(pattern = pattern)))
}

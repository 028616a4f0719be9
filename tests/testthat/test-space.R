# Coordinate reference systems, units, and windows in the forms that people have them.

test_that("an image, a window or a distance function in another unit is converted", {
  expected <- coef(fit_process(bei ~ grad, model_poisson(), bei_extra))
  in_feet <- function(x) spatstat.geom::rescale(x, 0.3048, c("foot", "feet"))
  expect_message(
    fit <- fit_process(bei ~ grad, model_poisson(), list(grad = in_feet(bei_extra$grad))),
    "from feet to metres"
  )
  expect_equal(coef(fit), expected)
  corner <- owin(c(0, 200), c(0, 100), unitname = "metres")
  expect_equal(
    value_of(predict(fit, window = in_feet(corner))$value), predict(fit, window = corner)$value
  )
  expect_equal(value_of(predict(fit, at = in_feet(bei[2:6]))), predict(fit, at = bei[2:6]))
  slopes <- vapply(list(bei[1:2], in_feet(bei[1:2])), function(sources) {
    data <- list(d = spatstat.geom::distfun(sources))
    coef(value_of(fit_process(bei ~ d, model_poisson(), data)))[[2]]
  }, 0)
  expect_equal(slopes[2], slopes[1] * 0.3048)
})

test_that("what cannot be converted is refused, with both units", {
  in_km <- spatstat.geom::rescale(bei, 1000, "km")
  fit <- fit_process(bei ~ grad, model_thomas(), bei_extra)
  expect_refusal(k_function(in_km, intensity = fit), "is in metres, not km")
  expect_refusal(k_function(in_km, intensity = bei_extra$grad), "is in metres, not km")
  expect_refusal(envelope_test(in_km, model = fit), "is in km, not metres")
  expect_refusal(sample_posterior(in_km ~ 1, fit$model), "is in metres, not km")
  expect_refusal(z_function(in_km, pcf = fit), "is in metres, not km")
  paces <- spatstat.geom::rescale(bei_extra$grad, 0.8, "paces")
  expect_refusal(fit_process(bei ~ paces, model_poisson()), "is in paces, not metres")
})

test_that("lengths from the units package are converted", {
  skip_if_not_installed("units")
  km <- function(value) units::set_units(value, "km", mode = "standard")
  expect_equal(k_function(bei, km(c(0.01, 0.02))), k_function(bei, c(10, 20)))
  expect_equal(nearest_neighbour(bei, km(0.005)), nearest_neighbour(bei, 5))
  fits <- lapply(
    list(km(0.05), 50), function(rmax) fit_process(bei ~ 1, model_thomas(), rmax = rmax)
  )
  expect_equal(tidy(fits[[1]]), tidy(fits[[2]]))
  expect_refusal(model_thomas(scale = km(1)), "must be a plain number")
  expect_refusal(k_function(bei, units::set_units(1, "s", mode = "standard")), "must be a length")
})

test_that("a table of vertices is read ring by ring, and named limits by their names", {
  read <- function(window) as.owin(as_pattern(data.frame(x = 0.1, y = 0.1), window))
  vertices <- as.data.frame(windows$holed)
  expect_equal(area(read(vertices)), area(windows$holed), tolerance = 1e-7)
  closed <- lapply(
    split(vertices[1:2], vertices$id), function(ring) ring[c(seq_len(nrow(ring)), 1), ]
  )
  expect_equal(area(read(do.call(rbind, closed))), area(windows$holed), tolerance = 1e-7)
  halves <- data.frame(x = c(0, 1, 1, 1, 0, 0), y = c(0, 0, 1, 2, 2, 1), site = rep(1:2, each = 3))
  expect_warning(read(halves), "without regard to `site`")
  expect_silent(read(halves[1:2]))
  expect_equal(read(c(xmin = 0, ymin = -10, xmax = 100, ymax = 200)), owin(c(0, 100), c(-10, 200)))
  expect_refusal(read(c(xmin = 0, xmax = 1, 0, 1)), "named xmin, xmax, ymin and ymax")
})

skip_if_not_installed("sf")

square <- function(side, from = 0) {
  cbind(5e5 + from + c(0, side, side, 0, 0), 5e6 + from + c(0, 0, side, side, 0))
}
reserve <- sf::st_sfc(sf::st_polygon(list(square(4000), square(500, 3000))), crs = 32632)
pond <- sf::st_sfc(sf::st_polygon(list(square(1000, 200))), crs = 32632)
trees <- as.data.frame(
  simulate(model_poisson(function(x, y) 1e-5 * exp((x - 5e5) / 4000)), window = reserve, seed = 1)
)
trees <- sf::st_as_sf(trees[-1], coords = 1:2, crs = 32632)
pattern <- as_pattern(trees, reserve)

test_that("later locations, windows and covariates are transformed to the pattern's CRS", {
  skip_unless_full()
  fit <- fit_process(pattern ~ x + pond, model_poisson())
  known <- fit_process(pattern ~ x, model_lgcp(cov = cov_exponential(0.5, 900)))
  post <- function(...) value_of(short_posterior(known, ...))
  for (crs in c(3857, 4326)) {
    move <- function(x) sf::st_transform(x, crs)
    same <- function(f, x) expect_equal(f(move(x)), f(x), tolerance = 1e-6)
    same(function(at) predict(fit, at = at), trees[1:3, ])
    same(function(window) sum(with(predict(fit, window = window), area * value)), pond)
    same(function(window) nrow(simulate(fit, 20, seed = 1, window = window)), pond)
    same(function(window) nrow(simulate(post(), seed = 1, window = window)), pond)
    same(function(at) smooth_intensity(pattern, 500, at = at)$value, trees[1:3, ])
    same(function(at) as.data.frame(post(monitor = at)), trees[1:3, ])
    same(function(at) palm_model(known, at)$intensity$factors[[2]]$at, trees[1:3, ])
    same(function(pond) coef(fit_process(pattern ~ x + pond, model_poisson())), pond)
  }
})

test_that("what is made from a pattern keeps its CRS, until spatstat moves it", {
  fit <- fit_process(pattern ~ x, model_poisson())
  elsewhere <- as_pattern(sf::st_transform(trees, 3857), sf::st_transform(reserve, 3857))
  expected <- predict(fit, at = pattern)
  expect_equal(predict(fit, at = elsewhere), expected, tolerance = 1e-6)
  expect_equal(predict(fit, at = as_ppp(elsewhere)), expected, tolerance = 1e-6)
  expect_refusal(k_function(elsewhere, intensity = predict(fit)), "coordinate reference system")
  expect_refusal(envelope_test(elsewhere, model = fit), "coordinate reference system")
  shifted <- spatstat.geom::shift(as_ppp(elsewhere), c(1, 0))
  expect_warning(values <- predict(fit, at = shifted), "from the window")
  expect_equal(values$x, shifted$x)
})

test_that("sf objects of every kind are read or refused by name", {
  expect_equal(area(as.owin(as_pattern(pattern, sf::st_coordinates(reserve)))), 4000^2 - 500^2)
  expect_equal(as.list(as_pattern(sf::st_cast(trees, "GEOMETRY"), reserve)), as.list(pattern))
  expect_refusal(simulate(model_poisson(1), window = reserve[0]), "has no area")
  degrees <- sf::st_bbox(sf::st_transform(reserve, 4326))
  expect_refusal(simulate(model_poisson(1), window = degrees), "Project it first")
  expect_refusal(as_pattern(reserve), "st_point_on_surface")
  expect_refusal(fit_process(pattern ~ trees, model_poisson()), "distfun")
})

test_that("coordinates and limits from the units package are converted", {
  km <- function(values) units::set_units(values, "km", mode = "standard")
  fit <- fit_process(bei ~ x + y, model_poisson())
  at <- data.frame(x = km(0.9), y = units::set_units(100, "m"))
  expect_equal(value_of(predict(fit, at = at)), predict(fit, at = c(900, 100)))
  expect_equal(sum(value_of(predict(fit, window = km(c(0, 0.2, 0, 0.1))))$area), 2e4)
  corners <- data.frame(x = km(c(0, 0.2, 0)), y = km(c(0, 0, 0.1)))
  expect_equal(sum(value_of(predict(fit, window = corners))$area), 1e4)
  table <- data.frame(x = km(bei$x / 1000), y = km(bei$y / 1000))
  expect_equal(area(as.owin(value_of(as_pattern(table, bei$window)))), 0.5)
  expect_refusal(predict(fit, at = data.frame(x = km(1) * km(1), y = 1)), "a unit of length")
  given <- palm_model(fit, c(10, 10))
  expect_mean(counts_of(simulate(given, 20, seed = 1)), 3604)
})

skip_without_gis()

utm <- "EPSG:32632"
nests <- unique(spatstat.geom::unmark(spatstat.data::gorillas))
images <- as.list(spatstat.data::gorillas.extra)[c("elevation", "vegetation")]
stack <- do.call(c, unname(Map(raster_of, images, utm, names(images))))
features <- as_pattern(
  sf::st_as_sf(data.frame(x = nests$x, y = nests$y), coords = 1:2, crs = utm), nests$window
)
outline <- sf::st_sf(geometry = sf::st_set_crs(sf::st_as_sfc(nests$window), utm))
fit_of <- function(data, pattern = nests, formula = pattern ~ elevation + vegetation) {
  environment(formula) <- environment()
  fit_process(formula, model_poisson(), data)
}
expected <- coef(fit_of(images))

test_that("rasters from terra and stars give the fit that images give, however they are passed", {
  path <- on_disk(stack$vegetation)
  heights <- stars::read_stars(on_disk(stack$elevation))
  forms <- list(
    stack, list(stack), list(terra::wrap(stack$elevation), stack$vegetation),
    list(elevation = heights, vegetation = terra::rast(path)),
    list(elevation = stack$elevation, vegetation = stars::read_stars(path)),
    list(
      elevation = stars::read_stars(on_disk(stack$elevation), proxy = TRUE),
      vegetation = images$vegetation
    ),
    list(elevation = aperm(heights, 2:1), vegetation = images$vegetation)
  )
  for (k in seq_along(forms)) expect_equal(coef(fit_of(forms[[k]])), expected, info = k)
  both <- on_disk(c(stats::setNames(sqrt(stack[[1]]), "root"), stack$elevation))
  bands <- stars::read_stars(both)
  deferred <- list(stars::read_stars(both, proxy = TRUE), vegetation = images$vegetation)
  expect_equal(coef(fit_of(deferred)), expected)
  for (rasters in list(stack, bands)) {
    found <- fit_process(nests ~ rasters$elevation, model_poisson())
    expect_equal(
      coef(found), coef(fit_of(images, formula = pattern ~ elevation)), ignore_attr = TRUE
    )
  }
  expect_named(coef(fit_of(bands, formula = pattern ~ .)), c("(Intercept)", "root", "elevation"))
  high <- fit_of(list(high = stack$elevation > 1700), formula = pattern ~ high)
  expect_equal(
    coef(high), coef(fit_of(images, formula = pattern ~ I(elevation > 1700))), ignore_attr = TRUE
  )
})

test_that("categories keep their order, whatever their codes", {
  coded <- terra::rast(
    nrows = 1, ncols = 3, extent = terra::ext(0, 3, 0, 1), crs = "", vals = c(40, 7, 12)
  )
  levels(coded) <- data.frame(id = c(7, 12, 40, 99), cover = c("wood", "bog", "arable", "ice"))
  pattern <- as_pattern(
    data.frame(x = c(1:2 / 3, 1 + 1:4 / 5, 2 + 1:8 / 9), y = 0.5), c(0, 3, 0, 1)
  )
  expect_equal(
    coef(fit_process(pattern ~ cover, model_poisson(), coded)),
    c(`(Intercept)` = log(4), coverbog = log(2), coverarable = -log(2)), tolerance = 1e-6
  )
})

test_that("a raster in another system is projected, and one in another unit is converted", {
  degrees <- terra::project(stack, "EPSG:4326", method = "near")
  expect_match(capture_messages(fit_of(degrees, features)), "projected from \"WGS 84\"", all = TRUE)
  next_zone <- as_pattern(
    sf::st_transform(sf::st_as_sf(features), 32633), sf::st_transform(outline, 32633)
  )
  fit <- suppressMessages(fit_of(stack, next_zone))
  expect_near(coef(fit), expected, 0.1 * sqrt(diag(vcov(fit))))
  expect_error(fit_of(degrees), "does not meet the window.*as sf points")
  in_km <- spatstat.geom::rescale(nests, 1000, "km")
  converted <- suppressMessages(fit_of(stack, in_km))
  expect_equal(coef(converted)[-1], expected[-1], tolerance = 1e-6)
  other <- stack$vegetation
  terra::crs(other) <- "EPSG:32633"
  expect_error(fit_of(list(stack$elevation, other)), "`vegetation` is in the coordinate reference")
})

test_that("a large raster is read round the window alone", {
  raster <- terra::rast(nrows = 1000, ncols = 1000, extent = terra::ext(0, 1000, 0, 1000), crs = "")
  path <- on_disk(terra::init(raster, "x") + terra::init(raster, "y") / 2, datatype = "FLT8S")
  pattern <- simulate(model_poisson(0.1), window = c(300, 350, 600, 640), seed = 1)
  for (ramp in list(terra::rast(path), stars::read_stars(path, proxy = TRUE))) {
    fit <- fit_process(pattern ~ ramp, model_poisson(), list(ramp = ramp))
    expect_lt(length(fit$trend$covariates$ramp$v), 3000)
    expect_equal(
      predict(fit, at = c(310.2, 633.9), type = "log_intensity")$value,
      sum(coef(fit) * c(1, 310.5 + 633.5 / 2))
    )
    expect_error(predict(fit, window = c(0, 500, 0, 700)), "reaches further than was read")
  }
  post <- sample_posterior(
    pattern ~ ramp, model_poisson(), list(ramp = ramp), window = c(290, 400, 590, 700), grid = 4,
    seed = 1
  )
  expect_equal(sum(predict(post)$area), 110^2)
})

test_that("a fit that was made from rasters can be saved, and updated with its other layers", {
  heights <- stack$elevation
  looked_up <- function(x, y) terra::extract(heights, cbind(x, y))[[1]]
  reopened <- function(fit) unserialize(serialize(fit, NULL))
  fit <- reopened(fit_of(stack, formula = pattern ~ elevation))
  expect_equal(coef(update(fit, . ~ . + vegetation)), expected)
  through <- reopened(fit_process(nests ~ looked_up, model_poisson()))
  place <- data.frame(x = nests$x[1:3], y = nests$y[1:3])
  expect_equal(predict(through, at = place), predict(fit, at = place), tolerance = 0.01)
})

test_that("rasters serve as intensities and windows, and terra's features as those of sf", {
  rate <- images$elevation / 5e7
  draw <- function(rate) simulate(model_poisson(rate), window = nests$window, seed = 1)
  expect_equal(draw(raster_of(rate))$x, draw(rate)$x)
  expect_equal(
    k_function(nests, intensity = raster_of(rate))$value, k_function(nests, intensity = rate)$value
  )
  expect_equal(window_area(as_window(stack$elevation)), window_area(as.owin(images$elevation)))
  pattern <- as_pattern(terra::vect(sf::st_as_sf(features)), terra::vect(outline))
  expect_equal(coef(fit_of(stack, pattern)), expected)
})

test_that("maps and patterns go back with their coordinate reference system", {
  map <- predict(fit_of(stack), grid = c(30, 20))
  places <- as.matrix(as.data.frame(map)[c("x", "y")])
  raster <- terra::rast(on_disk(as_raster(map), datatype = "FLT8S"))
  expect_equal(terra::extract(raster, places)$value, map$value)
  expect_equal(sum(!is.na(terra::values(raster))), nrow(map))
  centres <- sf::st_as_sf(map, as_points = TRUE)
  expect_equal(stars::st_extract(stars::st_as_stars(map), centres)$value, map$value)
  cells <- sf::st_as_sf(map)
  expect_equal(unlist(sf::st_intersects(centres, cells)), seq_len(nrow(map)))
  expect_equal(sf::st_coordinates(sf::st_as_sf(features))[, 2], nests$y, ignore_attr = TRUE)
  none <- sf::st_as_sf(features[0, ])
  for (result in list(terra::crs(raster), stars::st_as_stars(map), cells, none)) {
    expect_true(sf::st_crs(result) == sf::st_crs(utm))
  }
  fields <- simulate_field(cov_exponential(1, 0.1), nsim = 2, grid = 4, seed = 1)
  expect_named(as_raster(fields), c("value_1", "value_2"))
  expect_identical(terra::crs(as_raster(fields)), "")
})

test_that("bad rasters are refused by name", {
  expect_error(
    fit_of(list(elevation = stack), formula = pattern ~ elevation), "one layer, but has 2"
  )
  expect_error(
    fit_of(stack, formula = pattern ~ height), "Its rasters are `elevation` and `vegetation`"
  )
  expect_error(fit_of(c(stack, stack)), "several layers called `elevation`")
  expect_error(fit_of(terra::rast(stack)), "`elevation` is a raster with no values")
  expect_error(fit_of(terra::shift(stack, 1e5)), "`elevation` does not meet the window")
  expect_error(fit_of("covariates.tif"), "terra::rast")
  expect_error(as_raster(features), "a map")
  unit <- terra::rast(nrows = 2, ncols = 2, xmin = 0, xmax = 1, ymin = 0, ymax = 1, vals = 1:4)
  expect_warning(
    fit_of(unit, uniform_pattern(20), pattern ~ lyr.1), "marked as longitude and latitude"
  )
})

test_that("a coarse raster in another system is integrated as a fine copy of it is", {
  skip_without_gis()
  withr::local_seed(1)
  coarse <- terra::rast(terra::ext(8.99, 9.05, 36.13, 36.18), resolution = 0.002, names = "w")
  terra::values(coarse) <- rnorm(terra::ncell(coarse))
  fine <- terra::rast(
    terra::ext(5e5, 503e3, 4e6, 4002e3), resolution = 2, crs = "EPSG:32632", names = "w"
  )
  places <- sf::sf_project(
    "EPSG:32632", "EPSG:4326", terra::xyFromCell(fine, seq_len(terra::ncell(fine))),
    authority_compliant = FALSE
  )
  terra::values(fine) <- terra::values(coarse)[terra::cellFromXY(coarse, places)]
  pattern <- simulate(model_poisson(5e-4 * exp(fine)), seed = 1)
  slopes <- lapply(list(coarse, fine), function(raster) {
    tidy(suppressMessages(fit_process(pattern ~ w, model_poisson(), raster)))[2, ]
  })
  expect_near(slopes[[1]]$estimate, slopes[[2]]$estimate, 0.5 * slopes[[2]]$std.error)
})

test_that("a large raster is read again round the places to predict at", {
  skip_without_gis()
  large <- raster_of(as_im(function(x, y) sin(x), owin(c(0, 9), c(0, 9)), dimyx = 600), name = "z")
  fit <- fit_process(simulate(model_poisson(300), seed = 1) ~ z, model_poisson(), large)
  expect_refusal(predict(fit, at = c(5, 5)), "give it in `data`")
  found <- predict(fit, at = c(5, 5), type = "log_intensity", data = large)
  expect_equal(found$value, sum(coef(fit) * c(1, sin(5))), tolerance = 1e-3)
  masked <- fit_process(fit$pattern ~ 1, model_thinned(model_poisson(), large > -2))
  expect_equal(unname(coef(masked)), log(nobs(fit)))
})

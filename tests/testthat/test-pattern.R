clean <- data.frame(x = c(1, 4, 7, 9), y = c(2, 8, 3, 5))
box <- c(0, 10, 0, 10)

test_that("a ppp comes back whole, with its marks, window and unit", {
  for (name in c("bei", "amacrine", "longleaf", "finpines", "urkiola")) {
    original <- getExportedValue("spatstat.data", name)
    back <- as_ppp(as_pattern(original))
    expect_equal(unclass(back)[c("window", "x", "y")], unclass(original)[c("window", "x", "y")])
    expect_equal(back$marks, original$marks, ignore_attr = "row.names")
  }
  expect_named(as_pattern(spatstat.data::amacrine), c("x", "y", "type"))
})

test_that("tables as they come from files equal the clean one", {
  expected <- as_pattern(clean, box)
  for (names in list(c("X", "Y"), c("Easting", "Northing"), c("X.U.FEFF.x", " y "))) {
    expect_equal(as_pattern(setNames(clean, names), box), expected)
  }
  expect_equal(as_pattern(data.frame(lapply(clean, as.integer)), box), expected)
  expect_equal(as_pattern(unname(as.matrix(clean)), box), expected)
  expect_equal(as_pattern(tibble::as_tibble(clean), box), expected)
  expect_equal(as_pattern(cbind(X = 1:4, clean), box)$x, clean$x)
  expect_message(gappy <- as_pattern(clean[c(1, NA, 2:4, NA), ], box), "2 empty rows")
  expect_equal(gappy, expected)
  expect_message(as_pattern(clean), "bounding rectangle")
})

test_that("bad coordinates are refused with their column and row", {
  commas <- data.frame(X = c("1", "4,5"), Y = 1:2)
  expect_refusal(as_pattern(commas, box), "Column `X` must hold numbers, but holds text: row 2")
  expect_refusal(as_pattern(commas, box), "decimal commas")
  expect_refusal(as_pattern(transform(clean, y = c(1, 2, NA, Inf)), box), "`y` must hold finite")
  expect_refusal(as_pattern(transform(clean, y = c(1, 2, NA, Inf)), box), "row 3")
  expect_refusal(as_pattern(data.frame(x.y = "1;2"), box), "separator")
  expect_refusal(as_pattern(data.frame(Longitude = 1, Latitude = 2)), "Project it first")
  expect_refusal(as_pattern(1:3), "`x` must be a point pattern")
})

test_that("points outside are counted, and points on the edge are inside", {
  expect_refusal(as_pattern(clean, c(0, 5, 0, 10)), "2 points outside the window")
  for (window in windows) {
    corners <- as.data.frame(spatstat.geom::vertices(spatstat.geom::as.polygonal(window)))
    if (window$type != "mask") expect_equal(nrow(as_pattern(corners, window)), nrow(corners))
  }
  expect_refusal(as_pattern(data.frame(x = 0.3, y = 0.4), windows$holed), "1 point outside")
})

test_that("duplicates give one warning and no NaN", {
  doubled <- suppressWarnings(pines[c(1:126, 1:5)])
  warnings <- capture_warnings(curve <- pair_correlation(doubled, correction = "isotropic"))
  expect_match(warnings, "5 duplicated points")
  expect_length(warnings, 1)
  expect_true(all(is.finite(curve$value)))
  expect_length(capture_warnings(fit_process(doubled ~ 1, model_lgcp())), 1)
})

test_that("sf points and polygons are read, unless they are in degrees", {
  skip_if_not_installed("sf")
  points <- sf::st_as_sf(cbind(clean, kind = factor(1:2)), coords = 1:2, crs = 32617)
  square <- function(a, b) cbind(c(a, a, b, b, a), c(a, b, b, a, a))
  region <- sf::st_sfc(sf::st_polygon(list(square(0, 10), square(5, 6))), crs = 32617)
  pattern <- as_pattern(points, region)
  expect_equal(as.list(pattern)[1:2], as.list(clean))
  expect_equal(levels(pattern$type), c("1", "2"))
  expect_equal(area(as_ppp(pattern)$window), 99)
  expect_equal(as_ppp(pattern)$window$units$plural, "metres")
  expect_refusal(as_pattern(sf::st_transform(points, 4326)), "Project it first")
  expect_refusal(as_pattern(points, sf::st_transform(region, 32618)), "reference systems")
  expect_refusal(as_pattern(region), "must hold POINT")
})

test_that("a window in degrees gets a warning", {
  expect_warning(as_pattern(clean, owin(c(0, 10), c(0, 10), unitname = "degrees")), "Project")
})

test_that("vertices in either direction make a window, and subsets keep it", {
  triangle <- data.frame(x = c(0, 0, 30, 0), y = c(0, 30, 0, 0))
  pattern <- as_pattern(clean, triangle)
  expect_equal(area(spatstat.geom::as.owin(subset(pattern, x > 2))), 450)
  expect_output(print(pattern), "Points in a polygon")
  expect_invisible(plot(pattern))
})

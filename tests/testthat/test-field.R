# The mean over fields of the products of the first cell with some others.
expect_covariance <- function(cov, window, grid, method = "auto") {
  fields <- simulate_field(cov, window, grid, nsim = 6000, seed = 1, method = method)
  cells <- fields[fields$sim == 1, ]
  values <- matrix(fields$value, nrow(cells))
  others <- unique(c(1:3, match(unique(cells$y)[2:3], cells$y), nrow(cells)))
  distances <- sqrt((cells$x - cells$x[1])^2 + (cells$y - cells$y[1])^2)[others]
  expected <- log(pair_correlation(model_lgcp(1, cov), distances)$value)
  expect_mean(t(values[others, ]) * values[1, ], expected)
}

test_that("both methods give the covariance along x and y on grids that are not square", {
  skip_unless_full()
  for (method in c("circulant", "cholesky")) {
    expect_covariance(cov_exponential(2, 0.2), windows$rectangle, c(13, 17), method)
    expect_covariance(cov_spherical(1, 0.3), windows$holed, 15, method)
  }
})

test_that("smooth and long-range covariances are exact, without a warning", {
  skip_unless_full()
  for (cov in list(cov_gaussian(1, 5), cov_sinc(1, 0.1), cov_hyperbolic(1, 0.5))) {
    expect_no_warning(expect_covariance(cov, owin(), 14))
    expect_no_warning(simulate_field(cov, grid = 96, seed = 1))
  }
})

test_that("an inexact embedding gives the size of its error", {
  expect_warning(
    simulate_field(cov_sinc(1, 0.1), grid = 16, method = "circulant"),
    "in error by up to 0\\.[0-9]+"
  )
})

test_that("fields become images that are blank outside the window", {
  field <- simulate_field(cov_exponential(1, 0.1), windows$holed, c(40, 30), seed = 1)
  image <- as_im(field)
  expect_equal(image[list(x = field$x, y = field$y)], field$value)
  expect_equal(sum(!is.na(image$v)), nrow(field))
  expect_true(is.na(image[list(x = 0.33, y = 0.4), drop = FALSE]))
  several <- simulate_field(cov_exponential(1, 0.1), grid = 8, nsim = 3)
  expect_length(as_im(several), 3)
  expect_invisible(plot(several))
})

test_that("huge grids are refused at once", {
  skip_unless_full()
  expect_refusal(simulate_field(cov_exponential(1, 0.1), grid = 1e6), "the limit is")
  expect_refusal(simulate_field(cov_exponential(1, 0.1), grid = 2000, nsim = 1e4), "the limit is")
  expect_refusal(simulate_field(cov_exponential(1, 0.1), grid = 2.5), "`grid`")
  expect_refusal(
    simulate_field(cov_exponential(1, 0.1), grid = 700, method = "cholesky"), "at most 5000 cells"
  )
})

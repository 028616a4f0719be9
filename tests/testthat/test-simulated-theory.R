test_that("the Voronoi model says that its moments are infinite", {
  withr::local_seed(1)
  expect_warning(pair_correlation(model_voronoi(30, 4, 0.3), r = 0.02), "infinite second moment")
  mild <- model_voronoi(30, 4, 0.02)
  expect_message(expect_no_warning(k_function(mild, r = 0.02)), "infinite second moment")
})

test_that("the Voronoi model's F exists, though its G does not", {
  skip_unless_full()
  withr::local_seed(1)
  model <- model_voronoi(30, 4, 0.6)
  expect_warning(nearest_neighbour(model, r = 0.05, nsim = 20), "infinite mean")
  expect_message(expect_no_warning(empty_space(model, r = 0.05, nsim = 20)), "F exists")
})

test_that("simulated g keeps its jumps", {
  withr::local_seed(1)
  g <- pair_correlation(model_hardcore(200, 0.05), r = c(0.0499, 0.05, 0.0501))
  expect_equal(g$value[1:2], c(0, 0))
  # g over the pair interaction is continuous.
  g <- pair_correlation(model_strauss(150, 0.4, 0.05), r = c(0.05, 0.05001))
  expect_near(g$value[1] / 0.4, g$value[2], 4 * sqrt(sum((g$se / c(0.4, 1))^2)))
})

test_that("a hard core is resolved on a random intensity of a far longer scale", {
  skip_unless_full()
  withr::local_seed(1)
  cox <- model_lgcp(300, cov_gaussian(0.1, 0.3))
  g <- pair_correlation(model_cox_gibbs(cox, model_hardcore(range = 0.004)), r = c(0.003, 0.005))
  expect_equal(g$value[1], 0)
  expect_near(g$value[2], exp(0.1), 4 * g$se[2])
})

test_that("a sum that rests on one simulation is reported", {
  expect_equal(coxrs:::largest_share(cbind(c(97, 1, 1, 1), c(5, 0, 0, 0))), 0.97)
  expect_warning(coxrs:::warn_of_moment(2, 1600, 0.1, 0.4), "40% of all the pairs")
})

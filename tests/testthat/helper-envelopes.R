# An envelope test has the curves and the p-value that `summary(pattern, r)` gives, one pattern at a
# time, for the data and the simulated `patterns`.
expect_envelope <- function(test, data, patterns, summary = l_function) {
  curves <- do.call(rbind, lapply(c(list(data), as_ppp_list(patterns)), function(pattern) {
    summary(pattern, test$r)$value
  }))
  expect_equal(test$observed, curves[1, ])
  expect_equal(test$mean, colMeans(curves[-1, , drop = FALSE]))
  expect_equal(glance(test)$p.value, rank_length_chances(curves)[1])
}

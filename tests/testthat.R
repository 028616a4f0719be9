library(testthat)
library(coxrs)

test_check("coxrs")

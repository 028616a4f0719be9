test_that("sparse and degenerate patterns give a Gibbs fit or a refusal, and no raw error", {
  patterns <- list(
    apart = ppp(c(0.05, 0.5, 0.95, 0.1, 0.55, 0.9), c(0.1, 0.3, 0.05, 0.9, 0.75, 0.95)),
    corners = ppp(c(0, 1, 0, 1), c(0, 0, 1, 1)),
    lattice = ppp(rep(1:4 / 5, 4), rep(1:4 / 5, each = 4)),
    touching = ppp(c(1:7 / 8, 0.5, 0.5 + 1e-9), c(c(3, 6, 1, 7, 2, 5, 4) / 8, 0.5, 0.5))
  )
  for (pattern in patterns) {
    for (model in list(model_lennard_jones(), model_hardcore())) {
      for (options in list(list(), list(method = "likelihood", draws = 100, seed = 1))) {
        found <- outcome(do.call(fit_process, c(list(pattern ~ 1, model), options)))
        if (is.null(found$error)) {
          expect_false(any(is.nan(numbers_in(tidy(found$value)))))
        } else {
          expect_match(found$error, "cannot be told apart|too strong to simulate")
        }
      }
    }
  }
})

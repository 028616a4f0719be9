sloped <- function(x, y) 20 + 40 * x
moments <- function(patterns) {
  cbind(
    counts_of(patterns),
    tapply(
      seq_len(nrow(patterns)), patterns$sim, function(k) sum(dist(patterns[k, 2:3]) <= 0.1),
      default = 0
    )
  )
}
expect_same_law <- function(first, second) {
  spread <- sqrt(apply(first, 2, var) / nrow(first) + apply(second, 2, var) / nrow(second))
  expect_near(colMeans(first), colMeans(second), 4 * spread)
}

test_that("each sampler of each model meets the GNZ identity, and agrees with the others", {
  skip_unless_full()
  withr::local_seed(1)
  cases <- gibbs_cases(sloped)
  cases$discs <- list(
    model_disc_overlap(c(30, 15) * 50, 1e-70, c(0.03, 0.05, 0.08)), overlap_factor
  )
  for (name in names(cases)) {
    is_monotone <- !name %in% c("attracting_steps", "lennard_jones", "geyer")
    methods <- c(
      "metropolis", if (name != "lennard_jones") "birth_death", if (is_monotone) "perfect"
    )
    drawn <- lapply(methods, function(method) {
      slow <- name %in% c("attracting_steps", "geyer") && method == "birth_death"
      patterns <- simulate(
        cases[[name]][[1]], if (slow) 150 else 300, window = windows$holed, method = method
      )
      gaps <- if (name == "discs") {
        gnz_gaps(patterns, overlap_factor, function(x, y) 50, marks = c(0.03, 0.08))
      } else {
        gnz_gaps(patterns, cases[[name]][[2]], sloped)
      }
      expect_mean(gaps, c(0, 0))
      moments(patterns)
    })
    for (other in drawn[-1]) expect_same_law(drawn[[1]], other)
  }
})

test_that("the torus meets the identity too, and expansion removes the edge effect", {
  skip_unless_full()
  withr::local_seed(1)
  case <- gibbs_cases(120)$strauss
  drawn <- lapply(c("metropolis", "birth_death", "perfect"), function(method) {
    patterns <- simulate(
      case[[1]], 500, window = windows$rectangle, method = method, boundary = "periodic"
    )
    expect_mean(gnz_gaps(patterns, case[[2]], function(x, y) 120, periodic = TRUE), c(0, 0))
    moments(patterns)
  })
  expect_same_law(
    drawn[[1]], moments(simulate(case[[1]], 500, window = windows$rectangle, boundary = "expand"))
  )
  expect_gt(
    mean(counts_of(simulate(case[[1]], 500, window = windows$rectangle))),
    mean(drawn[[1]][, 1]) + 0.5
  )
})

test_that("perfect draws have spatstat's law, to a fraction of a percent", {
  skip_unless_full()
  skip_if_not_installed("spatstat.random")
  withr::local_seed(1)
  theirs <- vapply(spatstat.random::rStrauss(
    100, 0.5, 0.05, expand = FALSE, nsim = 3000
  ), function(p) {
    c(p$n, sum(dist(cbind(p$x, p$y)) <= 0.1))
  }, c(0, 0))
  ours <- simulate(model_strauss(100, 0.5, 0.05), 3000)
  expect_match(about(ours, "title"), "perfect")
  expect_same_law(moments(ours), t(theirs))
})

test_that("a given count gives the law of the patterns that happen to have it", {
  skip_unless_full()
  for (boundary in c("free", "expand")) {
    model <- model_strauss(function(x, y) 20 + 30 * pmax(x, 0), 0.3, 0.1)
    free <- simulate(model, 4000, seed = 1, window = windows$rectangle, boundary = boundary)
    fixed <- simulate(model, 500, seed = 2, window = windows$rectangle, boundary = boundary, n = 14)
    expect_equal(counts_of(fixed), rep(14, 500))
    summaries <- function(patterns) {
      cbind(moments(patterns)[, 2], tapply(patterns$x, patterns$sim, mean))
    }
    expect_same_law(summaries(fixed), summaries(free)[counts_of(free) == 14, ])
  }
  packed <- simulate(model_hardcore(1, 0.1), 10, n = 70, seed = 1)
  for (one in split(packed, packed$sim)) expect_gt(min(dist(one[c("x", "y")])), 0.1)
})

test_that("repulsion on a random intensity meets the identity, and thinning comes last", {
  skip_unless_full()
  withr::local_seed(1)
  cox <- model_lgcp(60, cov_gaussian(0.7, 0.3))
  patterns <- simulate(
    model_cox_gibbs(cox, model_strauss(gamma = 0.3, range = 0.1)), 300, grid = 16,
    keep_intensity = TRUE
  )
  images <- as.im(simulated_intensity(patterns))
  gaps <- t(vapply(1:300, function(k) {
    one <- patterns[patterns$sim == k, ]
    one$sim <- droplevels(one$sim)
    gnz_gaps(one, gibbs_cases(1)$strauss[[2]], function(x, y) images[[k]][list(x = x, y = y)])
  }, c(0, 0)))
  expect_mean(gaps, c(0, 0))
  model <- model_hardcore(100, 0.08)
  expect_same_law(
    cbind(counts_of(simulate(model_thinned(model, 0.5), 500))),
    cbind(counts_of(simulate(model, 500)) / 2)
  )
})

test_that("theoretical curves are those of a process whose are known", {
  skip_unless_full()
  withr::local_seed(1)
  r <- c(0.03, 0.08)
  weak <- model_strauss(100, 1, 0.05)
  for (curve in list(
    k_function(weak, r), pair_correlation(weak, r), j_function(weak, r, nsim = 500)
  )) {
    expect_near(curve$value, curve$poisson, 4 * curve$se)
  }
  expect_equal(k_function(model_hardcore(100, 0.05), 0.049)$value, 0)
  # Beyond the range, J is the ratio of beta to the intensity.
  model <- model_strauss(100, 0.3, 0.05)
  j <- j_function(model, 0.06, nsim = 1500)
  expect_near(
    j$value, 100 / mean(counts_of(simulate(model, 2000, boundary = "periodic"))), 4 * j$se + 0.01
  )
  expect_equal(interaction_function(model_geyer(1, 1.5, 0.1, 2), c(0.05, 0.15))$value, c(2.25, 1))
})

test_that("runs are traced and checked, and the method is chosen before drawing", {
  skip_unless_full()
  model <- model_strauss(200, 0.3, 0.05)
  patterns <- expect_no_warning(simulate(model, 20, seed = 1, method = "metropolis"))
  trace <- simulation_trace(patterns)
  expect_equal(trace$count[trace$step == max(trace$step)], counts_of(patterns)[1:16])
  pairs <- sum(dist(patterns[patterns$sim == 1, 2:3]) <= 0.05)
  expect_equal(trace$log_interaction[200], pairs * log(0.3))
  expect_invisible(plot(trace))
  expect_warning(simulate(model, 5, seed = 1, steps = 300), "not settled")
  dense <- model_hardcore(3000, 0.05)
  expect_match(about(simulate(dense, seed = 1), "title"), "metropolis")
  expect_refusal(simulate(dense, seed = 1, method = "perfect"), "`method = \"metropolis\"`")
  one <- withr::with_options(list(coxrs.threads = 1), simulate(model, 9, seed = 1))
  expect_identical(one, simulate(model, 9, seed = 1))
})

test_that("invalid models and arguments are refused by name", {
  skip_unless_full()
  expect_refusal(model_strauss(1, 1.2, 0.1), "`gamma` must be from 0 to 1")
  expect_refusal(model_multiscale(1, c(0.5, 2), 1:2), "`gamma` must be from 0 to 1")
  expect_refusal(model_multiscale(1, 0.5, 2:1), "`range`")
  expect_refusal(model_geyer(1, 2, 1, Inf), "`gamma`")
  expect_refusal(model_disc_overlap(1:3, 0.5, 1:3), "`beta`")
  expect_refusal(model_cox_gibbs(pine_model, model_strauss(5, 0.5, 1)), "leave that out")
  run <- function(..., model = model_strauss(100, 0.5, 0.1)) simulate(model, ...)
  expect_refusal(run(model = model_strauss(gamma = 0.5, range = 1)), "`beta`")
  expect_refusal(run(boundary = "periodic", window = windows$holed), "rectangular")
  expect_refusal(run(boundary = "periodic", window = c(0, 1, 0, 0.1)), "shorter side")
  expect_refusal(run(n = 5, method = "perfect"), "`n` needs")
  expect_refusal(run(model = model_geyer(100, 1.5, 0.2, 500)), "crowding")
  expect_refusal(run(bondary = "free"), "`bondary`")
  expect_refusal(run(model = model_hardcore(1, 0.5), n = 30), "No room")
  expect_refusal(run(model = model_strauss(1e12, 0.5, 1e-9)), "limit")
  expect_refusal(run(model = model_strauss(1e12, 1, 0.1)), "limit")
  expect_refusal(
    run(model = model_lennard_jones(50, 0.05, 1), method = "perfect"), "locally stable"
  )
  expect_refusal(run(model = model_lennard_jones(50, 0.05, 1), method = "birth_death"), "bound")
  expect_refusal(run(model = pine_model, steps = 5), "`steps`")
})

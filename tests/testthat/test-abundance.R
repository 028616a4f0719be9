# With no field, the intensity of every draw is known from its coefficients.
stripes <- as_im(function(x, y) floor(7 * x) / 7, owin(), dimyx = c(1, 7))
notched <- owin(poly = list(x = c(0, 1, 1, 0.45, 0), y = c(0, 0, 1, 0.4, 1)))
sloping <- simulate(model_poisson(300 * exp(stripes)), window = notched, seed = 1)
plain <- sample_posterior(
  sloping ~ stripes, model_poisson(), grid = 3, draws = 200, keep = 800, seed = 1
)
wedge <- owin(poly = list(x = c(0.1, 0.9, 0.3), y = c(0.05, 0.3, 0.95)))

by_hand <- function(region, heights = 0:6 / 7, draws = as.matrix(plain)) {
  areas <- vapply(0:6, function(k) area(notched[region][owin(c(k, k + 1) / 7, 0:1)]), 0)
  drop(exp(draws[, 1] + outer(draws[, 2], heights)) %*% areas)
}

test_that("a region's draws are exact integrals, whatever cells it cuts", {
  expect_message(totals <- abundance(plain, list(wedge = wedge)), "leave out the parts of 1 region")
  expected <- by_hand(wedge)
  expect_equal(posterior::as_draws_df(totals)$wedge, expected, tolerance = 1e-6)
  expect_equal(
    unlist(totals[-1]),
    c(area(notched[wedge]), mean(expected), sd(expected), quantile(expected, c(0.025, 0.5, 0.975))),
    tolerance = 1e-6, ignore_attr = TRUE
  )
  raised <- suppressMessages(abundance(plain, wedge, list(stripes = stripes + 1)))
  expect_equal(raised$mean, mean(by_hand(wedge, 1 + 0:6 / 7)), tolerance = 1e-6)
})

test_that("the mean uses every draw, however few fields were kept", {
  for (keep in c(0, 5)) {
    few <- update(plain, keep = keep)
    expect_warning(totals <- abundance(few), "`keep`")
    expect_equal(totals$mean, mean(as.matrix(plain)[, "total"]))
  }
})

test_that("regions that tile the window add up to each draw's total, in every family", {
  pattern <- as_pattern(marked_points(), c(0, 1, 0, 1))
  halves <- list(a = owin(poly = list(x = c(0, 1, 0), y = c(0, 0, 1))))
  halves$b <- owin(poly = list(x = c(1, 1, 0), y = c(0, 1, 1)))
  for (name in sampled_families) {
    post <- value_of(short_posterior(pattern ~ 1, families[[name]]$free))
    draws <- posterior::as_draws_matrix(value_of(abundance(post, halves)))
    expect_equal(unname(rowSums(draws)), as.matrix(post)[, "total"], info = name)
  }
})

test_that("a posterior in format 1 pairs its fields with their draws", {
  old <- readRDS(test_path("saved", "format-1.rds"))$objects$posterior.trend
  draws <- posterior::as_draws_df(value_of(abundance(old)))
  expect_equal(draws$all, old$draws[kept_rows(old), "total"])
  expect_refusal(update(old, grid = 8), "Sample it again")
  expect_refusal(cross_validate(old), "Sample it again")
})

test_that("regions may be a tessellation, a categorical image or features", {
  tiles <- spatstat.geom::quadrats(owin(), 2, 2)
  expected <- vapply(spatstat.geom::tiles(tiles), function(tile) mean(by_hand(tile)), 0)
  found <- function(regions) suppressMessages(abundance(plain, regions))
  expect_equal(with(found(tiles), setNames(mean, region)), expected, tolerance = 1e-6)
  expect_equal(
    sort(found(spatstat.geom::as.im(tiles))$mean), sort(unname(expected)), tolerance = 1e-6
  )
  skip_if_not_installed("sf")
  features <- sf::st_sf(code = 4:1, name = names(expected), geometry = sf::st_as_sfc(tiles))
  totals <- found(features)
  expect_equal(setNames(totals$mean, totals$region), expected, tolerance = 1e-6)
  expect_equal(sf::st_area(sf::st_as_sf(totals[2:3, ])), c(0.25, 0.25))
  expect_equal(posterior::variables(posterior::as_draws_df(totals[2, ])), names(expected)[2])
})

test_that("predictions at points and under scenarios follow each draw's coefficients", {
  draws <- as.matrix(plain)
  at <- data.frame(x = c(0.2, 0.9), y = 0.1, stripes = c(1 / 7, 2))
  logs <- draws[, 1] + outer(draws[, 2], at$stripes)
  found <- predict(plain, at = at, probs = 0.9, exceed = 400)
  expect_equal(found$mean, colMeans(exp(logs)))
  expect_equal(found$q90, apply(exp(logs), 2, quantile, 0.9, names = FALSE))
  expect_equal(found$exceed_400, colMeans(logs > log(400)))
  expect_equal(predict(plain, "log_intensity", at = at)$sd, apply(logs, 2, sd))
  flat <- predict(plain, data = list(stripes = 0.5))
  expect_equal(flat$mean, rep(mean(exp(draws[, 1] + draws[, 2] / 2)), nrow(flat)))
})

test_that("a scenario leaves the field as it was inferred", {
  model <- model_lgcp(300 * exp(stripes), cov_exponential(1, 0.2))
  pattern <- simulate(model, seed = 1)
  fit <- fit_process(pattern ~ stripes, model_lgcp(cov = cov_exponential(1, 0.2)))
  held <- sample_posterior(fit, grid = 14, draws = 200, keep = 0, seed = 1)
  map <- predict(held)
  columns <- c("mean", "sd", "q2.5")
  raised <- predict(held, data = list(stripes = stripes + 1))
  expect_equal(as.matrix(raised[columns]), as.matrix(map[columns]) * exp(coef(fit)[[2]]))
  expect_equal(predict(held, at = map[c("x", "y")])$q97.5, map$q97.5)
  free <- update(held, . ~ stripes, model_lgcp(cov = cov_exponential(1, 0.2)), keep = 800)
  expect_equal(predict(free, at = map[c("x", "y")])$sd, predict(free)$sd)
})

test_that("bad regions and scenarios are refused by name", {
  expect_refusal(abundance(plain, c(5, 6, 5, 6)), "No part of `regions`")
  expect_refusal(abundance(plain, list(a = wedge, a = wedge)), "called \"a\"")
  expect_refusal(abundance(plain, "north"), "`regions`")
  expect_refusal(abundance(fit_process(sloping ~ 1, model_poisson())), "fixed = FALSE")
  expect_refusal(abundance(plain, data = list(strips = 1)), "only `stripes`")
  expect_refusal(predict(plain, data = list(stripes = "high")), "was numeric")
  expect_refusal(predict(plain, at = c(0.5, 0.99)), "outside the window")
  soil <- cut(stripes, 2, c("clay", "sand"))
  fit <- fit_process(sloping ~ soil, model_poisson())
  expect_refusal(predict(fit, data = list(soil = "peat")), "`soil` has the new level \"peat\"")
})

test_that("a logical image is the region where it is TRUE, and whole numbers are zones", {
  found <- function(regions) suppressMessages(abundance(plain, regions))
  right <- mean(by_hand(owin(c(4 / 7, 1), 0:1)))
  expect_equal(found(list(right = stripes > 0.5))$mean, right, tolerance = 1e-6)
  expect_equal(found(round(stripes))$mean[2], right, tolerance = 1e-6)
  expect_refusal(found(stripes), "whole numbers")
  expect_refusal(as_pattern(sloping, stripes > 0.5), "outside the window")
})

test_that("joined tables do not lend each other their draws", {
  both <- rbind(abundance(plain), abundance(plain, data = list(stripes = 1)))
  expect_refusal(posterior::as_draws_df(both), "before you join")
})

test_that("a posterior that holds a fit's estimates says that its intervals are narrow", {
  held <- value_of(short_posterior(fit_process(pines ~ x, model_lgcp())))
  expect_match(outcome(abundance(held))$notes, "fixed = FALSE")
  expect_length(outcome(abundance(update(held, fixed = FALSE)))$notes, 0)
})

test_that("a cluster posterior says that a region smaller than a cell has a narrow interval", {
  pattern <- simulate(model_thomas(10, 0.05, 8), seed = 1)
  post <- value_of(short_posterior(pattern ~ 1, model_thomas()))
  small <- list(plot = c(0.5, 0.501, 0.5, 0.501))
  expect_message(suppressWarnings(abundance(post, small)), "somewhat narrow")
})

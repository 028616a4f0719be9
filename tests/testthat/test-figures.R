window <- owin(poly = list(x = c(0, 900, 900, 300), y = c(0, 0, 500, 700)), unitname = "m")
model <- model_lgcp(function(x, y) 4e-4 * exp(x / 900), cov_gaussian(1, 150))
pattern <- simulate(model, window = window, seed = 1)
post <- sample_posterior(
  pattern ~ x, model_lgcp(cov = cov_gaussian(1, 150)), grid = 12, draws = 200, seed = 1
)
map <- predict(post, exceed = 2e-4)

test_that("like columns share a colour scale, and each is titled in words", {
  panels <- map_panels(map, c("q2.5", "q97.5", "sd", "exceed_2e-04"), FALSE, NULL)
  limits <- lapply(panels, function(panel) panel$scale$limits)
  expect_equal(limits[1:2], rep(list(c(min(map$q2.5), max(map$q97.5))), 2))
  expect_equal(limits[3:4], list(range(map$sd), 0:1))
  expect_equal(panels[[4]]$title, "Probability that the intensity exceeds 0.0002")
  expect_equal(panels[[1]]$heading, quote(per ~ "m"^2))
  expect_equal(as.character(tick_labels(c(0, 2e-7, 1e-6))), c("0", "2 %*% 10^-7", "10^-6"))
})

test_that("a few high cells do not leave a map blank, and colours have no steps", {
  values <- exp(3 * qnorm(ppoints(1000)))
  scale <- colour_scale(values, "plain")
  expect_gt(length(unique(shades(values[250:750], scale))), 50)
  lab <- grDevices::convertColor(t(grDevices::col2rgb(scale$col)) / 255, "sRGB", "Lab")
  expect_lt(max(sqrt(rowSums(diff(lab)^2))), 2.3)
})

test_that("shares diverge from an equal share, and residuals from zero", {
  expect_equal(colour_position(c(0, 1 / 4, 1), colour_scale(0.3, "share", centre = 1 / 4)), 0:2 / 2)
  fit <- fit_process(pattern ~ 1, model_poisson())
  raw <- residuals(fit, grid = 6)
  panel <- map_panels(residuals(fit, "pearson", grid = 6), NULL, NULL, NULL)[[1]]
  expect_equal(colour_position(0, panel$scale), 0.5)
  expect_equal(panel$map$value, raw$value / sqrt(raw$expected))
})

test_that("rare types are drawn last, and a circle's area follows its mark", {
  table <- data.frame(x = 1:4, y = 1, type = factor(c("rare", "usual", "usual", "usual")))
  expect_equal(rare_last(table), c(2:4, 1))
  expect_equal(numeric_mark(cbind(table, year = 2000, girth = 4:1)), "girth")
  expect_equal(mark_sizes(16, 1:16) / mark_sizes(4, 1:16), 2)
})

test_that("every result is drawn by plot() and autoplot(), from its own numbers", {
  scores <- value_of(cross_validate(post, 2, blocks = 9, draws = 20))
  halves <- list(west = c(0, 450, 0, 700), east = c(450, 900, 0, 700))
  results <- list(
    map = map, effect = effect_curve(post, "x"), totals = value_of(abundance(post, halves)),
    curve = k_function(pattern), envelope = envelope_test(post, c("L", "G"), nsim = 19, seed = 1),
    pattern = pattern, patterns = simulate(post, 2, seed = 1), post = post, scores = scores,
    comparison = compare_models(a = scores, b = scores)
  )
  margins <- graphics::par("mar", "mfrow")
  for (result in results) expect_identical(expect_silent(plot(result)), result)
  expect_equal(graphics::par("mar", "mfrow"), margins)
  skip_if_not_installed("ggplot2")
  figures <- lapply(results, ggplot2::autoplot)
  for (figure in figures) expect_silent(print(figure))
  expect_silent(print(ggplot2::autoplot(post, type = "trace")))
  expect_equal(sort(figures$map$data$value), sort(map$mean))
  expect_equal(ggplot2::layer_data(figures$effect)$ymax, results$effect$upper)
  expect_equal(ggplot2::layer_data(figures$totals)$x, results$totals$q2.5)
  expect_equal(ggplot2::layer_data(figures$pattern)$y, pattern$y)
  expect_refusal(ggplot2::autoplot(map, c("mean", "sd")), "different colour scales")
})

test_that("an argument changes its figure, or else gets a warning", {
  drawn <- function(...) {
    file <- withr::local_tempfile()
    withr::with_pdf(file, plot(...), compress = FALSE)
    grep("Date", readLines(file), value = TRUE, invert = TRUE, useBytes = TRUE)
  }
  changes <- list(
    list(post, data = list(x = function(x, y) 0 * x)), list(post, exceed = 2e-4),
    list(post, col = c("white", "black")), list(effect_curve(post, "x"), lty = "dotted"),
    list(abundance(post), col = "red"), list(k_function(pattern), lty = "dotted")
  )
  changes[[1]][[1]] <- value_of(update(post, data = list(x = function(x, y) x), draws = 50))
  for (change in changes) expect_false(identical(do.call(drawn, change), drawn(change[[1]])))
  expect_false(identical(drawn(post, "total", "trace"), drawn(post, type = "trace")))
  expect_warning(plot(post, pionts = TRUE), "does not use `pionts`")
})

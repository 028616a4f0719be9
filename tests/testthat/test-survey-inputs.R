sites <- data.frame(
  x = c(1.5, 2, 3.25, 4), y = c(1, 2.5, 3, 1), seen = c("Yes", "no", "no", "Yes"),
  size = c(0.5, 1, 1, 2)
)
square <- c(0, 5, 0, 5)
lines <- data.frame(x0 = c(0, 2.5), y0 = c(1.5, 0), x1 = c(5, 2.5), y1 = c(1.5, 5))
plots <- spatstat.geom::quadrats(owin(), 2, 2)
reread <- function(table, edit = identity, write = write.csv, read = read.csv) {
  file <- withr::local_tempfile()
  write(table, file, row.names = FALSE)
  writeLines(edit(readLines(file)), file, useBytes = TRUE)
  read(file)
}

test_that("tables of sites and segments, as people save them, give the clean result", {
  clean <- presence_absence(sites, "seen", "size", square)
  expect_equal(clean$present, c(TRUE, FALSE, FALSE, TRUE))
  edits <- list(
    function(text) append(text, ",,,", 2), function(text) c(text, ",,,", ",,,"),
    function(text) sub("Yes", " YES ", text), function(text) paste0(text, ","),
    function(text) replace(text, 1, paste0("\ufeff", toupper(text[1])))
  )
  for (edit in edits) {
    table <- reread(sites, edit)
    expect_equal(value_of(presence_absence(table, "seen", "size", square))[1:4], clean[1:4])
    expect_equal(value_of(presence_absence(table, table[[3]], table[[4]], square))[1:4], clean[1:4])
    expect_equal(value_of(read_lines(reread(lines, edit), NULL)), read_lines(lines, NULL))
  }
})

test_that("other separators and decimal commas are named", {
  semicolons <- function(table) reread(table, function(text) gsub(",", ";", text))
  commas <- function(table) {
    reread(table, write = write.csv2, read = function(file) read.csv(file, sep = ";"))
  }
  expect_refusal(presence_absence(semicolons(sites), "seen", window = square), "separator")
  expect_refusal(presence_absence(commas(sites), "seen", window = square), "decimal commas")
  expect_refusal(presence_absence(sites, "seen", commas(sites)$size, square), "decimal commas")
  expect_refusal(line_transects(sites[1:2], semicolons(lines), 2, window = square), "separator")
  expect_refusal(line_transects(sites[1:2], commas(lines), 2, window = square), "decimal commas")
  expect_refusal(area_counts(plots, 1:4, c("1,5", "2", "2", "3")), "decimal commas")
  survey <- presence_absence(transform(sites, size = commas(sites)$size), "seen", window = square)
  expect_refusal(fit_process(survey ~ size, model_poisson()), "decimal commas")
})

test_that("impossible values are refused by row", {
  expect_refusal(area_counts(plots, c(1, -2, 0, 3)), "row 2 is -2")
  expect_refusal(area_counts(plots, c(1, 2, 0.5, 3)), "row 3 is 0.5")
  expect_refusal(area_counts(plots, 1:4, c(1, 1, 1, 0)), "wherever `exposure` is zero, but row 4")
  expect_refusal(area_counts(plots, 1:3), "vector of 4 values")
  expect_refusal(area_counts(plots, matrix(1:4, 2)), "`count`")
  expect_refusal(area_counts(sites, "size"), "merge(")
  expect_refusal(presence_absence(sites, c(0, 3, 1, 0), window = square), "row 2 is 3")
  expect_refusal(presence_absence(sites, "found", window = square), "`seen` and `size`")
  expect_refusal(presence_absence(sites, "seen", window = c(0, 3, 0, 3)), "2 points outside")
  expect_refusal(case_control(sites[c(1, 4), ], case = "Yes", window = square), "no controls")
  expect_refusal(case_control(sites[0, ], sites, window = square), "no cases")
  expect_refusal(case_control(sites, case = "ill", window = square), "\"Yes\"")
  expect_refusal(
    line_transects(sites[1:2], lines, 0.4, window = square), "4 detections are further"
  )
  expect_refusal(line_transects(sites[1:2], lines + 9, 2, window = square), "well outside")
  expect_message(
    line_transects(sites[1:2], rbind(lines, 1), 2, window = square), "1 segment of length zero"
  )
})

test_that("counts are matched to areas by name, and an area may have no exposure", {
  named <- setNames(4:1, rev(spatstat.geom::tilenames(plots)))
  expect_equal(area_counts(plots, named)$count, 1:4)
  fit <- fit_process(area_counts(plots, c(0, 2, 3, 5), 0:3) ~ 1, model_poisson())
  expect_equal(fitted(fit), 0:3 * 10 / 6)
})

test_that("what has no meaning for a survey is refused with the reason", {
  survey <- presence_absence(sites, "seen", window = square)
  cases <- case_control(sites, case = "Yes", window = square)
  fit <- fit_process(survey ~ 1, model_poisson())
  expect_refusal(k_function(survey), "not a mapped pattern")
  expect_refusal(fit_process(survey ~ 1, model_lgcp()), "`sample_posterior()`")
  expect_refusal(sample_posterior(survey ~ 1, model_thomas()), "`model_lgcp()`")
  expect_refusal(sample_posterior(survey ~ 1, model_lgcp(5)), "offset")
  expect_refusal(sample_posterior(fit), "fixed = FALSE")
  expect_refusal(envelope_test(fit), "function of its data frame")
  expect_refusal(confint(fit, method = "bootstrap"), "mapped pattern")
  expect_refusal(fit_process(list(a = survey ~ 1, b = cases ~ 1), model_poisson()), "log odds")
  expect_refusal(fit_process(list(survey ~ 1, survey ~ 1), model_poisson()), "its own name")
  expect_refusal(
    fit_process(list(a = survey ~ 0 + x, b = survey ~ 1), model_poisson()), "intercept"
  )
  expect_refusal(detection_function(fit), "`line_transects()`")
  expect_refusal(anova(fit, fit_process(cases ~ x, model_poisson())), "same survey")
  expect_warning(fit_process(survey ~ I(y < 2), model_poisson()), "ran to the boundary")
})

strips <- lapply(setNames(0:3, letters[1:4]), function(left) owin(left + 0:1, 0:1))

test_that("areas that were counted twice have exact totals, and no one map of their columns", {
  counts <- area_counts(c(unname(strips), unname(strips)), c(1:4, 3 * 1:4) * 10, 1000)
  counts$year <- rep(c("first", "second"), each = 4)
  expect_message(
    post <- sample_posterior(counts ~ year, model_poisson(), grid = 4, seed = 1), "first of them"
  )
  expect_equal(mean(as.matrix(post)[, "total"]), 400, tolerance = 0.01)
  expect_refusal(abundance(post), "no one value")
  expect_equal(abundance(post, data = list(year = "first"))$mean, 200, tolerance = 0.02)
})

test_that("a subset of areas has its own window, and its columns' constants are the areas'", {
  counts <- area_counts(c(strips, e = list(owin(c(4, 9), 0:1))), c(3, 8, 4, 9, 30))
  counts$income <- c(1, 3, 2, 5, 4)
  fit <- function(formula) unname(coef(fit_process(formula, model_poisson())))
  expected <- function(formula, rows) {
    unname(coef(glm(formula, poisson, counts[rows, ], offset = log(area))))
  }
  expect_equal(fit(counts[1:3, ] ~ income), expected(count ~ income, 1:3), tolerance = 1e-6)
  expect_equal(fit(counts ~ scale(income)), expected(count ~ scale(income), 1:5), tolerance = 1e-6)
  expect_equal(
    fit(counts ~ I(income > median(income))), expected(count ~ I(income > 3), 1:5), tolerance = 1e-6
  )
  expect_equal(fit(counts ~ .), fit(counts ~ income))
  counts$region <- rev(counts$region)
  expect_refusal(fit(counts ~ 1), "no longer match")
  skip_if_not_installed("sf")
  expect_equal(sf::st_area(sf::st_as_sf(area_counts(strips, 1:4))), rep(1, 4))
})

test_that("repeated segments are one unit, and effort is not changed in silence", {
  once <- line_transects(sites[1:2], lines, 2, window = square)
  twice <- line_transects(
    sites[1:2], rbind(lines, setNames(lines[c(3, 4, 1, 2)], names(lines))), 2, window = square
  )
  fits <- lapply(list(once, twice), function(survey) fit_process(survey ~ 1, model_poisson()))
  expect_equal(residuals(fits[[2]])$value, residuals(fits[[1]])$value, tolerance = 1e-6)
  expect_refusal(anova(fits[[2]], update(fits[[1]], . ~ x)), "same survey")
  expect_warning(fit_process(once[-1, ] ~ 1, model_poisson()), "all the effort is kept")
})

test_that("sources share all of a factor's levels, and an interaction has one name", {
  surveys <- simulated_surveys()
  first <- second <- surveys$presence
  first$soil <- rep_len(c("bog", "wood"), 400)
  second$soil <- rep_len(c("heath", "bog", "wood"), 400)
  fit <- function(formulas) fit_process(formulas, model_poisson(), survey_data)
  forth <- fit(list(a = first ~ soil, b = second ~ soil))
  expect_equal(logLik(forth), logLik(fit(list(b = second ~ soil, a = first ~ soil))))
  expect_refusal(fit(list(a = first ~ wet * age, b = second ~ age * wet)), "same order")
  expect_equal(predict(forth, at = data.frame(x = 1:3, y = 1, source = c("b", "a", "b")))$x, 1:3)
})

test_that("a column that has the name of one of the survey's own is still the user's", {
  areas <- spatstat.geom::quadrats(owin(), 3, 2)
  table <- data.frame(region = rep(c("east", "west"), 3), area = c(3, 1, 4, 1, 5, 9), n = 6:1 * 3)
  areas$marks <- table
  fit <- fit_process(area_counts(areas, "n") ~ region + area, model_poisson())
  expect_equal(coef(fit)[-1], coef(glm(n ~ region + area, poisson, table))[-1], tolerance = 1e-6)
  counts <- area_counts(areas, "n")
  counts$exposure <- 1:6
  expect_warning(fit_process(counts ~ 1, model_poisson()), "`exposure` is not used")
  quadrats <- spatstat.geom::quadratcount(pines, 3, 2)
  counts <- area_counts(spatstat.geom::as.tess(quadrats), quadrats)
  expect_equal(counts$count, unname(vapply(survey_regions(counts), \(one) pines[one]$n, 0)))
})

test_that("blanks are counted, and totals say what they take a site's column to be", {
  sites <- data.frame(x = 1:8 / 9, y = 0.5, seen = c("Yes", ""), cover = rep(c("bog", "wood"), 4))
  found <- outcome(presence_absence(sites, "seen", window = c(0, 1, 0, 1)))
  expect_match(found$notes, "blank in 4 rows, such as row 2")
  expect_match(found$warnings, "No site is an absence")
  survey <- presence_absence(sites, c(1, 1, 0, 1, 1, 0, 0, 1), window = c(0, 1, 0, 1))
  post <- value_of(short_posterior(survey ~ cover, model_poisson()))
  expect_match(outcome(abundance(post))$notes, "take `cover` as \"bog\"")
  expect_length(outcome(abundance(post, data = list(cover = "wood")))$notes, 0)
})

test_that("distances that are all zero, or in another unit, are noticed", {
  line <- data.frame(x0 = 0, y0 = 50, x1 = 100, y1 = 50)
  offsets <- 2 * qnorm(ppoints(40))
  survey <- function(y, ...) {
    line_transects(data.frame(x = 1:40, y = y), line, 5, ..., window = c(0, 100, 0, 100))
  }
  expect_refusal(survey(50), "Every detection is on its line")
  expect_warning(survey(50 + offsets, abs(offsets) * 0.3048), "about 0.3 times")
  expect_warning(survey(50, abs(offsets) / 1000), "far under `half_width`")
  expect_silent(survey(50, abs(offsets)))
})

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
    expect_equal(value_of(presence_absence(table, "seen", "size", square)), clean)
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

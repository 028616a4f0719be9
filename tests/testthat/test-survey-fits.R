surveys <- simulated_surveys()
survey_fit <- function(formula, data = survey_data) fit_process(formula, model_poisson(), data)

expect_regression <- function(fit, regression) {
  expect_equal(unname(coef(fit)), unname(coef(regression)), tolerance = 1e-6)
  expect_equal(unname(vcov(fit)), unname(vcov(regression)), tolerance = 1e-5)
  expect_equal(c(AIC(fit), BIC(fit)), c(AIC(regression), BIC(regression)))
  expect_equal(drop1(fit)$statistic, drop1(regression, test = "LRT")$LRT[-1], tolerance = 1e-6)
  observed <- !is.na(residuals(fit)$observed)
  expect_equal(fitted(fit)[observed], unname(fitted(regression)), tolerance = 1e-6)
  expect_equal(
    residuals(fit, "pearson")$value[observed], unname(residuals(regression, "pearson")),
    tolerance = 1e-5
  )
}
exactly <- glm.control(1e-13, 100)

test_that("cases and controls are a logistic regression, on rasters and on their own columns", {
  fit <- survey_fit(surveys$cases ~ wet + poly(age, 2) + sex)
  table <- cbind(as.data.frame(surveys$cases), wet = wet_at(surveys$cases))
  regression <- glm(case ~ wet + poly(age, 2) + sex, binomial, table, control = exactly)
  expect_regression(fit, regression)
  odds <- function(age, sex) exp(predict(regression, data.frame(wet = table$wet[1], age, sex)))[[1]]
  expect_equal(
    predict(fit, at = table[1, 1:2], type = "relative_risk")$value,
    odds(mean(table$age), "f") / (sum(table$case) / sum(!table$case)), tolerance = 1e-6
  )
  expect_equal(
    predict(fit, at = table[1, 1:2], data = list(age = 30, sex = "m"))$value, odds(30, "m"),
    tolerance = 1e-6
  )
  expect_equal(
    effect_curve(fit, "age", 70)$effect, log(odds(70, "f") / odds(mean(table$age), "f")),
    tolerance = 1e-6
  )
  apart <- split(table[c("x", "y", "age", "sex")], table$case)
  expect_equal(
    coef(update(fit, case_control(apart[[2]], apart[[1]], window = survey_window) ~ .)), coef(fit)
  )
})

test_that("chorley's repeated addresses get no warning", {
  skip_if_not_installed("spatstat.data")
  distance <- function(x, y) sqrt((x - 354.5)^2 + (y - 413.6)^2)
  cancers <- expect_silent(case_control(spatstat.data::chorley, case = "larynx"))
  fit <- expect_silent(survey_fit(cancers ~ log(distance)))
  expect_regression(
    fit, glm(case ~ log(distance(x, y)), binomial, as.data.frame(cancers), control = exactly)
  )
})

test_that("presence is a regression with the complementary log-log link", {
  survey <- surveys$presence
  survey$present[1:7] <- NA
  table <- cbind(as.data.frame(survey), wet = wet_at(survey))
  expect_regression(
    survey_fit(survey ~ wet + age),
    glm(present ~ wet + age + offset(log(area)), binomial("cloglog"), table, control = exactly)
  )
})

test_that("counts with the areas' own columns are a Poisson regression", {
  counts <- surveys$areas
  counts$income <- sin(seq_len(nrow(counts)))
  counts$count[3] <- NA
  fit <- survey_fit(counts ~ income)
  regression <- glm(count ~ income + offset(log(exposure)), poisson, counts, control = exactly)
  expect_regression(fit, regression)
  expected <- unname(predict(regression, counts, "response"))
  expect_equal(fitted(fit), expected, tolerance = 1e-6)
  expect_equal(predict(fit, at = counts[9, c("x", "y")])$value, expected[9] / counts$exposure[9])
})

test_that("an image or a function is integrated over areas that overlap and leave gaps", {
  lefts <- c(0.3, 1.1, 4.6, 7.2, 9.95)
  rights <- c(2.2, 3.4, 6.1, 9.9, 10.05)
  counts <- area_counts(Map(function(a, b) owin(c(a, b), 0:1), lefts, rights), c(31, 52, 30, 14, 1))
  by_hand <- function(covariate) {
    steps <- Map(function(a, b) covariate(a + (b - a) * ppoints(2e4, 0.5)), lefts, rights)
    misfit <- function(at) {
      means <- (rights - lefts) * vapply(steps, function(z) mean(exp(at[1] + at[2] * z)), 0)
      -sum(dpois(counts$count, means, log = TRUE))
    }
    optim(c(2, 0), misfit, method = "BFGS", control = list(reltol = 1e-14))$par
  }
  expect_near(coef(survey_fit(counts ~ wet)), by_hand(function(x) sin(floor(x) / 2)), 2e-4)
  wave <- function(x, y) sin(3 * x)
  expect_near(coef(survey_fit(counts ~ wave)), by_hand(wave), 5e-3)
})

test_that("transects have the conventional estimates, however narrow their strips are", {
  lengths <- with(survey_lines, sum(sqrt((x1 - x0)^2 + (y1 - y0)^2)))
  keys <- list(
    list(detect_half_normal(), function(d, at) exp(-(d / exp(at[1]))^2 / 2), -1),
    list(detect_hazard_rate(), function(d, at) 1 - exp(-(d / exp(at[1]))^-exp(at[2])), c(-1, 1))
  )
  distances <- surveys$transects$distance
  for (key in keys) {
    width <- function(at) integrate(key[[2]], 0, 0.5, at = at, rel.tol = 1e-12)$value
    misfit <- function(at) -sum(log(key[[2]](distances, at) / width(at)))
    best <- optim(key[[3]], misfit, method = "BFGS", control = list(reltol = 1e-15))$par
    for (size in c(1, 1e-6)) {
      found <- nearest_on_lines(surveys$transects, survey_lines)[c("x", "y")]
      survey <- line_transects(
        list2DF(found), survey_lines, 0.5 * size, distances * size, key[[1]], survey_window
      )
      fit <- survey_fit(survey ~ 1)
      level <- log(length(distances) / (2 * lengths * width(best) * size))
      expected <- c(level, exp(best) * c(size, 1)[seq_along(best)])
      expect_near(tidy(fit)$estimate, expected, 1e-4 * abs(expected))
    }
    expect_equal(about(detection_function(fit), "share"), width(best) / 0.5, tolerance = 1e-4)
  }
})

test_that("a covariate that varies across a wide strip is followed", {
  line <- data.frame(x0 = 0, y0 = 4, x1 = 12, y1 = 4)
  rise <- as_im(function(x, y) floor(y), owin(c(0, 12), c(0, 8)), eps = 1)
  model <- model_poisson(function(x, y) exp(0.5 * floor(y) - (y - 4)^2 / 8) * (abs(y - 4) < 3))
  found <- simulate(model, window = c(0, 12, 0, 8), seed = 1)
  misfit <- function(at) {
    chances <- diff(pnorm(-3:3, 0, exp(at[3]))) * sqrt(2 * pi) * exp(at[3])
    logs <- at[1] + at[2] * floor(found$y) - ((found$y - 4) / exp(at[3]))^2 / 2
    12 * sum(chances * exp(at[1] + at[2] * 1:6)) - sum(logs)
  }
  best <- optim(
    c(0, 0.5, 1), misfit, method = "BFGS", control = list(reltol = 1e-15), hessian = TRUE
  )
  table <- tidy(survey_fit(line_transects(found, line, 3) ~ rise))
  expect_equal(table$estimate, c(best$par[1:2], exp(best$par[3])), tolerance = 1e-4)
  expect_equal(
    table$std.error / c(1, 1, table$estimate[3]), sqrt(diag(solve(best$hessian))), tolerance = 1e-3
  )
})

test_that("simulations have the design and the means of their fit", {
  for (survey in surveys[-1]) {
    fit <- survey_fit(survey ~ wet)
    sims <- simulate(fit, 300, seed = 1)
    is_lines <- inherits(survey, "coxrs_line_transects")
    found <- if (is_lines) {
      table(sims$sim, sims$segment)
    } else {
      t(matrix(sims[[outcome_column(sims)]], ncol = 300))
    }
    expect_mean(found[, 1:5], fitted(fit)[1:5])
    expect_mean(rowSums(found), sum(fitted(fit)))
    expect_s3_class(update(fit, sims[sims$sim == 1, ] ~ .), "coxrs_survey_fit")
    expect_refusal(update(fit, sims ~ .), "300 simulated surveys")
  }
  scale <- tidy(fit)$estimate[3]
  expect_mean(sims$distance < 0.2, (pnorm(0.2 / scale) - 0.5) / (pnorm(0.5 / scale) - 0.5))
  test <- envelope_test(fit, function(survey) mean(survey$distance), nsim = 300, seed = 1)
  expect_equal(test$mean, mean(tapply(sims$distance, sims$sim, mean)))
})

test_that("a joint fit is one regression with an intercept for each source", {
  counts <- area_counts(spatstat.geom::quadrats(owin(c(0, 12), c(0, 5)), 12, 5), (1:60 * 7) %% 11)
  mapped <- as_pattern(surveys$pattern[surveys$pattern$y < 5, ], c(0, 12, 0, 5))
  slope <- as_im(function(x, y) floor(y), owin(c(0, 12), c(0, 5)), eps = 1)
  fit <- survey_fit(list(a = mapped ~ wet + slope, b = counts ~ wet))
  table <- data.frame(
    source = rep(c("a", "b"), each = 60), wet = wet_at(counts),
    slope = c(floor(counts$y), 0 * 1:60),
    count = c(
      with(
        counts, mapply(function(x, y) sum(abs(mapped$x - x) < 0.5 & abs(mapped$y - y) < 0.5), x, y)
      ),
      counts$count
    )
  )
  regression <- glm(count ~ 0 + source + wet + slope, poisson, table, control = exactly)
  expect_named(coef(fit), c("a:(Intercept)", "b:(Intercept)", "wet", "slope"))
  expect_equal(unname(coef(fit)), unname(coef(regression)), tolerance = 1e-6)
  expect_equal(unname(vcov(fit)), unname(vcov(regression)), tolerance = 1e-5)
  expect_equal(
    anova(update(fit, list(a = . ~ . - slope)), fit)$statistic[2],
    drop1(regression, test = "LRT")["slope", "LRT"], tolerance = 1e-6
  )
  map <- predict(fit)
  expect_equal(
    c(with(map, tapply(area * value, source, sum))), c(a = nrow(mapped), b = sum(counts$count))
  )
  curves <- effect_curve(update(fit, . ~ . - wet + poly(wet, 2)), "wet", 0:1)
  expect_equal(curves$effect[1:2], curves$effect[3:4])
})

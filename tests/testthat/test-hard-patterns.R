# Awkward patterns and windows, through every verb and every family.

points <- marked_points()
square <- c(0, 1, 0, 1)

# Each verb, as a function of a pattern, for each family that it serves.
verb_calls <- function(names = names(families), u = 1) {
  calls <- Map(function(family, name) {
    list(
      fit = if (name %in% fitted_families) function(x) fit_process(x ~ 1, family$free),
      posterior = if (name %in% sampled_families) function(x) short_posterior(x ~ 1, family$free),
      envelope = function(x) envelope_test(x, model = family$known, nsim = 19, seed = 1)
    )
  }, model_families(u)[names], names)
  unlist(calls)
}
every_verb <- c(verb_calls(names(families)), summary = pattern_summaries)

# A ppp or a pattern can be edited after it is made, so no verb may take it on trust.
edited <- function(column, row, value) {
  pattern <- as_pattern(points, square)
  pattern[[column]][row] <- value
  pattern
}

refused <- list(
  "Column `y` must hold numbers, but holds text: row 3" = edited("y", 3, "0,5"),
  "Column `x` must hold finite numbers, but row 2 is NA" = edited("x", 2, NA),
  "Column `x` must hold finite numbers, but row 5 is Inf" = edited("x", 5, Inf),
  "2 points outside the window" = edited("x", 1:2, 1.01),
  "Project it first" = setNames(points[1:2], c("Longitude", "Latitude"))
)
if (requireNamespace("sf", quietly = TRUE)) {
  refused[["with `sf::st_transform()`"]] <- sf::st_as_sf(points, coords = 1:2, crs = 4326)
}

for (message in names(refused)) {
  test_that(paste("every verb refuses with:", message), {
    for (verb in every_verb) expect_refusal(verb(refused[[message]]), message)
  })
}

test_that("degrees and duplicates each get one warning, and duplicates give no NaN", {
  skip_unless_full()
  twice <- points[c(seq_len(nrow(points)), 1:3), ]
  twice <- ppp(twice$x, twice$y, owin(unitname = "degrees"), marks = twice[3:4], check = FALSE)
  for (name in names(every_verb)) {
    found <- outcome(every_verb[[name]](twice))
    expect_length(grep("3 duplicated points", found$warnings), 1)
    expect_length(grep("unit is degrees", found$warnings), 1)
    if (grepl("(hardcore|lennard_jones)\\.(fit|posterior)", name)) {
      expect_match(found$error, "duplicated points, which this model", label = name)
    } else {
      expect_null(found$error, label = name)
      expect_false(any(is.nan(numbers_in(found$value))), label = name)
    }
  }
})

test_that("a frame from a file, with points on the edge, gives the clean frame's results", {
  skip_unless_full()
  clean <- transform(points, x = round(1000 * x), y = round(1000 * y), mark = 1000 * mark)
  read <- tibble::tibble(
    Easting = as.integer(clean$x), Northing = as.integer(clean$y), Type = clean$type,
    mark = clean$mark
  )[c(1, NA, seq_len(nrow(clean))[-1], NA), ]
  for (verb in c(verb_calls(names(families), 1000), pattern_summaries)) {
    found <- outcome(verb(read))
    expect_match(found$notes, "Dropped 2 empty rows", all = FALSE)
    expect_equal(numbers_in(found$value), numbers_in(value_of(verb(clean))))
  }
})

for (count in 0:2) {
  test_that(paste(count, "points give NA, a result, or the number that is needed"), {
    skip_unless_full()
    few <- as_pattern(points, square)[seq_len(count), ]
    for (name in names(every_verb)) {
      found <- outcome(every_verb[[name]](few))
      if (is.null(found$error)) {
        expect_false(any(is.nan(numbers_in(found$value))), label = name)
      } else {
        expect_match(found$error, "at least [0-9]|too few points", label = name)
      }
    }
    for (name in setdiff(sampled_families, gibbs_families)) {
      numbers <- numbers_in(value_of(short_posterior(few ~ 1, families[[name]]$known)))
      expect_true(all(is.finite(numbers)), label = name)
    }
  })
}

test_that("metres at UTM offsets give the results of kilometres at the origin", {
  skip_unless_full()
  km <- as_pattern(points, square)
  metres <- transform(points, x = 625000 + 1000 * x, y = 1011000 + 1000 * y, mark = 1000 * mark)
  metres <- as_pattern(metres, 1000 * square + rep(c(625000, 1011000), each = 2))
  for (k in 1:7) {
    unit <- c(1e6, 1e3, 1, 1, 1, 1, 1)[k]
    expect_equal(pattern_summaries[[k]](metres)$value / unit, pattern_summaries[[k]](km)$value)
  }
  results <- function(name, pattern, u) {
    family <- model_families(u)[[name]]
    formula <- if (name == "voronoi") pattern ~ 1 else pattern ~ x + y
    fit <- if (name %in% fitted_families) value_of(fit_process(formula, family$free))
    list(
      count = nrow(value_of(simulate(family$known, window = pattern, seed = 1))),
      map = if (!is.null(fit)) predict(fit, grid = 3)$value * u^2,
      errors = if (!is.null(fit)) sqrt(vcov(fit)[2, 2]) * u,
      totals = if (name %in% sampled_families) {
        as.data.frame(value_of(short_posterior(formula, family$free)))$total
      }
    )
  }
  for (name in names(families)) {
    expect_equal(results(name, metres, 1000), results(name, km, 1), tolerance = 1e-3, label = name)
  }
})

for (kind in names(windows)) {
  test_that(paste("every family keeps to its window:", kind), {
    skip_unless_full()
    window <- windows[[kind]]
    pattern <- as_pattern(marked_points(window), window)
    for (name in names(families)) {
      family <- families[[name]]
      drawn <- value_of(simulate(family$known, 5, window = window, seed = 1))
      expect_true(all(spatstat.geom::inside.owin(drawn$x, drawn$y, window)), label = name)
      maps <- list(
        if (name %in% fitted_families) predict(value_of(fit_process(pattern, family$free)), 20),
        if (name %in% sampled_families) predict(value_of(short_posterior(pattern, family$free)))
      )
      for (map in Filter(Negate(is.null), maps)) {
        expect_equal(sum(map$area), area(window) * max(nlevels(map$type), 1), label = name)
        expect_true(all(is.finite(numbers_in(map))), label = name)
      }
    }
  })
}

test_that("envelopes drop the distances at which a curve is undefined", {
  pattern <- as_pattern(points, square)
  for (family in families) {
    found <- outcome(envelope_test(pattern, "J", family$known, 19, r = 1:40 / 100, seed = 1))
    expect_match(found$notes, "dropped", ignore.case = TRUE, all = FALSE)
    expect_false(anyNA(found$value))
    own <- j_function(pattern, 1:40 / 100)
    expect_equal(found$value$observed, own$value[match(found$value$r, own$r)])
  }
})

test_that("a million points, and 70,000 in one cluster, are counted in full", {
  skip_unless_full()
  many <- simulate(model_poisson(1), n = 1e6, seed = 1)
  expect_near(k_function(many, 0.002)$value / (pi * 0.002^2), 1, 4 / sqrt(1e12 * pi * 2e-6))
  expect_equal(coef(fit_process(many ~ 1, model_poisson()))[[1]], log(1e6))
  tight <- as_pattern(as.data.frame(many)[1:70000, 2:3] / 1e4 + 0.5, square)
  expect_equal(k_function(tight, 0.01, "none")$value, 1)
  for (x in list(many, tight)) {
    post <- value_of(short_posterior(x ~ 1, model_mixed_poisson(nrow(x), 5)))
    expect_near(mean(as.data.frame(post)$total), nrow(x), 4 * sqrt(nrow(x)))
  }
})

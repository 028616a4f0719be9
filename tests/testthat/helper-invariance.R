# The invariance suite: what is computed (rows), on what (scenes), and what must not matter
# (changes). A new feature joins it by adding a row to `invariance_rows`.

ring <- function(x, y) list(x = x, y = y)
box <- function(x, y) ring(x[c(1, 2, 2, 1)], y[c(1, 1, 2, 2)])

# Each part of a window is within 10 of a multiple of 20 along x, so that the parts can be moved
# apart.
scene_rings <- list(
  holed = list(
    ring(c(0, 9, 10, 6, 0.5), c(0, 0.5, 8, 10, 7)), ring(c(2, 3, 6, 5), c(3, 6, 6.5, 2.5)),
    box(c(20, 28), c(1, 9)), lapply(box(c(23, 25), c(2, 7)), rev)
  ),
  thin = list(
    ring(c(0, 1, 9, 8), c(0, 0, 50, 50)), ring(c(28, 29, 21, 20), c(0, 0, 50, 50))
  ),
  scattered = list(
    box(c(0, 5), c(0, 5)), ring(c(23, 27, 24, 20), c(1, 4, 8, 5)), box(c(41, 46), c(2, 7)),
    box(c(3, 8), c(20, 25))
  )
)

# A road, whose edges are those of pixels that are a half wide.
road_rings <- lapply(c(0, 20, 40), function(left) box(left + c(-1, 11), c(3.5, 4.5)))

# Simulated points in clusters, which are denser on the road and up the slope. A few more make
# sure that the road has some.
new_scene <- function(shape, count, scale = 0.2) {
  window <- owin(poly = scene_rings[[shape]])
  road <- owin(poly = road_rings)
  slope <- function(x, y) sin(x %% 20 / 3) + y / 25
  trend <- function(x, y) exp(0.5 * slope(x, y) + (abs(y - 4) < 0.5))
  level <- count / area(window) / 2
  model <- model_thomas(level / 3, scale, intensity = function(x, y) level * trend(x, y))
  points <- rbind(
    as.data.frame(simulate(model, window = window, seed = 1)),
    as.data.frame(simulate(model_poisson(1), window = window[road], n = 4, seed = 1))
  )
  types <- factor(rep_len(c("a", "b", "a"), nrow(points)))
  list(
    pattern = ppp(points$x, points$y, window = window, marks = types), unit = 1,
    data = list(slope = slope, road = road, land = window), at = points[1:8 * 5, c("x", "y")],
    terms = ~ slope + road + offset(log(land))
  )
}

# The scene under a map of the plane and its inverse, which take and give complex numbers.
moved <- function(scene, forth, back, unit = 1) {
  move <- function(points) {
    to <- forth(complex(real = points$x, imaginary = points$y))
    list(x = Re(to), y = Im(to))
  }
  mirrors <- Im(Conj(forth(1) - forth(0)) * (forth(1i) - forth(0))) < 0
  outline <- function(window) {
    rings <- lapply(window$bdry, function(ring) lapply(move(ring), if (mirrors) rev else identity))
    owin(poly = rings, check = FALSE)
  }
  slope <- scene$data$slope
  scene$data <- list(
    slope = function(x, y) {
      from <- back(complex(real = x, imaginary = y))
      slope(Re(from), Im(from))
    },
    road = outline(scene$data$road), land = outline(scene$data$land)
  )
  points <- move(scene$pattern)
  scene$pattern <- ppp(points$x, points$y, window = scene$data$land, marks = scene$pattern$marks)
  replace(scene, c("at", "unit"), list(as.data.frame(move(scene$at)), unit))
}

spread <- function(scene, gap) {
  moved(
    scene, function(z) z + gap * ((Re(z) + 5) %/% 20),
    function(z) z - gap * ((Re(z) + 5) %/% (20 + gap))
  )
}

with_road <- function(scene, road) {
  scene$data$road <- road
  scene
}

on_road <- function(x, y) abs(y - 4) < 0.5
road_image <- function(side) as_im(on_road, owin(c(-1, 51), c(-1, 51)), eps = side)

invariance_changes <- list(
  shifted = function(s) {
    moved(s, function(z) z + (625000 + 1011000i), function(z) z - (625000 + 1011000i))
  },
  rotated = function(s) moved(s, function(z) z * exp(0.7i), function(z) z * exp(-0.7i)),
  reflected = function(s) moved(s, function(z) -Conj(z), function(z) -Conj(z)),
  rescaled = function(s) moved(s, function(z) z * 1000, function(z) z / 1000, unit = 1000),
  apart = function(s) spread(s, 30),
  far_apart = function(s) spread(s, 5000),
  empty_land = function(s) {
    s$pattern$window <- spatstat.geom::Frame(s$pattern)
    s
  },
  as_function = function(s) with_road(s, on_road),
  as_image = function(s) with_road(s, road_image(0.5)),
  as_finer_image = function(s) with_road(s, road_image(0.125)),
  points_reordered = function(s) replace(s, "pattern", list(s$pattern[rev(seq_len(s$pattern$n))])),
  terms_reordered = function(s) replace(s, "terms", list(~ offset(log(land)) + road + slope)),
  levels_reordered = function(s) {
    with_road(s, spatstat.geom::eval.im(factor(road, c(TRUE, FALSE)), list(road = road_image(0.5))))
  },
  types_reordered = function(s) {
    s$pattern$marks <- factor(s$pattern$marks, c("b", "a"))
    s
  }
)

covariate_changes <- c(
  "as_function", "as_image", "as_finer_image", "terms_reordered", "levels_reordered"
)

scene_formula <- function(scene, terms = scene$terms) {
  stats::as.formula(call("~", quote(pattern), terms[[2]]), list2env(scene["pattern"]))
}

# The grid whose cells have about a given side, in the scene's unit.
scene_grid <- function(scene, side) {
  frame <- spatstat.geom::Frame(scene$pattern)
  round(c(diff(frame$xrange), diff(frame$yrange)) / side / scene$unit)
}

# A row makes an object from a scene, and reads from it some `value`s that have no unit, each with
# the `slack` that it may change by. `except` are the changes that do not apply to it.
invariance_row <- function(make, read, except = character(), is_random = FALSE) {
  list(make = make, read = read, except = except, is_random = is_random)
}

# `power` is that of the unit of length in the curve's values. `within` is relative.
summary_row <- function(summary, power = 0, within = 1e-6, options = function(s) NULL,
                        except = c("empty_land", covariate_changes)) {
  invariance_row(
    function(s) do.call(summary, c(list(s$pattern, r = c(0.15, 0.3) * s$unit), options(s))),
    function(curve, s) {
      value <- curve$value / s$unit^power
      list(value = value, slack = within * abs(value) + 1e-9)
    },
    except
  )
}

fitted_trend <- function(s) fit_process(scene_formula(s), model_poisson(), s$data)

# A fit is read through its trend at some points, its slope and the standard error of that, and its
# pair correlation or interaction. It may change by a share `within` of each.
fit_row <- function(model, within, ..., except = character(), is_random = FALSE) {
  make <- function(s) {
    options <- lapply(list(...), function(option) if (is.function(option)) option(s) else option)
    do.call(fit_process, c(list(scene_formula(s), model(s$unit), s$data), options))
  }
  read <- function(fit, s) {
    r <- c(0.1, 0.4) * s$unit
    is_gibbs <- inherits(fit, "coxrs_gibbs_fit")
    trend <- predict(fit, at = s$at, type = if (is_gibbs) "trend" else "intensity")
    if (!is.null(trend[["type"]])) trend <- trend[order(as.character(trend$type)), ]
    curve <- if (is_gibbs) {
      interaction_function(fit, r)
    } else {
      pair_correlation(fit, r, types = sort(fit$model$types))
    }
    term <- sort(grep("slope", names(coef(fit)), value = TRUE))
    errors <- sqrt(diag(vcov(fit))[term])
    sizes <- c(trend$value * s$unit^2, curve$value, errors)
    list(value = c(sizes, coef(fit)[term]), slack = within * c(sizes, 1 + errors) + 1e-9)
  }
  invariance_row(make, read, except, is_random)
}

# A posterior is read through the means of its slope, its total and some `others`. They may change
# by five Monte Carlo errors of a difference, and by a fifth of a posterior standard deviation for
# the cells.
posterior_row <- function(model, others = NULL, priors = function(u) NULL, except = character(),
                          terms = NULL) {
  make <- function(s) {
    sample_posterior(
      scene_formula(s, if (is.null(terms)) s$terms else terms), model(s$unit), s$data,
      priors(s$unit), grid = scene_grid(s, 0.75), chains = 2, draws = 200, warmup = 60, keep = 4,
      seed = 1
    )
  }
  read <- function(post, s) {
    table <- summary(post)
    wanted <- c(sort(grep("slope", table$term, value = TRUE)), "total", others)
    table <- table[match(wanted, table$term), ]
    list(value = table$mean, slack = table$sd * (5 * sqrt(2 / table$ess_bulk) + 0.2))
  }
  invariance_row(make, read, c("far_apart", except), is_random = TRUE)
}

near <- function(s) s$unit
held_field <- function(u, variance = NA) cov_exponential(variance, 1.5 * u)
one_field <- function(cov) model_multi_lgcp(cov = list(cov))

invariance_rows <- list(
  k_translation = summary_row(k_function, 2, 0.004),
  k_isotropic = summary_row(k_function, 2, options = function(s) list("isotropic")),
  l_border = summary_row(l_function, 1, options = function(s) list("border")),
  k_cross = summary_row(k_function, 2, 0.004, function(s) list(types = c("a", "b"))),
  g = summary_row(pair_correlation, 0, 0.004, function(s) list(bandwidth = 0.1 * s$unit)),
  k_inhomogeneous = summary_row(
    k_function, 2, 0.01, function(s) list("isotropic", intensity = fitted_trend(s)), NULL
  ),
  z_inhomogeneous = summary_row(z_function, 0, 0.01, function(s) {
    list(pcf = model_poisson(), intensity = fitted_trend(s))
  }, NULL),
  nearest_neighbour = summary_row(nearest_neighbour),
  empty_space = summary_row(
    empty_space, 0, 0.03, function(s) list(grid = scene_grid(s, 0.04)),
    c("empty_land", "far_apart", covariate_changes)
  ),
  smooth = invariance_row(
    function(s) smooth_intensity(s$pattern, 0.5 * s$unit, at = s$at),
    function(smooth, s) list(value = smooth$value * s$unit^2, slack = 1e-5),
    c("empty_land", covariate_changes)
  ),
  poisson = fit_row(function(u) model_poisson(), 0.005),
  mixed_poisson = fit_row(function(u) model_mixed_poisson(shape = 4), 0.005, rmax = near),
  lgcp_contrast = fit_row(function(u) model_lgcp(), 0.02, rmax = near),
  lgcp_composite = fit_row(function(u) model_lgcp(), 0.02, method = "composite", rmax = near),
  lgcp_joint = fit_row(
    function(u) model_lgcp(), 0.02, method = "composite", joint = TRUE, rmax = near
  ),
  multi_lgcp = fit_row(function(u) one_field(cov_exponential()), 0.02, rmax = near),
  # These two cannot cluster as strongly as the scenes do, and make up for it with a scale that
  # reaches from one part of the window to the next.
  chisq = fit_row(function(u) model_chisq(), 0.02, rmax = near, except = c("apart", "far_apart")),
  logistic = fit_row(
    function(u) model_logistic(cov = cov_exponential(4), mean = -2), 0.02, rmax = near,
    except = c("apart", "far_apart")
  ),
  thomas_clik2 = fit_row(function(u) model_thomas(), 0.02, method = "clik2", rmax = near),
  thomas_palm = fit_row(function(u) model_thomas(), 0.02, method = "palm", rmax = near),
  shot_noise = fit_row(
    function(u) model_shot_noise(), 0.02,
    statistic = "g", rmax = near, bandwidth = function(s) 0.1 * s$unit
  ),
  thinned = fit_row(function(u) model_thinned(model_matern_cluster(), 0.5), 0.02, rmax = near),
  strauss = fit_row(function(u) model_strauss(range = 0.03 * u), 0.03),
  geyer = fit_row(function(u) model_geyer(range = 0.15 * u, saturation = 2), 0.05),
  area_interaction = fit_row(function(u) model_area_interaction(range = 0.1 * u), 0.05),
  poisson_posterior = posterior_row(function(u) model_poisson()),
  lgcp_posterior = posterior_row(function(u) model_lgcp(cov = held_field(u)), "variance"),
  multi_posterior = posterior_row(function(u) {
    model_multi_lgcp(
      cov = list(held_field(u, 0.5)), loadings = rbind(a = 1, b = 0.5)[, 1, drop = FALSE]
    )
  }),
  thomas_posterior = posterior_row(
    function(u) model_thomas(scale = u), "clusters",
    function(u) list(kappa = prior_lognormal(-2 * log(u), 1))
  ),
  strauss_posterior = posterior_row(function(u) model_strauss(range = 0.03 * u), "gamma"),
  voronoi_posterior = posterior_row(
    function(u) model_voronoi(0.02 / u^2, -2 * log(u), 0.5),
    except = c("empty_land", covariate_changes), terms = ~1
  )
)

# One expectation for each change that applies to a row.
expect_invariant <- function(name, scene, changes = names(invariance_changes)) {
  row <- invariance_rows[[name]]
  answer <- function(scene) value_of(row$read(row$make(scene), scene))
  expected <- answer(scene)
  for (change in setdiff(changes, row$except)) {
    found <- answer(invariance_changes[[change]](scene))
    gaps <- abs(found$value - expected$value) / pmax(found$slack, expected$slack)
    expect_lte(max(gaps), 1, label = paste(name, change, "at", which.max(gaps)))
  }
}

# Simulated surveys of one intensity, in a window that is not a rectangle.
survey_window <- owin(poly = list(x = c(0, 12, 12, 4, 0), y = c(0, 0, 8, 8, 5)))
survey_data <- list(
  wet = as_im(function(x, y) sin(floor(x) / 2) + floor(y) / 8, owin(c(0, 12), c(0, 8)), eps = 1)
)
wet_at <- function(points) survey_data$wet[as.list(points)[c("x", "y")], drop = FALSE]
survey_lines <- data.frame(
  x0 = c(1.5, 4.5, 7.5, 7.5, 9.5), y0 = 1, x1 = c(1.5, 5, 7, 10, 11), y1 = 5
)

simulated_surveys <- function(seed = 1) {
  withr::local_seed(seed)
  pattern <- simulate(model_poisson(8 * exp(survey_data$wet)), window = survey_window)
  sites <- as.data.frame(simulate(model_poisson(1), n = 400, window = survey_window))[c("x", "y")]
  sites$age <- runif(400, 20, 80)
  sites$sex <- sample(c("f", "m"), 400, TRUE)
  sites$ill <- runif(400) < plogis(wet_at(sites) + (sites$age - 70) / 30)
  sites$size <- runif(400, 0.02, 0.08)
  sites$seen <- rpois(400, sites$size * 8 * exp(wet_at(sites))) > 0
  tiles <- spatstat.geom::hextess(survey_window, 1.3)
  counts <- table(spatstat.geom::tileindex(pattern$x, pattern$y, tiles))
  distances <- nearest_on_lines(pattern, survey_lines)$distance
  found <- pattern[runif(nrow(pattern)) < exp(-distances^2 / 0.125) & distances < 0.5, ]
  list(
    pattern = pattern, cases = case_control(sites, case = "ill", window = survey_window),
    presence = presence_absence(sites, "seen", "size", survey_window),
    areas = area_counts(tiles, counts, seq_len(tiles$n) %% 3 + spatstat.geom::tile.areas(tiles)),
    transects = line_transects(found, survey_lines, 0.5)
  )
}

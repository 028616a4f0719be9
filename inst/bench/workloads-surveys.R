# Simulated surveys of the size of three real ones, each sampled to an effective sample size of 400:
# 3800 cases and controls, 545 districts with their populations, and 390 segments with about 50
# detections.

simulated_survey <- function(kind) {
  set.seed(1)
  region <- ellipse(50, 30, npoly = 100)
  towns <- function(n) simulate(model_thomas(0.004, 3, 1), window = region, n = n)
  truth <- simulate(model_lgcp(1, cov_exponential(0.7, 10)), window = region, keep_intensity = TRUE)
  risk <- function(points) {
    safelookup(as.im(simulated_intensity(truth)), as.ppp(points), warn = FALSE)
  }
  if (kind == "cases") {
    subjects <- towns(3800)
    subjects$case <- runif(3800) < risk(subjects) / (4 + risk(subjects))
    case_control(subjects)
  } else if (kind == "areas") {
    centres <- towns(545)
    area_counts(dirichlet(as.ppp(centres)), rpois(545, 0.8 * risk(centres)), 1500)
  } else {
    ends <- runifpoint(390, erosion(region, 2))
    lines <- data.frame(x0 = ends$x, y0 = ends$y, x1 = ends$x + 1, y1 = ends$y + 1)
    hit <- rep(1:390, rpois(390, 0.13 * risk(ends)))
    found <- data.frame(x = ends$x[hit] + 0.5, y = ends$y[hit] + 0.5)
    line_transects(
      found, lines, 0.6, abs(0.3 * qnorm(runif(length(hit), 0.03, 0.97))), window = region
    )
  }
}

survey_workload <- function(kind) {
  delayedAssign("survey", simulated_survey(kind))
  list(
    prepare = function() survey, tolerance = NA, budget = 20,
    ours = function() sample_posterior(survey ~ 1, model_lgcp(), ess = 400)
  )
}

kinds <- c("cases", "areas", "transects")
workloads[paste0("survey_", kinds)] <- lapply(kinds, survey_workload)

# From a point pattern and covariate images to estimates and a posterior map.

library(coxrs)
data(bei, package = "spatstat.data")
folder <- c(commandArgs(trailingOnly = TRUE), "demo-output")[1]
dir.create(folder, showWarnings = FALSE, recursive = TRUE)

fit <- fit_process(bei ~ elev + grad, model_lgcp(), data = bei.extra)
print(summary(fit))
cat("\n")
post <- sample_posterior(bei ~ elev + grad, model_lgcp(), data = bei.extra, ess = 400, seed = 1)
print(post)

png(file.path(folder, "intensity.png"), width = 1400, height = 720, res = 130)
par(mar = c(0.5, 0.5, 2, 0.5))
plot(post, main = "Posterior mean intensity (trees per square metre)")
invisible(dev.off())
write.csv(predict(post), file.path(folder, "intensity.csv"), row.names = FALSE)
cat("\nWrote intensity.png and intensity.csv to", folder, "\n")

# Simulates thirty years of daily values, and fits their extremes with evd.
# Run in this folder: Rscript reference.R. It writes reference.json, with the days above 3.
suppressMessages({library(evd); library(jsonlite)})
set.seed(3)
days <- seq(as.Date("1990-01-01"), as.Date("2019-12-31"), "day")
x <- round(exp(0.2 + 0.33 * as.numeric(arima.sim(list(ar = 0.6), length(days)))), 3)
maxima <- as.numeric(tapply(x, format(days, "%Y"), max))
threshold <- 3.2005
peaks <- clusters(x, threshold, r = 2, cmax = TRUE)
control <- list(reltol = 1e-14)
level <- function(fit, name) {
  invisible(capture.output(found <- profile(fit, name, conf = 0.99, mesh = fit$std.err[name] / 40)))
  c(fitted(fit)[[name]], confint(found))
}
natural <- fpot(x, threshold, cmax = TRUE, r = 2, npp = 365.2425, control = control)
write_json(list(
  day = which(x > 3) - 1, value = x[x > 3], threshold = threshold, peaks = length(peaks),
  gev = unname(fitted(fgev(maxima, control = control))),
  gev_10 = level(fgev(maxima, prob = 1 / 10, control = control), "quantile"),
  gev_50 = level(fgev(maxima, prob = 1 / 50, control = control), "quantile"),
  gumbel_50 = level(fgev(maxima, prob = 1 / 50, shape = 0, control = control), "quantile"),
  gpd = unname(fitted(natural)),
  gpd_50 = level(fpot(x, threshold, cmax = TRUE, r = 2, npp = 365.2425, mper = 50, control = control), "rlevel")
), "reference.json", digits = 8, auto_unbox = TRUE)

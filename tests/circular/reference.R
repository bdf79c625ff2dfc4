# Writes reference.json from simulated directions. Run in this folder: Rscript reference.R
library(circular)
set.seed(1)
a <- round((rnorm(41, 350, 40)) %% 360, 2)
b <- round((a + rnorm(41, 100, 30)) %% 360, 2)
degrees <- function(x) circular(x, units = "degrees")
levels <- c(0.05, 0.25, 0.5, 0.75, 0.95)
jsonlite::write_json(list(
  a = a, b = b, levels = levels,
  mean = as.numeric(mean(degrees(a))) %% 360,
  resultant_length = rho.circular(degrees(a)),
  quantiles = as.numeric(quantile(degrees(a), levels)) %% 360,
  even_quantiles = as.numeric(quantile(degrees(b[-1]), levels)) %% 360
), "reference.json", digits = NA, auto_unbox = TRUE)

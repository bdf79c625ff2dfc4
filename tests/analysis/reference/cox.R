# Simulates a survival table with ties, strata, late entry and clusters, and fits it with coxph.
# Run in this folder: Rscript cox.R
library(survival)
set.seed(1)
n <- 80
d <- data.frame(x = round(rnorm(n), 2), w = round(rexp(n)^3, 2), s = rep(1:2, n / 2), g = rep(1:20, each = 4))
d$start <- sample(0:2, n, TRUE)
d$stop <- d$start + ceiling(3 * rexp(n, exp(0.6 * d$x + 0.15 * pmin(d$w, 20))))
d$status <- 1 + rbinom(n, 1, 0.7)
fits <- list()
for (ties in c("breslow", "efron")) {
  fit <- coxph(Surv(start, stop, status) ~ x + w + strata(s), d, ties = ties, cluster = g)
  fits[[ties]] <- list(params = unname(coef(fit)), robust = sqrt(diag(fit$var)), naive = sqrt(diag(fit$naive.var)))
}
writeLines(jsonlite::toJSON(list(data = d, fits = fits), dataframe = "columns", digits = 10), "cox.json")

# Fits mixed models to a simulated table with lme4, and finds the Nelson-Aalen hazard of cox.json's.
# Run in this folder, after cox.R: Rscript notation.R
library(lme4)
library(survival)
set.seed(2)
g <- rep(1:20, each = 12)
d <- data.frame(g = g, room = rep(1:3, 80), x = round(rnorm(240), 2))
score <- rnorm(20)[g] + (0.6 + 0.9 * rnorm(20)[g]) * d$x
d$y <- round(score + 0.7 * rnorm(60)[3 * g - 3 + d$room] + rnorm(240), 2)
d$b <- rbinom(240, 1, plogis(score))
d$k <- rpois(240, exp(score / 2))
d$year <- 2000 + 5 * d$x
d$flat <- round(rnorm(20)[g] + 0.5 * d$x + rnorm(240), 2)
fits <- list()
for (text in c("y ~ x + (1 | g)", "y ~ x + (x | g)", "y ~ x + (x || g)", "y ~ x + (0 + x | g)",
               "y ~ x + (1 | g/room)", "y ~ x + (1 | g:room)", "flat ~ x + (x | g)",
               "b ~ x + (1 | g)", "b ~ x + (1 + x | g)", "k ~ x + (x | g)")) {
  family <- list(b = binomial, k = poisson)[[substr(text, 1, 1)]]
  exact <- glmerControl(tolPwrss = 1e-12)
  fit <- if (is.null(family)) lmer(text, d) else glmer(text, d, family, control = exact)
  fits[[text]] <- list(params = unname(fixef(fit)), errors = sqrt(unname(diag(vcov(fit)))),
                       variances = I(sort(as.data.frame(VarCorr(fit))$vcov)))
}
cox <- as.data.frame(jsonlite::fromJSON("cox.json")$data)
hazard <- predict(coxph(Surv(start, stop, status) ~ offset(0 * x) + strata(s), cox, ties = "breslow"),
                  type = "expected")
writeLines(jsonlite::toJSON(list(data = d, fits = fits, hazard = unname(hazard)),
                            dataframe = "columns", digits = 8), "notation.json")

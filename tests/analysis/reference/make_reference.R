# Simulates a table, imputes it with mice, and pools models with mice and mitml.
# Run in this folder: Rscript make_reference.R. It writes imputations.csv and reference.json.
suppressMessages({
  library(mice); library(mitml); library(lme4); library(broom.mixed)
  library(survival); library(nnet); library(sandwich); library(jsonlite)
})
set.seed(4)
n <- 120; m <- 6
site <- rep(1:15, each = 8)
x <- rnorm(n); z <- 0.4 * x + rnorm(n); w <- rnorm(n)
g <- factor(sample(c("a", "b", "c"), n, TRUE))
full <- data.frame(
  site, x = round(x, 3), z = round(z, 3), w = round(w, 3), g,
  y = round(1 + 0.6 * x - 0.4 * z + 0.5 * (g == "c") + rnorm(15)[site] + rnorm(n), 3),
  event = rbinom(n, 1, plogis(0.4 + 0.8 * x - 0.5 * z)),
  count = rpois(n, exp(0.5 + 0.3 * x + 0.2 * z)),
  time = round(rexp(n, exp(0.5 * x)), 2) + 0.01,
  choice = cut(x - z + rlogis(n), c(-Inf, -0.7, 0.7, Inf), c("p", "q", "r"))
)
for (name in c("x", "z", "g", "y")) full[[name]][runif(n) < 0.2] <- NA
imp <- mice(full, m = m, printFlag = FALSE, seed = 1)
write.csv(complete(imp, "long", include = TRUE), "imputations.csv",
          row.names = FALSE, quote = FALSE, na = "")
sets <- complete(imp, "all")
each <- function(fit) as.mira(lapply(sets, fit))

pooled <- function(fits, coefs = coef) {
  pool <- pool(fits)
  shown <- summary(pool, "all", conf.int = TRUE)
  list(
    estimate = shown$estimate, std_error = shown$std.error, df = shown$df,
    p_value = shown$p.value, conf_low = shown$`2.5 %`, conf_high = shown$`97.5 %`,
    riv = shown$riv, lambda = shown$lambda, fmi = shown$fmi, df_complete = shown$dfcom[1],
    single_params = unname(lapply(fits$analyses, function(f) unname(coefs(f)))),
    single_covs = unname(lapply(fits$analyses, function(f) unname(as.matrix(vcov(f)))))
  )
}
tested <- function(row) as.list(setNames(
  as.numeric(row)[1:5], c("statistic", "df_num", "df_denom", "p_value", "riv")))

tight <- glm.control(epsilon = 1e-14, maxit = 100)
ols <- with(imp, lm(y ~ x + z + g))
ols0 <- with(imp, lm(y ~ x))
logit <- with(imp, glm(event ~ x + z + g, binomial, control = glm.control(1e-14, 100)))
logit0 <- with(imp, glm(event ~ x, binomial, control = glm.control(1e-14, 100)))
# glm's covariance uses the weights of its last step but one, so restart it from its answer.
settled <- function(formula, family) each(function(d) {
  start <- coef(glm(formula, family, d, control = tight))
  glm(formula, family, d, start = start, control = tight)
})
exact <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-12))
mixed <- each(function(d) lmer(y ~ x + z + (1 | site), d, control = exact))
mixed_ml <- lapply(sets, function(d) lmer(y ~ x + z + (1 | site), d, FALSE, control = exact))
mixed_ml0 <- lapply(sets, function(d) lmer(y ~ x + (1 | site), d, FALSE, control = exact))
cox <- each(function(d) coxph(Surv(time, event) ~ x + z, d, ties = "efron",
                              control = coxph.control(eps = 1e-11)))
multi <- with(imp, multinom(choice ~ x + z, trace = FALSE, reltol = 1e-16, maxit = 1000,
                            Hess = TRUE))

# Meng and Rubin's statistic from its definition, for the logistic models.
deviance_at <- function(fit, beta) -2 * sum(dbinom(fit$y, 1, plogis(model.matrix(fit) %*% beta), TRUE))
mean_ratio <- function(at) mean(sapply(1:m, function(i)
  deviance_at(logit0$analyses[[i]], at(logit0, i)) - deviance_at(logit$analyses[[i]], at(logit, i))))
own <- mean_ratio(function(fits, i) coef(fits$analyses[[i]]))
shared <- mean_ratio(function(fits, i) pool(fits)$pooled$estimate)
riv <- (m + 1) / (3 * (m - 1)) * (own - shared)

sandwiched <- function(covariance, df) {
  table <- testEstimates(qhat = sapply(ols$analyses, coef), df.com = df,
    uhat = sapply(ols$analyses, function(f) diag(covariance(f))))$estimates
  list(estimate = table[, 1], std_error = table[, 2], df = table[, 4], fmi = table[, 7])
}
scalar <- function(q, u, ...) pool.scalar(sapply(sets, q), sapply(sets, u), ...)[c("qbar", "t", "df", "fmi")]
new <- data.frame(x = c(-1, 2), z = c(0.5, 0), g = c("a", "c"))

write_json(list(
  versions = sapply(c("mice", "mitml", "lme4", "survival", "nnet"),
                    function(p) as.character(packageVersion(p)), simplify = FALSE),
  ols = pooled(ols),
  logistic = pooled(settled(event ~ x + z + g, binomial)),
  poisson = pooled(settled(count ~ x + z, poisson)),
  multinomial = pooled(multi, function(f) c(t(coef(f)))),
  mixed = pooled(mixed, fixef),
  cox = pooled(cox),
  variance_components = testEstimates(mixed$analyses, extra.pars = TRUE)$extra.pars[1:2, 1],
  HC3 = sandwiched(function(f) vcovHC(f, "HC3"), n - 5),
  cluster = sandwiched(function(f) vcovCL(f, site, type = "HC1"), 14),
  HAC = sandwiched(function(f) NeweyWest(f, lag = 4, prewhite = FALSE), n - 5),
  D1_ols = tested(D1(ols, ols0)$result),
  D1_logistic = tested(D1(logit, logit0)$result),
  D1_large_sample = tested(testModels(ols$analyses, ols0$analyses, method = "D1")$test),
  D2_ols = tested(D2(ols, ols0)$result),
  D2_logistic = tested(D2(logit, logit0)$result),
  D3_ols = tested(testModels(ols$analyses, ols0$analyses, method = "D3")$test),
  D3_mixed = tested(testModels(mixed_ml, mixed_ml0, method = "D3")$test),
  D3_logistic = list(statistic = shared / (3 * (1 + riv)), riv = riv),
  D3_ols_mice = tested(D3(ols, ols0)$result),
  D3_logistic_mice = tested(D3(logit, logit0)$result),
  contrast = tested(testConstraints(ols$analyses, constraints = c("x + z", "gb - gc"),
                                    df.com = n - 5)$test),
  r_squared = c(pool.r.squared(ols)),
  r_squared_adjusted = c(pool.r.squared(ols, adjusted = TRUE)),
  mean = scalar(function(d) mean(d$y), function(d) var(d$y) / n, n = n, k = 1),
  correlation = scalar(function(d) atanh(cor(d$x, d$y)), function(d) 1 / (n - 3)),
  prediction = lapply(1:2, function(row) {
    made <- lapply(ols$analyses, predict, new[row, ], se.fit = TRUE)
    pool.scalar(sapply(made, `[[`, "fit"), sapply(made, `[[`, "se.fit")^2,
                n = n, k = 5)[c("qbar", "t", "df")]
  })
), "reference.json", digits = I(13), auto_unbox = TRUE)

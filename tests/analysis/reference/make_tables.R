# Published tables from four of the completed sets in imputations.csv, by car, emmeans, survey, survival,
# lme4, mice and mitml. Run in this folder: Rscript make_tables.R. It writes tables.json.
suppressMessages({
  library(mice); library(mitml); library(car); library(emmeans); library(survey)
  library(survival); library(lme4); library(nnet); library(splines); library(jsonlite)
})
long <- read.csv("imputations.csv", na.strings = "", stringsAsFactors = TRUE)
long <- transform(
  subset(long, .imp <= 4), wt = 1 + (.id %% 4) * (1 + event), stratum = (site - 1) %/% 5,
  half = factor(ifelse(.id %% 2 == 0, "even", "odd")), coarse = ceiling(time * 4) / 4
)
long$start <- long$coarse * (long$.id %% 3) / 4
sets <- unname(split(long, long$.imp)[-1])
each <- function(f) lapply(sets, f)

# Rubin's rules by mitml, from a list of (estimates, covariance).
pooled <- function(parts, df = NULL) {
  q <- matrix(sapply(parts, function(p) as.numeric(p[[1]])), ncol = length(parts))
  u <- matrix(sapply(parts, function(p) diag(as.matrix(p[[2]]))), ncol = length(parts))
  # mitml needs two rows or more.
  found <- testEstimates(qhat = rbind(q, q), uhat = rbind(u, u), df.com = df)$estimates
  found <- unname(found[seq_len(nrow(q)), , drop = FALSE])
  list(estimate = found[, 1], std_error = found[, 2], df = found[, 4], p_value = found[, 5])
}
both <- function(fit) list(coef(fit), vcov(fit))
models <- function(f, df = NULL) {
  fits <- each(f)
  pooled(lapply(fits, both), if (is.null(df)) df.residual(fits[[1]]) else df)
}
tested <- function(test) as.list(setNames(
  as.numeric(test$test)[1:4], c("statistic", "df_num", "df_denom", "p_value")))
d2 <- function(statistics, k) {
  found <- mitml:::.D2(unlist(statistics), k)
  # mitml lets the statistic fall below zero, which changes no p-value.
  list(statistic = max(found$F, 0), df_denom = found$v, p_value = pf(found$F, k, found$v, lower = FALSE))
}
out <- list()

# car's statistic for each term in each set, pooled by D2.
by_car <- function(fit, type, test) {
  tables <- each(function(d) {
    found <- Anova(fit(d), type = type, test.statistic = test)
    found[!rownames(found) %in% c("(Intercept)", "Residuals"), ]
  })
  rows <- lapply(rownames(tables[[1]]), function(term) d2(lapply(tables, function(t)
    if (test == "F") t[term, "F value"] * t[term, "Df"] else t[term, "Chisq"]), tables[[1]][term, "Df"]))
  setNames(rows, rownames(tables[[1]]))
}
options(contrasts = c("contr.sum", "contr.poly"))
for (type in 2:3) {
  out[[paste0("anova_ols_", type)]] <- by_car(function(d) lm(y ~ g * half + x * g, d), type, "F")
  out[[paste0("anova_logit_", type)]] <- by_car(function(d)
    glm(event ~ g * half + x, binomial, d, epsilon = 1e-12), type, "Wald")
  out[[paste0("anova_phreg_", type)]] <- by_car(function(d)
    coxph(Surv(time, event) ~ g * half + x, d, ties = "efron"), type, "Wald")
}
out$anova_d1 <- tested(testConstraints(each(function(d) lm(y ~ g * half + x * g, d)),
  constraints = c("g1", "g2"), method = "D1", df.com = 111))
options(contrasts = c("contr.treatment", "contr.poly"))

# With both ends fixed, bs(x, df = 3) spans the cubics.
curved <- each(function(d) lm(count ~ x + I(x^2) + I(x^3) + g, d))
straight <- each(function(d) lm(count ~ x + g, d))
out$spline_D1 <- tested(testModels(curved, straight, method = "D1", df.com = 114))
out$spline_D3 <- tested(testModels(curved, straight, method = "D3"))

imp <- as.mids(long)
grid <- function(found) as.list(setNames(as.data.frame(found)[-1][1:3], c("estimate", "std_error", "df")))
means <- emmeans(with(imp, lm(y ~ g * half + x + event)), "g")
out$means <- grid(means)[1:2]
# This emmeans keeps the complete-data df, so each pair is given Barnard and Rubin's.
df <- pooled(each(function(d) {
  found <- pairs(emmeans(lm(y ~ g * half + x + event, d), "g"))
  list(predict(found), vcov(found))
}), 112)$df
for (adjust in c("tukey", "holm")) {
  at_df <- function(i, how) as.data.frame(summary(pairs(means), adjust = how, infer = TRUE, df = df[i]))[i, ]
  found <- do.call(rbind, lapply(1:3, at_df, adjust))
  if (adjust == "holm") found$p.value <- p.adjust(sapply(1:3, function(i) at_df(i, "none")$p.value))
  out[[paste0("pairs_", adjust)]] <- list(
    estimate = found$estimate, std_error = found$SE, df = found$df, p_value = found$p.value,
    conf_low = found$lower.CL)
}
found <- summary(emmeans(with(imp, lm(y ~ g * half + x)), "g", by = "half", at = list(x = 1)))
out$means_by <- list(estimate = found$emmean, std_error = found$SE)
out$means_proportional <- grid(emmeans(with(imp, lm(y ~ g + choice + x)), "g", weights = "prop"))[1:2]
logistic <- with(imp, glm(event ~ g + half + x, binomial, epsilon = 1e-12))
out$means_logit <- grid(emmeans(logistic, "g", type = "response"))[1:2]

t_parts <- function(f) {
  tests <- each(f)
  pooled(lapply(tests, function(t) list(t$statistic * t$stderr, t$stderr^2)),
         min(sapply(tests, `[[`, "parameter")))
}
out$welch <- t_parts(function(d) t.test(y ~ I(-event), d))
out$student <- t_parts(function(d) t.test(y ~ I(-event), d, var.equal = TRUE))
out$paired <- t_parts(function(d) t.test(d$x, d$z, paired = TRUE, mu = 0.1))
out$chi_square <- d2(each(function(d) chisq.test(d$g, d$choice)$statistic), 4)
out$kruskal <- d2(each(function(d) kruskal.test(y ~ g, d)$statistic), 2)
squared <- function(test) qchisq(test$p.value, 1, lower = FALSE)
out$signed_rank <- d2(each(function(d) squared(
  wilcox.test(d$x, d$z, paired = TRUE, exact = FALSE, correct = FALSE))), 1)
out$log_rank <- d2(each(function(d) survdiff(Surv(coarse, event) ~ g + strata(half), d)$chisq), 2)
out$log_rank_weighted <- d2(each(function(d) coxph(Surv(start, coarse, event) ~ g, d, weights = wt,
  cluster = .id, ties = "breslow")$rscore), 2)

times <- c(0.5, 1, 1.6)
curves <- function(f) pooled(each(function(d) {
  found <- summary(f(d), times = times)
  list(found$surv, diag(found$std.err^2))
}))[1:2]
out$kaplan_meier <- curves(function(d) survfit(Surv(coarse, event) ~ g, d))
out$kaplan_meier_weighted <- curves(function(d)
  survfit(Surv(start, coarse, event) ~ g, d, weights = wt, id = .id, robust = TRUE))
found <- summary(survfit(Surv(coarse, event) ~ 1, sets[[1]], conf.type = "log-log"), times = times)
out$kaplan_meier_complete <- list(at_risk = found$n.risk, conf_low = found$lower, conf_high = found$upper)

design <- function(d) svydesign(~site, strata = ~stratum, weights = ~wt, data = d)
out$svy_ols <- models(function(d) svyglm(y ~ x + g, design(d)))
out$svy_weights_only <- models(function(d) svyglm(y ~ x + g, svydesign(~1, weights = ~wt, data = d)))
out$svy_domain <- models(function(d) svyglm(y ~ x, subset(design(d), z > 0.5)),
  min(sapply(sets, function(d) degf(subset(design(d), z > 0.5)))) - 1)
out$svy_logit <- models(function(d) svyglm(event ~ x + g, design(d), family = quasibinomial, epsilon = 1e-13))
out$svy_probit <- models(function(d)
  svyglm(event ~ x + g, design(d), family = quasibinomial("probit"), epsilon = 1e-14))
out$svy_poisson <- models(function(d)
  svyglm(count ~ x + offset(log(time)), design(d), family = quasipoisson, epsilon = 1e-13))
out$svy_gamma <- models(function(d) svyglm(time ~ x, design(d), family = Gamma("log"), epsilon = 1e-15, maxit = 99))
for (ties in c("efron", "breslow")) out[[paste0("svy_cox_", ties)]] <- models(function(d)
  svycoxph(Surv(start, coarse, event) ~ x + g + strata(half), design(d), method = ties), 10)
out$svy_ordered <- lapply(models(function(d)
  svyolr(choice ~ x + z, design(d), control = list(reltol = 1e-14)), 9), head, 2)
out$svy_mean <- models(function(d) svymean(~x + y, design(d)), 12)
out$svy_mean_domain <- models(function(d) svymean(~y, subset(design(d), site != 2 & x > -9)), 11)
out$svy_proportion <- models(function(d) svymean(~g, design(d)), 12)[1:2]
out$svy_t <- pooled(each(function(d) {
  t <- svyttest(y ~ event, design(d))
  list(t$estimate, (t$estimate / t$statistic)^2)
}))[1:2]
out$svy_rank <- d2(each(function(d) svyranktest(y ~ event, design(d))$statistic^2), 1)
out$svy_median <- list(estimate = mean(unlist(each(function(d) coef(svyquantile(~y, design(d), 0.5))))))
out$svy_effect <- pooled(each(function(d) {
  fit <- svyglm(y ~ x * event, design(d))
  both(svycontrast(fit, c(0, 1, 0, weighted.mean(d$event, d$wt))))
}))[1:2]

average <- function(f) rowMeans(sapply(sets, f))
out$describe <- list(
  mean = average(function(d) tapply(d$y, d$g, mean)),
  sd = sqrt(average(function(d) tapply(d$y, d$g, var))),
  q1 = average(function(d) tapply(d$y, d$g, quantile, 0.25)),
  percent = average(function(d) 100 * tapply(d$choice == "q", d$g, mean)),
  weighted_sd = sqrt(mean(sapply(sets, function(d) coef(svyvar(~y, design(d)))))))

careful <- glmerControl(optimizer = "bobyqa", tolPwrss = 1e-11)
mixed <- function(f) {
  fits <- each(f)
  c(pooled(lapply(fits, function(fit) list(fixef(fit), vcov(fit))))[1:2],
    variance = mean(sapply(fits, function(fit) VarCorr(fit)[[1]][1, 1])))
}
out$glmer_binomial <- mixed(function(d) glmer(I(y > 1) ~ x + (1 | site), d, binomial, control = careful))
out$glmer_poisson <- mixed(function(d) glmer(round(exp(y / 2)) ~ x + (w | site), d, poisson, control = careful))

write_json(out, "tables.json", digits = 10, auto_unbox = TRUE)

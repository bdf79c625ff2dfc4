# Makes the figures in test_tobit.py: Rscript survreg.R
library(survival)
i <- 1:60
x <- sin(i)
y <- 1 + 0.8 * x + cos(i^2)
lower <- ifelse(y < 0.3, NA, ifelse(y > 2, 2, ifelse(i %% 3 == 0, floor(2 * y) / 2, y)))
upper <- ifelse(y < 0.3, 0.3, ifelse(y > 2, NA, ifelse(i %% 3 == 0, floor(2 * y) / 2 + 0.5, y)))
fit <- survreg(Surv(lower, upper, type = "interval2") ~ x, dist = "gaussian")
print(c(coef(fit), fit$scale, sqrt(diag(vcov(fit))), fit$loglik[2]), digits = 8)

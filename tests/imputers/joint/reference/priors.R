# Amelia's EM estimate for a simulated table with priors. Run in this folder: Rscript priors.R
suppressMessages(library(Amelia))
set.seed(1)
shared <- rnorm(40)
data <- round(data.frame(a = shared + rnorm(40), b = 5 + 3 * (shared + rnorm(40)), c = shared), 2)
data$a[1:12] <- NA
data$b[9:20] <- NA
priors <- cbind(c(1:3, 9, 9, 10, 15), c(1, 1, 1, 1, 2, 2, 2), c(3, -1, 2, 2, 12, 9, 0),
                c(0.2, 1, 2, 0.5, 1, 3, 0.5))
fit <- amelia(data, m = 1, priors = priors, boot.type = "none", tolerance = 1e-12, autopri = 0, p2s = 0)
# Amelia reports on standardised columns, in its own order.
prepared <- Amelia:::amelia.prep(data, priors = priors, p2s = 0)
scaled <- fit$mu[, 1][order(prepared$p.order)]
mean <- prepared$scaled.mu + prepared$scaled.sd * scaled
listed <- data.frame(row = priors[, 1] - 1, column = names(data)[priors[, 2]],
                     mean = priors[, 3], sd = priors[, 4])
writeLines(jsonlite::toJSON(list(data = data, priors = listed, mean = unname(mean)),
                            dataframe = "columns", na = "null", digits = 10), "priors.json")

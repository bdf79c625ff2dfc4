# Times mice on the table in the file "table": Rscript mice.R JOB COLUMNS M ITERATIONS
suppressMessages({library(mice); library(survival)})
given <- commandArgs(TRUE)
data <- as.data.frame(matrix(readBin("table", "double", 1e7), ncol = as.integer(given[2])))
data[is.na(data)] <- NA
options <- list(m = as.integer(given[3]), maxit = as.integer(given[4]), seed = 1, printFlag = FALSE)

# mice has no method for censored values, so this is what its users write: survreg, on the log scale.
mice.impute.below <- function(y, ry, x, wy = !ry, ...) {
  fit <- survreg(Surv(ifelse(ry, log(y), log(0.6)), ry, type = "left") ~ x, dist = "gaussian")
  drawn <- c(coef(fit), log(fit$scale)) + drop(rnorm(nrow(vcov(fit))) %*% chol(vcov(fit)))
  centre <- drop(cbind(1, x[wy, ]) %*% head(drawn, -1))
  spread <- exp(tail(drawn, 1))
  exp(qnorm(runif(sum(wy)) * pnorm(log(0.6), centre, spread), centre, spread))
}

if (given[1] == "censored") options$method <- c("", rep("pmm", 6), rep("below", 3))
if (given[1] == "skips") {
  follow_ups <- names(data)[8:10]
  data[which(data$V7 == 0), follow_ups] <- 0
  data$V7 <- factor(data$V7)
  options$predictorMatrix <- make.predictorMatrix(data)
  options$predictorMatrix["V7", follow_ups] <- 0
  options$post <- make.post(data)
  options$post[follow_ups] <- "imp[[j]][data$V7[!r[, j]] == 0, i] <- 0"
}
cat(system.time(do.call(mice, c(list(data), options)))[["elapsed"]])

# Opens a long table from `mipy export` with mice, and prints a pooled fit to set beside mipy's.
# Usage: Rscript as_mids.R long.csv "y ~ x"
arguments <- commandArgs(trailingOnly = TRUE)
imputations <- mice::as.mids(read.csv(arguments[1], stringsAsFactors = TRUE))
fits <- lapply(mice::complete(imputations, "all"), function(data) lm(arguments[2], data))
print(summary(mice::pool(fits))[, 1:3], digits = 10)

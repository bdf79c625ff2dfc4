# Checks that mipy's fills of famd_input.csv are fixed points of FactoMineR's FAMD and MCA, and
# writes the reconstruction from FactoMineR's decomposition to famd.json.
# Run in this folder: python famd_fills.py && Rscript famd.R && rm famd_*_fills.csv
suppressMessages({library(FactoMineR); library(jsonlite)})
data <- read.csv("famd_input.csv", na.strings = "", stringsAsFactors = TRUE)
rank <- 2

rebuilt <- function(data, file) {
  filled <- as.matrix(read.csv(file))
  numeric <- sapply(data, is.numeric)
  if (any(numeric)) {
    found <- FAMD(data, ncp = 99, tab.disj = filled, graph = FALSE)
    values <- found$eig[, 1]
  } else {
    found <- MCA(data, ncp = 99, tab.disj = filled, graph = FALSE)
    values <- found$eig[, 1] * ncol(data)
  }
  stopifnot(length(values) == ncol(filled) - sum(!numeric))
  kept <- values[1:rank]
  # A coordinate's reconstruction is its regression on the rows' scores, shrunk by the noise.
  scores <- found$ind$coord[, 1:rank]
  slopes <- coef(lm(filled ~ scores))
  fitted <- cbind(1, scores) %*% (slopes * c(1, 1 - mean(values[-(1:rank)]) / kept))
  holes <- is.na(data)[, rep(seq_along(data), pmax(sapply(data, nlevels), 1))]
  cat(file, "moves by at most", max(abs(fitted - filled)[holes]), "\n")
  list(eigenvalues = unname(kept), scores = unname(scores[1:5, ]), fills = fitted[holes])
}

write_json(list(famd = rebuilt(data, "famd_mixed_fills.csv"),
                mca = rebuilt(data[-(1:2)], "famd_levels_fills.csv")), "famd.json", digits = 9)

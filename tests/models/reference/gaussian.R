# Writes gaussian.json. Run in this folder: Rscript gaussian.R
suppressMessages({library(Amelia); library(mclust); library(FactoMineR); library(jsonlite)})
incomplete <- read.csv("pca_input.csv")[, 1:4]
em <- amelia(incomplete, m = 1, boot.type = "none", tolerance = 1e-13, autopri = 0, p2s = 0)
# Amelia reports its estimates for standardised columns, in its own order.
prepared <- Amelia:::amelia.prep(incomplete, m = 1, boot.type = "none", p2s = 0)
back <- order(prepared$p.order)
sds <- apply(incomplete, 2, sd, na.rm = TRUE)
set.seed(1)
points <- round(rbind(matrix(rnorm(120), 60) %*% matrix(c(1, 0, 0.6, 0.8), 2),
                      matrix(rnorm(80, 3), 40)), 3)
mixture <- Mclust(points, G = 2, modelNames = "VVV", verbose = FALSE,
                  control = emControl(tol = c(1e-14, 1e-14)))
pca <- PCA(na.omit(read.csv("pca_input.csv"))[, 1:4], ncp = 2, graph = FALSE)
write_json(list(
  amelia = list(mean = unname(colMeans(incomplete, na.rm = TRUE) + sds * em$mu[back, 1]),
                cov = unname(em$covMatrices[back, back, 1] * outer(sds, sds))),
  mclust = list(points = points, loglike = mixture$loglik, bic = -mixture$bic,
                weights = mixture$parameters$pro, means = t(mixture$parameters$mean),
                covs = aperm(mixture$parameters$variance$sigma, c(3, 1, 2))),
  factominer = list(variance = unname(pca$eig[1:2, 1]), percent = unname(pca$eig[1:2, 2]),
                    scores = unname(pca$ind$coord))
), "gaussian.json", digits = 12, auto_unbox = TRUE)

# Writes airquality.csv and reference.json. Run it in this folder: Rscript make_reference.R
# airquality is R's own table (New York State Department of Conservation and the US National
# Weather Service, 1973). "holed" is its copy with every seventh and eleventh day's cells removed.
write.csv(airquality, "airquality.csv", row.names = FALSE, na = "")
holed <- airquality
holed$Wind[seq(7, 153, 7)] <- NA
holed$Temp[c(seq(11, 153, 11), seq(14, 153, 14))] <- NA

# Little's statistic from its definition, with the likelihood maximised by a general optimiser.
little <- function(data) {
  x <- scale(as.matrix(data))
  p <- ncol(x)
  groups <- split(seq_len(nrow(x)), apply(is.na(x), 1, paste, collapse = ""))
  over_patterns <- function(theta, term) {
    root <- matrix(0, p, p)
    root[upper.tri(root, TRUE)] <- theta[-(1:p)]
    sigma <- crossprod(root)
    sum(sapply(groups, function(rows) {
      seen <- !is.na(x[rows[1], ])
      term(x[rows, seen, drop = FALSE], theta[1:p][seen], sigma[seen, seen, drop = FALSE])
    }))
  }
  deviance <- function(x, mu, s) sum(mahalanobis(x, mu, s)) + nrow(x) * log(det(s))
  start <- c(rep(0, p), diag(p)[upper.tri(diag(p), TRUE)])
  best <- nlminb(start, over_patterns, term = deviance, control = list(rel.tol = 1e-14))$par
  statistic <- over_patterns(best, function(x, mu, s) nrow(x) * mahalanobis(colMeans(x), mu, s))
  df <- over_patterns(best, function(x, mu, s) ncol(x)) - p
  list(statistic = statistic, df = df, p_value = pchisq(statistic, df, lower.tail = FALSE))
}

figures <- function(data) {
  found <- mice::md.pattern(data, plot = FALSE)
  found <- found[-nrow(found), names(data)]
  states <- lapply(data[colSums(is.na(data)) > 0], function(x) factor(is.na(x), c(TRUE, FALSE)))
  mca <- FactoMineR::MCA(as.data.frame(states), ncp = 2, graph = FALSE)
  list(
    little = little(data), rows = as.integer(rownames(found)), observed = unname(found),
    flux = as.list(mice::flux(data)[c("pobs", "influx", "outflux")]),
    mca = unname(mca$var$coord), inertia = unname(mca$eig[1:2, 2] / 100)
  )
}
circle <- FactoMineR::PCA(na.omit(airquality), ncp = 2, graph = FALSE)$var$cor
found <- list(airquality = figures(airquality), holed = figures(holed), circle = unname(circle))
jsonlite::write_json(found, "reference.json", digits = 10, auto_unbox = TRUE)

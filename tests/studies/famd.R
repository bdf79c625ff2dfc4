# The published iterative FAMD and MCA, on FactoMineR's decomposition: a stand-in for missMDA.
# Arguments: a file of tables (overwritten with the fills), m, rank, rows, columns, tables, and
# the numbers of the categorical columns. m = 0 is the single fill, and rank 0 asks for a choice.
# It prints its CPU seconds.
suppressMessages(library(FactoMineR))
arguments <- commandArgs(TRUE)
numbers <- as.integer(arguments[-1])
m <- numbers[1]
shape <- numbers[3:5]
categorical <- seq_len(shape[2]) %in% numbers[-(1:5)]
tables <- array(readBin(arguments[1], "double", prod(shape)), shape)

coded <- function(table) {
  codes <- lapply(seq_len(ncol(table)), function(j) if (categorical[j]) sort(unique(table[, j])))
  parts <- lapply(seq_along(codes), function(j) {
    if (categorical[j]) 1 * outer(table[, j], codes[[j]], "==") else table[, j, drop = FALSE]
  })
  list(x = do.call(cbind, parts), owner = rep(seq_along(parts), sapply(parts, ncol)), codes = codes)
}

# Stops when the weighted squared change of the reconstruction is under 1e-6.
iterate <- function(x, owner, rank, weights = rep(1 / nrow(x), nrow(x))) {
  holes <- which(is.na(x))
  spread_out <- function(v) rep(v, each = nrow(x))
  x[holes] <- spread_out(colSums(x * weights, na.rm = TRUE) / colSums((!is.na(x)) * weights))[holes]
  left <- min(ncol(x) - sum(categorical), nrow(x) - 1) - rank
  before <- 0
  for (step in seq_len(if (rank) 1000 else 0)) {
    centre <- colSums(x * weights)
    z <- x - spread_out(centre)
    scale <- sqrt(ifelse(categorical[owner], pmax(centre, 1e-6), colSums(z^2 * weights)))
    found <- svd.triplet(z / spread_out(scale), row.w = weights, ncp = rank)
    kept <- found$vs[1:rank]
    noise <- min(sum(found$vs[-(1:rank)]^2) / left, found$vs[rank + 1]^2)
    fitted <- found$U %*% (t(found$V) * (kept - noise / kept))
    x[holes] <- (fitted * spread_out(scale) + spread_out(centre))[holes]
    if (sum((fitted - before)^2 * weights) < 1e-6) break
    before <- fitted
  }
  list(x = x, sd = if (rank) sqrt(noise) * scale)
}

# missMDA's defaults: ranks 0 to 5, with 5% of the cells hidden 100 times.
choose_rank <- function(table) {
  whole <- coded(table)
  errors <- replicate(100, {
    hidden <- matrix(runif(length(table)) < 0.05, nrow(table))[, whole$owner]
    x <- replace(whole$x, hidden, NA)
    sapply(0:5, function(rank) sum((iterate(x, whole$owner, rank)$x - whole$x)^2, na.rm = TRUE))
  })
  max(which.min(rowSums(errors)) - 1, 1)
}

# A draw refits to a bootstrap, and takes the fitted indicators, cut to [0, 1], as chances.
fill <- function(table, rank, draw) {
  own <- coded(table)
  weights <- if (draw) tabulate(sample(nrow(table), replace = TRUE), nrow(table)) + 1e-3 else 1
  weights <- rep_len(weights, nrow(table))
  fit <- iterate(own$x, own$owner, rank, weights / sum(weights))
  for (j in which(colSums(is.na(table)) > 0)) {
    holes <- is.na(table[, j])
    fitted <- fit$x[holes, own$owner == j, drop = FALSE]
    table[holes, j] <- if (!categorical[j]) {
      fitted + draw * rnorm(sum(holes), 0, fit$sd[own$owner == j])
    } else if (draw) {
      own$codes[[j]][max.col(log(pmin(pmax(fitted, 0), 1)) - log(rexp(length(fitted))), "first")]
    } else {
      own$codes[[j]][max.col(fitted, "first")]
    }
  }
  table
}

set.seed(1)
took <- system.time(filled <- apply(tables, 3, function(table) {
  rank <- if (numbers[2]) numbers[2] else choose_rank(table)
  replicate(max(m, 1), fill(table, rank, m > 0))
}))
writeBin(as.vector(filled), arguments[1])
cat(took[["user.self"]] + took[["sys.self"]])

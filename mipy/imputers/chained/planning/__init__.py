"""What is settled once for all chains: each column's method, predictors and design."""

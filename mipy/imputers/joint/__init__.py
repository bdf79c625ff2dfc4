"""Joint models built on the conditional normal, and the donor methods that go with them."""

METHODS = {
    "gaussian_em": "gaussian:GaussianEM",
    "gaussian_gibbs": "gibbs:GaussianGibbs",
    "pca": "pca:PCA",
    "famd": "famd:FAMD",
    "gaussian_mixture": "mixture:GaussianMixture",
    "spmm": "donors:SPMM",
    "nnd": "donors:NND",
}

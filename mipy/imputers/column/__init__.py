"""Column imputers for numbers and levels: each draws one column given the others."""

METHODS = {
    "pmm": "pmm:PMM",
    "norm": "norm:Norm",
    "norm_boot": "norm:NormBoot",
    "transformed_norm": "transformed:TransformedNorm",
    "lasso": "lasso:Lasso",
    "sample": "sample:Sample",
    "gamma": "loglinear:Gamma",
    "negative_binomial": "loglinear:NegativeBinomial",
    "logreg": "logistic:LogReg",
    "polyreg": "logistic:PolyReg",
    "polr": "polr:Polr",
    "two_level_norm": "two_level:TwoLevelNorm",
    "two_level_pmm": "two_level:TwoLevelPMM",
    "cart": "trees:Cart",
    "rf": "trees:RandomForest",
    "sklearn": "estimator:Estimator",
}

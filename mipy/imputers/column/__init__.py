"""Column imputers: each draws one column given the others."""

METHODS = {
    "pmm": "pmm:PMM",
    "norm": "norm:Norm",
    "logreg": "logistic:LogReg",
    "polyreg": "logistic:PolyReg",
    "projected_normal": "projected_normal:ProjectedNormal",
}

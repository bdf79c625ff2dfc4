"""Column imputers for directions."""

METHODS = {
    "circular_pmm": "matching:CircularPMM",
    "projected_normal": "projected_normal:ProjectedNormal",
    "general_projected_normal": "general_projected_normal:GeneralProjectedNormal",
    "von_mises": "von_mises:VonMises",
    "circular_direct": "inline:CircularDirect",
    "circular_passive": "inline:CircularPassive",
}

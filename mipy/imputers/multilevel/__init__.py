"""Column imputers for rows in clusters, with random intercepts and slopes."""

METHODS = {
    "two_level_logreg": "logistic:TwoLevelLogReg",
    "two_level_polr": "logistic:TwoLevelPolr",
}

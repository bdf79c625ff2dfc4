"""Bootstrap, then impute: inference that holds when the analysis and the imputer disagree."""

"""Column imputers for values that are known only to lie in an interval."""

METHODS = {"tobit": "tobit:Tobit", "two_level_tobit": "tobit:TwoLevelTobit"}

"""Chained equations: each incomplete column is drawn in turn, given all the others."""

METHODS = {"chained": "imputer:Chained"}

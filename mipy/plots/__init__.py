"""Plots of the diagnostics' tables. Each takes and returns matplotlib axes."""

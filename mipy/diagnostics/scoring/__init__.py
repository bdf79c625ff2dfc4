"""Hiding observed cells, imputing them, and scoring the draws against the truth."""

"""Fitting one analysis to every data set, and what becomes of warnings and failures."""

"""Formulas, for imputation models and analyses alike: their text, angles and evaluation."""

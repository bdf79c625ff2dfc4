"""Columns that apply in some rows only, such as the questions that a survey skips."""

"""Figures of the record itself: its clock, its calendar, and what its gaps leave uncertain."""

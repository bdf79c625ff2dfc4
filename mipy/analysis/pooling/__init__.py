"""Rubin's rules, the joint tests, and the pooled result with its summary."""

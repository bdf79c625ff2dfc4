"""Fitted models with labelled results."""

"""Sampling weights, strata and clusters: weighted estimates with design-based errors."""

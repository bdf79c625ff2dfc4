"""Running one chain to a plan."""

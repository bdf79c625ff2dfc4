"""The second pass, which models one sensor at a time given the others."""

"""Questions put to a set of fits: comparisons, predictions and the choice of terms."""

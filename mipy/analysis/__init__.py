"""Fitting a model to each completed data set, and pooling the fits."""

from mipy.analysis.fits import Fits, fit
from mipy.analysis.pooled import Pooled, pool

__all__ = ["Fits", "Pooled", "fit", "pool"]

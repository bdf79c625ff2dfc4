"""Fitting a model to each completed data set, and pooling the fits."""

from mipy.analysis import statistics
from mipy.analysis.estimate import Estimate
from mipy.analysis.fits import Fits, fit
from mipy.analysis.joint import JointTest
from mipy.analysis.pooled import Pooled
from mipy.analysis.pooling import pool
from mipy.analysis.selection import Selection
from mipy.analysis.summary import Summary

__all__ = [
    "Estimate",
    "Fits",
    "JointTest",
    "Pooled",
    "Selection",
    "Summary",
    "fit",
    "pool",
    "statistics",
]

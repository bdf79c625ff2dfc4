"""Fitting a model to each completed data set, and pooling the fits."""

from mipy.analysis.estimates.estimate import Estimate
from mipy.analysis.fits import Fits, Selection, fit, pool
from mipy.analysis.inference.means import MarginalMeans
from mipy.analysis.pooling.joint import JointTest
from mipy.analysis.pooling.pooled import Pooled
from mipy.analysis.pooling.summary import Summary
from mipy.analysis.pooling.tested import PooledTest

__all__ = [
    "Estimate",
    "Fits",
    "JointTest",
    "MarginalMeans",
    "Pooled",
    "PooledTest",
    "Selection",
    "Summary",
    "fit",
    "pool",
]

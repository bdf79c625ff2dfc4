"""Plots of the tables in :mod:`mipy.diagnostics`. Each takes and returns matplotlib axes.

Examples
--------
>>> import mipy
>>> ax = mipy.plots.rose(mipy.datasets.simulated_buoy(), "wind_dir", "wind_speed")
>>> ax.figure.savefig("rose.png")
"""

from mipy.plots.components import correlation_circle, pca_map
from mipy.plots.directions import rose
from mipy.plots.estimates import forest
from mipy.plots.imputed import convergence, densities
from mipy.plots.missingness import correspondence, flux, margins, matrix, missing, patterns
from mipy.plots.regimes import class_densities, class_series
from mipy.plots.scores import comparison, overimputation, ranks
from mipy.plots.temporal import gaps, series, timeline

__all__ = [
    "class_densities",
    "class_series",
    "comparison",
    "convergence",
    "correlation_circle",
    "correspondence",
    "densities",
    "flux",
    "forest",
    "gaps",
    "margins",
    "matrix",
    "missing",
    "overimputation",
    "patterns",
    "pca_map",
    "ranks",
    "rose",
    "series",
    "timeline",
]

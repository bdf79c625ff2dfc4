"""Plots of diagnostics and of results. Each takes and returns matplotlib axes.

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
from mipy.plots.records import period_values, record_rose, return_levels, scatter_table
from mipy.plots.regimes import class_densities, class_series
from mipy.plots.results import marginal_means, survival, tipping_point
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
    "marginal_means",
    "margins",
    "matrix",
    "missing",
    "overimputation",
    "patterns",
    "pca_map",
    "period_values",
    "ranks",
    "record_rose",
    "return_levels",
    "rose",
    "scatter_table",
    "series",
    "survival",
    "timeline",
    "tipping_point",
]

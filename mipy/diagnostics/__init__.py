"""Tables that describe the gaps, check the imputations, and compare methods.

Those about the gaps take a DataFrame or an MI object, and the others an MI object.
:mod:`mipy.plots` draws them, under the same names.
"""

from mipy.diagnostics.exploring.components import correlation_circle, pca_map
from mipy.diagnostics.exploring.directions import rose
from mipy.diagnostics.exploring.mcar import mcar_test
from mipy.diagnostics.exploring.missingness import (
    correspondence,
    flux,
    margins,
    matrix,
    missing,
    patterns,
)
from mipy.diagnostics.exploring.temporal import gaps, series, timeline
from mipy.diagnostics.imputed import convergence, densities, distributions
from mipy.diagnostics.scoring.amputation import ampute
from mipy.diagnostics.scoring.comparison import Comparison, compare_methods
from mipy.diagnostics.scoring.overimputation import Overimputation, overimpute

__all__ = [
    "Comparison",
    "Overimputation",
    "ampute",
    "compare_methods",
    "convergence",
    "correlation_circle",
    "correspondence",
    "densities",
    "distributions",
    "flux",
    "gaps",
    "margins",
    "matrix",
    "mcar_test",
    "missing",
    "overimpute",
    "patterns",
    "pca_map",
    "rose",
    "series",
    "timeline",
]

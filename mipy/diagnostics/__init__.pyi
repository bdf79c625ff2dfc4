from .exploring.components import correlation_circle as correlation_circle, pca_map as pca_map
from .exploring.directions import rose as rose
from .exploring.mcar import mcar_test as mcar_test
from .exploring.missingness import (
    correspondence as correspondence,
    flux as flux,
    margins as margins,
    matrix as matrix,
    missing as missing,
    patterns as patterns,
)
from .exploring.temporal import gaps as gaps, series as series, timeline as timeline
from .imputed import (
    convergence as convergence,
    densities as densities,
    distributions as distributions,
)
from .scoring.amputation import ampute as ampute
from .scoring.comparison import Comparison as Comparison, compare_methods as compare_methods
from .scoring.overimputation import Overimputation as Overimputation, overimpute as overimpute

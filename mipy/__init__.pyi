from . import (
    circular as circular,
    climate as climate,
    datasets as datasets,
    diagnostics as diagnostics,
    errors as errors,
    imputers as imputers,
    models as models,
    plots as plots,
    sklearn as sklearn,
    statistics as statistics,
    testing as testing,
    this_record as this_record,
)
from ._version import __version__ as __version__
from .analysis import (
    Estimate as Estimate,
    Fits as Fits,
    JointTest as JointTest,
    MarginalMeans as MarginalMeans,
    Pooled as Pooled,
    PooledTest as PooledTest,
    Selection as Selection,
    Summary as Summary,
    pool as pool,
)
from .api import impute as impute, load as load
from .bootstrap import Bootstrapped as Bootstrapped, bootstrap_then_impute as bootstrap_then_impute
from .diagnostics import ampute as ampute, compare_methods as compare_methods
from .diagnostics.tipping import TippingPoint as TippingPoint
from .errors import MipyError as MipyError, MipyWarning as MipyWarning
from .imputers.registry import methods as methods, register as register
from .io import read as read
from .mi import MI as MI
from .models.survival import nelson_aalen as nelson_aalen
from .table import Circular as Circular

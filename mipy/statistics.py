"""Common statistics and tests with their variances, ready for ``mi.fit``.

Each takes ``lags`` for rows that are a time series (Newey and West's variance), or ``cluster`` for
a column of groups whose rows are not independent; and ``weights``, a column of sampling weights.
``mi.fit`` adds ``subset``, ``missing`` and the ``sampling_*`` options, and raises ``FitError`` for
a column of the wrong kind or a group with too few rows.

Examples
--------
>>> import mipy
>>> from mipy import statistics
>>> mi = mipy.impute(mipy.datasets.simulated_buoy(), "chained", m=5, seed=1)
>>> pooled = mi.fit(statistics.quantile("wave_height", [0.5, 0.9], lags=24)).pool()
>>> list(pooled.params.index)
['wave_height[0.5]', 'wave_height[0.9]']
"""

from mipy.analysis.statistics.comparisons import chi_square, rank_test, t_test
from mipy.analysis.statistics.descriptive import (
    circular_mean,
    correlation,
    mean,
    proportion,
    quantile,
)
from mipy.analysis.statistics.survival import log_rank

__all__ = [
    "chi_square",
    "circular_mean",
    "correlation",
    "log_rank",
    "mean",
    "proportion",
    "quantile",
    "rank_test",
    "t_test",
]

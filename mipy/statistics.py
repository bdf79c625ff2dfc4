"""Common statistics with their variances, ready for ``mi.fit``.

Each takes ``lags`` for rows that are a time series (Newey and West's variance), or ``cluster`` for
a column of groups whose rows are not independent.

Examples
--------
>>> import mipy
>>> from mipy import statistics
>>> mi = mipy.impute(mipy.datasets.simulated_buoy(), "chained", m=5, seed=1)
>>> pooled = mi.fit(statistics.quantile("wave_height", [0.5, 0.9], lags=24)).pool()
>>> list(pooled.params.index)
['wave_height[0.5]', 'wave_height[0.9]']
"""

from mipy.analysis.statistics.descriptive import (
    circular_mean,
    correlation,
    mean,
    proportion,
    quantile,
)

__all__ = ["circular_mean", "correlation", "mean", "proportion", "quantile"]

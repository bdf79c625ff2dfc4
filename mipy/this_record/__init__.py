"""What happened at this station, with intervals for what the gaps alone leave uncertain.

A period without gaps has an interval of no width. For the weather that other years may bring, see
[`mipy.climate`][]. Each function takes an MI object, and these keywords:

- ``per``: "month", "season" (DJF, MAM, JJA, SON), "year", or "record" for the whole.
- ``year_start``: The month in which a year begins.
- ``min_coverage``: A period with a value for less than this share of its time is NaN.
- ``by``, ``time``: The columns with each row's station and time, where these are not found.
- ``alpha``: One minus the level of the intervals.

They raise ``DataError`` where the rows have no times, or a column is of the wrong kind.

Examples
--------
>>> import mipy
>>> mi = mipy.impute(mipy.datasets.simulated_buoy()[["wave_height"]], m=5, seed=1)
>>> list(mipy.this_record.values(mi, "wave_height", per="record").columns)
['estimate', 'conf_low', 'conf_high', 'share_imputed', 'share_missing']
"""

from mipy.this_record.frequencies import rose, scatter_table
from mipy.this_record.periods import exceedance_hours, values, weather_windows

__all__ = ["exceedance_hours", "rose", "scatter_table", "values", "weather_windows"]

"""Gap filling for rows indexed by time: whole gaps are drawn from vector autoregressions."""

METHODS = {"timeseries": "imputer:TimeSeries"}

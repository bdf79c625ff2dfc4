"""Ready-made statistics, which :mod:`mipy.statistics` offers to users."""

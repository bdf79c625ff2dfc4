"""Ready-made statistics, which [`mipy.statistics`][] offers to users."""

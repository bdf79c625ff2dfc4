"""Lone readings that a smooth series cannot have produced, such as a sensor's stray zero.

A least-squares fit takes each for two enormous innovations, and draws every gap as rough as that.
"""

import numpy as np

from mipy._types import Floats, Ints

_FEWEST_READINGS = 200
#: A series is smooth if 99% of its steps are below this many standard deviations.
_SMOOTH = 0.5
#: A spike stands this many standard deviations from both its neighbours, and this many times the
#: 99th percentile of the steps.
_DEVIATIONS, _STEPS = 2.0, 10.0


def find_spikes(series: Floats) -> Ints:
    """The slots of a series, NaN where missing, that hold a spike."""
    slots = np.flatnonzero(~np.isnan(series))
    if len(slots) < _FEWEST_READINGS:
        return slots[:0]
    steps, spacings, spread = np.diff(series[slots]), np.diff(slots), series[slots].std()
    common, large = np.quantile(np.abs(steps), [0.75, 0.99])
    # In a series that mostly rests, like rain, the spikes are the signal.
    if common == 0 or large > _SMOOTH * spread:
        return slots[:0]
    far = np.abs(steps) > max(_DEVIATIONS * spread, _STEPS * large)
    # Between two long gaps, a reading may well differ from both its neighbours.
    close = spacings <= 3 * np.median(spacings)
    lone = far[:-1] & far[1:] & (steps[:-1] * steps[1:] < 0) & (close[:-1] | close[1:])
    return slots[1:-1][lone]

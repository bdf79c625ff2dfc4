"""Readings that a series cannot have produced: stray values, runs of them, and a stuck sensor.

A fit takes each jump for an enormous innovation, and draws every gap as rough as that. A stuck
stretch would be lent to other gaps.
"""

import numpy as np

from mipy._types import Bools, Floats, Ints

_FEWEST_READINGS = 200
#: A series is smooth if 99% of its steps are below this many standard deviations.
_SMOOTH = 0.5
#: A jump is this many standard deviations, and this many times the 99th percentile of the steps.
_DEVIATIONS, _STEPS = 2.0, 10.0
#: What holds for more than this share of a record is no fault but one of its states.
_MOST_SHARE = 0.2
#: A sensor is stuck if it repeats itself this often, and this many times as long as it ever does.
_FEWEST_REPEATS, _LONGER = 24, 5


def find_faults(series: Floats, *, jumps: bool = True) -> dict[str, Ints]:
    """By what they are, the faulty slots of a series that has NaN where missing.

    A direction can be stuck, but its ``jumps`` mean nothing.
    """
    slots = np.flatnonzero(~np.isnan(series))
    if len(slots) < _FEWEST_READINGS:
        return {}
    stuck = _stuck(series[slots])
    rest = slots[~stuck]
    strays = _strays(series[rest], np.diff(rest)) if jumps else np.zeros(len(rest), bool)
    lone = strays & ~np.r_[False, strays[:-1]] & ~np.r_[strays[1:], False]
    found = {
        "lone spikes": rest[lone],
        "runs of impossible readings": rest[strays & ~lone],
        "stuck readings": slots[stuck],
    }
    return {what: where for what, where in found.items() if len(where)}


def _stuck(values: Floats) -> Bools:
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    lengths, levels = np.diff(starts, append=len(values)), values[starts]
    found = np.zeros(len(starts), bool)
    if len(starts) < _FEWEST_READINGS / 2:
        return np.repeat(found, lengths)
    (low, high), usual = np.quantile(levels, [0.01, 0.99]), np.quantile(lengths, 0.99)
    steps = np.abs(np.diff(levels))
    edges = np.maximum(np.r_[0, steps], np.r_[steps, 0]) > 5 * np.median(steps)
    far = (levels > 3 * high - 2 * low) | (levels < 3 * low - 2 * high)
    for run in np.flatnonzero(
        (lengths >= max(_FEWEST_REPEATS, _LONGER * usual)) | (far & (lengths > 3))
    ):
        others = np.sort(lengths[levels == levels[run]])
        # Calms and dry spells recur at one value, and ice or saturation is reached gradually.
        recurs = len(others) >= 10 and lengths[run] < _LONGER * np.quantile(others, 0.9)
        found[run] = far[run] or (not recurs and (edges[run] or low < levels[run] < high))
    # In a series that mostly rests, like rain, a long rest is the signal.
    rests = np.count_nonzero(~found) < 0.4 * lengths[~found].sum()
    return np.repeat(found & (far | (not rests)), lengths)


def _strays(values: Floats, spacings: Ints) -> Bools:
    steps, found = np.diff(values), np.zeros(len(values), bool)
    spread = min(values.std(), np.ptp(np.quantile(values, [0.25, 0.75])))
    common, large = np.quantile(np.abs(steps), [0.75, 0.99])
    if common == 0 or large > _SMOOTH * spread:
        return found
    jumps = np.flatnonzero(np.abs(steps) > max(_DEVIATIONS * spread, _STEPS * large))
    # Across a long gap, a series may well have moved that far.
    close = np.r_[False, spacings[jumps] <= 3 * np.median(spacings), False]
    signs, edges = np.r_[0, np.sign(steps[jumps]), 0], np.r_[0, jumps + 1, len(values)]
    low, middle, high = np.quantile(values, [_MOST_SHARE, 0.5, 1 - _MOST_SHARE])
    for n in np.argsort(np.diff(edges), kind="stable"):
        run, level = slice(edges[n], edges[n + 1]), np.median(values[edges[n] : edges[n + 1]])
        length = run.stop - run.start
        # Between two strays, good readings jump out and back as well.
        beside = found[max(run.start - 1, 0)] or found[min(run.stop, len(values) - 1)]
        returns = signs[n] * signs[n + 1] < 0 and (close[n] or close[n + 1])
        outward = length == 1 or (signs[n] * (level - middle) > 0 and not beside)
        beyond = not low - 6 * spread < level < high + 6 * spread and length > 1
        found[run] = length < _MOST_SHARE * len(values) and ((returns and outward) or beyond)
    return found if found.mean() < _MOST_SHARE else np.zeros(len(values), bool)

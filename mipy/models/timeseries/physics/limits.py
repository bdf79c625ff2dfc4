"""The natural limits that a column keeps to: no less than 0, and no more than 100 or 1."""

import re

import numpy as np

from mipy._types import Floats
from mipy.table import Column
from mipy.table.names import words

_FEWEST_VALUES = 30
#: This share of the readings may be faulty.
FAULTY = 0.002
#: Zero means nothing on these scales, however near a record comes to it.
_TEMPERATURE = re.compile(r"(?i)^(°|º|deg(rees?)?[ _]?)?(c|f|celsius|fahrenheit)$")
_SHARE = re.compile(r"\b(rh|relh|rhum|humid|humidity|cloud|cover)\d*\b")


def find_limits(series: Floats, column: Column) -> tuple[float, float]:
    """The lower and upper limit, infinite where the record shows none."""
    seen = np.sort(series[~np.isnan(series)])
    if len(seen) < _FEWEST_VALUES or _TEMPERATURE.match(column.unit):
        return -np.inf, np.inf
    spared = int(FAULTY * len(seen))
    least, most = (seen[seen >= 0].min(initial=np.inf), seen[-1 - spared])
    low, middle, high = np.quantile(seen, [0.05, 0.5, 0.95])
    if seen[spared] < 0 or not _apart(-seen[seen < 0], low):
        return -np.inf, np.inf
    share = column.unit in ("%", "percent") or bool(_SHARE.search(words(column.name)))
    # A limit shows in values that press against it, or in a short tail on its side.
    skewed = high - middle > 1.3 * (middle - low) and least < seen.std()
    lower = 0.0 if share or skewed or least <= 0.25 * (low - least) else -np.inf
    for ceiling in (1.0, 100.0):
        if most <= ceiling and _apart(seen[seen > ceiling] - ceiling, ceiling - high):
            top = seen[seen <= ceiling][-1]
            pressed = ceiling - top <= 0.25 * (top - high) and high - middle < middle - low
            pressed &= (seen > ceiling - 0.1 * (ceiling - middle)).mean() > 0.01
            if pressed or high == ceiling or (share and high > ceiling / 10):
                return lower, ceiling
    return lower, np.inf


def _apart(excesses: Floats, tail: float) -> bool:
    """Whether what passes a limit looks faulty, and not like the rest of a tail that wide."""
    return (
        not len(excesses) or tail == 0 or bool(np.median(excesses) > 2 * tail) or len(excesses) <= 2
    )

"""The orders that a record keeps between its columns, such as dew point below temperature."""

import re
from collections.abc import Sequence
from itertools import permutations

import numpy as np
from scipy.special import ndtr

from mipy._types import Floats
from mipy.models.timeseries.physics.limits import FAULTY
from mipy.table import NUMERIC_KINDS, Column
from mipy.table.names import words
from mipy.table.orders import Pair

_FEWEST_ROWS, _SAMPLE = 30, 2000
#: This share of the rows may break an order by no more than the readings' resolution.
_ROUNDED = 0.02
_LOW = re.compile(r"\bdew|\b(td|tn|low|lowest)\b|\bt?min|min\b")
_HIGH = re.compile(r"\bgust|\b(gst|tx|high|highest)\b|\b[th]?max|max\b")


def find_orders(values: Floats, columns: Sequence[Column]) -> list[Pair]:
    """The pairs of columns, in rows that are in time order, of which the first is never larger."""
    numbers = [place for place, column in enumerate(columns) if column.kind in NUMERIC_KINDS]
    sample, found = values[:: 1 + len(values) // _SAMPLE], []
    for a, b in permutations(numbers, 2):
        differences = sample[:, a] - sample[:, b]
        if (differences > 0).sum() > 0.1 * (differences <= 0).sum() + 2:
            continue
        low, high = values[~np.isnan(values[:, a] + values[:, b])][:, [a, b]].T
        if (
            len(low) >= _FEWEST_ROWS
            and _holds(low, high)
            and _no_accident(low, high, columns[a], columns[b])
        ):
            found.append((a, b))
    return found


def _no_accident(low: Floats, high: Floats, first: Column, second: Column) -> bool:
    """Whether the columns are of one kind, by their units, their names and their behaviour."""
    units = words(first.unit), words(second.unit)
    if not (low.std() and high.std()):
        return False
    if all(units) and units[0] != units[1]:
        # One unit may be spelt in two ways.
        return _related(low, high, 1, 0.9)
    if not all(units) and not 1 / 3 < low.std() / high.std() < 3:
        return False
    named = _LOW.search(words(first.name)) or _HIGH.search(words(second.name))
    if (named or _presses(high - low)) and np.corrcoef(low, high)[0, 1] > 0.2:
        return True
    least = 0.2 if all(units) else 0.5
    return _related(low, high, 1, least) or _related(low, high, 6, least)


def _presses(distances: Floats) -> bool:
    """Whether a normal series like the distance would have crossed zero many times."""
    if not distances.std():
        return False
    memory = max(np.corrcoef(distances[1:], distances[:-1])[0, 1], 0)
    spells = len(distances) * (1 - memory) / (1 + memory)
    return bool(spells * ndtr(-distances.mean() / distances.std()) > 5)


def _holds(low: Floats, high: Floats) -> bool:
    resolution = max(np.diff(np.unique(each)).min(initial=np.inf) for each in (low, high))
    broken = (low > high + 1.001 * resolution).sum()
    if broken > max(FAULTY * len(low), len(low) >= 200) or (low > high).mean() > _ROUNDED + FAULTY:
        return False
    # An order says nothing if the columns' ranges lie apart, or if they are copies.
    return bool((low < high).mean() > 0.1 and low.max() > high.min())


def _related(low: Floats, high: Floats, lag: int, least: float) -> bool:
    """Whether two series' changes over ``lag`` rows are correlated, beyond chance."""
    changes = np.array([low[lag:] - low[:-lag], high[lag:] - high[:-lag]])
    if not changes.std(axis=1).all():
        return False
    return bool(np.corrcoef(changes)[0, 1] > max(least, np.tanh(4 * np.sqrt(lag / len(low)))))

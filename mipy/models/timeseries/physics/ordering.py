"""The orders that a record keeps between its columns, such as dew point below temperature."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from mipy._types import Floats
from mipy.models.timeseries.physics.limits import FAULTY
from mipy.table import NUMERIC_KINDS, Column
from mipy.table.names import words
from mipy.table.orders import Pair

_FEWEST_ROWS, _SAMPLE = 30, 2000
#: This share of the rows may break an order by no more than the readings' resolution.
_ROUNDED = 0.02
#: The least correlation, by whether the units agree. One unit may be spelt in two ways.
_SAME, _UNSTATED, _DIFFERENT = 0.2, 0.4, 0.9


def find_orders(values: Floats, columns: Sequence[Column]) -> list[Pair]:
    """The pairs of columns, in rows that are in time order, of which the first is never larger."""
    numbers = [place for place, column in enumerate(columns) if column.kind in NUMERIC_KINDS]
    sample, found = values[:: 1 + len(values) // _SAMPLE], []
    for a, b in permutations(numbers, 2):
        units = [words(columns[p].unit) for p in (a, b)]
        least = _UNSTATED if not all(units) else _SAME if units[0] == units[1] else _DIFFERENT
        differences = sample[:, a] - sample[:, b]
        if (differences > 0).sum() > 0.1 * (differences <= 0).sum() + 2:
            continue
        low, high = values[~np.isnan(values[:, a] + values[:, b])][:, [a, b]].T
        if len(low) >= _FEWEST_ROWS and _holds(low, high) and _related(low, high, least):
            found.append((a, b))
    return found


def _holds(low: Floats, high: Floats) -> bool:
    resolution = max(np.diff(np.unique(each)).min(initial=np.inf) for each in (low, high))
    broken = (low > high + 1.001 * resolution).sum()
    if broken > max(FAULTY * len(low), len(low) >= 200) or (low > high).mean() > _ROUNDED + FAULTY:
        return False
    # An order says nothing if the columns' ranges lie apart, or if they are copies.
    return bool((low < high).mean() > 0.1 and low.max() > high.min())


def _related(low: Floats, high: Floats, least: float) -> bool:
    """Whether two series move together, beyond what chance gives series as persistent."""
    for lag in (0, 1, 6):
        pair = np.array([low, high])
        pair = pair[:, lag:] - pair[:, :-lag] if lag else pair
        pair -= pair.mean(axis=1, keepdims=True)
        if not (sizes := np.linalg.norm(pair, axis=1, keepdims=True)).all():
            continue
        pair /= sizes
        persistence = np.clip(np.prod((pair[:, 1:] * pair[:, :-1]).sum(axis=1)), 0, 0.9999)
        # Bartlett's effective number of pairs, halved for what one lag does not show.
        count = pair.shape[1] * (1 - persistence) / (1 + persistence) / (1 if lag else 2)
        if pair[0] @ pair[1] > max(least, np.tanh(3.5 / np.sqrt(count))):
            return True
    return False

"""Which columns predict each column, and which are so alike that they must be drawn together."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mipy._types import Floats, Ints
from mipy.errors import OptionError
from mipy.imputers.chained.planning.design import Feature
from mipy.table import NUMERIC_KINDS, Table

_SAMPLE_ROWS = 20_000
#: "auto" keeps at most this many columns, each with at least this correlation.
_MOST_AUTOMATIC, _LEAST_CORRELATION = 25, 0.1
#: Collinear columns are grouped at each of these correlations, which nests the groups.
_COLLINEAR_LEVELS = (0.85, 0.95, 0.99)


def stated_predictors(table: Table, predictors: Any) -> dict[int, Any]:
    """By place: "auto", a formula, or a list of places."""
    if not isinstance(predictors, Mapping):
        return {} if predictors is None else dict.fromkeys(range(len(table.columns)), "auto")
    stated: dict[int, Any] = {}
    for name, choice in predictors.items():
        place = table.find(name, "predictors")
        if not isinstance(choice, str):
            if not np.iterable(choice):
                raise OptionError(f"The predictors of {name!r} must be a list or a formula.")
            choice = [p for p in (table.find(n, "predictors") for n in choice) if p is not None]
        if place is not None:
            stated[place] = choice
    return stated


def _sample(table: Table) -> Floats:
    return table.values[:: -(-len(table) // _SAMPLE_ROWS)]


def _correlations(matrix: Floats) -> tuple[Floats, Floats]:
    """Absolute correlations over the rows that each pair shares, and the counts of those rows."""
    seen = ~np.isnan(matrix)
    filled, seen = np.where(seen, matrix, 0), seen.astype(float)
    counts = seen.T @ seen
    means = filled.T @ seen / np.maximum(counts, 1)
    squares = (filled**2).T @ seen - counts * means**2
    products = filled.T @ filled - counts * means * means.T
    usable = (counts > 2) & (np.minimum(squares, squares.T) > 1e-9 * counts)
    return np.abs(products) / np.sqrt(np.where(usable, squares * squares.T, np.inf)), counts


def automatic_predictors(table: Table, features: Sequence[Feature]) -> list[Ints]:
    """For each column, those most correlated with it or with its being missing.

    This is the screening of van Buuren, Boshuizen and Knook (1999). No more are kept than a third
    of the column's observed rows. A direction's cosine and sine count together.
    """
    sample = _sample(table)
    missing, count = np.isnan(sample), len(features)
    parts = [
        np.where(missing[:, [place]], np.nan, feature.expand(sample[:, place]))
        for place, feature in enumerate(features)
    ]
    starts = np.cumsum([0, *(part.shape[1] for part in parts), *[1] * (count - 1)])
    squares = _correlations(np.hstack([*parts, missing]))[0] ** 2
    squares = np.add.reduceat(np.add.reduceat(squares, starts, axis=0), starts, axis=1)
    strength = np.sqrt(np.maximum(squares[:count, :count], squares[count:, :count]))
    np.fill_diagonal(strength, 0)
    chosen = []
    for row, observed in zip(strength, (~table.missing).sum(axis=0), strict=True):
        best = np.argsort(-row.round(9), kind="stable")[: min(_MOST_AUTOMATIC, observed // 3)]
        chosen.append(np.sort(best[row[best] >= _LEAST_CORRELATION]))
    return chosen


def collinear_groups(
    table: Table, features: Sequence[Feature], candidates: Sequence[int]
) -> list[frozenset[int]]:
    """Nested groups of highly correlated numeric columns, the smallest first.

    Where they are missing together, drawing each given the other would barely move either from
    its random start. Such rows get a joint draw.
    """
    places = [place for place in candidates if table.columns[place].kind in NUMERIC_KINDS]
    if len(places) < 2:
        return []
    sample = _sample(table)
    strength, counts = _correlations(np.hstack([features[p].expand(sample[:, p]) for p in places]))
    strength[counts < 10] = 0
    np.fill_diagonal(strength, 0)
    if strength.max() < _COLLINEAR_LEVELS[0]:
        return []

    from scipy.sparse.csgraph import connected_components

    groups = []
    for level in reversed(_COLLINEAR_LEVELS):
        labels = connected_components(strength >= level, directed=False)[1]
        for label in np.flatnonzero(np.bincount(labels) > 1):
            groups.append(frozenset(np.array(places)[labels == label].tolist()))
    return list(dict.fromkeys(groups))

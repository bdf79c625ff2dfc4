"""Finding exact linear relations among columns, such as a total and its items."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from mipy._types import Bools, Floats
from mipy.table import Table

_SAMPLE_ROWS = 3000
#: An identity must hold in this many rows beyond the number of its columns.
_SPARE_ROWS = 10
#: Each of its columns must differ from its commonest value in this many of them.
_FEWEST_VARYING = 5
#: A column is worth checking if others leave less than this share of its variance.
_SUSPECT = 0.02
#: Short of complete rows, the search is repeated for this many incomplete columns at most.
_MOST_SEARCHES = 40


@dataclass(frozen=True, eq=False)
class Identity:
    """``weights @ row == constant``, with a weight for every column and 0 for most."""

    weights: Floats
    constant: float


def resolution(values: Floats) -> float:
    """1 for whole numbers, 0.1 for one decimal and so on; 0 if they are not rounded."""
    for decimals in range(7):
        if np.allclose(values, values.round(decimals), rtol=1e-13, atol=0):
            return 10.0**-decimals
    return 0.0


def find_identities(table: Table, places: list[int]) -> list[Identity]:
    """Independent identities among these columns, each holding wherever all of it is observed."""
    sample = table.values[:: -(-len(table) // _SAMPLE_ROWS)][:, places]
    found: list[Identity] = []
    tried = set()
    for columns, rows in _complete_blocks(~np.isnan(sample)):
        for suspects in _suspects(sample[rows][:, columns]):
            members = tuple(sorted(places[columns[at]] for at in suspects))
            if members not in tried and (identity := _confirmed(table, list(members))):
                together = np.array([each.weights for each in [*found, identity]])
                spread = np.nanstd(table.values[:, together.any(axis=0)], axis=0)
                scaled = together[:, together.any(axis=0)] * spread
                scaled /= np.abs(scaled).max(axis=1, keepdims=True)
                if np.linalg.matrix_rank(scaled, 0.01) > len(found):
                    found.append(identity)
            tried.add(members)
    return found


def _complete_blocks(seen: Bools) -> list[tuple[list[int], Bools]]:
    """Sets of columns that are observed together in enough rows, and those rows."""
    width = seen.shape[1]
    if (whole := np.asarray(seen.all(axis=1))).sum() >= width + 2 * _SPARE_ROWS:
        return [(list(range(width)), whole)]
    blocks, holes = {}, (~seen).astype(np.float32)
    for first in np.flatnonzero(~seen.all(axis=0))[:_MOST_SEARCHES]:
        # The members of an identity tend to be missing together, so they cost few further rows.
        columns, rows = [int(first)], seen[:, first]
        for other in np.argsort(rows @ holes, kind="stable").tolist():
            if other != first and (rows & seen[:, other]).sum() > len(columns) + _SPARE_ROWS:
                columns, rows = [*columns, other], rows & seen[:, other]
        if len(columns) > 1:
            blocks[tuple(sorted(columns))] = rows
    return [(list(columns), rows) for columns, rows in blocks.items()]


def _suspects(block: Floats) -> list[list[int]]:
    """For each column that earlier ones all but determine, those that it needs, and itself."""
    varying = np.flatnonzero(np.ptp(block, axis=0) > 0)
    centred = block[:, varying] - block[:, varying].mean(axis=0)
    centred /= np.abs(centred).max(axis=0)
    centred /= np.linalg.norm(centred, axis=0)
    swept, kept, found = centred.T @ centred, list[int](), []
    if len(swept) < 2 or np.linalg.eigvalsh(swept)[0] > _SUSPECT:
        return []
    for at in range(len(swept)):
        left = swept[at, at]
        if left < _SUSPECT:
            errors = np.sqrt(max(left, 1e-14) / (len(block) - len(kept)) * -swept[kept, kept])
            needed = np.array(kept)[np.abs(swept[kept, at]) > 5 * errors]
            if len(needed):
                found.append(varying[[*needed, at]].tolist())
        if left > 1e-4:
            pivot = swept[at] / left
            swept -= np.outer(swept[at], pivot)
            swept[at] = swept[:, at] = pivot
            swept[at, at] = -1 / left
            kept.append(at)
    return found


def _confirmed(table: Table, members: list[int]) -> Identity | None:
    """The identity of these columns, if one holds to within the rounding of their decimals."""
    values = table.values[:, members]
    values = values[~np.isnan(values).any(axis=1)]
    if len(values) < len(members) + _SPARE_ROWS:
        return None
    centre, spread = values.mean(axis=0), values.std(axis=0)
    standard = (values - centre) / spread
    weights = np.linalg.eigh(standard.T @ standard)[1][:, 0] / spread
    weights /= weights[np.abs(weights * spread).argmax()]
    steps = np.array([resolution(column) for column in values[:_SAMPLE_ROWS].T])
    slack = np.where(steps < 1, steps / 2, 0) + 1e-6 * spread
    # A simple ratio is taken exactly, so that sums of whole numbers stay whole.
    simple = [
        np.array([float(Fraction(weight).limit_denominator(most)) for weight in weights])
        for most in (1, 10, 100)
    ]
    for each in [*simple, weights]:
        sums, allowed = values @ each, np.abs(each) @ slack
        exact = allowed < 0.1 * np.abs(each * spread).max() and np.ptp(sums) <= 2 * allowed
        if exact and each.all():
            commonest = max(np.unique(column, return_counts=True)[1].max() for column in values.T)
            if len(values) - commonest < _FEWEST_VARYING:
                return None
            constant, padded = float(sums.mean()), np.zeros(len(table.columns))
            if np.abs(sums - round(constant)).max() <= allowed:
                constant = round(constant)
            padded[members] = each
            return Identity(padded, constant)
    return None

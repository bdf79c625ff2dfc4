"""Learning what a user's function does with a column, by changing that column and looking."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.table.kinds import as_floats, origin_of, periods_of
from mipy.table.transform.collecting import differs

#: No whole number of sectors makes this share of a turn.
_TURN = 0.3719


def tried(function: Callable[[pd.DataFrame], Any], frame: pd.DataFrame) -> Any:
    """The function's result for altered data, which it is entitled to refuse; then None."""
    try:
        with np.errstate(all="ignore"):
            return function(frame)
    except Exception:
        return None


def turned(frame: pd.DataFrame, kinds: Mapping[Hashable, str]) -> Iterator[tuple[float, Any]]:
    """For each direction, its period and the frame with that direction turned."""
    for name, period in periods_of(kinds).items():
        angles, probe = as_floats(frame[name]), frame.copy()
        origin = origin_of(angles, period)
        probe[name] = (angles + _TURN * period - origin) % period + origin
        yield period, probe


def follows_turn(before: Floats, after: Floats, period: float) -> Any:
    """Whether each value turned as the direction did, or as its mirror image."""
    with np.errstate(invalid="ignore"):
        share = np.abs(((after - before) / period + 0.5) % 1 - 0.5)
    return np.abs(share - _TURN) < 1e-5


def aligned(result: pd.DataFrame, other: Any) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """Two results on the rows that they share, or None if they cannot be compared."""
    if other is None or not result.columns.isin(other.columns).all():
        return None
    if result.index.equals(other.index):
        return result, other
    if not (result.index.is_unique and other.index.is_unique):
        return None
    shared = result.index.intersection(other.index)
    return (result.loc[shared], other.loc[shared]) if len(shared) else None


def inputs_of(
    function: Callable[[pd.DataFrame], pd.DataFrame],
    frame: pd.DataFrame,
    result: pd.DataFrame,
    outputs: Sequence[Hashable],
    candidates: Sequence[Hashable],
) -> Iterator[tuple[Hashable, Hashable]]:
    """Each (output, candidate) in which shuffling the candidate changes the output."""
    if not outputs or not candidates:
        return
    probe, rng = frame.copy(), np.random.default_rng(0)
    for name in candidates:
        probe[name] = frame[name].take(rng.permutation(len(frame))).set_axis(frame.index)
    if pair := aligned(result, tried(function, probe)):
        outputs = [name for name in outputs if differs(pair[0][name], pair[1][name]).any()]
    if len(candidates) == 1:
        yield from ((name, candidates[0]) for name in outputs)
        return
    for half in (candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]):
        yield from inputs_of(function, frame, result, outputs, half)

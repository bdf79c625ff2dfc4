"""Hiding observed cells, so that imputations can be held against the truth."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints, Mechanism, Seed
from mipy.diagnostics.inputs import Order, Variable, any_record, named, position_of
from mipy.errors import DataError, OptionError, check_choice, check_count, check_share
from mipy.sampling import generator
from mipy.table import Kind, Record
from mipy.table.kinds import PASSTHROUGH, declared_kinds
from mipy.table.patterns import runs

MECHANISMS = ("mcar", "mar", "mnar", "blocks")
#: A copied gap is cut short, so that a column's hidden cells make at least this many stretches.
_FEWEST_STRETCHES = 8
#: Stretches that land on other gaps hide too little, and more are added up to this many times.
_PASSES = 30
#: A column needs this many observed values to be chosen unasked.
_FEWEST_VALUES = 5


def ampute(
    data: Any,
    mechanism: Mechanism = "mcar",
    *,
    share: float = 0.1,
    columns: Any = None,
    depends_on: Hashable = None,
    strength: float | None = None,
    length: int | None = None,
    kinds: Mapping[Any, Kind] | None = None,
    seed: Seed = None,
) -> pd.DataFrame:
    """A copy of the data with some of the observed cells made missing.

    Parameters
    ----------
    data
        A table, or an MI object for its original data.
    mechanism
        "mcar" hides cells completely at random. "mar" hides more where the column ``depends_on``
        is high, and "mnar" where the cell itself is. "blocks" copies the data's own gaps to other
        places, with their lengths and the columns that went missing with them.
    share
        The share of each column's observed cells to hide. Copied gaps are shared out as the real
        ones are, so that a column loses between a quarter of this and three times it.
    columns
        Where to hide them. By default everywhere, save in identifiers and the station.
    depends_on
        For "mar". This column is never hidden. By default it is the most complete one.
    strength
        For "mar" and "mnar": the log odds of being hidden rise by this much, by default 1.5, for
        each standard deviation of the normal scores. Below 0, low values are hidden. A direction
        counts as high near its mean.
    length
        For "blocks": hide stretches of this many rows, whatever the data's own gaps are.
    kinds, seed
        As in [`mipy.impute`][].

    Returns
    -------
    DataFrame
        The copy, in which integer and boolean columns that lose cells take pandas' nullable dtypes.

    Raises
    ------
    DataError
        If no column has enough values to hide, or "blocks" has neither gaps to copy nor a
        ``length``.
    OptionError
        For an unknown column or mechanism, or an option that belongs to another mechanism.

    Examples
    --------
    >>> frame = pd.DataFrame({"x": np.arange(100.0), "y": np.arange(100.0) % 7})
    >>> ampute(frame, "mar", share=0.3, depends_on="x", seed=1).isna().sum().tolist()
    [0, 30]
    """
    record = any_record(data, kinds)
    plan = Amputation.plan(record, mechanism, share, columns, depends_on, strength, length)
    hidden, frame = plan.hide(generator(seed)), record.data.copy()
    for position in np.flatnonzero(hidden.any(axis=0)):
        cells = frame.iloc[:, position]
        if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iub":
            cells = cells.convert_dtypes()
        frame.isetitem(int(position), cells.mask(hidden[:, position]).array)
    if kinds:
        frame.attrs["kinds"] = declared_kinds(frame, kinds)
    return frame


def usable_columns(record: Record, order: Order) -> list[Hashable]:
    """The columns that are modelled, vary, and have values to spare."""
    by = record.settings.get("by")
    labels = [order.station, *(by if isinstance(by, list) else [by])]
    bare = replace(record, cells={})
    found = (Variable.of(bare, name) for name, kind in record.kinds.items() if kind != PASSTHROUGH)
    return [
        each.name
        for each in found
        if each.name not in labels and each.varies and len(each.observed) >= _FEWEST_VALUES
    ]


@dataclass(frozen=True, eq=False)
class Amputation:
    """A checked way of hiding cells.

    Attributes
    ----------
    eligible, gaps
        Rows × columns: the cells that may be hidden, and the gaps that "blocks" copies.
    leanings
        By the position of each column to hide in, every row's log odds up to a constant.
    """

    mechanism: str
    share: float
    order: Order
    eligible: Bools
    gaps: Bools
    leanings: Mapping[int, Floats | float]
    length: int | None

    @classmethod
    def plan(
        cls,
        record: Record,
        mechanism: str,
        share: float,
        columns: Any = None,
        depends_on: Hashable = None,
        strength: float | None = None,
        length: int | None = None,
    ) -> "Amputation":
        """Check the arguments of [`mipy.diagnostics.ampute`][]."""
        _check(mechanism, share, depends_on, strength, length)
        record, order = replace(record, cells={}), Order.of(record)
        holes = record.data.isna().to_numpy()
        usable = usable_columns(record, order)
        names = usable if columns is None else named(record, columns)
        slope = 1.5 if strength is None else strength
        shared: Floats | float = 0.0
        if mechanism == "mar":
            cause = _cause(record, depends_on, usable, [] if columns is None else names)
            names = [name for name in names if name != cause.name]
            shared = slope * _normal_scores(cause)
        if not names:
            raise DataError(
                f"There is no column to hide cells in. One needs {_FEWEST_VALUES} observed values "
                "that are not all the same."
            )
        for name in set(names) - set(usable):
            if not Variable.of(record, name).varies:
                raise DataError(f"{name!r} has no two different values. Leave it out of columns=.")
        leanings = {
            position_of(record, name): slope * _normal_scores(Variable.of(record, name))
            if mechanism == "mnar"
            else shared
            for name in names
        }
        gaps = holes & ~holes.all(axis=0)
        if mechanism == "blocks" and length is None and not gaps.any():
            raise DataError(
                "The data have no gaps to copy. Give the stretches a length=, or use 'mcar'."
            )
        eligible = ~holes & np.isin(np.arange(holes.shape[1]), list(leanings))
        return cls(mechanism, float(share), order, eligible, gaps, leanings, length)

    @property
    def in_sequence(self) -> bool:
        """Whether neighbouring rows must be expected to resemble each other."""
        return self.order.time is not None or self.mechanism == "blocks"

    def wanted(self) -> Ints:
        """How many cells of each column to hide."""
        sizes, holes = self.eligible.sum(axis=0), self.gaps.sum(axis=0)
        counts, own = self.share * sizes, (sizes > 0) & (holes > 0)
        if self.mechanism == "blocks" and self.length is None and own.any():
            most = min(3 * self.share, (1 + self.share) / 2) * sizes[own]
            shared = counts[own].sum() * holes[own] / holes[own].sum()
            counts[own] = shared.clip(counts[own] / 4, most)
        return np.ceil(counts - 1e-9).astype(int)

    def longest(self, position: int) -> int:
        """The most rows that a copied gap hides in a column."""
        return math.ceil(self.wanted()[position] / _FEWEST_STRETCHES)

    def hide(self, rng: Generator, used: Bools | None = None) -> Bools:
        """Rows × columns: the cells to hide, none of which is among the ``used``."""
        free = np.asfortranarray(self.eligible if used is None else self.eligible & ~used)
        wanted = self.wanted()
        hidden = np.zeros(free.shape, bool, order="F")
        if self.mechanism == "blocks":
            rows = self.order.rows()
            hidden[rows] = self._stretches(free[rows], self.gaps[rows], wanted, rng)
            return hidden
        for position, leaning in self.leanings.items():
            # The largest of (log odds + logistic noise) follow a logistic model, in a fixed number.
            rows = np.flatnonzero(free[:, position])
            draws = (leaning + rng.logistic(size=len(free)))[rows]
            hidden[rows[np.argsort(-draws)[: wanted[position]]], position] = True
        return hidden

    def _stretches(self, free: Bools, gaps: Bools, wanted: Ints, rng: Generator) -> Bools:
        """Hide stretches in rows that are in order. ``free`` is used up."""
        hidden, left = np.zeros_like(free), wanted.copy()
        own = [runs(column) for column in gaps.T]
        anywhere = [np.concatenate(parts) for parts in zip(*own, strict=True)]
        # The gaps of the most complete columns are those that most others share, so they go first.
        for position in sorted(self.leanings, key=wanted.__getitem__) * _PASSES:
            if not left[position] or not len(places := np.flatnonzero(free[:, position])):
                continue
            borrowed = self.length is not None or not len(own[position][0])
            starts, whole = anywhere if borrowed else own[position]
            lengths = np.minimum(whole, math.ceil(wanted[position] / _FEWEST_STRETCHES))
            if self.length is not None:
                starts, whole = np.zeros(1, int), np.array([self.length])
                lengths = whole
            # A gap that was cut short is copied more often, and so keeps its share of the cells.
            weights = whole / lengths
            picks = rng.choice(len(starts), left[position], p=weights / weights.sum())
            picks = picks[: lengths[picks].cumsum().searchsorted(left[position]) + 1]
            sizes = lengths[picks]
            offsets = np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes)
            rows = (np.repeat(rng.choice(places, len(picks)), sizes) + offsets) % len(free)
            copied = np.zeros((len(rows), free.shape[1]), bool)
            if not borrowed:
                copied = gaps[np.repeat(starts[picks], sizes) + offsets]
            copied[:, position] = True
            for other in np.flatnonzero(copied.any(axis=0) & (left > 0)):
                new = pd.unique(rows[copied[:, other] & free[rows, other]])[: left[other]]
                hidden[new, other], free[new, other] = True, False
                left[other] -= len(new)
        return hidden


def _check(mechanism: str, share: float, depends_on: Any, strength: Any, length: Any) -> None:
    check_choice("mechanism", mechanism, MECHANISMS)
    check_share("share", share)
    for option, value, served in (
        ("depends_on", depends_on, ["mar"]),
        ("strength", strength, ["mar", "mnar"]),
        ("length", length, ["blocks"]),
    ):
        if value is not None and mechanism not in served:
            raise OptionError(
                f"{option} is for the mechanism {' or '.join(map(repr, served))}, and this is "
                f"{mechanism!r}. Change one or the other."
            )
    if length is not None:
        check_count("length", length)
    if strength is not None and not (isinstance(strength, Real) and math.isfinite(strength)):
        raise OptionError(f"strength must be a number, such as 1.5; got {strength!r}.")


def _cause(
    record: Record, name: Hashable, usable: list[Hashable], hidden: list[Hashable]
) -> Variable:
    """The column that the gaps depend on under "mar"."""
    if name is None:
        others = [each for each in usable if each not in hidden]
        if not others:
            raise OptionError("'mar' needs a column that is not hidden. Leave one out of columns=.")
        name = max(others, key=lambda each: record.data[each].count())
    cause = Variable.of(record, name)
    if name in hidden:
        raise OptionError(
            f"Gaps in {name!r} that depend on it are 'mnar'. Use that, or leave it out of columns=."
        )
    if not cause.varies:
        raise DataError(f"{name!r} does not vary, so nothing can depend on it. Name another.")
    return cause


def _normal_scores(variable: Variable) -> Floats:
    """Each row's normal score, which is 0 where the value is missing."""
    from scipy.special import ndtri

    values = variable.values
    if variable.period:
        angles = variable.radians(values)
        values = np.cos(angles - np.angle(np.nansum(np.exp(1j * angles))))
    ranks = pd.Series(values).rank().to_numpy()
    return np.nan_to_num(ndtri(ranks / (len(variable.observed) + 1)))

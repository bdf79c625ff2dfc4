"""Bootstrap samples of an incomplete table: by row, by cluster or by block of time."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Ints
from mipy.analysis.design import rows
from mipy.errors import DataError, OptionError, check_count
from mipy.table.patterns import positions_by_code
from mipy.table.times import time_level, usual_step

#: With fewer units than this to draw from, a bootstrap variance is much too small.
_FEWEST_UNITS = 5


@dataclass(frozen=True, eq=False)
class Resampler:
    """Draws whole units with replacement, within each stratum.

    Attributes
    ----------
    units
        The row positions of each unit.
    strata
        The units of each stratum.
    steps
        For blocks, the rank of each row's time.
    """

    data: pd.DataFrame
    units: list[Ints]
    strata: list[Ints]
    cluster: Hashable
    block: int | None
    steps: Ints

    @classmethod
    def of(
        cls, data: pd.DataFrame, cluster: Hashable, block: int | None, by: Sequence[Hashable]
    ) -> "Resampler":
        """Find the units. The groups of ``by`` keep their size, unless units reach across them."""
        times = time_level(data.index)
        steps = np.arange(len(data)) if times is None else rows.codes(times)
        if cluster is not None and block is not None:
            raise OptionError("Give cluster or block, not both.")
        if cluster is not None:
            labels = rows.codes(rows.labels_of(data, cluster, "cluster"))
        elif block is not None:
            check_count("block", block)
            labels = steps // block
        elif times is not None:
            raise OptionError(
                "The rows are a time series, and resampling them one by one would lose their "
                "dependence. Pass block=, a number of time steps longer than that dependence "
                "lasts, or block=1 if the rows are independent."
            )
        else:
            labels = steps
        units = positions_by_code(labels)
        strata: list[Ints] = [np.arange(len(units))]
        if by and block is None:
            keys = np.column_stack([rows.codes(rows.labels_of(data, name, "by")) for name in by])
            groups = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
            own = groups[[unit[0] for unit in units]]
            if (own[labels] == groups).all() and cluster not in by:
                strata = positions_by_code(own)
        if min(map(len, strata)) < _FEWEST_UNITS:
            raise DataError(
                f"There are only {min(map(len, strata))} rows, clusters or blocks to draw from, "
                f"and a bootstrap needs at least {_FEWEST_UNITS}. Use smaller ones."
            )
        return cls(data, units, strata, cluster, block, steps)

    def __str__(self) -> str:
        if self.block is not None:
            return f"{len(self.units):,} blocks of {self.block:,}"
        return "rows" if self.cluster is None else f"{len(self.units):,} clusters"

    def draw(self, rng: np.random.Generator) -> pd.DataFrame:
        """One bootstrap sample, gaps and all."""
        drawn = np.concatenate([rng.choice(stratum, len(stratum)) for stratum in self.strata])
        picked = [self.units[unit] for unit in drawn]
        positions = np.concatenate(picked)
        places = np.repeat(np.arange(len(picked)), [len(unit) for unit in picked])
        sample = self.data.iloc[positions].copy()
        if self.cluster is not None:
            # Two copies of a cluster are two clusters.
            return _relabelled(sample, self.cluster, places)
        times = time_level(self.data.index)
        if self.block is None or times is None:
            return sample
        # Blocks are laid end to end on the record's own clock, so each keeps its time of day.
        steps = places * self.block + self.steps[positions] % self.block
        level = next(
            n
            for n in range(sample.index.nlevels)
            if self.data.index.get_level_values(n).equals(times)
        )
        sample.index = _with_level(sample.index, level, _clock(times, self.block)[steps])
        return sample.iloc[np.argsort(steps, kind="stable")]


def _clock(times: pd.Index, extra: int) -> pd.Index:
    """The distinct times, carried on so that a whole block fits where the last, short one was."""
    distinct = times.unique().sort_values()
    step: Any = 1
    if not isinstance(distinct, pd.PeriodIndex):
        intervals = (distinct[1:] - distinct[:-1]).total_seconds().to_numpy()
        step = pd.Timedelta(seconds=usual_step(intervals))
    return distinct.append(
        pd.Index([distinct[-1] + step * n for n in range(1, extra + 1)], distinct.dtype)
    )


def _with_level(index: pd.Index, level: int, values: pd.Index) -> pd.Index:
    levels = [values if n == level else index.get_level_values(n) for n in range(index.nlevels)]
    return (
        pd.MultiIndex.from_arrays(levels, names=index.names)
        if levels[1:]
        else values.rename(index.name)
    )


def _relabelled(sample: pd.DataFrame, name: Hashable, labels: Ints) -> pd.DataFrame:
    if name in sample.columns:
        sample[name] = labels
    else:
        sample.index = _with_level(sample.index, sample.index.names.index(name), pd.Index(labels))
    return sample

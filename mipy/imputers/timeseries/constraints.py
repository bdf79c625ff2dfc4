"""What a record shows of each column, which its draws are to respect: limits, totals and zeros."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.models.timeseries.cycles.zeros import Zeros
from mipy.models.timeseries.grid import DAY, Grid
from mipy.models.timeseries.physics.limits import find_limits
from mipy.models.timeseries.physics.totals import Total
from mipy.table import NUMERIC_KINDS, Column


@dataclass(frozen=True, eq=False)
class Constraints:
    """By a column's place in the record: its limits, how it adds up, and when it is zero.

    ``constants`` holds what is left of a column that these explain wholly, such as a counter's
    step. The model sees such a column as it stands.
    """

    limits: Mapping[int, tuple[float, float]]
    totals: Mapping[int, Total]
    zeros: Mapping[int, Zeros]
    constants: Mapping[int, float]

    @classmethod
    def learn(cls, grid: Grid, values: Floats, columns: Sequence[Column]) -> "Constraints":
        """Look at each number of a record (slots × columns)."""
        limits, totals, zeros, constants = {}, {}, {}, {}
        for place, (column, series) in enumerate(zip(columns, values.T, strict=False)):
            if column.kind not in NUMERIC_KINDS:
                continue
            if column.censored is None and (total := Total.find(grid, series)):
                totals[place], series = total, total.increments(grid, series)
            else:
                lower, upper = find_limits(series, column)
                # The caller's own bounds have the last word.
                lower = (
                    lower
                    if np.all(column.lower == -np.inf) and np.all(column.upper > lower)
                    else -np.inf
                )
                upper = (
                    upper
                    if np.all(column.upper > upper + 1) and np.all(column.lower < upper)
                    else np.inf
                )
                if np.isfinite([lower, upper]).any():
                    limits[place] = lower, upper
            if np.all(column.lower <= 0) and (found := Zeros.find(grid, series)):
                zeros[place] = found
                series = series[~found.at(grid.times) | (series != 0)]
            left = series[~np.isnan(series)]
            if place in {*totals, *zeros} and np.ptp(left) <= 1e-6 * np.abs(left).max():
                constants[place] = float(left.mean())
        return cls(limits, totals, zeros, constants)

    def descriptions(self, place: int) -> list[str]:
        """What was found of a column, for the log."""
        lower, upper = self.limits.get(place, (-np.inf, np.inf))
        found = [f"is never below {lower:g}"] if lower > -np.inf else []
        found += [f"is never above {upper:g}"] if upper < np.inf else []
        if total := self.totals.get(place):
            resets = ", except to start again" if total.resets else ""
            found.append(f"never {'falls' if total.sign > 0 else 'rises'}{resets}")
        if zeros := self.zeros.get(place):
            verb, period = (
                "adds nothing" if total else "is zero",
                "day" if zeros.period == DAY else "week",
            )
            found.append(f"{verb} at certain times of the {period}")
        return found

    def by_increments(self, place: int) -> bool:
        """Whether the model sees a column's increments."""
        return place in self.totals and place not in self.constants

    def column(self, place: int, column: Column) -> Column:
        """A column as it is modelled."""
        if self.by_increments(place):
            return replace(column, kind="positive", integer=False, lower=0.0, upper=np.inf)
        lower, upper = self.limits.get(place, (-np.inf, np.inf))
        return replace(
            column, lower=np.fmax(column.lower, lower), upper=np.fmin(column.upper, upper)
        )

    def modelled(self, grid: Grid, values: Floats) -> Floats:
        """The values as they are modelled: totals as increments, and no zeros of the clock."""
        values = values.copy(order="F")
        for place, total in self.totals.items():
            if place not in self.constants:
                values[:, place] = total.increments(grid, values[:, place])
        for place, (lower, upper) in self.limits.items():
            values[(values[:, place] < lower) | (values[:, place] > upper), place] = np.nan
        for place, zeros in self.zeros.items():
            if place not in self.constants:
                values[zeros.at(grid.times) & (values[:, place] == 0), place] = np.nan
        return values

    def restore(self, grid: Grid, observed: Floats, completed: Floats, rng: Generator) -> None:
        """Turn the ``completed`` values of the model back into the columns' own."""
        for place, constant in self.constants.items():
            completed[:, place] = constant
        for place, zeros in self.zeros.items():
            completed[zeros.at(grid.times), place] = 0
        for place, total in self.totals.items():
            completed[:, place] = total.rebuild(grid, observed[:, place], completed[:, place], rng)

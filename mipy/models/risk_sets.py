"""Who is at risk at each event, and the score and information of Cox's partial likelihood."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mipy._types import Bools, Floats, Ints
from mipy.errors import listing
from mipy.table.kinds import as_floats, holds_numbers


def event_code(status: pd.Series) -> float | None:
    """The status that marks an event, as R's survival package reads it; None if there is none."""
    status = status.astype(object) if isinstance(status.dtype, pd.CategoricalDtype) else status
    if pd.api.types.infer_dtype(status) != "boolean" and not holds_numbers(status):
        return None
    found = set(as_floats(status).tolist())
    if found <= {0, 1}:
        return 1.0 if 1 in found else None
    return 2.0 if found <= {1, 2} else None


def wrong_status(status: pd.Series, name: object) -> str:
    """What to say of a status that has no ``event_code``."""
    found = sorted(status.unique().tolist(), key=str)
    return (
        f"{name} must be 0 for censored and 1 for the event, or 1 and 2, with some events; it "
        f"holds {listing(found, 5)}. Give a status that is True for the event of interest, as in "
        f"Surv(time, {name} == {found[-1]!r})."
    )


@dataclass(frozen=True, eq=False)
class RiskSets:
    """Rows at risk over (entry, time]. ``first`` and ``last`` bound each row's event times."""

    times: Floats
    first: Ints
    last: Ints
    event: Bools

    @classmethod
    def of(cls, time: Floats, event: Bools, entry: Floats | None = None) -> "RiskSets":
        """Index the distinct event times."""
        times = np.unique(time[event])
        first = np.zeros(len(time), int) if entry is None else times.searchsorted(entry, "right")
        return cls(times, first, times.searchsorted(time, "right"), event)

    @cached_property
    def when(self) -> Ints:
        """For each event, the number of its time."""
        return self.last[self.event] - 1

    @cached_property
    def gone(self) -> Floats:
        """For each event, the share of its ties that Efron's rule takes to have left before it."""
        tied = np.bincount(self.when, minlength=len(self.times))
        turn = self.when.argsort(kind="stable").argsort() - (np.cumsum(tied) - tied)[self.when]
        return turn / tied[self.when]

    def at_risk(self, values: Floats) -> Floats:
        """At each event time, the sum of the values of the rows that are at risk."""
        size = len(self.times) + 1
        steps = _sums(self.last, values, size) - _sums(self.first, values, size)
        return np.cumsum(steps[::-1], axis=0)[::-1][1:]

    def failing(self, values: Floats) -> Floats:
        """At each event time, the sum of the values of the rows that have the event."""
        return self.by_time(values[self.event])

    def by_time(self, values: Floats) -> Floats:
        """The same, given a value for each event."""
        return _sums(self.when, values, len(self.times))

    def while_at_risk(self, values: Floats) -> Floats:
        """For each row, the sum of the values of the event times at which it is at risk."""
        running = np.cumsum(np.concatenate([np.zeros((1, *values.shape[1:])), values]), axis=0)
        return running[self.last] - running[self.first]


def _sums(codes: Ints, values: Floats, size: int) -> Floats:
    if values.ndim == 1:
        return np.bincount(codes, values, size).astype(float, copy=False)
    columns = values.reshape(len(values), math.prod(values.shape[1:])).T
    sums = np.array([np.bincount(codes, column, size) for column in columns], float)
    return sums.T.reshape(size, *values.shape[1:])


def score_and_information(
    sets: RiskSets, design: Floats, risk: Floats, weights: Floats, efron: bool
) -> tuple[Floats, Floats]:
    """One stratum's weighted score residuals (rows × k), and its information. Weights are > 0."""
    # A leading column of ones gives each sum of risks along with the sums of risk × covariate.
    extended = np.column_stack([np.ones(len(design)), design])
    weighted, event = (weights * risk)[:, None] * extended, sets.event
    when, tied = sets.when, sets.failing(np.ones(len(design)))
    gone = (sets.gone * efron)[:, None]
    sums = sets.at_risk(weighted)[when] - gone * sets.failing(weighted)[when]
    means, shares = sums / sums[:, :1], (sets.failing(weights) / tied)[when, None]
    hazards = shares / sums[:, :1] * means
    exposure = sets.while_at_risk(sets.by_time(hazards))
    exposure[event] -= sets.by_time(gone * hazards)[when]
    residuals = -risk[:, None] * (design * exposure[:, :1] - exposure[:, 1:])
    residuals[event] += design[event] - (sets.by_time(means) / tied[:, None])[when, 1:]
    information = (weighted[:, 1:] * exposure[:, :1]).T @ design
    return weights[:, None] * residuals, information - (shares * means[:, 1:]).T @ means[:, 1:]

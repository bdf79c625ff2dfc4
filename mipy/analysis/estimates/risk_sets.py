"""The score and the information of Cox's partial likelihood, with a weight for each row."""

from dataclasses import dataclass

import numpy as np

from mipy._types import Bools, Floats, Ints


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

    def at_risk(self, values: Floats) -> Floats:
        """At each event time, the sum of the values of the rows that are at risk."""
        steps = np.zeros((len(self.times) + 1, *values.shape[1:]))
        np.add.at(steps, self.last, values)
        np.subtract.at(steps, self.first, values)
        return np.cumsum(steps[::-1], axis=0)[::-1][1:]

    def failing(self, values: Floats) -> Floats:
        """At each event time, the sum of the values of the rows that have the event."""
        return self.by_time(values[self.event])

    def by_time(self, values: Floats) -> Floats:
        """The same, given a value for each event."""
        sums = np.zeros((len(self.times), *values.shape[1:]))
        np.add.at(sums, self.last[self.event] - 1, values)
        return sums

    def while_at_risk(self, values: Floats) -> Floats:
        """For each row, the sum of the values of the event times at which it is at risk."""
        running = np.cumsum(np.concatenate([np.zeros((1, *values.shape[1:])), values]), axis=0)
        return running[self.last] - running[self.first]


def score_and_information(
    sets: RiskSets, design: Floats, risk: Floats, weights: Floats, efron: bool
) -> tuple[Floats, Floats]:
    """One stratum's weighted score residuals (rows × k), and its information. Weights are > 0."""
    # A leading column of ones gives each sum of risks along with the sums of risk × covariate.
    extended = np.column_stack([np.ones(len(design)), design])
    weighted, event = (weights * risk)[:, None] * extended, sets.event
    when, tied = sets.last[event] - 1, sets.failing(np.ones(len(design)))
    # Efron takes the k-th of d tied events with k/d of the tied rows already gone.
    turn = when.argsort(kind="stable").argsort() - (np.cumsum(tied) - tied)[when]
    gone = (turn / tied[when] * efron)[:, None]
    sums = sets.at_risk(weighted)[when] - gone * sets.failing(weighted)[when]
    means, shares = sums / sums[:, :1], (sets.failing(weights) / tied)[when, None]
    hazards = shares / sums[:, :1] * means
    exposure = sets.while_at_risk(sets.by_time(hazards))
    exposure[event] -= sets.by_time(gone * hazards)[when]
    residuals = -risk[:, None] * (design * exposure[:, :1] - exposure[:, 1:])
    residuals[event] += design[event] - (sets.by_time(means) / tied[:, None])[when, 1:]
    information = (weighted[:, 1:] * exposure[:, :1]).T @ design
    return weights[:, None] * residuals, information - (shares * means[:, 1:]).T @ means[:, 1:]

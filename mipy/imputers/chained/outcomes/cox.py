"""A posterior draw of a Cox model, as the likelihood that weighs candidates for a covariate.

β comes from the partial likelihood under Efron's rule for ties, and each step of the baseline
hazard, given β, from the exponential distribution whose mean is its estimate. A row with the linear
predictor η that met the cumulative hazard H then has the likelihood exp(δη − H exp η).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.imputers import registry
from mipy.imputers.chained.outcomes.follow_up import FollowUp, Spells
from mipy.imputers.column.numerics.laplace import SLOPE_SD, find_mode
from mipy.imputers.rows import Rows, Target
from mipy.models.risk_sets import RiskSets
from mipy.table import ALL_KINDS, Log, Table


class Clock:
    """Lays the strata end to end on one axis, so that one pass sums over all their risk sets."""

    def __init__(self, spells: Spells) -> None:
        self.spells, self._strata = spells, spells.strata.unique()
        self._times = np.unique(spells.time[spells.event])
        entry, time = self.keys(spells)
        self.sets = RiskSets.of(time, spells.event, entry)

    def keys(self, spells: Spells) -> tuple[Floats, Floats]:
        """Each spell's ends on that axis; NaN for a stratum that it does not have."""
        codes = self._strata.get_indexer(spells.strata)
        origin = np.where(codes < 0, np.nan, codes * (len(self._times) + 1.0))
        return (
            origin + self._times.searchsorted(spells.entry, "right"),
            origin + self._times.searchsorted(spells.time, "right"),
        )


@dataclass(frozen=True, eq=False)
class Cox:
    """Fits to the training ``table``. It has a ``clock`` unless strata are imputed."""

    follow_up: FollowUp
    table: Table
    clock: Clock | None
    kinds = ALL_KINDS
    brief = True

    def fit_column(self, target: Target, rng: Generator, log: Log) -> "CoxModel":
        """Draw the coefficients, and then the baseline hazard."""
        assert target.completed is not None
        clock = self.clock or Clock(self.follow_up.spells(self.table, target.completed))
        rows, sets, name = target.rows, clock.sets, target.column.name
        matrix = rows.design.take(clock.spells.rows, axis=0).take(rows.used[1:], axis=1)
        point = drawn = np.zeros(matrix.shape[1]) if target.previous is None else target.previous
        if len(point):
            objective = partial(_log_posterior, sets, matrix, matrix[sets.event].sum(axis=0))
            mode = find_mode(objective, point, log, name)
            point, drawn = mode.point, mode.draw(rng)
            if (np.abs(point) > SLOPE_SD).any():
                message = "a predictor all but orders the events; used a weak prior"
                log.repair("separation", message, name)
        scores = matrix @ drawn
        risk = np.exp(scores - scores.max())
        steps = rng.standard_exponential(len(sets.when)) / _totals(sets, risk)
        coefficients = np.r_[-scores.max(), drawn]
        return CoxModel(self, clock, target, point, coefficients, steps, max(scores.std(), 1.0))


@dataclass(frozen=True, eq=False)
class CoxModel:
    """``steps`` has the baseline hazard's rise at each event; ``state`` is the mode of β."""

    method: Cox
    clock: Clock
    target: Target
    state: Floats
    coefficients: Floats
    steps: Floats
    sharpness: float

    def outcomes(self, table: Table, values: Floats) -> Floats:
        """Rows × 2: the cumulative hazard that each row met, and whether it had the event."""
        found, sets = np.full((len(table), 2), np.nan), self.clock.sets
        if table is self.method.table:
            spells, met = self.clock.spells, _exposure(sets, self.steps)
        else:
            spells = self.method.follow_up.spells(table, values)
            entry, time = self.clock.keys(spells)
            first, last = sets.times.searchsorted([entry, time], "right")
            others = RiskSets(sets.times, first, last, spells.event)
            met = others.while_at_risk(sets.by_time(self.steps))
            met[np.isnan(time)] = np.nan
        # An event before the first of the training rows met next to no hazard, but not none.
        found[spells.rows, 0] = np.maximum(met, spells.event * self.steps.min() / 2)
        found[spells.rows, 1] = spells.event
        return found

    def log_likelihood(self, rows: Rows, values: Floats) -> Floats:
        """Of what ``outcomes`` gave. An event's is largest where H exp η is 1."""
        with np.errstate(divide="ignore"):
            logs = np.clip(rows.times(self.coefficients) + np.log(values[:, 0]), -700, 300)
        return values[:, 1] * (logs + 1) - np.exp(logs)

    def draw(self, rows: Rows, rng: Generator) -> Floats:
        """A missing time comes from a donor: this model knows nothing of censoring."""
        name = "pmm" if rows.column.levels is None else "polyreg"
        plain = Target.of(
            self.target.rows, self.target.values, self.target.centre, self.target.scale
        )
        return registry.create(name, {}).fit_column(plain, rng, Log()).draw(rows, rng)


def _totals(sets: RiskSets, values: Floats) -> Floats:
    """For each event, the sum of the values of the rows that are at risk."""
    totals = sets.at_risk(values).take(sets.when, axis=0)
    if len(sets.when) == len(sets.times):
        return totals
    return totals - (sets.failing(values).take(sets.when, axis=0).T * sets.gone).T


def _exposure(sets: RiskSets, steps: Floats) -> Floats:
    """For each row, the sum of the ``steps`` of the events for which it is at risk."""
    met = sets.while_at_risk(sets.by_time(steps))
    if len(sets.when) > len(sets.times):
        met[sets.event] -= sets.by_time(sets.gone * steps)[sets.when]
    return np.maximum(met, 0)


def _log_posterior(
    sets: RiskSets, matrix: Floats, failed: Floats, point: Floats
) -> tuple[float, Callable[[], tuple[Floats, Floats]]]:
    """``failed`` is the sum of the predictors over the events."""
    scores = matrix @ point
    risk = np.exp(scores - (top := scores.max()))
    totals, prior = _totals(sets, risk), SLOPE_SD**-2

    def derivatives() -> tuple[Floats, Floats]:
        expected = risk * _exposure(sets, 1 / totals)
        means = _totals(sets, risk[:, None] * matrix) / totals[:, None]
        information = (matrix.T * expected) @ matrix - means.T @ means
        return failed - expected @ matrix - prior * point, information + prior * np.eye(len(point))

    if totals.min() <= 0:
        return -np.inf, derivatives
    value = failed @ point - (np.log(totals) + top).sum() - prior * (point @ point) / 2
    return float(value), derivatives

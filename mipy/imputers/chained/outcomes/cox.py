"""A posterior draw of a Cox model, as the likelihood that weighs candidates for a covariate.

β comes from the partial likelihood, and each step of the baseline hazard, given β, from the
exponential distribution whose mean is its estimate. A row with the linear predictor η that met the
cumulative hazard H then has the likelihood exp(δη − H exp η).

Tied events are taken to have happened at unknown moments of one interval, which are drawn too.
Breslow's and Efron's rules would shrink β, and the imputed values would pass that on.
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
        drawn, spared = target.previous or (np.zeros(matrix.shape[1]), None)
        if len(sets.when) == len(sets.times):
            spared = None
        elif spared is None:
            spared = (np.bincount(sets.when)[sets.when] > 1) / 2
        else:
            spared = _draw_spared(sets, spared, matrix @ drawn, rng)
        if len(drawn):
            failed = matrix[sets.event].sum(axis=0)
            mode = find_mode(
                partial(_log_posterior, sets, spared, matrix, failed), drawn, log, name
            )
            drawn = mode.draw(rng)
            if (np.abs(mode.point) > SLOPE_SD).any():
                message = "a predictor all but orders the events; used a weak prior"
                log.repair("separation", message, name)
        scores = matrix @ drawn
        steps = _draw_steps(sets, spared, np.exp(scores - scores.max()), rng)
        coefficients = np.r_[-scores.max(), drawn]
        return CoxModel(self, clock, target, coefficients, steps, spared, max(scores.std(), 1.0))


@dataclass(frozen=True, eq=False)
class CoxModel:
    """One draw of the model.

    Attributes
    ----------
    steps
        The baseline hazard's rise at each event.
    spared
        If there are ties, the share of its interval that was still to come after each event.
    """

    method: Cox
    clock: Clock
    target: Target
    coefficients: Floats
    steps: Floats
    spared: Floats | None
    sharpness: float

    @property
    def state(self) -> tuple[Floats, Floats | None]:
        """Where the next visit starts."""
        return self.coefficients[1:], self.spared

    def outcomes(self, table: Table, values: Floats) -> Floats:
        """Rows × 2: the cumulative hazard that each row met, and whether it had the event."""
        found, sets = np.full((len(table), 2), np.nan), self.clock.sets
        if table is self.method.table:
            spells, met = self.clock.spells, _exposure(sets, self.spared, self.steps)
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


def _totals(sets: RiskSets, spared: Floats | None, values: Floats) -> Floats:
    """For each event, the sum of the values of the rows, as far as they were at risk."""
    totals = sets.at_risk(values)
    if spared is not None:
        totals = totals - sets.by_time((values[sets.event].T * spared).T)
    return totals.take(sets.when, axis=0)


def _exposure(sets: RiskSets, spared: Floats | None, steps: Floats) -> Floats:
    """For each row, the sum of the ``steps`` of the events for which it was at risk."""
    met = sets.while_at_risk(rises := sets.by_time(steps))
    if spared is not None:
        met[sets.event] -= spared * rises[sets.when]
    return np.maximum(met, 0)


def _draw_steps(sets: RiskSets, spared: Floats | None, risk: Floats, rng: Generator) -> Floats:
    # A sum over the rows at risk is a difference of running sums, and can lose a tiny risk.
    least = risk[sets.event] * (1 if spared is None else 1 - spared)
    totals = np.maximum(_totals(sets, spared, risk), least + 1e-300)
    return rng.standard_exponential(len(totals)) / totals


def _draw_spared(sets: RiskSets, spared: Floats, scores: Floats, rng: Generator) -> Floats:
    """Each tied event's moment is exponential, cut off at the end of its interval."""
    risk = np.exp(scores - scores.max())
    rises = sets.by_time(_draw_steps(sets, spared, risk, rng))
    rates = np.maximum(rises[sets.when] * risk[sets.event], 1e-12)
    moments = -np.log1p(rng.random(len(rates)) * np.expm1(-rates)) / rates
    return (np.bincount(sets.when)[sets.when] > 1) * (1 - np.maximum(moments, 1e-4))


def _log_posterior(
    sets: RiskSets, spared: Floats | None, matrix: Floats, failed: Floats, point: Floats
) -> tuple[float, Callable[[], tuple[Floats, Floats]]]:
    """``failed`` is the sum of the predictors over the events."""
    scores = matrix @ point
    risk = np.exp(scores - (top := scores.max()))
    totals, prior = _totals(sets, spared, risk), SLOPE_SD**-2

    def derivatives() -> tuple[Floats, Floats]:
        expected = risk * _exposure(sets, spared, 1 / totals)
        means = _totals(sets, spared, risk[:, None] * matrix) / totals[:, None]
        information = (matrix.T * expected) @ matrix - means.T @ means
        return failed - expected @ matrix - prior * point, information + prior * np.eye(len(point))

    if totals.min() <= 0:
        return -np.inf, derivatives
    value = failed @ point - (np.log(totals) + top).sum() - prior * (point @ point) / 2
    return float(value), derivatives

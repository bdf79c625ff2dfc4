"""What censored columns need before their cycles can be learnt: a margin, and stand-ins."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats
from mipy.imputers import registry
from mipy.imputers.censored.scales import POWERS, Fit, Scale, ends_of, never_negative
from mipy.imputers.rows import Rows, Target
from mipy.models.timeseries.grid import Grid
from mipy.models.timeseries.margins import Margin
from mipy.table import Column, Log

#: The shares of a column that one value, or zero, must hold to be a tie.
_TIES, _ZEROS = 0.2, 0.01
_FEWEST_WITH_PAST = 50
#: The knots of a margin.
_SCORES = np.r_[-40, np.linspace(-10, 10, 401), 40]


def censored_columns(
    columns: Sequence[Column], limits: tuple[Floats, Floats], censored: Bools
) -> dict[int, Column]:
    """By its place in the record, each censored column with its marks and limits by slot."""
    lower, upper = limits
    return {
        own: replace(
            columns[own], lower=lower[:, own], upper=upper[:, own], censored=censored[:, own]
        )
        for own in np.flatnonzero(censored.any(axis=0)).tolist()
    }


def stand_ins(
    grid: Grid,
    values: Floats,
    columns: Mapping[int, Column],
    rng: Generator,
) -> Floats:
    """The values, with each censored cell drawn from a censored regression on the cycles.

    The observed values have no tail beyond the limit. This gives them one.
    """
    filled = values.copy(order="F")
    design = np.column_stack([np.ones(len(grid)), grid.cycles(grid.periods())])
    used = np.arange(design.shape[1])
    for own, column in columns.items():
        marked, series = column.censored_in(np.arange(len(grid))), filled[:, own]
        known = np.flatnonzero(marked | ~np.isnan(series))
        target = Target.of(Rows(column, design, known, used), series[known], 0, 1)
        model = registry.create("tobit", {}).fit_column(target, rng, Log())
        rows = np.flatnonzero(marked)
        draws = model.draw(Rows(column, design, rows, used), rng)
        series[rows] = column.rounded(draws, rows) if column.integer else draws
    return filled


def power_margins(
    grid: Grid,
    values: Floats,
    columns: Mapping[int, Column],
) -> dict[int, Margin]:
    """Each censored column's margin, unless it has ties, which need normal scores.

    Normal scores say nothing of what lies beyond the limit. On a power scale, the way in which the
    series enters and leaves a censored spell tells how far it went.
    """
    margins = {}
    for own, column in columns.items():
        marked, series = column.censored_in(np.arange(len(grid))), values[:, own]
        seen = series[~np.isnan(series)]
        if np.unique(seen, return_counts=True)[1].max() > _TIES * len(seen) or (
            seen.min() == 0 and np.mean(seen == 0) > _ZEROS
        ):
            continue
        ends = ends_of(column, np.arange(len(grid)), series)
        known = marked | ~np.isnan(series)
        scale = _scale(grid, series, ends, known, column)
        fit = Fit.of(scale, np.ones((known.sum(), 1)), ends[:, known], Log(), column.name)
        gamma, theta = fit.mode.point
        scaled = fit.centre + fit.spread * (gamma + _SCORES) / theta
        scores = _SCORES if scale.power in (0, 1) else _SCORES[scaled > 0]
        margins[own] = Margin(scores, scale.back(scaled[len(scaled) - len(scores) :]))
    return margins


def _scale(grid: Grid, series: Floats, ends: Floats, known: Bools, column: Column) -> Scale:
    """The power under which the series follows its own past and the cycles best."""
    shift = 0.5 * column.integer
    if not never_negative(ends[:, known], shift) or np.nanmin(series) + shift == 0:
        return Scale(1, shift)
    # Choosing rows by their past alone biases nothing.
    past = np.column_stack([np.r_[np.full(lag, np.nan), series[:-lag]] for lag in (1, 2)])
    if (rows := known & ~np.isnan(past).any(axis=1)).sum() < _FEWEST_WITH_PAST:
        past, rows = past[:, :0], known
    cycles = np.column_stack([np.ones(len(grid)), grid.cycles(grid.periods())])[rows]
    fits = []
    for scale in (Scale(power, shift) for power in POWERS):
        lagged = scale.forward(past[rows])
        lagged = (lagged - lagged.mean(axis=0)) / (lagged.std(axis=0) + 1e-300)
        fits.append(Fit.of(scale, np.hstack([cycles, lagged]), ends[:, rows], Log(), column.name))
    return max(fits, key=lambda fit: fit.evidence).scale

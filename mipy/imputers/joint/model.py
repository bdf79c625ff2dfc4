"""Filling a table from one draw of a normal model's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtr

from mipy._types import Floats
from mipy.imputers.joint.encoding import Encoding, Part
from mipy.imputers.joint.located import Located
from mipy.imputers.joint.support import Support, log_no_value_within, relative_odds
from mipy.imputers.joint.tilting import Tilted
from mipy.imputers.protocols import Draw
from mipy.models.normal.conditional import Block, Normal, blocks_of
from mipy.models.normal.likelihood import informative
from mipy.sampling import categorical, truncated_normal
from mipy.table import ALL_KINDS, Log, Table

#: A relation is close if it leaves less than this share of a column's standard deviation.
_CLOSE = 0.2


class JointImputer:
    """An imputer of every kind of column, whose shared work is done in ``prepare``."""

    kinds: ClassVar[frozenset[str]] = ALL_KINDS

    def prepare(self, table: Table, rng: Generator, log: Log) -> Any:
        """Do the work that all imputations share."""
        raise NotImplementedError

    def fit(self, table: Table, rng: Generator, log: Log) -> Any:
        """Draw one imputation's parameters.

        Parameters
        ----------
        table, rng, log
            As in [`mipy.imputers.TableImputer.fit`][].

        Returns
        -------
        TableModel
            The model for one imputation.

        Raises
        ------
        MipyError
            Whatever ``prepare`` raises.
        """
        return self.prepare(table, rng, log).fit(table, rng, log)


def bootstrap_weights(rows: int, rng: Generator) -> Floats:
    """Rubin's Bayesian bootstrap. Unlike resampling, it never loses a rare level or column."""
    weights = rng.standard_exponential(rows)
    return weights / weights.mean()


def parameter_traces(
    encoding: Encoding, table: Table, means: Floats, variances: Floats
) -> dict[tuple[str, str], Floats]:
    """A chain's means and standard deviations (iterations × coordinates), by incomplete column."""
    traces = {}
    for part, holes in zip(encoding.parts, table.missing.T, strict=True):
        if holes.any():
            name, first = str(part.column.name), part.span.start
            centre, scale = np.ravel(part.centre)[0], np.ravel(part.scale)[0]
            traces[name, "mean"] = centre + scale * means[:, first]
            traces[name, "sd"] = scale * np.sqrt(variances[:, first])
    return traces


@dataclass(frozen=True, eq=False)
class JointModel:
    """A normal or a mixture on an encoding's coordinates.

    Columns with a support or with limits are drawn one at a time, each given those before it, and
    then all the others at once.

    Attributes
    ----------
    training, weights
        The coordinates of the fitted table, and its rows' bootstrap weights.
    random
        False for conditional means in place of draws.
    blocks
        The informative blocks of ``training``, which save sorting its rows for each imputation.
    offsets
        What the units' trends add to the means of ``training``.
    """

    encoding: Encoding
    normal: Normal
    training: Floats
    weights: Floats | None = None
    random: bool = True
    traces: Mapping[tuple[str, str], Floats] = field(default_factory=dict)
    blocks: list[Block] | None = None
    offsets: Floats | None = None

    def fit(self, table: Table, rng: Generator, log: Log) -> "JointModel":
        """Serve as the model of every imputation."""
        return self

    def draw(self, table: Table, rng: Generator, log: Log) -> Draw:
        """Fill the missing cells."""
        return self.draw_rows(table, Located(self.encoding.coordinates(table)), rng, log)

    def draw_rows(self, table: Table, located: Located, rng: Generator, log: Log) -> Draw:
        """Fill the missing cells of a table whose rows are ``located``."""
        located = replace(located, coordinates=located.coordinates.copy())
        coordinates, values, free = located.coordinates, table.values.copy(), []
        own = np.array_equal(coordinates.view(np.int64), self.training.view(np.int64))
        # The rows that a support's weights are fitted on should know as much as those being
        # drawn, so in the fitted table they too see the columns that have been drawn so far.
        fitted = located if own else Located(self.training, self.offsets)
        for place, part in enumerate(self.encoding.parts):
            rows = np.flatnonzero(table.missing[:, place])
            if not len(rows):
                continue
            limits = table.columns[place].limits(rows)
            lower, upper = (np.broadcast_to(edge, len(rows)) for edge in limits)
            if part.support is not None:
                weights = self._calibrate(part, part.support, fitted)
                cells = self._among(part, weights, located[rows], lower, upper, rng, log)
            elif part.power != 1 or np.isfinite([lower, upper]).any() or located.is_pinned(part):
                cells = self._between(part, located[rows], lower, upper, rng)
            else:
                free.append((place, part, rows))
                continue
            values[rows, place] = cells
            if self.random:
                coordinates[rows, part.span] = part.forward(cells)
        if free:
            blocks = None
            if self.blocks and own and len(free) == table.missing.any(axis=0).sum():
                blocks = self.blocks + blocks_of(
                    coordinates, ~informative(coordinates, located.priors)
                )
            filled = located.fill(self.normal, rng if self.random else None, blocks)
            for place, part, rows in free:
                values[rows, place] = part.backward(filled[rows, part.span.start])
        return Draw(values, self.traces)

    def _calibrate(self, part: Part, support: Support, fitted: Located) -> Floats:
        known = np.empty((len(support.rows), len(support.points)))
        for rows, each in fitted[support.rows].given(self.normal, part):
            known[rows] = support.log_densities(each)
        return support.log_weights(known, self.weights)

    def _among(
        self,
        part: Part,
        log_weights: Floats,
        located: Located,
        lower: Floats,
        upper: Floats,
        rng: Generator,
        log: Log,
    ) -> Floats:
        """Draw among the column's observed values, or between them where a prior is too narrow."""
        support, stated = part.support, located.stated_for(part)
        assert support is not None
        cells = np.full(len(lower), np.nan)
        for rows, each in located.given(self.normal, part):
            logs = support.log_densities(each) + log_weights
            if stated is not None:
                logs += support.log_priors(stated[rows])
            cells[rows] = support.draw(
                part.column, logs, lower[rows], upper[rows], rng if self.random else None
            )
        left = np.isnan(cells)
        if (left if stated is None else left & (stated.precisions == 0)).any():
            log_no_value_within(part.column, log)
        if stated is not None:
            left |= ~support.resolves(stated)
        if left.any():
            cells[left] = self._between(part, located[left], lower[left], upper[left], rng)
            cells = (
                np.clip(np.rint(cells), lower + 0.5, upper - 0.5) if part.column.integer else cells
            )
        return cells

    def _between(
        self, part: Part, located: Located, lower: Floats, upper: Floats, rng: Generator
    ) -> Floats:
        """Draw a number from its conditional distribution, cut to its limits."""
        means, sds, logs = located.conditionals(self.normal, part)
        if part.power != 1:
            means = tempered(part, means, sds, float(np.nanmax(self.training[:, part.span.start])))
        low, high = part.limit(lower), part.limit(upper)
        start, stop = (low[:, None] - means) / sds, (high[:, None] - means) / sds
        odds = relative_odds(logs + _log_mass(start, stop))
        if self.random:
            chosen = np.arange(len(odds)), categorical(odds, rng)
            cells = part.backward(truncated_normal(means[chosen], sds[chosen], low, high, rng))
        else:
            cells = (odds * _truncated_mean(part, means, sds, start, stop)).sum(1) / odds.sum(1)
        if (stated := located.stated_for(part)) is not None and (at := stated.precisions > 0).any():
            posterior = Tilted.of(part, means[at, 0], sds[at, 0], stated[at], low[at], high[at])
            cells[at] = posterior.draw(rng) if self.random else posterior.mean()
        # Only rounding in the transformation can take a cell past a limit.
        return np.clip(cells, lower, upper)


def tempered(part: Part, means: Floats, sds: Floats | float, top: float) -> Floats:
    """Undoing a power magnifies an extrapolation, which only a close relation can justify."""
    return means if part.power == 1 else np.where(sds > _CLOSE, np.minimum(means, top), means)


def _log_mass(start: Floats, stop: Floats) -> Floats:
    """The log-probability that a standard normal lies between the two, in either tail."""
    mirror = start > 0
    low, high = log_ndtr(np.where(mirror, -stop, start)), log_ndtr(np.where(mirror, -start, stop))
    return high + np.log(np.maximum(-np.expm1(low - high), 1e-300))


def _truncated_mean(part: Part, means: Floats, sds: Floats, start: Floats, stop: Floats) -> Floats:
    """The mean on the column's own scale, by Gauss-Hermite quadrature over the quantiles."""
    from scipy.stats import truncnorm

    nodes, weights = np.polynomial.hermite_e.hermegauss(11)
    total = np.zeros_like(means)
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        scores = np.where(start < stop, truncnorm.ppf(ndtr(node), start, stop), start)
        total += weight * part.backward(means + sds * scores)
    return total

"""Filling a table from one draw of a normal model's parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtr

from mipy._types import Floats, Ints
from mipy.imputers.joint.encoding import Encoding, Part
from mipy.imputers.joint.support import Support, relative_odds
from mipy.imputers.protocols import Draw
from mipy.models.normal.conditional import Block, Conditional, Normal, blocks_of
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
        """Draw one imputation's parameters."""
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
    """

    encoding: Encoding
    normal: Normal
    training: Floats
    weights: Floats | None = None
    random: bool = True
    traces: Mapping[tuple[str, str], Floats] = field(default_factory=dict)
    blocks: list[Block] | None = None

    def fit(self, table: Table, rng: Generator, log: Log) -> "JointModel":
        """Serve as the model of every imputation."""
        return self

    def draw(self, table: Table, rng: Generator, log: Log) -> Draw:
        """Fill the missing cells."""
        coordinates, values, free = self.encoding.coordinates(table), table.values.copy(), []
        own = np.array_equal(coordinates.view(np.int64), self.training.view(np.int64))
        # The rows that a support's weights are fitted on should know as much as those being
        # drawn, so in the fitted table they too see the columns that have been drawn so far.
        fitted = coordinates if own else self.training
        for place, part in enumerate(self.encoding.parts):
            rows = np.flatnonzero(table.missing[:, place])
            if not len(rows):
                continue
            limits = table.columns[place].limits(rows)
            lower, upper = (np.broadcast_to(edge, len(rows)) for edge in limits)
            if part.support is not None:
                weights = self._calibrate(part, part.support, fitted)
                cells = self._among(part, weights, coordinates[rows], lower, upper, rng, log)
            elif part.power != 1 or np.isfinite(lower).any() or np.isfinite(upper).any():
                cells = self._between(part, coordinates[rows], lower, upper, rng)
            else:
                free.append((place, part, rows))
                continue
            values[rows, place] = cells
            if self.random:
                coordinates[rows, part.span] = part.forward(cells)
        if free:
            blocks = None
            if self.blocks and own and len(free) == table.missing.any(axis=0).sum():
                blocks = self.blocks + blocks_of(coordinates, np.isfinite(coordinates).sum(1) == 0)
            filled = self.normal.fill(coordinates, rng if self.random else None, blocks)
            for place, part, rows in free:
                values[rows, place] = part.backward(filled[rows, part.span.start])
        return Draw(values, self.traces)

    def _given(self, part: Part, coordinates: Floats) -> Iterator[tuple[Ints, Conditional]]:
        """Condition with the column hidden, and moved to the front."""
        places = np.arange(coordinates.shape[1])
        order = np.append(places[part.span], np.delete(places, part.span))
        moved = coordinates[:, order]
        moved[:, : part.span.stop - part.span.start] = np.nan
        for each in self.normal.reordered(order).given(blocks_of(moved)):
            yield each.block.rows, each

    def _calibrate(self, part: Part, support: Support, fitted: Floats) -> Floats:
        known = np.empty((len(support.rows), len(support.points)))
        for rows, each in self._given(part, fitted[support.rows]):
            known[rows] = support.log_densities(each)
        return support.log_weights(known, self.weights)

    def _among(
        self,
        part: Part,
        log_weights: Floats,
        coordinates: Floats,
        lower: Floats,
        upper: Floats,
        rng: Generator,
        log: Log,
    ) -> Floats:
        """Draw among the column's observed values."""
        support = part.support
        assert support is not None
        sizes = np.diff(support.edges)
        cells = np.full(len(coordinates), np.nan)
        for rows, each in self._given(part, coordinates):
            first, counts = support.within(lower[rows], upper[rows])
            able = counts.any(axis=1)
            rows, first, counts = rows[able], first[able], counts[able]
            logs = np.where(counts > 0, support.log_densities(each)[able] + log_weights, -np.inf)
            odds = relative_odds(logs) * counts / sizes
            if self.random:
                chosen = np.arange(len(rows)), categorical(odds, rng)
                cells[rows] = support.values[first[chosen] + rng.integers(counts[chosen])]
            else:
                centres = support.centre(part.column, odds, first, counts)
                cells[rows] = np.clip(centres, lower[rows], upper[rows])
        if (left := np.isnan(cells)).any():
            message = "has no observed value within some bounds; those cells follow a normal tail"
            log.repair("bounds", message, part.column.name)
            cells[left] = self._between(part, coordinates[left], lower[left], upper[left], rng)
            cells = (
                np.clip(np.rint(cells), lower + 0.5, upper - 0.5) if part.column.integer else cells
            )
        return cells

    def _between(
        self, part: Part, coordinates: Floats, lower: Floats, upper: Floats, rng: Generator
    ) -> Floats:
        """Draw a number from its conditional distribution, cut to its limits."""
        means, sds, logs = np.empty((3, len(coordinates), len(self.normal.weights)))
        for rows, each in self._given(part, coordinates):
            means[rows], logs[rows] = each.means[:, 0].T, np.log(each.responsibilities).T
            sds[rows] = np.sqrt(each.covs[:, 0, 0].T[each.block.pattern])
        if part.power != 1:
            # Undoing a power magnifies an extrapolation, which only a close relation can justify.
            top = np.nanmax(self.training[:, part.span.start])
            means = np.where(sds > _CLOSE, np.minimum(means, top), means)
        low, high = part.limit(lower), part.limit(upper)
        start, stop = (low[:, None] - means) / sds, (high[:, None] - means) / sds
        odds = relative_odds(logs + _log_mass(start, stop))
        if self.random:
            chosen = np.arange(len(odds)), categorical(odds, rng)
            cells = part.backward(truncated_normal(means[chosen], sds[chosen], low, high, rng))
        else:
            cells = (odds * _truncated_mean(part, means, sds, start, stop)).sum(1) / odds.sum(1)
        # Only rounding in the transformation can take a cell past a limit.
        return np.clip(cells, lower, upper)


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

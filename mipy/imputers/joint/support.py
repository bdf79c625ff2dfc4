"""Drawing a column that is not normal (levels, directions, small counts, zeros) from a normal fit.

The observed values are grouped into cells v, with coordinates e_v. A row takes cell v with
probability proportional to a_v f(e_v), where f is the model's conditional density given the rest
of the row, and then takes one of the cell's values. The weights a_v are fitted so that, over the
rows where the column is observed, each cell is expected as often as it occurs. For a category this
is linear discriminant analysis with refitted intercepts. Rounding a normal draw would instead
inflate rare levels, and blur a direction's modes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mipy._types import Bools, Floats, Ints
from mipy.models.normal.conditional import CellPriors, Conditional, invert
from mipy.sampling import categorical
from mipy.table import Column, Log

#: Values are pooled into cells when there are more than twice this many different ones.
_CUTS = 48
#: The weights are fitted on about this many rows, spread over the cells.
_SAMPLE = 4000


@dataclass(frozen=True, eq=False)
class Support:
    """A column's observed values.

    Attributes
    ----------
    values, edges, points
        The values in ascending order, where each cell starts and ends among them, and each cell's
        mean coordinates.
    rows, cells, stand_for
        The rows that the weights are fitted on, their cells, and how many rows each represents.
    """

    values: Floats
    edges: Ints
    points: Floats
    rows: Ints
    cells: Ints
    stand_for: Floats

    @classmethod
    def of(cls, column: Column, values: Floats, coordinates: Floats, rng: Generator) -> "Support":
        """Group a column's observed values, given with their coordinates."""
        rows = np.flatnonzero(~np.isnan(values))
        rows = rows[np.argsort(values[rows], kind="stable")]
        ordered = values[rows]
        starts = np.unique(ordered, return_index=True)[1]
        if column.levels is None and len(starts) > 2 * _CUTS:
            # Quantiles resolve the bulk and even steps the tails; zero keeps a cell to itself.
            line = ordered if column.kind == "circular" else coordinates[rows, 0]
            quantiles = line[np.arange(_CUTS) * len(line) // _CUTS]
            steps = np.linspace(line[0], line[-1], _CUTS, endpoint=False)
            starts = np.union1d(starts[:2], np.searchsorted(line, np.append(quantiles, steps)))
        edges = np.append(starts, len(rows))
        sizes = np.diff(edges)
        points = np.add.reduceat(coordinates[rows], starts) / sizes[:, None]
        taken = sizes if len(rows) <= _SAMPLE else np.minimum(sizes, _SAMPLE // len(sizes))
        chosen = [
            rows[start + rng.choice(size, count, replace=False)]
            for start, size, count in zip(starts, sizes, taken, strict=True)
        ]
        cells = np.repeat(np.arange(len(sizes)), taken)
        return cls(ordered, edges, points, np.concatenate(chosen), cells, (sizes / taken)[cells])

    def log_densities(self, part: Conditional) -> Floats:
        """Rows × cells: log f(e_v), if the column's coordinates are the first missing ones."""
        size, pattern = self.points.shape[1], part.block.pattern
        precisions, logdets = invert(part.covs[:, :size, :size].copy())
        total = None
        for precision, logdet, mean, share in zip(
            precisions, logdets, part.means[:, :size], part.responsibilities, strict=True
        ):
            pulls = np.einsum("ijr,jr->ri", precision.take(pattern, axis=2), mean)
            squares = (self.points @ precision.transpose(2, 0, 1) * self.points).sum(axis=2)
            offsets = np.log(share) - (logdet[pattern] + (pulls * mean.T).sum(axis=1)) / 2
            own = pulls @ self.points.T - squares[pattern] / 2 + offsets[:, None]
            total = own if total is None else np.logaddexp(total, own)
        assert total is not None
        return total

    def log_weights(self, log_densities: Floats, weights: Floats | None) -> Floats:
        """log a_v, by iterative scaling, from the densities of ``rows`` with the column hidden."""
        shares = self.stand_for * (1 if weights is None else weights[self.rows])
        counts = np.bincount(self.cells, shares)
        top = log_densities.max(axis=0)
        logs = np.log(counts / (shares @ np.exp(log_densities - top))) - top
        odds, factors = relative_odds(log_densities + logs) + 1e-100, np.ones(len(counts))
        for _ in range(50):
            ratios = counts / (factors * (shares / (odds @ factors) @ odds))
            factors *= np.clip(ratios, 0.1, 10)
            if np.abs(ratios - 1).max() < 1e-3:
                break
        return logs + np.log(factors)

    def log_priors(self, priors: CellPriors) -> Floats:
        """Rows × cells: the log density of each row's prior, on the column's own scale."""
        centres = np.add.reduceat(self.values, self.edges[:-1]) / np.diff(self.edges)
        return -priors.precisions[:, None] * (centres - priors.means[:, None]) ** 2 / 2

    def resolves(self, priors: CellPriors) -> Bools:
        """For each row, whether a whole cell lies within a standard deviation of its prior mean."""
        ends = self.values[[self.edges[:-1], self.edges[1:] - 1]]
        reach = np.abs(ends - priors.means[:, None, None]).max(axis=1).min(axis=1)
        return priors.precisions * reach**2 <= 1

    def draw(
        self, column: Column, logs: Floats, lower: Floats, upper: Floats, rng: Generator | None
    ) -> Floats:
        """A value for each row of log odds, or without ``rng`` their centre; NaN if none fits."""
        first, counts = self.within(lower, upper)
        cells, able = np.full(len(logs), np.nan), counts.any(axis=1)
        first, counts = first[able], counts[able]
        odds = relative_odds(np.where(counts > 0, logs[able], -np.inf))
        odds = odds * counts / np.diff(self.edges)
        if rng is None:
            centres = self.centre(column, odds, first, counts)
            cells[able] = np.clip(centres, lower[able], upper[able])
        else:
            chosen = np.arange(len(odds)), categorical(odds, rng)
            cells[able] = self.values[first[chosen] + rng.integers(counts[chosen])]
        return cells

    def within(self, lower: Floats, upper: Floats) -> tuple[Ints, Ints]:
        """Rows × cells: where the values that respect each row's limits start, and their number."""
        first = np.maximum(self.edges[:-1], np.searchsorted(self.values, lower)[:, None])
        last = np.minimum(self.edges[1:], np.searchsorted(self.values, upper, "right")[:, None])
        return first, np.maximum(last - first, 0)

    def centre(self, column: Column, odds: Floats, first: Ints, counts: Ints) -> Floats:
        """Each row's likeliest level, mean direction or mean."""
        if column.levels is not None:
            return self.values[self.edges[odds.argmax(axis=1)]]
        circular = column.kind == "circular"
        running = np.append(0, np.cumsum(np.exp(1j * self.values) if circular else self.values))
        sums = running[np.minimum(first + counts, len(self.values))]
        sums -= running[np.minimum(first, len(self.values))]
        means = (odds * sums / np.maximum(counts, 1)).sum(axis=1) / odds.sum(axis=1)
        return np.angle(means) % (2 * np.pi) if circular else means


def log_no_value_within(column: Column, log: Log) -> None:
    """Log that some cells could not be drawn among the observed values."""
    message = "has no observed value within some bounds; those cells follow a normal tail"
    log.repair("bounds", message, column.name)


def relative_odds(logs: Floats) -> Floats:
    """The exponential of each row, scaled so that its largest is 1."""
    return np.exp(logs - logs.max(axis=1, keepdims=True))

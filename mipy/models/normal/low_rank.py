"""Iterative PCA of an incomplete table, and the choice of its rank."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mipy._types import Bools, Floats, Ints
from mipy.errors import OptionError

#: The largest rank that is tried when the criterion keeps falling.
MOST_RANK = 20


@dataclass(frozen=True, eq=False)
class LowRank:
    """A PCA of the completed table.

    Attributes
    ----------
    completed, fitted
        n × p: the table with its holes filled, and its low-rank reconstruction.
    eigenvalues, axes
        Every eigenvalue of the standardised covariance, and the kept eigenvectors (p × rank).
    noise
        The residual variance σ² by which the axes were shrunk.
    """

    completed: Floats
    fitted: Floats
    mean: Floats
    scale: Floats
    eigenvalues: Floats
    axes: Floats
    noise: float
    iterations: int
    converged: bool


@dataclass(frozen=True, eq=False)
class Metric:
    """The weights of a factor analysis of mixed data, which make every column count alike.

    Attributes
    ----------
    owners, indicators
        For each coordinate, the number of its column, and whether it indicates a level.
    """

    owners: Ints
    indicators: Bools

    @property
    def dimensions(self) -> int:
        """The most that the table's rank can be: each column's indicators sum to one."""
        return len(self.owners) - len(np.unique(self.owners[self.indicators]))

    def spread(self, mean: Floats, variances: Floats, rows: int) -> Floats:
        """The root of a level's share, or of the mean variance of its column's coordinates."""
        shared = np.bincount(self.owners, variances) / np.bincount(self.owners)
        # Fills can be negative, and must not cancel a rare level's few rows.
        return np.sqrt(np.where(self.indicators, np.maximum(mean, 0.5 / rows), shared[self.owners]))


def largest_rank(rows: int, width: int) -> int:
    """The largest rank that leaves a residual."""
    return max(0, min(rows - 2, width - 1))


def check_rank(rank: int, rows: int, width: int) -> None:
    """Refuse a rank that leaves no residual."""
    if rank > (most := largest_rank(rows, width)):
        raise OptionError(
            f"rank={rank} leaves no residual in {rows} rows and {width} modelled columns. "
            f"Use at most {most}."
        )


def _axes(table: Floats, rank: int) -> tuple[Floats, Floats]:
    """The eigenvalues and leading eigenvectors of a centred table, from its shorter side."""
    rows, width = table.shape
    short = table.T if width <= rows else table
    roots, vectors = np.linalg.eigh(short @ short.T / rows)
    roots, vectors = np.maximum(roots[::-1], 0), vectors[:, ::-1][:, :rank]
    if width > rows:
        vectors = np.linalg.qr(table.T @ vectors)[0]
    return roots, vectors


def iterative_pca(
    values: Floats,
    rank: int,
    *,
    regularized: bool = True,
    scale: bool = True,
    max_iterations: int = 1000,
    tolerance: float = 1e-6,
    metric: Metric | None = None,
    start: Floats | None = None,
) -> LowRank:
    """Alternate a PCA of the filled table with refilling it, starting from the column means.

    Axis s is shrunk by (λ_s − σ²) / λ_s, where σ² = [np / min(p, n − 1)] Σ_{s>S} λ_s /
    [(n − 1 − S)(p − S)], at most λ_{S+1}; plain iterative PCA has σ² = 0. It stops when no filled
    cell moves by ``tolerance`` standard deviations.

    With a ``metric`` this is iterative FAMD or MCA, whose σ² is the mean of the other eigenvalues
    that are not 0 by construction. ``start`` is a completed table to start from.
    """
    rows, width = values.shape
    holes = np.flatnonzero(np.isnan(values))
    completed, units = values.copy(), np.nanstd(values, axis=0)[holes % width]
    cells = np.nanmean(values, axis=0)[holes % width] if start is None else start.take(holes)
    completed.put(holes, cells)
    factor = rows * width / min(width, rows - 1) / ((rows - 1 - rank) * (width - rank))
    if metric is not None:
        factor = 1 / (min(metric.dimensions, rows - 1) - rank)
    iterations, converged = 0, False
    while not converged and iterations < max_iterations:
        mean = np.ones(rows) @ completed / rows
        table = completed - mean
        variances = np.einsum("ij,ij->j", table, table) / rows if scale else np.ones(width)
        spread = np.sqrt(variances) if metric is None else metric.spread(mean, variances, rows)
        table *= 1 / spread
        roots, axes = _axes(table, rank)
        noise = float(min(factor * roots[rank:].sum(), roots[rank])) if regularized else 0.0
        shrinkage = 1 - noise / np.maximum(roots[:rank], 1e-300)
        fitted = (table @ axes) @ (shrinkage[:, None] * axes.T * spread)
        fitted += mean
        before, cells = cells, fitted.take(holes)
        converged = bool((np.abs(cells - before) <= tolerance * units).all())
        completed.put(holes, cells)
        iterations += 1
    return LowRank(completed, fitted, mean, spread, roots, axes, noise, iterations, converged)


def gcv(values: Floats, fitted: Floats, rank: int) -> float:
    """Generalised cross-validation; infinite once the fit has a parameter for every cell.

    As in missMDA, rank 0 is charged nothing for its means.
    """
    rows, width = values.shape
    seen = int((~np.isnan(values)).sum())
    freedom = seen - width - rank * (rows + width - rank - 1)
    if freedom <= 0:
        return np.inf
    return float(np.nanmean((values - fitted) ** 2) * ((seen / freedom) ** 2 if rank else 1))


def hidden_cells(
    values: Floats, repeats: int, rng: np.random.Generator, share: float = 0.05
) -> list[Ints]:
    """Flat places of a share of the observed cells, ``repeats`` times over.

    Each column keeps its smallest and its largest value, so that none becomes constant.
    """
    eligible, columns = ~np.isnan(values), np.arange(values.shape[1])
    size = max(1, round(share * eligible.sum()))
    eligible[np.nanargmin(values, axis=0), columns] = False
    eligible[np.nanargmax(values, axis=0), columns] = False
    places = np.flatnonzero(eligible)
    return [rng.choice(places, min(size, len(places)), replace=False) for _ in range(repeats)]


def cross_validate(values: Floats, fill: Callable[[Floats], Floats], hidden: list[Ints]) -> float:
    """The mean squared error with which ``fill`` restores hidden cells."""
    errors = []
    for places in hidden:
        masked = values.copy()
        masked.flat[places] = np.nan
        errors.append(np.mean((fill(masked).flat[places] - values.flat[places]) ** 2))
    return float(np.mean(errors))


def first_minimum(
    criterion: Callable[[int], float], most: int, least: int = 0
) -> tuple[int, Floats]:
    """The first rank after which the criterion rises, and its values from rank 0.

    They are worked out one rank past the choice, and at least as far as ``least``.
    """
    scores, chosen = [criterion(0)], None
    for rank in range(1, most + 1):
        if chosen is not None and rank > least:
            break
        scores.append(criterion(rank))
        if chosen is None and not scores[-1] < scores[-2]:
            chosen = rank - 1
    return most if chosen is None else chosen, np.array(scores)

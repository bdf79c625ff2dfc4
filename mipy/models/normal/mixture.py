"""EM for a mixture of normals with missing cells (Di Zio and Guarnera, 2006, section II)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.models import em
from mipy.models.em import Degenerate, Parameters, Run
from mipy.models.normal.conditional import Block, Normal
from mipy.models.normal.likelihood import (
    FLOOR,
    expect,
    fit_normal,
    floored,
    informative_blocks,
    penalty,
    positive_definite,
)

#: A component has collapsed when, in some direction, it has this share of the table's variance.
_COLLAPSED = 1e-6


def free_parameters(count: int, width: int) -> int:
    """The number of free weights, means and covariances."""
    return count * (1 + width + width * (width + 1) // 2) - 1


@dataclass(frozen=True, eq=False)
class Problem:
    """A table, and what holds a mixture's components away from singularity.

    Attributes
    ----------
    whole
        The fit of one normal.
    floor
        The least variance of each column within a component, where there are several.
    ridge, pull
        Each component gets ``ridge`` rows of uncorrelated columns and, where there are several,
        ``pull`` rows spread like the whole table.
    """

    values: Floats
    blocks: list[Block]
    whole: Run
    floor: Floats
    ridge: float
    pull: float

    @classmethod
    def of(cls, values: Floats, floor: Floats, ridge: float = 0.0, pull: float = 0.0) -> "Problem":
        """Sort the rows and fit one normal."""
        blocks = informative_blocks(values)
        whole = fit_normal(blocks, max_iterations=1000, tolerance=1e-6, ridge=ridge)
        return cls(values, blocks, whole, floor, ridge, pull)

    def run(
        self,
        start: Parameters,
        max_iterations: int,
        tolerance: float,
        weights: Floats | None = None,
        guard: bool = True,
    ) -> Run:
        """EM from one start. With ``guard``, a component that fails raises ``Degenerate``.

        The tolerance is per free parameter: refitting to a bootstrap gains about ½ for each,
        however many rows there are.
        """
        count, width = start[1].shape
        tolerance *= free_parameters(count, width)
        spread = self.whole.parameters[2][0]
        floor, pull = (self.floor, self.pull) if count > 1 else (FLOOR, 0.0)
        rows, scatter = self.ridge + pull, self.ridge * np.eye(width) + pull * spread

        def step(parameters: Parameters) -> tuple[float, Parameters]:
            normal = Normal(*parameters)
            moments = expect(normal, self.blocks, weights)
            moves, products = moments.centred()
            covs = floored((products + scatter) / (moments.sizes + rows)[:, None, None], floor)
            if guard and count > 1:
                too_small = moments.sizes.min() < width + 1
                if too_small or not positive_definite(covs - _COLLAPSED * spread):
                    raise Degenerate("A component has too few rows, or is singular.")
            objective = moments.loglike + (penalty(normal, rows, scatter) if rows else 0.0)
            return objective, (moments.sizes / moments.sizes.sum(), normal.means + moves, covs)

        def admit(leap: Parameters) -> Parameters | None:
            if leap[0].min() <= 0 or not positive_definite(leap[2]):
                return None
            return leap[0] / leap[0].sum(), leap[1], floored(leap[2], floor)

        return em.run_em(
            step, start, max_iterations=max_iterations, tolerance=tolerance, admit=admit
        )

    def starts(self, count: int, number: int, rng: np.random.Generator) -> Iterator[Parameters]:
        """The shares, means and covariances of k-means clusters.

        k-means favours round clusters, so every second start clusters the whitened table.
        """
        whole = Normal(*self.whole.parameters)
        values = self.values[~np.isnan(self.values).all(axis=1)]
        filled = whole.fill(values, None) - whole.means
        for attempt in range(number):
            labels = em.kmeans_labels(
                filled @ whole.roots[0] if attempt % 2 else values, count, rng
            )
            sizes = np.bincount(labels, minlength=count)
            if sizes.min() == 0:
                continue
            clusters = [filled[labels == label] for label in range(count)]
            means = np.array([cluster.mean(axis=0) for cluster in clusters])
            apart = [cluster - mean for cluster, mean in zip(clusters, means, strict=True)]
            covs = np.array([(each.T @ each + whole.covs[0]) / (len(each) + 1) for each in apart])
            yield sizes / sizes.sum(), means + whole.means, floored(covs, self.floor)

    def search(
        self,
        counts: Sequence[int] | None,
        starts: int,
        max_iterations: int,
        tolerance: float,
        rng: np.random.Generator,
    ) -> tuple[Run, pd.DataFrame]:
        """The best run among the given numbers of components, and the table of their BICs."""
        rows, width = sum(len(block.rows) for block in self.blocks), self.values.shape[1]

        def fit(count: int) -> tuple[Run, float, int] | None:
            run = self.whole if count == 1 else None
            if count > 1 and count * (width + 1) <= rows:
                run = em.best_of_starts(
                    lambda start, most: self.run(start, most, tolerance),
                    self.starts(count, starts, rng),
                    max_iterations,
                )
            if run is None:
                return None
            loglike = expect(Normal(*run.parameters), self.blocks).loglike
            return run, loglike, free_parameters(count, width)

        return em.choose_by_bic(fit, counts, rows)

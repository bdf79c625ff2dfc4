"""Principal components of an incomplete table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from mipy._types import Seed
from mipy.errors import DataError, FitWarning, check_choice, check_count, check_size, warn
from mipy.models.coordinates import Coordinates
from mipy.models.normal import low_rank
from mipy.sampling import generator
from mipy.table import Kind

#: Cross-validation hides cells this many times.
_REPEATS = 40


@dataclass(frozen=True, eq=False, repr=False)
class PCAFit:
    """A principal component analysis of the completed table.

    Attributes
    ----------
    completed
        The data with the fit in their holes. This is a single imputation: an analysis that treats
        it as observed has standard errors that are too small.
    rank
        The number of components.
    scores, loadings
        Rows × rank, and columns × rank with unit length: scores = (x − mean) / scale @ loadings.
    explained_variance, explained_variance_ratio
        The variance of each score (divisor n), and its share of the total.
    mean, scale
        What each column was centred on and divided by.
    noise_variance
        The σ² by which the components were shrunk; 0 if they were not.
    criterion
        By rank, the error that chose it; None if the rank was given.
    iterations, converged
        How many iterations ran, and whether they met the tolerance.
    """

    completed: pd.DataFrame
    rank: int
    scores: pd.DataFrame
    loadings: pd.DataFrame
    explained_variance: pd.Series
    explained_variance_ratio: pd.Series
    mean: pd.Series
    scale: pd.Series
    noise_variance: float
    criterion: pd.Series | None
    iterations: int
    converged: bool

    def __repr__(self) -> str:
        how = "" if self.criterion is None else f" (chosen by {self.criterion.name})"
        state = "" if self.converged else ", not converged"
        return (
            f"<{type(self).__name__}: {len(self.scores):,} rows, rank {self.rank}{how}, "
            f"{self.explained_variance_ratio.sum():.1%} of the variance{state}>\n"
            f"{self.loadings.round(3)}"
        )


def fit_pca(
    data: Any,
    rank: int | None = None,
    *,
    kinds: Mapping[Any, Kind] | None = None,
    regularized: bool = True,
    scale: bool = True,
    criterion: Literal["gcv", "cv"] = "gcv",
    seed: Seed = None,
    max_iterations: int = 5000,
    tolerance: float = 1e-7,
) -> PCAFit:
    """Fit principal components by iterative PCA, which fills the holes as it goes.

    Parameters
    ----------
    data, kinds
        As for [`mipy.models.fit_gaussian`][]. There may be more columns than rows.
    rank
        The number of components. None takes the first minimum of ``criterion``.
    regularized
        Shrink each component by the noise variance. Plain iterative PCA overfits.
    scale
        Standardise the columns.
    criterion, seed
        "gcv", or "cv", which hides 5% of the cells at random, 40 times over. Both measure squared
        error in the data's own units, so standardise first if those differ widely.
    max_iterations, tolerance
        It stops when no filled cell moves by ``tolerance`` standard deviations.

    Returns
    -------
    PCAFit
        The components, and the completed table.

    Raises
    ------
    DataError
        If no column has two different observed values, or a direction's cosine or sine is constant.
    OptionError
        For an option out of range, or a rank that the table is too small for.

    References
    ----------
    Josse, "Handling missing values", section 11.2.2; ``imputePCA`` and ``estim_ncpPCA`` in R's
    missMDA.

    Examples
    --------
    >>> frame = pd.DataFrame({"x": [1.0, 2, 3, 4, 5], "y": [2.0, 4, None, 8, 10]})
    >>> fit_pca(frame, rank=1).completed["y"].round(2).tolist()
    [2.0, 4.0, 6.0, 8.0, 10.0]
    """
    check_choice("criterion", criterion, ("gcv", "cv"))
    check_choice("regularized", regularized, (True, False))
    check_choice("scale", scale, (True, False))
    check_count("max_iterations", max_iterations)
    check_size("tolerance", tolerance)
    coordinates = Coordinates.of(data, kinds)
    values, labels = coordinates.values, coordinates.labels
    if (flat := np.nanstd(values, axis=0) < 1e-12 * coordinates.standardised()[2]).any():
        raise DataError(
            f"{labels[flat.argmax()]!r} is constant, as the column holds only two directions. "
            "Declare it 'binary'."
        )
    most = low_rank.largest_rank(*values.shape)
    run = partial(low_rank.iterative_pca, regularized=regularized, scale=scale)
    errors = None
    if rank is None:
        hidden = (
            low_rank.hidden_cells(values, _REPEATS, generator(seed)) if criterion == "cv" else []
        )

        def error(tried: int) -> float:
            if criterion == "gcv" or not most:
                return low_rank.gcv(values, run(values, tried, tolerance=1e-5).fitted, tried)
            return low_rank.cross_validate(
                values, lambda masked: run(masked, tried, tolerance=1e-3).fitted, hidden
            )

        rank, found = low_rank.first_minimum(error, min(most, low_rank.MOST_RANK), least=5)
        errors = pd.Series(found, name=criterion).rename_axis("rank")
    check_count("rank", rank, least=0)
    low_rank.check_rank(rank, *values.shape)
    fit = run(values, rank, max_iterations=max_iterations, tolerance=tolerance)
    return PCAFit(
        coordinates.restore(fit.completed), *results(fit, coordinates.frame.index, labels, errors)
    )


def results(
    fit: low_rank.LowRank, rows: pd.Index, labels: pd.Index, errors: pd.Series | None
) -> tuple[Any, ...]:
    """The fields of a ``PCAFit`` from ``rank`` on; warn if the fit has not converged."""
    if not fit.converged:
        warn(
            f"Iterative PCA has not converged in {fit.iterations} iterations. "
            "Raise max_iterations, lower the rank, or keep regularized=True.",
            FitWarning,
        )
    rank = fit.axes.shape[1]
    # An axis has no sign of its own: make its largest loading positive.
    axes = fit.axes * np.sign(fit.axes[np.abs(fit.axes).argmax(axis=0), np.arange(rank)])
    names = pd.Index([f"PC{number + 1}" for number in range(rank)])
    variances = pd.Series(fit.eigenvalues[:rank], names)
    return (
        rank,
        pd.DataFrame((fit.completed - fit.mean) / fit.scale @ axes, rows, names),
        pd.DataFrame(axes, labels, names),
        variances,
        variances / fit.eigenvalues.sum(),
        pd.Series(fit.mean, labels, name="mean"),
        pd.Series(fit.scale, labels, name="scale"),
        fit.noise,
        errors,
        fit.iterations,
        fit.converged,
    )

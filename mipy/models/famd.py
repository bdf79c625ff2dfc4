"""Factor analysis of an incomplete table of numbers and categories."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Seed
from mipy.errors import check_choice, check_count, check_size
from mipy.models.coordinates import Coordinates, expand
from mipy.models.indicators import Indicators
from mipy.models.normal import low_rank
from mipy.models.pca import PCAFit, results
from mipy.sampling import generator
from mipy.table import Kind


@dataclass(frozen=True, eq=False, repr=False)
class FAMDFit(PCAFit):
    """A factor analysis of mixed data. The other attributes are those of [`mipy.models.PCAFit`][].

    Attributes
    ----------
    indicators
        The table that was analysed: the numbers, and a column ``x[level]`` for every level. In a
        hole these hold the fit, and sum to one; ``completed`` has the level with the largest.
    scale
        A number's standard deviation, and the root of a level's share.
    """

    indicators: pd.DataFrame


def fit_famd(
    data: Any,
    rank: int | None = None,
    *,
    kinds: Mapping[Any, Kind] | None = None,
    regularized: bool = True,
    seed: Seed = None,
    max_iterations: int = 5000,
    tolerance: float = 1e-7,
) -> FAMDFit:
    """Fit components to numbers and categories by iterative FAMD, which fills the holes as it goes.

    With categories alone this is multiple correspondence analysis (MCA), whose eigenvalues are
    usually quoted as ``explained_variance`` over the number of columns.

    Parameters
    ----------
    data, kinds
        As for [`mipy.models.fit_gaussian`][], but binary and ordinal columns are categories too.
    rank
        The number of components. None takes the first minimum of the error on hidden cells.
    regularized
        Shrink each component by the noise variance. The plain method overfits.
    seed
        Decides which cells are hidden to choose the rank.
    max_iterations, tolerance
        It stops when no filled cell moves by ``tolerance`` standard deviations.

    Returns
    -------
    FAMDFit
        The components, and the completed table.

    Raises
    ------
    DataError
        If no column has two different observed values.
    OptionError
        For an option out of range, or a rank that the table is too small for.

    References
    ----------
    ``imputeFAMD`` and ``imputeMCA`` in R's missMDA.

    Examples
    --------
    >>> frame = pd.DataFrame({"x": [1.0, 2, 1, 8, 9, 8], "g": ["a", "a", None, "b", "b", None]})
    >>> fit_famd(frame, rank=1).completed["g"].tolist()
    ['a', 'a', 'a', 'b', 'b', 'b']
    """
    check_choice("regularized", regularized, (True, False))
    check_count("max_iterations", max_iterations)
    check_size("tolerance", tolerance)
    coordinates = Coordinates.of(data, kinds)
    table = coordinates.table.keep(list(coordinates.spans), {})
    indicators, errors = Indicators.of(table), None
    if rank is None:
        rank, found = indicators.choose_rank(table.values, generator(seed), 5, regularized)
        errors = pd.Series(found, name="cv").rename_axis("rank")
    check_count("rank", rank, least=0)
    indicators.check_rank(rank, len(table))
    fit = low_rank.iterative_pca(
        indicators.expand(table.values),
        rank,
        regularized=regularized,
        metric=indicators.metric,
        max_iterations=max_iterations,
        tolerance=tolerance,
    )
    filled = np.hstack(list(map(expand, table.columns, indicators.nearest(fit.completed).T)))
    rows, labels = coordinates.frame.index, pd.Index(list(chain(*indicators.labels)))
    fields = (*results(fit, rows, labels, errors), pd.DataFrame(fit.completed, rows, labels))
    return FAMDFit(coordinates.restore(filled), *fields)

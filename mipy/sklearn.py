"""mipy as a scikit-learn transformer. It needs the ``sklearn`` extra."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mipy import driver
from mipy._types import Seed
from mipy.api import impute
from mipy.errors import DataError, import_extra, listing
from mipy.mi import MI

import_extra("sklearn", "scikit-learn", "mipy.sklearn")

from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["MultipleImputer"]


class MultipleImputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Learns imputation models from training rows, and fills the gaps in any rows with draws.

    ``transform`` gives one completed table, as a pipeline needs. That suits prediction. Intervals
    from one table are too narrow, so for inference use ``transform_multiple`` and pool.

    A DataFrame comes back as a DataFrame with its dtypes, and an array as an array.

    Parameters
    ----------
    method, seed, kinds, bounds, by, workers
        As in [`mipy.impute`][].
    m
        How many models to train. ``transform`` uses the first.
    options
        A dict of the method's options.

    Attributes
    ----------
    imputations_ : MI
        The m imputations of the training rows, with their log and traces.

    Examples
    --------
    >>> train = np.array([[1.0, 2], [2, 4], [3, np.nan], [4, 8], [5, 10]])
    >>> MultipleImputer(seed=0).fit(train).transform([[np.nan, 6.0]]).shape
    (1, 2)
    """

    def __init__(
        self,
        method: Any = "chained",
        *,
        m: int = 1,
        seed: Seed = None,
        kinds: Mapping[Any, Any] | None = None,
        bounds: Mapping[Any, Any] | None = None,
        by: Any = None,
        workers: int | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self.method = method
        self.m = m
        self.seed = seed
        self.kinds = kinds
        self.bounds = bounds
        self.by = by
        self.workers = workers
        self.options = options

    def fit(self, X: Any, y: Any = None) -> "MultipleImputer":
        """Train the models.

        Parameters
        ----------
        X
            The training rows, as a DataFrame or a 2-D array.
        y
            Not used, since new rows will not have it.

        Returns
        -------
        MultipleImputer
            This object.

        Raises
        ------
        DataError, OptionError
            As in [`mipy.impute`][].
        """
        self.imputations_ = impute(
            self._frame(X, reset=True),
            self.method,
            m=self.m,
            seed=self.seed,
            kinds=self.kinds,
            bounds=self.bounds,
            by=self.by,
            workers=self.workers,
            progress=False,
            **(self.options or {}),
        )
        self._trained = driver.train(self.imputations_.record, self.workers)
        return self

    def transform(self, X: Any) -> Any:
        """One completed copy of ``X``. The same table always gets the same draws.

        Parameters
        ----------
        X
            Rows with the training columns.

        Returns
        -------
        DataFrame or ndarray
            A DataFrame if ``X`` is one, and otherwise an array.

        Raises
        ------
        DataError
            If gaps remain, in columns that were empty in training or are passed through.
        NotFittedError
            Before ``fit``.
        """
        check_is_fitted(self)
        frame = self._frame(X, reset=False)
        completed = self._trained.impute(frame, m=1).completed(0)
        left = completed.columns[completed.isna().any()]
        if len(left):
            raise DataError(
                f"The columns {listing(left)} still have gaps, as they were empty in the training "
                "rows or are passed through. Drop them, or declare their kinds."
            )
        return (
            completed.set_axis(X.columns, axis=1)
            if isinstance(X, pd.DataFrame)
            else completed.to_numpy(copy=True)
        )

    def transform_multiple(self, X: Any) -> MI:
        """m imputations of ``X``, one from each trained model.

        Parameters
        ----------
        X
            Rows with the training columns.

        Returns
        -------
        MI
            The imputations, to fit and pool.

        Raises
        ------
        NotFittedError
            Before ``fit``.
        """
        check_is_fitted(self)
        return MI(self._trained.impute(self._frame(X, reset=False)))

    def _frame(self, X: Any, reset: bool) -> pd.DataFrame:
        if isinstance(X, pd.DataFrame):
            frame = validate_data(self, X, reset=reset, skip_check_array=True)
        else:
            floats = [np.float64, np.float32]
            frame = pd.DataFrame(
                validate_data(self, X, reset=reset, dtype=floats, ensure_all_finite="allow-nan")
            )
        # scikit-learn has checked the names, or has warned that columns go by position.
        return frame if reset else frame.set_axis(self._trained.job.data.columns, axis=1)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

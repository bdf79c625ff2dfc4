"""The MI object's fits, figures and report."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from mipy._types import FilePath, Workers
from mipy.errors import OptionError
from mipy.table import Record, transform

if TYPE_CHECKING:
    from mipy.analysis import Fits
    from mipy.diagnostics import Overimputation
    from mipy.diagnostics.tipping import TippingPoint


class Analyses:
    """The methods of ``MI`` that analyse its sets."""

    _record: Record

    def _as_imputed(self) -> Record:
        """The record, for work that needs the imputer's own models."""
        if transform.SOURCE in self._record.settings:
            raise OptionError(
                "These sets were changed by assign or pipe, so the imputer's models no longer fit "
                "them. Do this with the MI that impute returned, and change its result."
            )
        return self._record

    def fit(self, formula: str | Callable[..., Any], model: Any = "ols", **kwargs: Any) -> "Fits":
        """Fit a model to every completed data set.

        Parameters
        ----------
        formula
            A formula, in which ``cos`` and ``sin`` use each column's own period; or a function
            from a completed DataFrame to a fitted result.
        model
            A name from ``statsmodels.formula.api``, or a model class.
        **kwargs
            For the model or its ``fit``, whichever takes them. mipy itself takes ``workers``,
            ``subset``, ``on_failure="drop"`` to go on without fits that fail, and
            ``missing="drop"`` to leave out rows with cells that were not filled.
            ``sampling_weights``, ``sampling_strata`` and ``sampling_clusters`` name the columns of
            a survey's design, and give design-based errors.

        Returns
        -------
        Fits
            The m fits, to pool, compare or predict from.

        Raises
        ------
        FitError
            If a fit fails, or no rows are left to fit.
        OptionError
            For a malformed formula, or an unknown model or option.
        """
        from mipy import analysis

        return analysis.fit(self._record, formula, model, **kwargs)

    def evaluate(
        self,
        function: Callable[[pd.DataFrame], Any],
        *,
        alpha: float = 0.05,
        fill_value: float | None = None,
    ) -> pd.DataFrame:
        """Any figure of this record, with what the gaps alone leave uncertain about it.

        The interval is for the value that the record would have given without gaps. For the
        population or the climate behind it, use [`mipy.MI.fit`][] or [`mipy.climate`][].

        Parameters
        ----------
        function
            From a completed DataFrame to a number, a Series or a DataFrame. It is called once
            more for each direction, to learn which figures are directions too.
        alpha
            One minus the level of the intervals.
        fill_value
            For a figure that some sets lack, such as 0 for a count.

        Returns
        -------
        DataFrame
            A row for each figure, with estimate, conf_low and conf_high.

        Raises
        ------
        FitError
            For a single or a deterministic fill, which has no spread.
        OptionError
            If ``function`` cannot be called, or ``alpha`` is outside (0, 1).
        """
        from mipy.analysis.records.evaluation import evaluate

        if not callable(function):
            raise OptionError(
                "evaluate takes a function of a DataFrame, such as lambda d: d['hs'].max(); got "
                f"{type(function).__name__}."
            )
        return evaluate(self._record, function, alpha, fill_value)

    def describe(
        self,
        columns: Sequence[Hashable] | None = None,
        *,
        by: Hashable = None,
        tests: bool = False,
        formatted: bool = False,
        **options: Any,
    ) -> pd.DataFrame:
        """The "Table 1" of a paper, averaged over the completed sets.

        Parameters
        ----------
        columns
            By default all but those that were passed through.
        by
            A column of groups, which may itself be imputed.
        tests
            Add a pooled ``p_value`` for each variable: of equal means, or by chi-square.
        formatted
            Give text such as "12.3 (4.5)" in place of numbers.
        **options
            ``subset``, ``missing`` and the ``sampling_*`` options, as in [`mipy.MI.fit`][].

        Returns
        -------
        DataFrame
            A row for each (variable, statistic), and the columns "all" and one for each group.

        Raises
        ------
        DataError
            For a column of levels that has too many of them.
        """
        from mipy.analysis import tables

        return tables.describe(self._record, columns, by, tests, formatted, options)

    def kaplan_meier(
        self,
        time: Hashable,
        event: Hashable,
        *,
        by: Hashable = None,
        entry: Hashable = None,
        times: float | Sequence[float] | None = None,
        alpha: float = 0.05,
        **options: Any,
    ) -> pd.DataFrame:
        """Survival curves, pooled at each time. [`mipy.plots.survival`][] draws them.

        Parameters
        ----------
        time, event
            The columns with the time and the status: 1 or True for an event and 0 for censoring,
            or 2 and 1.
        by
            A column of groups, each of which gets a curve.
        entry
            A column of times after which each row is at risk.
        times
            Where to read the curves; by default at every step.
        alpha
            One minus the level of the pointwise limits.
        **options
            ``subset``, ``missing`` and the ``sampling_*`` options, as in [`mipy.MI.fit`][].

        Returns
        -------
        DataFrame
            A row for each group and time, with at_risk, estimate, std_error, conf_low, conf_high
            and fmi. Beyond the follow-up they are NaN.

        Raises
        ------
        DataError
            For another coding of the status, or a negative time.
        """
        from mipy.analysis import tables

        return tables.kaplan_meier(self._record, (time, event, by, entry), times, alpha, options)

    def tipping_point(
        self,
        formula: str | Callable[..., Any],
        column: Hashable,
        deltas: Sequence[float],
        *,
        term: Hashable = None,
        where: Any = None,
        null: float = 0.0,
        alpha: float = 0.05,
        workers: Workers = None,
        restored: Mapping[str, Any] | None = None,
        **kwargs: Any,
    ) -> "TippingPoint":
        """Impute again with each ``delta``, and see where an estimate's conclusion changes.

        Parameters
        ----------
        formula, workers, **kwargs
            The analysis, as in [`mipy.MI.fit`][].
        column, deltas
            The column whose imputed values are shifted, and by how much, as for the ``delta``
            option of [`mipy.impute`][]. Zero is always included.
        term
            The parameter to follow, if there is more than one beside the intercept.
        where
            Shift only in these rows, such as one arm of a trial: a condition or a mask.
        null, alpha
            The conclusion is whether the interval of level 1 − alpha holds ``null``.
        restored
            The settings that a saved file could not hold, as in [`mipy.MI.resume`][].

        Returns
        -------
        TippingPoint
            A result with ``table``, and the ``points`` at which the conclusion changes.

        Raises
        ------
        OptionError
            If the imputations' method takes no ``delta``.
        """
        from mipy.diagnostics.tipping import tipping_point

        return tipping_point(
            self._as_imputed(),
            formula,
            column,
            deltas,
            term,
            where,
            null,
            alpha,
            workers,
            restored or {},
            kwargs,
        )

    def report(
        self,
        path: FilePath,
        formula: "str | Fits | None" = None,
        *,
        title: str | None = None,
        overimpute: "bool | Overimputation" = True,
        workers: Workers = None,
        **kwargs: Any,
    ) -> None:
        """Write one self-contained HTML page: the gaps, the method, the checks and the results.

        Parameters
        ----------
        path
            The file to write, ending in ``.html``.
        formula
            A model to fit and pool, with ``model`` and other ``kwargs`` as in [`mipy.MI.fit`][]; or
            the fits themselves.
        title
            The page's heading.
        overimpute
            False skips the one slow check, which imputes several times over. The result of
            [`mipy.diagnostics.overimpute`][] is used as it is.
        workers, **kwargs
            As in [`mipy.MI.fit`][].

        Raises
        ------
        OptionError
            For another ending, fits of other imputations, or a model's options without a formula.
        FileError
            If the file cannot be written.
        """
        from mipy.report import write_report

        write_report(self._record, path, formula, title, overimpute, workers, kwargs)

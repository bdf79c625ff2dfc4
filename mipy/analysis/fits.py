"""The fits that users hold. Each method is a call into one of the steps."""

import operator
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import pandas as pd

from mipy._types import OnFailure, Test, Workers
from mipy.analysis.families import estimate_of
from mipy.analysis.fitting.analyses import Formula
from mipy.analysis.fitting.run import Run
from mipy.analysis.fitting.running import by_message
from mipy.analysis.inference import anova, comparing, means, prediction, selection
from mipy.analysis.inference.means import MarginalMeans
from mipy.analysis.pooling.joint import JointTest
from mipy.analysis.pooling.matching import stack, stack_run
from mipy.analysis.pooling.pooled import Pooled
from mipy.analysis.pooling.runs import stack_runs
from mipy.analysis.pooling.tested import pooled
from mipy.analysis.request import requested
from mipy.errors import FitError, FitWarning, OptionError, check_choice, warn
from mipy.table import Record
from mipy.table.settings import copied


@dataclass(frozen=True, eq=False, repr=False)
class Fits:
    """A model's fits to the m completed data sets. Get one from ``mi.fit``.

    Only what pooling needs is kept. ``fits[i]`` and iteration fit again, and give the full
    statsmodels results.
    """

    _run: Run

    def __len__(self) -> int:
        return len(self._run.estimates)

    def __getitem__(self, position: int) -> Any:
        return self._run.result(operator.index(position))

    def __iter__(self) -> Iterator[Any]:
        return (self[position] for position in range(len(self)))

    @property
    def formula(self) -> str | None:
        """The formula, or None for a function."""
        analysis = self._run.analysis
        return analysis.written() if isinstance(analysis, Formula) else None

    @property
    def params(self) -> pd.DataFrame:
        """The estimates, with a row for each imputation."""
        found = {number: fit.params for number, fit in self._run.estimates.items()}
        return pd.DataFrame(found).T.rename_axis("imputation")

    @property
    def problems(self) -> dict[int, tuple[str, ...]]:
        """By imputation: failures, fits that did not converge, and statsmodels' warnings."""
        return self._run.problems

    def pool(self, *, df_complete: float | None = None, test: Test | None = None) -> Pooled:
        """Apply Rubin's rules.

        Parameters
        ----------
        df_complete
            Overrides the fits' own degrees of freedom.
        test
            For a chi-square, rank or log-rank test: "D1", the default, pools its contrasts, and
            "D2" its m statistics.

        Returns
        -------
        Pooled
            The pooled estimates; or for such a test, a [`mipy.PooledTest`][].

        Raises
        ------
        FitError
            For a deterministic fill, fewer than two fits, or fits whose parameters differ.
        OptionError
            For a ``test`` with other fits, or a ``df_complete`` that is not positive.
        """
        adjusted = partial(means.marginal_means, self._run, df_complete=df_complete)
        return pooled(stack_run(self._run, df_complete), test, adjusted)

    def anova(
        self, type: int | str = 2, *, test: Test = "D1", df_complete: float | None = None
    ) -> pd.DataFrame:
        """Test each term, whatever the coding of its factors. A cosine and its sine are one term.

        Parameters
        ----------
        type
            2 tests a term given all others but the interactions that contain it. 3 tests it given
            all, averaged equally over the levels that it interacts with, and at zero of a number.
        test
            "D1", the pooled Wald test; or "D2", from the m Wald statistics.
        df_complete
            As in [`mipy.Fits.pool`][].

        Returns
        -------
        DataFrame
            A row for each term, with statistic (F), df_num, df_denom, p_value and riv.

        Raises
        ------
        FitError
            For fits without a formula, or a term with more parameters than can be tested.
        OptionError
            For another ``type`` or ``test``.
        """
        return anova.anova(self._run, type, test, df_complete)

    def marginal_means(
        self,
        variables: Hashable | Sequence[Hashable],
        *,
        by: Hashable | Sequence[Hashable] = None,
        at: Mapping[Any, Any] | None = None,
        weights: Literal["equal", "proportional"] = "equal",
        scale: Literal["response", "link"] = "response",
        alpha: float = 0.05,
    ) -> MarginalMeans:
        """The model's mean at each level, adjusted for its other terms, as R's emmeans gives.

        Parameters
        ----------
        variables
            One, or a list whose levels are crossed.
        by
            Variables within whose levels the means are given and compared.
        at
            By variable, one value or several. Other numbers are held at their means, and other
            factors, with numbers that have two values, are averaged over.
        weights
            For that average: "equal", or "proportional" to the levels' frequencies.
        scale
            "response" carries the means back through the link; "link" does not.
        alpha
            One minus the level of the intervals.

        Returns
        -------
        MarginalMeans
            A result with ``table`` and ``pairwise()``.

        Raises
        ------
        FitError
            For a model without a single mean, such as a multinomial one.
        OptionError
            For a variable that is not in the model, or an unknown ``weights`` or ``scale``.
        """
        return means.marginal_means(self._run, variables, by, at, weights, scale, alpha)

    @staticmethod
    def stacked(runs: Sequence["Fits"], df_complete: float | None) -> Pooled:
        """Pool the fits of several runs. It is no part of the interface: see [`mipy.pool`][]."""
        return pooled(stack_runs([each._run for each in runs], df_complete))

    def compare(
        self,
        smaller: "Fits | str",
        test: Test | Literal["D3"] = "D1",
        *,
        df_complete: float | None = None,
    ) -> JointTest:
        """Test this model against one that is nested in it.

        Parameters
        ----------
        smaller
            Its fits to the same imputations, or just its formula. Its terms may differ, if the
            larger model's can make them, as a spline can make a line.
        test
            "D1", the pooled Wald test; "D2", from the m Wald statistics; or "D3", from
            likelihood ratios.
        df_complete
            For D1, as in [`mipy.Fits.pool`][].

        Returns
        -------
        JointTest
            The F test that the larger model's extra parameters are zero.

        Raises
        ------
        FitError
            If the models are not nested or are of different imputations, or D3 finds no likelihood.
        OptionError
            If ``smaller`` is neither fits nor a formula, or ``test`` is unknown.
        """
        if isinstance(smaller, str):
            smaller = Fits(self._run.changed(smaller))
        if not isinstance(smaller, Fits):
            raise OptionError(
                f"compare takes the smaller model's fits or formula; got {type(smaller).__name__}."
            )
        return comparing.compare(self._run, smaller._run, test, df_complete)

    def predict(
        self,
        new: Any,
        *,
        interval: Literal["confidence", "prediction"] = "confidence",
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """The mean response at new rows, pooled on the scale of the link.

        Parameters
        ----------
        new
            A DataFrame, or a dict of columns, with the formula's predictors.
        interval
            "confidence" for the mean; "prediction", with OLS, for a new observation.
        alpha
            One minus the level of the intervals.

        Returns
        -------
        DataFrame
            The columns estimate, std_error, df, conf_low, conf_high and fmi. Multinomial and
            ordered models give the probability of each level, and a Cox model the relative hazard.

        Raises
        ------
        DataError
            If ``new`` has no rows, or lacks a value of a predictor.
        FitError
            For a model without a mean response.
        OptionError
            For a prediction interval from any model but OLS.
        """
        return prediction.predict(self._run, new, interval, alpha)

    def marginal_effects(
        self, variables: Sequence[Hashable] | None = None, *, alpha: float = 0.05
    ) -> pd.DataFrame:
        """The average effect of each variable on the mean response, through all of its terms.

        That is the slope for a number, and the difference from the first level for a category or
        a 0/1 variable. Directions are left out unless named: see ``Pooled.harmonics``.

        Parameters
        ----------
        variables
            Variables of the formula; by default all but the directions.
        alpha
            One minus the level of the intervals.

        Returns
        -------
        DataFrame
            A row for each slope or difference, with the columns of ``Pooled.table``.

        Raises
        ------
        FitError
            For a model without a mean response, or a number that the formula cuts into levels.
        OptionError
            For a variable that is not in the model.
        """
        return prediction.marginal_effects(self._run, variables, alpha)

    def backward(
        self, *, alpha: float = 0.05, keep: Iterable[str] = (), test: Test = "D1"
    ) -> "Selection":
        """Drop the term with the largest pooled p-value and refit, until all are below ``alpha``.

        A category's levels go together, as do a cosine and its sine. A term stays while it is
        part of an interaction, or if ``keep`` names it.

        Parameters
        ----------
        alpha
            The p-value below which a term stays.
        keep
            Terms that are never dropped.
        test
            As in [`mipy.Fits.anova`][].

        Returns
        -------
        Selection
            The final formula, its fits, and the steps that led there.

        Raises
        ------
        FitError
            For fits of a function, which has no terms.
        OptionError
            If ``keep`` names a term that the formula lacks.
        """
        formula, run, steps = selection.backward(self._run, alpha, keep, test)
        return Selection(formula, Fits(run), steps)

    def complete_case(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """The pooled results beside those from the rows that needed no imputation.

        Parameters
        ----------
        alpha
            One minus the level of the intervals.

        Returns
        -------
        DataFrame
            A row for each parameter. Under "pooled" and "complete_case" are estimate, std_error,
            p_value, conf_low, conf_high and nobs.

        Raises
        ------
        FitError
            If the fits cannot be pooled, or the complete rows cannot be fitted.
        """
        return comparing.beside_complete_cases(self._run, alpha)

    def is_of(self, record: Record) -> bool:
        """Whether these are fits to that record, whose kinds they share though not its columns."""
        return self._run.analysis.record.kinds is record.kinds

    def __repr__(self) -> str:
        model = next(iter(self._run.estimates.values())).details.model
        what = ", ".join(filter(None, [model, self.formula])) or "a function"
        lines = [f"<Fits: {len(self)} of {what}; pool() combines them>"]
        return "\n".join(lines + by_message(self.problems, self._run.analysis.record.m))


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The outcome of backward elimination.

    Attributes
    ----------
    formula
        The final model's formula.
    fits
        Of the final model. Its p-values take no account of the search, and are too small.
    steps
        The terms in the order that they were dropped, each with its test at that point.
    """

    formula: str
    fits: Fits
    steps: pd.DataFrame

    def __repr__(self) -> str:
        dropped = (
            self.steps.to_string(float_format="{:.4g}".format) if len(self.steps) else "nothing"
        )
        return f"<Selection: {self.formula}>\ndropped:\n{dropped}"


def fit(
    record: Record,
    formula: str | Callable[..., Any],
    model: Any = "ols",
    *,
    workers: Workers = None,
    on_failure: OnFailure = "raise",
    **options: Any,
) -> Fits:
    """Fit a formula, or call a function, on every completed data set.

    Parameters
    ----------
    workers
        The most processes to use. Quick fits use none.
    on_failure
        "raise", or "drop" to go on without the fits that fail, which are then named.
    **options
        For the model or its ``fit``, whichever takes them; or for the function.
    """
    check_choice("on_failure", on_failure, ("raise", "drop"))
    analysis = requested(record, formula, model, copied(options))
    return Fits(Run.of(analysis, workers, on_failure))


def pool(results: Iterable[Any], *, df_complete: float | None = None) -> Pooled:
    """Pool fitted results, one for each imputation, by Rubin's rules.

    Parameters
    ----------
    results
        ``Fits``; a list of ``Fits`` from runs on the same data; or any of:
        statsmodels results; objects with ``params`` and ``cov_params()``;
        [`mipy.Estimate`][] objects; (estimate, variance) pairs.
    df_complete
        The degrees of freedom that complete data would have. By default they come from the fits,
        and are infinite if those do not say.

    Returns
    -------
    Pooled
        The estimates, with their tests and intervals.

    Raises
    ------
    FitError
        For fewer than two results, one without estimates and a covariance, or results whose
        parameters differ.
    OptionError
        If ``results`` is not a collection, or ``df_complete`` is not positive.

    Examples
    --------
    >>> pooled = pool([(1.0, 0.5), (2.0, 0.5), (3.0, 0.5)])
    >>> pooled.table[["estimate", "std_error", "df"]].round(3)
               estimate  std_error     df
    statistic       2.0      1.354  3.781
    """
    if isinstance(results, Fits):
        return results.pool(df_complete=df_complete)
    if not isinstance(results, Iterable) or isinstance(results, str | Mapping):
        raise OptionError(
            f"pool takes a list with a result for each imputation; got a {type(results).__name__}."
        )
    results = list(results)
    if results and all(isinstance(each, Fits) for each in results):
        return Fits.stacked(results, df_complete)
    fits = {}
    for number, result in enumerate(results):
        try:
            fits[number] = estimate_of(result)
        except FitError as error:
            raise FitError(f"In imputation {number}: {error}") from error
    remarks = by_message({n: fit.details.problems for n, fit in fits.items()}, len(fits))
    if remarks:
        warn(" ".join(remarks), FitWarning)
    return pooled(stack(fits, df_complete, remarks))

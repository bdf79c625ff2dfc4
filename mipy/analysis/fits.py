"""One model, fitted to each completed data set."""

import operator
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from mipy.analysis import comparing, prediction, selection
from mipy.analysis.analyses import Formula, Function, analysis_of
from mipy.analysis.estimate import Estimate
from mipy.analysis.joint import JointTest
from mipy.analysis.pooled import Pooled
from mipy.analysis.pooling import pool_estimates
from mipy.analysis.running import attempt, by_message, dispatch, reason, report_failures
from mipy.errors import FitError, FitWarning, check_choice, warn
from mipy.table import Record

SINGLE = (
    "These data were filled once, deterministically, so the fills carry none of their own "
    "uncertainty and pooled intervals would be too narrow. Impute with a method that draws at "
    "random, such as 'chained', or with draw='proper'."
)


@dataclass(frozen=True, eq=False, repr=False)
class Fits:
    """A model's fits to the m completed data sets. Get one from ``mi.fit``.

    Only what pooling needs is kept. ``fits[i]`` and iteration fit again, and give the full
    statsmodels results.
    """

    _analysis: Formula | Function
    _estimates: Mapping[int, Estimate]
    _failures: Mapping[int, str]
    _workers: Any
    _on_failure: str

    def __len__(self) -> int:
        return len(self._estimates)

    def __getitem__(self, position: int) -> Any:
        imputation = list(self._estimates)[operator.index(position)]
        # These warnings were reported when the fit was first made.
        with warnings.catch_warnings(action="ignore"):
            return self._analysis.result(imputation)

    def __iter__(self) -> Iterator[Any]:
        return (self[position] for position in range(len(self)))

    @property
    def formula(self) -> str | None:
        """The formula, or None for a function."""
        return self._analysis.formula if isinstance(self._analysis, Formula) else None

    @property
    def params(self) -> pd.DataFrame:
        """The estimates, with a row for each imputation."""
        found = {number: fit.params for number, fit in self._estimates.items()}
        return pd.DataFrame(found).T.rename_axis("imputation")

    @property
    def problems(self) -> dict[int, tuple[str, ...]]:
        """By imputation: failures, fits that did not converge, and statsmodels' warnings."""
        found = {number: fit._details.problems for number, fit in self._estimates.items()}
        found |= {
            n: (f"the fit failed and is left out ({why})",) for n, why in self._failures.items()
        }
        return {number: found[number] for number in sorted(found) if found[number]}

    def pool(self, *, df_complete: float | None = None) -> Pooled:
        """Apply Rubin's rules. ``df_complete`` overrides the fits' own degrees of freedom."""
        analysis = self._analysis
        if analysis.record.single:
            raise FitError(SINGLE)
        remarks = by_message(self.problems, analysis.record.m)
        if isinstance(analysis, Formula) and analysis.drop_missing:
            absent = analysis.record.completed(0).isna().any(axis=1).sum()
            if absent:
                remarks.append(f"{absent:,} rows with cells that were not imputed are left out.")
        return pool_estimates(self._estimates, df_complete, remarks)

    def compare(
        self, smaller: "Fits | str", test: str = "D1", *, df_complete: float | None = None
    ) -> JointTest:
        """Test this model against one that is nested in it.

        Parameters
        ----------
        smaller
            Its fits to the same imputations, or just its formula.
        test
            "D1", the pooled Wald test; "D2", from the m Wald statistics; or "D3", from
            likelihood ratios.
        df_complete
            For D1, as in :meth:`pool`.
        """
        if isinstance(smaller, str):
            smaller = self._changed(smaller)
        return comparing.compare(self, smaller, test, df_complete)

    def predict(
        self, new: Any, *, interval: str = "confidence", alpha: float = 0.05
    ) -> pd.DataFrame:
        """The mean response at new rows, pooled on the scale of the link.

        Parameters
        ----------
        new
            A DataFrame, or a dict of columns, with the formula's predictors.
        interval
            "confidence" for the mean; "prediction", with OLS, for a new observation.

        Returns
        -------
        The columns estimate, std_error, df, conf_low, conf_high and fmi. Multinomial and ordered
        models give the probability of each level, and a Cox model the relative hazard.
        """
        return prediction.predict(self, new, interval, alpha)

    def marginal_effects(
        self, variables: Sequence[Hashable] | None = None, *, alpha: float = 0.05
    ) -> pd.DataFrame:
        """The average effect of each variable on the mean response, through all of its terms.

        That is the slope for a number, and the difference from the first level for a category or
        a 0/1 variable. Directions are left out unless named: see ``Pooled.harmonics``.
        """
        return prediction.marginal_effects(self, variables, alpha)

    def backward(
        self, *, alpha: float = 0.05, keep: Iterable[str] = (), test: str = "D1"
    ) -> selection.Selection:
        """Drop the term with the largest pooled p-value and refit, until all are below ``alpha``.

        A category's levels go together, as do a cosine and its sine. A term stays while it is
        part of an interaction, or if ``keep`` names it.
        """
        return selection.backward(self, alpha, keep, test)

    def complete_case(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """The pooled results beside those from the rows that needed no imputation."""
        return comparing.beside_complete_cases(self, alpha)

    def _changed(self, formula: str | None = None, **options: Any) -> "Fits":
        if not isinstance(self._analysis, Formula):
            raise FitError(
                "This needs fits of a formula, and these are of a function. Give mi.fit a formula."
            )
        return run(self._analysis.changed(formula, **options), self._workers, self._on_failure)

    def __repr__(self) -> str:
        model = next(iter(self._estimates.values()))._details.model
        what = ", ".join(filter(None, [model, self.formula])) or "a function"
        lines = [f"<Fits: {len(self)} of {what}; pool() combines them>"]
        return "\n".join(lines + by_message(self.problems, self._analysis.record.m))


def fit(
    record: Record,
    formula: str | Callable[..., Any],
    model: Any = "ols",
    *,
    workers: Any = None,
    on_failure: str = "raise",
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
    analysis = analysis_of(record, formula, model, options)
    if isinstance(analysis, Formula):
        analysis.rows(0)
        analysis.share_basis()
    return run(analysis, workers, on_failure)


def run(analysis: Formula | Function, workers: Any, on_failure: str) -> Fits:
    """Make every fit, and report those that went wrong."""
    m = analysis.record.m
    outcomes = dispatch(partial(attempt, analysis.estimate), range(m), workers)
    estimates = {n: each for n, each in enumerate(outcomes) if isinstance(each, Estimate)}
    errors = {n: each for n, each in enumerate(outcomes) if isinstance(each, Exception)}
    failures = {number: reason(error) for number, error in errors.items()}
    report_failures(errors, m, on_failure)
    fits = Fits(analysis, estimates, failures, workers, on_failure)
    if fits.problems:
        warn(" ".join(by_message(fits.problems, m)), FitWarning)
    return fits

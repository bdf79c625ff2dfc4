"""Fitting to the imputations of each bootstrap sample, and the variance that follows."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mipy._types import Floats, Workers
from mipy.analysis.bootstrap.resampling import Resampler
from mipy.analysis.design import rows
from mipy.analysis.estimates import scales
from mipy.analysis.estimates.estimate import Estimate
from mipy.analysis.fitting.analyses import Formula, Function, analysis_of
from mipy.analysis.fitting.running import attempt, by_message, dispatch, reason, report_failures
from mipy.analysis.pooling import rubin
from mipy.analysis.pooling.coefficients import Inference, Parts
from mipy.analysis.pooling.matching import SINGLE, aligned
from mipy.errors import FitError, FitWarning, MipyError, OptionError, listing, warn
from mipy.table import Record

Imputing = Callable[[pd.DataFrame, int], Record]


class _Moments(NamedTuple):
    estimate: Floats
    total: Floats
    df: Floats
    covariance: Floats
    unresolved: Any


def analysis_of_variance(estimates: Floats) -> _Moments:
    """von Hippel and Bartlett's (2021) variance, from B resamples × m imputations × k estimates.

    With mean squares MSB between resamples and MSW within them, it is
    (1 + 1/B) MSB / m − MSW / m, with Satterthwaite's degrees of freedom.
    """
    count, m, k = estimates.shape
    means = estimates.mean(axis=1)
    residuals = (estimates - means[:, None]).reshape(-1, k)
    between = m * rubin.between_covariance(means)
    within = residuals.T @ residuals / (count * (m - 1))
    added, taken = (1 + 1 / count) * between.diagonal() / m, within.diagonal() / m
    covariance = ((1 + 1 / count) * between - within) / m
    # Where the imputations' noise hides the resamples' spread, nothing honest can be said.
    unresolved = between.diagonal() < within.diagonal()
    covariance[unresolved], covariance[:, unresolved] = np.nan, np.nan
    total, noise = covariance.diagonal(), added**2 / (count - 1) + taken**2 / (count * (m - 1))
    df = np.divide(total**2, noise, out=np.full(k, np.inf), where=noise > 0)
    return _Moments(means.mean(axis=0), total, df, covariance, unresolved)


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrapped(Inference):
    """Estimates whose standard errors come from imputing bootstrap samples.

    It has ``params``, ``bse``, ``pvalues``, ``conf_int()``, ``cov_params()``, ``summary()`` and
    ``table``, as ``Pooled`` does.

    Attributes
    ----------
    resamples, m
        The number of bootstrap samples used, and of imputations of each.
    seed
        The seed, given or made, that repeats the result.
    """

    resamples: int
    m: int
    seed: int
    _fit: Estimate
    _estimates: Floats
    _units: str
    _remarks: tuple[str, ...]
    _title = "Bootstrap, then Impute"

    @cached_property
    def _moments(self) -> _Moments:
        estimates = scales.named(self._fit.scale).align(self._estimates)
        return analysis_of_variance(estimates.reshape(self.resamples, self.m, -1))

    def _parts(self) -> Parts:
        return Parts(self._fit, self._moments, self._moments.covariance)

    def _heading(self) -> dict[str, str]:
        counts = {"Resamples": str(self.resamples), "Imputations of each": str(self.m)}
        return {**counts, "Resampled": self._units, "Seed": str(self.seed)}

    @property
    def notes(self) -> tuple[str, ...]:
        """What the summary says below the table."""
        notes = list(self._remarks)
        if self._moments.unresolved.any():
            notes.append(
                f"{listing(self._fit.params.index[self._moments.unresolved])} varies more between "
                "imputations than between resamples, so it has no standard error. Raise "
                "resamples or m."
            )
        return tuple(notes)


def bootstrap(
    resampler: Resampler,
    impute: Imputing,
    formula: Any,
    model: Any,
    options: Mapping[str, Any],
    *,
    resamples: int,
    seed: int,
    workers: Workers,
    on_failure: str,
) -> Bootstrapped:
    """Impute each bootstrap sample with ``impute(sample, seed)``, and fit to each imputation."""
    record = impute(resampler.data, seed)
    if record.single:
        raise FitError(SINGLE)
    if callable(formula):
        formula = partial(_without_variance, formula)
    _refuse_arrays(options)
    analysis = analysis_of(record, formula, model, options)
    imputed = partial(_imputed, resampler, impute, analysis, seed)
    if isinstance(analysis, Formula):
        analysis.rows(0)
        # Only a spline or the like reads these, at the price of imputing each sample twice.
        analysis.share_basis(lambda: _those_that_impute(imputed, resamples))
    outcomes = dispatch(partial(_fit_sample, imputed), range(resamples), workers)
    errors = {n: each for n, each in enumerate(outcomes) if isinstance(each, Exception)}
    fitted = {n: each for n, each in enumerate(outcomes) if not isinstance(each, Exception)}
    report_failures(errors, resamples, on_failure if len(fitted) > 1 else "raise", "resample")

    problems = {
        n: dict.fromkeys(p for fit in fits for p in fit.details.problems)
        for n, fits in fitted.items()
    }
    problems |= {
        n: {f"the fit failed and is left out ({reason(e)})": None} for n, e in errors.items()
    }
    first = next(iter(fitted.values()))[0]
    matched = aligned([(n, fit) for n, fits in fitted.items() for fit in fits], "resample")
    estimates = np.array([fit.params.to_numpy() for fit in matched])
    remarks = tuple(by_message(problems, resamples, "resample"))
    first = replace(first, nobs=len(resampler.data))
    result = Bootstrapped(len(fitted), record.m, seed, first, estimates, str(resampler), remarks)
    if result.notes:
        warn(" ".join(result.notes), FitWarning)
    return result


def _refuse_arrays(options: Mapping[str, Any]) -> None:
    for key, value in {**options, **(options.get("cov_kwds") or {})}.items():
        if key in (*rows.BY_ROW, "subset") and np.ndim(value):
            raise OptionError(
                f"{key} would not follow the resampled rows. Make it a column, and name that."
            )


def _without_variance(function: Callable[..., Any], frame: pd.DataFrame, **options: Any) -> Any:
    """Let a function return bare numbers, since their variance is not needed."""
    result = function(frame, **options)
    if isinstance(result, Mapping | pd.Series):
        return Estimate(result, np.zeros(len(result)))
    if isinstance(result, np.ndarray | list) or np.isscalar(result):
        return Estimate(result, np.zeros(np.size(result)))
    return result


def _imputed(
    resampler: Resampler, impute: Imputing, analysis: Any, seed: int, number: int
) -> Formula | Function:
    rng = np.random.default_rng([seed, number])
    # The imputation of the data themselves has already given any warning about them.
    with warnings.catch_warnings(action="ignore"):
        return analysis.on(impute(resampler.draw(rng), int(rng.integers(2**63))))


def _those_that_impute(imputed: Callable[[int], Any], resamples: int) -> Any:
    for number in range(resamples):
        try:
            yield imputed(number)
        except MipyError:
            continue  # It fails again when fitted, and is named then.


def _fit_sample(imputed: Callable[[int], Any], number: int) -> list[Estimate] | Exception:
    try:
        analysis = imputed(number)
    except MipyError as error:
        return error
    fits = []
    for imputation in range(analysis.record.m):
        fit = attempt(analysis.estimate, imputation)
        if isinstance(fit, Exception):
            return fit
        fits.append(fit)
    return fits

"""Fits side by side: against a nested model, and against the complete cases."""

from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.analysis import joint, likelihood, scales
from mipy.analysis.analyses import Formula
from mipy.analysis.inference import tabulate
from mipy.analysis.models import is_a
from mipy.analysis.pooled import Pooled
from mipy.analysis.running import attempt, reason
from mipy.errors import FitError, FitWarning, OptionError, check_choice, listing, warn
from mipy.table import Record
from mipy.table.formulas import terms

if TYPE_CHECKING:
    from mipy.analysis.fits import Fits


def compare(larger: "Fits", smaller: Any, test: str, df_complete: float | None) -> joint.JointTest:
    """Test that the parameters which only ``larger`` has are zero."""
    check_choice("test", test, ("D1", "D2", "D3"))
    if not isinstance(smaller, type(larger)):
        raise OptionError(
            f"compare takes the smaller model's fits or formula; got a {type(smaller).__name__}."
        )
    pooled, other = larger.pool(df_complete=df_complete), smaller.pool()
    same_numbers = list(larger._estimates) == list(smaller._estimates)
    if not same_numbers or not _same_draws(larger._analysis.record, smaller._analysis.record):
        raise FitError("The two models were fitted to different imputations. Fit both from one MI.")
    extra = _extra_parameters(pooled, other)
    if test != "D3":
        return pooled._test(np.eye(len(extra))[extra], 0, test)
    ratios = 2 * (_loglikes(larger) - _loglikes(smaller))
    return joint.d3(ratios[:, 0], ratios[:, 1], sum(extra))


def _same_draws(first: Record, second: Record) -> bool:
    """Whether the columns that both records have were imputed alike."""
    draws = [
        {r.data.columns[p]: pd.Series(c.values) for p, c in r.cells.items()}
        for r in (first, second)
    ]
    return all(draws[0][name].equals(draws[1][name]) for name in draws[0].keys() & draws[1].keys())


def _extra_parameters(larger: Pooled, smaller: Pooled) -> list[bool]:
    for what, describe in (
        ("class", lambda each: each._first._details.model),
        ("outcome", lambda each: each._first._details.outcome),
        ("rows", lambda each: sorted({fit.nobs or 0 for fit in each._fits})),
        ("random effects", lambda each: list(each._first._details.variance_components)),
    ):
        if describe(larger) != describe(smaller):
            raise FitError(
                f"The models differ in their {what}: {describe(larger)} and {describe(smaller)}. "
                "Only coefficients can be compared; pass the smaller model as a formula."
            )
    ours, theirs = (
        {terms.identity(n): n for n in p._first.params.index} for p in (larger, smaller)
    )
    if odd := [name for key, name in theirs.items() if key not in ours]:
        raise FitError(
            f"The second model is not nested in the first, which lacks {listing(odd)}. Call "
            "larger.compare(smaller), with the shared terms written alike."
        )
    if len(ours) == len(theirs):
        raise FitError("The models have the same parameters. Leave a term out of the smaller one.")
    return [key not in theirs for key in ours]


def _loglikes(fits: "Fits") -> Floats:
    """m × 2 log-likelihoods: at each fit's own parameters, and at their mean."""
    analysis = fits._analysis
    if (
        isinstance(analysis, Formula)
        and is_a(analysis.model, "MixedLM")
        and analysis.options.get("reml", True)
    ):
        # Restricted likelihoods of different fixed effects cannot be compared.
        fits = fits._changed(reml=False)
    own = [fit._details.likelihood for fit in fits._estimates.values()]
    if any(each is None for each in own):
        raise FitError(
            "D3 needs statsmodels fits by maximum likelihood, without a robust covariance, "
            "quasi-likelihood or REML. Use test='D1'."
        )
    values = np.array(own)
    points = (
        (result.model, (each, values.mean(axis=0)))
        for result, each in zip(fits, values, strict=True)
    )
    return np.array(
        [[likelihood.loglike(model, point) for point in pair] for model, pair in points]
    )


def beside_complete_cases(fits: "Fits", alpha: float) -> pd.DataFrame:
    """Columns (pooled | complete_case) × (estimate, std_error, p_value, limits, nobs)."""
    pooled = fits.pool()
    single = attempt(fits._analysis.complete_cases().estimate, 0)
    if isinstance(single, Exception):
        raise FitError(f"The fit to the complete cases failed: {reason(single)}.") from single
    if single._details.problems:
        warn(f"In the complete cases: {'; '.join(single._details.problems)}.", FitWarning)
    df = np.full(len(single.params), single.df)
    moments = SimpleNamespace(estimate=single.params.to_numpy(), total=single.cov.diagonal(), df=df)
    alone = tabulate(moments, single.params.index, alpha, scales.named(single.scale), single.nobs)
    columns = ["estimate", "std_error", "p_value", "conf_low", "conf_high"]
    tables = {
        "pooled": pooled._table(alpha)[columns].assign(nobs=pooled.nobs),
        "complete_case": alone[columns].assign(nobs=single.nobs),
    }
    return pd.concat(tables, axis=1)

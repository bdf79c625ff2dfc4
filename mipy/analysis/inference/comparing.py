"""Fits side by side: against a nested model, and against the complete cases."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.analysis.estimates import scales
from mipy.analysis.families import adapter_of
from mipy.analysis.fitting.analyses import Formula
from mipy.analysis.fitting.run import Run
from mipy.analysis.fitting.running import attempt, reason
from mipy.analysis.inference import nesting
from mipy.analysis.pooling import joint
from mipy.analysis.pooling.coefficients import tabulate
from mipy.analysis.pooling.matching import stack_run
from mipy.analysis.pooling.stack import Stack
from mipy.errors import FitError, FitWarning, check_choice, listing, warn
from mipy.table import Record
from mipy.table.formulas import terms


def compare(larger: Run, smaller: Run, test: str, df_complete: float | None) -> joint.JointTest:
    """Test that the parameters which only ``larger`` has are zero."""
    check_choice("test", test, ("D1", "D2", "D3"))
    stack, other = stack_run(larger, df_complete), stack_run(smaller)
    same_numbers = list(larger.estimates) == list(smaller.estimates)
    if not same_numbers or not _same_draws(larger.analysis.record, smaller.analysis.record):
        raise FitError("The two models were fitted to different imputations. Fit both from one MI.")
    _check_alike(stack, other)
    held = _restrictions(larger, smaller, stack, other)
    if test != "D3":
        return stack.test(held, 0, test)
    ratios = 2 * (_loglikes(larger) - _loglikes(smaller))
    return joint.d3(ratios[:, 0], ratios[:, 1], len(held))


def _same_draws(first: Record, second: Record) -> bool:
    """Whether the columns that both records have were imputed alike."""
    draws = [
        {r.data.columns[p]: pd.Series(c.values) for p, c in r.cells.items()}
        for r in (first, second)
    ]
    return all(draws[0][name].equals(draws[1][name]) for name in draws[0].keys() & draws[1].keys())


def _check_alike(larger: Stack, smaller: Stack) -> None:
    for what, describe in (
        ("class", lambda each: each.details.model),
        ("outcome", lambda each: each.details.outcome),
        ("rows", lambda each: sorted({fit.nobs or 0 for fit in each.fits})),
        ("random effects", lambda each: list(each.details.variance_components)),
    ):
        if describe(larger) != describe(smaller):
            raise FitError(
                f"The models differ in their {what}: {describe(larger)} and {describe(smaller)}. "
                "Only coefficients can be compared; pass the smaller model as a formula."
            )


def _restrictions(larger: Run, smaller: Run, stack: Stack, other: Stack) -> Floats:
    """The combinations of the larger model's parameters that the smaller holds at zero."""
    ours, theirs = ({terms.identity(n): n for n in p.names} for p in (stack, other))
    held: Floats | None = np.eye(len(ours))[[key not in theirs for key in ours]]
    if odd := [name for key, name in theirs.items() if key not in ours]:
        held = nesting.restrictions(larger, smaller, stack)
    if held is None:
        raise FitError(
            f"The second model is not nested in the first, which lacks {listing(odd)} and cannot "
            "make it from its own terms. Call larger.compare(smaller)."
        )
    if not len(held):
        raise FitError("The models have the same parameters. Leave a term out of the smaller one.")
    return held


def _loglikes(fits: Run) -> Floats:
    """m × 2 log-likelihoods: at each fit's own parameters, and at their mean."""
    analysis = fits.analysis
    if (
        isinstance(analysis, Formula)
        and (wanted := analysis.adapter.comparable)
        and not all(
            name in analysis.options and analysis.options[name] == wanted[name] for name in wanted
        )
    ):
        fits = fits.changed(None, **wanted)
    own = [fit.details.likelihood for fit in fits.estimates.values()]
    if any(each is None for each in own):
        raise FitError(
            "D3 needs statsmodels fits by maximum likelihood, without a robust covariance, "
            "quasi-likelihood or REML. Use test='D1'."
        )
    values = np.array(own)
    models = (fits.result(position).model for position in range(len(values)))
    return np.array(
        [
            [adapter_of(model).loglike(model, point) for point in (each, values.mean(axis=0))]
            for model, each in zip(models, values, strict=True)
        ]
    )


def beside_complete_cases(fits: Run, alpha: float) -> pd.DataFrame:
    """Columns (pooled | complete_case) × (estimate, std_error, p_value, limits, nobs)."""
    stack = stack_run(fits)
    single = attempt(fits.analysis.complete_cases().estimate, 0)
    if isinstance(single, Exception):
        raise FitError(f"The fit to the complete cases failed: {reason(single)}.") from single
    if single.details.problems:
        warn(f"In the complete cases: {'; '.join(single.details.problems)}.", FitWarning)
    df = np.full(len(single.params), single.df)
    moments = SimpleNamespace(estimate=single.params.to_numpy(), total=single.cov.diagonal(), df=df)
    alone = tabulate(moments, single.params.index, alpha, scales.named(single.scale), single.nobs)
    columns = ["estimate", "std_error", "p_value", "conf_low", "conf_high"]
    tables = {
        "pooled": stack.table(alpha)[columns].assign(nobs=stack.nobs),
        "complete_case": alone[columns].assign(nobs=single.nobs),
    }
    return pd.concat(tables, axis=1)

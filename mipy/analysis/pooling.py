"""Checking that fits belong together, and pooling them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mipy.analysis.adapters import estimate_of
from mipy.analysis.estimate import Estimate, check_df
from mipy.analysis.pooled import Pooled
from mipy.analysis.running import by_message
from mipy.errors import FitError, FitWarning, OptionError, listing, warn
from mipy.table.formulas import terms


def pool(results: Iterable[Any], *, df_complete: float | None = None) -> Pooled:
    """Pool fitted results, one for each imputation, by Rubin's rules.

    Parameters
    ----------
    results
        ``Fits``, or any of: statsmodels results; objects with ``params`` and ``cov_params()``;
        :class:`Estimate` objects; (estimate, variance) pairs.
    df_complete
        The degrees of freedom that complete data would have. By default they come from the fits,
        and are infinite if those do not say.

    Examples
    --------
    >>> pooled = pool([(1.0, 0.5), (2.0, 0.5), (3.0, 0.5)])
    >>> pooled.table[["estimate", "std_error", "df"]].round(3)
               estimate  std_error     df
    statistic       2.0      1.354  3.781
    """
    from mipy.analysis.fits import Fits

    if isinstance(results, Fits):
        return results.pool(df_complete=df_complete)
    if not isinstance(results, Iterable) or isinstance(results, str | Mapping):
        raise OptionError(
            f"pool takes a list with a result for each imputation; got a {type(results).__name__}."
        )
    fits = {}
    for number, result in enumerate(results):
        try:
            fits[number] = estimate_of(result)
        except FitError as error:
            raise FitError(f"In imputation {number}: {error}") from error
    remarks = by_message({n: fit._details.problems for n, fit in fits.items()}, len(fits))
    if remarks:
        warn(" ".join(remarks), FitWarning)
    return pool_estimates(fits, df_complete, remarks)


def pool_estimates(
    fits: Mapping[int, Estimate], df_complete: float | None, remarks: Iterable[str]
) -> Pooled:
    """Pool estimates that are keyed by their imputation."""
    if len(fits) < 2:
        raise FitError(f"Pooling needs at least 2 fits; got {len(fits)}. Impute with m=20 or so.")
    matched = aligned(list(fits.items()))
    if df_complete is None:
        df_complete = min(fit.df for fit in matched)
    check_df("df_complete", df_complete)
    if len({fit.nobs for fit in matched}) > 1:
        remarks = [*remarks, "The number of rows differs between fits; the smallest df is used."]
    return Pooled(matched, float(df_complete), tuple(remarks))


def aligned(fits: Sequence[tuple[int, Estimate]], unit: str = "imputation") -> tuple[Estimate, ...]:
    """Numbered fits with their parameters in one order, if they are all of one model."""
    start, first = fits[0]
    names, matched = first.params.index, []
    wanted = [terms.identity(name) for name in names]
    for number, fit in fits:
        for what, theirs, ours in (
            ("model", fit._details.model, first._details.model),
            ("outcome", fit._details.outcome, first._details.outcome),
            ("scale", fit.scale, first.scale),
        ):
            if theirs != ours:
                raise FitError(
                    f"The {what} is {ours} in {unit} {start} but {theirs} in {unit} {number}. "
                    "Fit one model to every data set."
                )
        if not fit.params.index.equals(names):
            own = {terms.identity(name): place for place, name in enumerate(fit.params.index)}
            if set(own) != set(wanted):
                odd = [
                    n
                    for n in (*names, *fit.params.index)
                    if (terms.identity(n) in own) != (terms.identity(n) in wanted)
                ]
                raise FitError(
                    f"{listing(odd)} is in only one of {unit}s {start} and {number}, as when a "
                    "level has no rows in one data set. Merge rare levels, or fix the formula."
                )
            order = [own[key] for key in wanted]
            params, cov = fit.params.iloc[order].set_axis(names), fit.cov[np.ix_(order, order)]
            fit = replace(fit, params=params, cov=cov)
        matched.append(fit)
    return tuple(matched)

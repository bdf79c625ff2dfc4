"""Checking that fits belong together, and stacking them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mipy.analysis.estimates.estimate import Estimate, check_df
from mipy.analysis.fitting.analyses import Formula
from mipy.analysis.fitting.run import Run
from mipy.analysis.fitting.running import by_message
from mipy.analysis.pooling.stack import Stack
from mipy.errors import FitError, listing
from mipy.table.formulas import terms

SINGLE = (
    "These data were filled once, deterministically, so the fills carry none of their own "
    "uncertainty and pooled intervals would be too narrow. Impute with a method that draws at "
    "random, such as 'chained', or with draw='proper'."
)


def stack_run(run: Run, df_complete: float | None = None) -> Stack:
    """The estimates of a run, ready for Rubin's rules."""
    analysis = run.analysis
    if analysis.record.single:
        raise FitError(SINGLE)
    remarks = [*run.omissions, *by_message(run.problems, analysis.record.m)]
    dropping = isinstance(analysis, Formula) and analysis.drop_missing
    if dropping and (absent := analysis.record.completed(0).isna().any(axis=1).sum()):
        remarks.append(f"{absent:,} rows with cells that were not imputed are left out.")
    if isinstance(analysis, Formula) and analysis.conditional:
        remarks.append(
            f"Only the rows in which {listing(analysis.conditional)} applies are fitted."
        )
    return stack(run.estimates, df_complete, remarks)


def stack(fits: Mapping[int, Estimate], df_complete: float | None, remarks: Iterable[str]) -> Stack:
    """Stack estimates that are keyed by their imputation."""
    if len(fits) < 2:
        raise FitError(f"Pooling needs at least 2 fits; got {len(fits)}. Impute with m=20 or so.")
    matched = aligned(list(fits.items()))
    if df_complete is None:
        df_complete = min(fit.df for fit in matched)
    check_df("df_complete", df_complete)
    if len({fit.nobs for fit in matched}) > 1:
        remarks = [*remarks, "The number of rows differs between fits; the smallest df is used."]
    return Stack(matched, float(df_complete), tuple(remarks))


def aligned(fits: Sequence[tuple[int, Estimate]], unit: str = "imputation") -> tuple[Estimate, ...]:
    """Numbered fits with their parameters in one order, if they are all of one model."""
    start, first = fits[0]
    names, matched = first.params.index, []
    wanted = [terms.identity(name) for name in names]
    for number, fit in fits:
        for what, theirs, ours in (
            ("model", fit.details.model, first.details.model),
            ("outcome", fit.details.outcome, first.details.outcome),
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

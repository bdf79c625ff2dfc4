"""The fits of one analysis to several runs on the same data, as one stack."""

from collections.abc import Sequence

from mipy.analysis.fitting.analyses import Formula
from mipy.analysis.fitting.run import Run
from mipy.analysis.pooling.matching import stack, stack_run
from mipy.analysis.pooling.stack import Stack
from mipy.errors import FitError
from mipy.table.formulas import terms
from mipy.table.formulas.evaluation import patsy_names
from mipy.table.transform.joining import check_joinable


def stack_runs(runs: Sequence[Run], df_complete: float | None) -> Stack:
    """Stack the estimates of all runs, if they are of one model and of independent draws."""
    stacks = [stack_run(run) for run in runs]
    if len({each.details.cov_type for each in stacks}) > 1:
        raise FitError("The runs were fitted with different covariances. Fit them alike.")
    for analysis in (run.analysis for run in runs[1:]):
        if isinstance(analysis, Formula):
            known = {**patsy_names(), **analysis.design.names}
            for function, _, _ in terms.calls(analysis.formula):
                if hasattr(known.get(function), "__patsy_stateful_transform__"):
                    raise FitError(
                        f"{function}() took its basis from each run on its own, so the "
                        "coefficients differ in meaning. Fit once, to mipy.MI.concat([a, b])."
                    )
    check_joinable([run.analysis.record for run in runs])
    fits = dict(enumerate(fit for each in stacks for fit in each.fits))
    return stack(fits, df_complete, dict.fromkeys(r for each in stacks for r in each.remarks))

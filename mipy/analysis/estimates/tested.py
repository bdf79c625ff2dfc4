"""Estimates that stand for a test, and are pooled as one."""

import math
from dataclasses import dataclass
from typing import Any

from mipy.analysis.estimates.estimate import Details, Estimate
from mipy.errors import FitError


@dataclass(frozen=True, eq=False)
class Tested(Details):
    """The details of contrasts that are all zero under a hypothesis.

    Attributes
    ----------
    hypothesis
        In words.
    bare_df
        Where only a chi-square statistic is known, its degrees of freedom. The one estimate is
        then the statistic's root.
    """

    hypothesis: str = ""
    bare_df: int | None = None


def from_outside(result: Any) -> Estimate | None:
    """The estimate in scipy's test of a contingency table; None for any other result."""
    name = type(result).__name__
    if name == "SurvfuncRight":
        raise FitError(
            "Each set's survival curve steps at its own times, so curves are pooled at fixed "
            "times. Use mi.kaplan_meier('time', 'event', by=..., times=...), with subset= for a "
            "subgroup."
        )
    if name != "Chi2ContingencyResult":
        return None
    if not result.dof:
        raise FitError("The table has one row or one column, so there is nothing to test.")
    details = Tested(
        f"chi-square test ({result.dof} df)",
        ratio=None,
        hypothesis="the table's rows and columns are independent",
        bare_df=int(result.dof),
    )
    nobs = round(float(result.expected_freq.sum()))
    return Estimate({"chi": math.sqrt(result.statistic)}, 1.0, nobs=nobs, details=details)

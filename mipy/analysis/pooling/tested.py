"""A test, pooled over the completed sets."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mipy.analysis.estimates.tested import Tested
from mipy.analysis.pooling import joint
from mipy.analysis.pooling.pooled import Pooled
from mipy.analysis.pooling.stack import Stack
from mipy.errors import OptionError, check_choice


@dataclass(frozen=True, eq=False, repr=False)
class PooledTest(Pooled):
    """What ``pool()`` gives for a chi-square, rank or log-rank test: one F test, and no estimate.

    ``table`` has one row, with statistic, df_num, df, p_value and riv.
    """

    _test: str = "D1"
    _title = "Pooled Test"

    @cached_property
    def _found(self) -> joint.JointTest:
        stack, details = self._stack, self._stack.details
        if isinstance(details, Tested) and details.bare_df:
            return joint.d2_of_statistics(stack.estimates[:, 0] ** 2, details.bare_df)
        found = stack.test(np.eye(len(stack.names)), 0, self._test)
        if found.df_num == 1 and self._test == "D1":
            # One contrast has Barnard and Rubin's degrees of freedom, as a coefficient does.
            return joint.JointTest("D1", found.statistic, 1, float(stack.moments.df[0]), found.riv)
        return found

    @property
    def statistic(self) -> float:
        """F. With nothing imputed, it is the usual chi-square over ``df_num``."""
        return self._found.statistic

    @property
    def df_num(self) -> int:
        """The number of contrasts that are tested."""
        return self._found.df_num

    @property
    def df_denom(self) -> float:
        """The denominator's degrees of freedom."""
        return self._found.df_denom

    @property
    def p_value(self) -> float:
        """The upper tail of F."""
        return self._found.p_value

    def _table(self, alpha: float) -> pd.DataFrame:
        found = self._found
        row = {"statistic": found.statistic, "df_num": found.df_num, "df": found.df_denom}
        row |= {"p_value": found.p_value, "riv": found.riv}
        blank = dict.fromkeys(["estimate", "std_error", "conf_low", "conf_high"], np.nan)
        return pd.DataFrame(row | blank, [found.test])

    @property
    def notes(self) -> tuple[str, ...]:
        """What the summary says below the table."""
        hypothesis = getattr(self._stack.details, "hypothesis", "")
        return (f"The hypothesis is that {hypothesis}.", *super().notes)


def pooled(
    stack: Stack, test: str | None = None, means: Callable[[Hashable], Any] | None = None
) -> Pooled:
    """The result that suits the fits: a test's, or the estimates'."""
    if not isinstance(stack.details, Tested):
        if test is not None:
            raise OptionError(
                "test= is for a chi-square, rank or log-rank test. To test a model's "
                "coefficients, use anova(), compare() or pool().wald_test()."
            )
        return Pooled(stack, means)
    check_choice("test", test, (None, "D2") if stack.details.bare_df else (None, "D1", "D2"))
    return PooledTest(stack, _test=test or "D1")

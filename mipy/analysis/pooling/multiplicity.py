"""Allowing for the number of pairs among several means."""

import math

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.analysis.pooling.coefficients import critical_value
from mipy.errors import check_choice

_NODES = 5


def adjusted(table: pd.DataFrame, means: int, method: str, alpha: float) -> pd.DataFrame:
    """The table of all pairs among ``means``, with adjusted p-values and limits."""
    check_choice("adjust", method, ("tukey", "holm", "bonferroni", "none"))
    if method == "none" or len(table) == 1:
        return table
    df, p = table["df"].to_numpy(), table["p_value"].to_numpy()
    bonferroni = np.minimum(p * len(table), 1)
    if method == "tukey":
        from scipy.stats import studentized_range

        reach = math.sqrt(2) * table["statistic"].abs().to_numpy()
        # Far in the tail the integral is rounding noise, and these two bounds are what is known.
        p = np.clip(studentized_range.sf(reach, means, df), p, bonferroni)
        critical = _tukey_critical(means, df, alpha)
    else:
        from statsmodels.stats.multitest import multipletests

        p = multipletests(p, method="holm")[1] if method == "holm" else bonferroni
        critical = critical_value(df, alpha / len(table))
    half = critical * table["std_error"]
    return table.assign(
        p_value=p, conf_low=table["estimate"] - half, conf_high=table["estimate"] + half
    )


def _tukey_critical(means: int, df: Floats, alpha: float) -> Floats:
    """Each costs a root of a double integral, but their ratio to t is nearly linear in 1 / df."""
    from scipy.interpolate import barycentric_interpolate
    from scipy.optimize import newton
    from scipy.stats import studentized_range

    inverse = 1 / np.minimum(df, 1e5 - 1)
    nodes = np.unique(inverse)
    if len(nodes) > _NODES:
        nodes = np.unique(np.linspace(nodes[0], nodes[-1], _NODES).round(9))

    def excess(critical: float, node: float) -> float:
        return math.log(studentized_range.sf(math.sqrt(2) * critical, means, 1 / node) / alpha)

    # Bonferroni's value is close, which spares most of the search that scipy's own ppf makes.
    near = critical_value(1 / nodes, alpha / math.comb(means, 2))
    exact = np.array(
        [
            newton(excess, start, x1=0.97 * start, args=(node,), tol=1e-4)
            for start, node in zip(near.tolist(), nodes.tolist(), strict=True)
        ]
    )
    ratios = exact / critical_value(1 / nodes, alpha)
    return barycentric_interpolate(nodes, ratios, inverse) * critical_value(df, alpha)

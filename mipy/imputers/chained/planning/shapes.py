"""Each covariate's distribution under ``analysis=``, whose likelihood cannot mend a wrong one."""

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.imputers.column.loglinear import log_likelihood
from mipy.imputers.rows import Target
from mipy.table import NUMERIC_KINDS

#: Whole numbers with no more different values than this are a scale, and are drawn among them.
_FEW_VALUES = 10
#: So large a share of exact zeros needs a model of its own.
_MANY_ZEROS = 0.05
#: By how much a skewed model's log-likelihood must pass the normal one's.
_MARGIN = 2.0


def method_for(target: Target, observed: Floats, rng: Generator) -> str | None:
    """The method that suits a completed column, or None where its kind's default does.

    The numbers decide, so that storing them as integers or as floats makes no difference.
    """
    column = target.column
    if column.kind == "circular":
        from mipy.imputers.directions.general_projected_normal import needs_covariance

        return "general_projected_normal" if needs_covariance(target) else None
    if column.kind not in NUMERIC_KINDS:
        return None
    distinct, whole = np.unique(observed), bool((observed == np.rint(observed)).all())
    lower, upper = column.lower, column.upper
    inside = np.all(lower <= distinct[0]) and np.all(upper >= distinct[-1])
    if whole and inside and len(distinct) <= min(_FEW_VALUES, len(observed) / 4):
        return "polr"
    if min(distinct[0], target.values.min()) < 0:
        return "norm"
    if not whole and np.mean(observed == 0) >= _MANY_ZEROS:
        return "gamma"
    keep = (target.values > 0) | whole
    matrix, values = target.rows.matrix[keep], target.values[keep]
    variance = np.var(values - matrix @ np.linalg.lstsq(matrix, values)[0]) + 1e-300
    normal = -len(values) * (np.log(2 * np.pi * variance) + 1) / 2
    if log_likelihood(target, whole, rng) > normal + _MARGIN:
        return "negative_binomial" if whole else "gamma"
    return "norm"

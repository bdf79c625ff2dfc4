"""Each covariate's distribution under ``analysis=``, whose likelihood cannot mend a wrong one."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from mipy._types import Floats
from mipy.imputers.rows import Target, cluster_means
from mipy.table import NUMERIC_KINDS

#: Whole numbers with no more different values than this are a scale, and are drawn among them.
_FEW_VALUES = 10
#: So large a share of exact zeros needs a model of its own.
_MANY_ZEROS = 0.05
#: By how much another model's log-likelihood must pass the normal one's, besides 1 for each knot.
_MARGIN = 2.0
#: With this share of the variance between clusters, their effects matter more than the shape.
_CLUSTERED = 0.1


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
    if _share_between(target) > _CLUSTERED:
        return "norm"
    signed = min(distinct[0], target.values.min()) < 0
    if not signed and not whole and np.mean(observed == 0) >= _MANY_ZEROS:
        return "gamma"
    return _likeliest(target, whole, signed, rng)


def _likeliest(target: Target, whole: bool, signed: bool, rng: Generator) -> str:
    """The model of a number with the highest log-likelihood, less a margin for not being normal."""
    from mipy.imputers.column import loglinear, transformed

    if not signed and not whole:
        # A few exact zeros have no density under the Gamma model.
        keep = target.values > 0
        rows = replace(target.rows, positions=target.rows.positions[keep])
        target = Target.of(rows, target.values[keep], 0, 1)
    matrix, values = target.rows.matrix, target.values
    variance = np.var(values - matrix @ np.linalg.lstsq(matrix, values)[0]) + 1e-300
    scores = {"norm": -len(values) * (np.log(2 * np.pi * variance) + 1) / 2}
    if not signed:
        name = "negative_binomial" if whole else "gamma"
        scores[name] = loglinear.log_likelihood(target, whole, rng) - _MARGIN
    value, knots = transformed.log_likelihood(target, whole, rng)
    scores["transformed_norm"] = value - _MARGIN - knots
    return max(scores, key=scores.__getitem__)


def _share_between(target: Target) -> float:
    """The intraclass correlation, by analysis of variance; 0 for a column of the clusters' own."""
    if target.rows.clusters is None:
        return 0.0
    codes, values = target.rows.clusters, target.values
    within = values - cluster_means(values[:, None], codes)[codes, 0]
    variance = within @ within / max(len(values) - codes.max() - 1, 1) / values.var(ddof=1)
    return 1 - variance if variance > 1e-12 else 0.0

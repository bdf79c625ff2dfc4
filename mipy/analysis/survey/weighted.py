"""A formula fitted to a sample with weights, strata or clusters."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Bools
from mipy.analysis.design import rows
from mipy.analysis.estimates.estimate import Estimate
from mipy.analysis.fitting.analyses import Formula
from mipy.analysis.survey import equations
from mipy.analysis.survey.sample import COV_TYPE, Drawn, Sample
from mipy.errors import FitError, OptionError, listing
from mipy.table import Record

_OTHER_VARIANCES = ("weights", "freq_weights", "var_weights", "cov_type", "groups", "scale")


@dataclass(frozen=True, eq=False)
class Weighted(Formula):
    """A formula whose estimates are weighted, and whose covariance is the design's.

    Attributes
    ----------
    sampled
        The record of the sample's own columns.
    """

    sample: Sample = field(kw_only=True)
    sampled: Record = field(kw_only=True)

    @classmethod
    def around(cls, plain: Formula, sample: Sample, record: Record) -> "Weighted":
        """The weighted form of an analysis of ``record``."""
        equations.check_model(plain.model)
        own = {each.name: getattr(plain, each.name) for each in fields(plain)}
        return cls(**own, sample=sample, sampled=rows.narrowed(record, sample.columns))

    def drawn(self, imputation: int, kept: Bools) -> Drawn:
        """The design of one set."""
        present = self.sampled.has(imputation)
        return self.sample.drawn(self.sampled.padded(imputation)[present], kept[present])

    def result(self, imputation: int) -> Estimate:
        """statsmodels has no result with a design's covariance, so this is the estimate."""
        return self.estimate(imputation)

    def estimate(self, imputation: int) -> Estimate:
        """What pooling needs of the weighted fit."""
        start, model = super().estimate(imputation), self.build(imputation)[0]
        drawn = self.drawn(imputation, self.rows(imputation)[1])
        params, terms = equations.solve(model, drawn.weights, start)
        if drawn.df < 1:
            raise FitError("The rows lie in one sampling unit of each stratum. Widen the subset.")
        problems, variance = start.details.problems, None
        if (df := drawn.df + 1 - len(params)) < 1:
            df = drawn.df
            problems += (
                f"the model has more parameters than the design's {df} degrees of freedom, which "
                "each coefficient is given; test only a few at once",
            )
        if start.details.residual_variance is not None:
            squares = (model.endog - model.exog @ params) ** 2
            variance = float(np.average(squares, weights=drawn.weights))
        details = replace(
            start.details,
            cov_type=COV_TYPE,
            r_squared=None,
            residual_variance=variance,
            likelihood=None,
            remedy="Pass sampling_clusters= with a column of long blocks of time",
            autocorrelation=start.details.autocorrelation if self.sample.clusters is None else None,
            problems=problems,
        )
        named = pd.Series(params, start.params.index)
        cov, df_complete = drawn.covariance(terms), min(df, start.df)
        return replace(start, params=named, cov=cov, df=df_complete, details=details)


def check_options(options: Mapping[str, Any]) -> None:
    """Refuse the options that would give other weights, or another covariance."""
    if clashes := [name for name in _OTHER_VARIANCES if options.get(name) is not None]:
        raise OptionError(
            f"A sampling design sets the weights and the covariance, so leave out "
            f"{listing(clashes)}. For clusters, pass sampling_clusters=."
        )

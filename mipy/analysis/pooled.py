"""Pooled results."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.analysis import derived, harmonics, joint, precision, rubin, serial
from mipy.analysis.estimate import Estimate
from mipy.analysis.inference import Inference, tabulate
from mipy.analysis.joint import JointTest
from mipy.errors import FitError, check_choice
from mipy.table.formulas import terms


@dataclass(frozen=True, eq=False, repr=False)
class Pooled(Inference):
    """Estimates pooled by Rubin's rules. Get one from ``fits.pool()`` or :func:`mipy.pool`.

    ``table`` has the columns estimate, std_error, statistic, df, p_value, conf_low, conf_high,
    riv, lambda and fmi.

    Attributes
    ----------
    df_complete
        The complete-data degrees of freedom that were used.
    """

    _fits: tuple[Estimate, ...]
    df_complete: float
    _remarks: tuple[str, ...] = ()
    _title = "Pooled Results (Rubin's rules)"

    @property
    def m(self) -> int:
        """The number of fits pooled."""
        return len(self._fits)

    @property
    def nobs(self) -> int | None:
        """The number of rows in each fit, or the fewest if they differ."""
        return min((fit.nobs for fit in self._fits if fit.nobs), default=None)

    @property
    def _first(self) -> Estimate:
        return self._fits[0]

    @cached_property
    def _estimates(self) -> Floats:
        return self._scale.align(np.array([fit.params.to_numpy() for fit in self._fits]))

    @cached_property
    def _covariances(self) -> Floats:
        return np.array([fit.cov for fit in self._fits])

    @cached_property
    def _moments(self) -> rubin.Combined:
        variances = self._covariances.diagonal(axis1=1, axis2=2)
        return rubin.combine(self._estimates, variances, self.df_complete)

    @property
    def _covariance(self) -> Floats:
        return rubin.total_covariance(self._estimates, self._covariances)

    def _combine(self, weights: Floats) -> rubin.Combined:
        return rubin.combine_linear(weights, self._estimates, self._covariances, self.df_complete)

    def _test(self, weights: Floats, values: Any, test: str) -> JointTest:
        check_choice("test", test, ("D1", "D2"))
        estimates = self._estimates @ weights.T - values
        covariances = weights @ self._covariances @ weights.T
        if test == "D2":
            return joint.d2(estimates, covariances)
        return joint.d1(estimates, covariances, self.df_complete)

    def t_test(self, contrasts: Any, *, alpha: float = 0.05) -> pd.DataFrame:
        """Estimate and test linear contrasts, each on its own.

        Parameters
        ----------
        contrasts
            As in statsmodels: text such as ``"a - b = 0, c = 1"``, a matrix with a column for each
            parameter, or a pair (matrix, values). The test is against the stated value.

        Returns
        -------
        A row for each contrast, with the columns of ``table``, on the scale of the pooling.
        """
        weights, values, labels = derived.restrictions(contrasts, self._first.params.index)
        combined = self._combine(weights)
        table = tabulate(derived.shifted(combined, -values), labels, alpha)
        for column in ("estimate", "conf_low", "conf_high"):
            table[column] += values
        return table

    def wald_test(self, contrasts: Any, *, test: str = "D1") -> JointTest:
        """Test linear contrasts, written as for :meth:`t_test`, jointly by "D1" or "D2"."""
        weights, values, _ = derived.restrictions(contrasts, self._first.params.index)
        return self._test(weights, values, test)

    def wald_test_terms(self, *, test: str = "D1") -> pd.DataFrame:
        """Test each term of the formula given the others. A cosine and its sine are one term."""
        names, known = self._first.params.index, self._first._details.terms
        if not known:
            raise FitError("These fits have no formula, and so no terms. Use wald_test.")
        found = {}
        for label, group in terms.grouped(known).items():
            columns = {column for term in group for column in known[term]}
            chosen = [terms.column_of(name) in columns for name in names]
            if not any(chosen):
                raise FitError(f"No parameter is named after the term {label}. Use wald_test.")
            found[label] = self._test(np.eye(len(names))[chosen], 0, test)
        fields = ["statistic", "df_num", "df_denom", "p_value", "riv"]
        cells = [[getattr(each, field) for field in fields] for each in found.values()]
        return pd.DataFrame(cells, pd.Index(list(found), name="term"), fields)

    def ratios(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """exp(coefficient) with limits: odds, hazard or rate ratios, as the first column says."""
        details = self._first._details
        if details.ratio is None or self._first.scale != "linear":
            raise FitError(
                f"exp(coefficient) is not a ratio in this model ({details.model}). It takes a "
                "logit or log link, or a Cox model; marginal_effects() serves the others."
            )
        table = self._table(alpha).drop(list(details.ancillary))
        with np.errstate(over="ignore"):
            ratios = np.exp(table[["estimate", "conf_low", "conf_high"]])
        return ratios.rename(columns={"estimate": details.ratio}).assign(p_value=table["p_value"])

    def harmonics(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """Each pair a·cos(kx) + b·sin(kx) as a wave, amplitude·cos(k(x − peak)), with limits.

        ``peak`` is in the column's own unit, and recurs every ``period``. Its limits lie either
        side of it, and span the whole period when the data cannot place it. ``p_value`` is D1's
        for a = b = 0.
        """
        return harmonics.table(self, alpha)

    def r_squared(self, *, adjusted: bool = False, alpha: float = 0.05) -> pd.Series:
        """R² of a least-squares model with its limits and fmi, pooled on Fisher's z of R."""
        return derived.r_squared(self._fits, adjusted, alpha)

    def thresholds(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """An ordered model's cut points. ``table`` holds all but the first as log increments."""
        return derived.thresholds(self, alpha)

    @property
    def variance_components(self) -> pd.Series:
        """A mixed model's variances and covariances, averaged; empty for any other model."""
        found = pd.DataFrame([fit._details.variance_components for fit in self._fits], dtype=float)
        return found.mean()

    def monte_carlo_errors(self) -> pd.DataFrame:
        """How much each figure of ``table`` would vary between runs with this m and new seeds."""
        return precision.monte_carlo_errors(self)

    def imputations_needed(self, *, cv: float = 0.05) -> int:
        """The m at which every standard error would vary between runs by the fraction ``cv``."""
        return precision.imputations_needed(self._moments, cv)

    def _heading(self) -> dict[str, str]:
        sizes = sorted({fit.nobs for fit in self._fits if fit.nobs})
        heading = {
            **self._about_model(),
            "No. Observations": " to ".join(f"{size:,}" for size in sizes[:1] + sizes[1:][-1:]),
            "Imputations": str(self.m),
            "Complete-data df": "infinite"
            if math.isinf(self.df_complete)
            else f"{self.df_complete:,.10g}",
            "Covariance Type": self._first._details.cov_type,
        }
        if derived.has_r_squared(self._fits):
            heading["R-squared"] = f"{self.r_squared()['estimate']:.3f}"
        components: Mapping[Hashable, float] = self.variance_components
        return heading | {str(name): f"{value:.5g}" for name, value in components.items()}

    @property
    def notes(self) -> tuple[str, ...]:
        """What the summary says below the table."""
        notes, details = list(self._remarks), self._first._details
        found = [c for fit in self._fits if (c := fit._details.autocorrelation) is not None]
        if found and np.mean(found) >= serial.STRONG:
            notes.append(
                "The rows are a time series and the residuals are autocorrelated "
                f"({np.mean(found):.2f} at lag 1), so these standard errors are likely to be too "
                f"small. {details.remedy}."
            )
        if self._scale.note:
            notes.append(self._scale.note)
        if details.thresholds > 1:
            notes.append("Thresholds after the first are log increments; see thresholds().")
        if (needed := self.imputations_needed(cv=0.1)) > self.m:
            notes.append(
                f"With m={self.m}, a standard error may move by over 10% with another seed. "
                f"m={needed} holds that to 10%, and m={self.imputations_needed()} to 5%."
            )
        return tuple(notes)

"""Pooled results."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mipy._types import Test
from mipy.analysis.estimates import serial
from mipy.analysis.pooling import derived, harmonics, precision
from mipy.analysis.pooling.coefficients import Inference, Parts, tabulate
from mipy.analysis.pooling.joint import JointTest
from mipy.analysis.pooling.stack import Stack
from mipy.errors import FitError, FitWarning, listing, warn


@dataclass(frozen=True, eq=False, repr=False)
class Pooled(Inference):
    """Estimates pooled by Rubin's rules. Get one from ``fits.pool()`` or [`mipy.pool`][].

    ``table`` has the columns estimate, std_error, statistic, df, p_value, conf_low, conf_high,
    riv, lambda and fmi.
    """

    _stack: Stack
    _means: Callable[[Hashable], Any] | None = None
    _title = "Pooled Results (Rubin's rules)"

    def __getstate__(self) -> dict[str, Any]:
        # A pickled result stays small, and leaves the data and the user's functions behind.
        return {**vars(self), "_means": None}

    @property
    def m(self) -> int:
        """The number of fits pooled."""
        return len(self._stack.fits)

    @property
    def nobs(self) -> int | None:
        """The number of rows in each fit, or the fewest if they differ."""
        return self._stack.nobs

    @property
    def df_complete(self) -> float:
        """The complete-data degrees of freedom that were used."""
        return self._stack.df_complete

    def _parts(self) -> Parts:
        return Parts(self._stack.fits[0], self._stack.moments, self._stack.covariance)

    def t_test(self, contrasts: Any, *, alpha: float = 0.05) -> pd.DataFrame:
        """Estimate and test linear contrasts, each on its own.

        Parameters
        ----------
        contrasts
            As in statsmodels: text such as ``"a - b = 0, c = 1"``, a matrix with a column for each
            parameter, or a pair (matrix, values). The test is against the stated value.
        alpha
            One minus the level of the intervals.

        Returns
        -------
        DataFrame
            A row for each contrast, with the columns of ``table``, on the scale of the pooling.

        Raises
        ------
        OptionError
            If the contrasts cannot be read, or ``alpha`` is outside (0, 1).
        """
        weights, values, labels = derived.restrictions(contrasts, self._stack.names)
        combined = self._stack.combine(weights)
        table = tabulate(derived.shifted(combined, -values), labels, alpha)
        for column in ("estimate", "conf_low", "conf_high"):
            table[column] += values
        return table

    def wald_test(self, contrasts: Any, *, test: Test = "D1") -> JointTest:
        """Test linear contrasts jointly.

        Parameters
        ----------
        contrasts
            As in [`mipy.Pooled.t_test`][].
        test
            "D1", the pooled Wald test; or "D2", from the m Wald statistics.

        Returns
        -------
        JointTest
            The F test that all of them hold.

        Raises
        ------
        FitError
            If their covariance is singular, as when one repeats the others.
        OptionError
            If the contrasts cannot be read, or ``test`` is unknown.
        """
        weights, values, _ = derived.restrictions(contrasts, self._stack.names)
        return self._stack.test(weights, values, test)

    def wald_test_terms(self, *, test: Test = "D1") -> pd.DataFrame:
        """Test each term's coefficients as they are coded. For ANOVA, see ``Fits.anova``.

        Parameters
        ----------
        test
            "D1", the pooled Wald test; or "D2", from the m Wald statistics.

        Returns
        -------
        DataFrame
            A row for each term, with statistic (F), df_num, df_denom, p_value and riv.

        Raises
        ------
        FitError
            For fits without a formula, or a term whose covariance is singular.
        """
        if conditional := derived.at_reference_level(self._stack.details.terms):
            warn(
                f"With an interaction, the row of {listing(conditional)} tests the effect at the "
                "other factor's reference level only. For main effects, use fits.anova(type=2).",
                FitWarning,
            )
        return derived.term_tests(self._stack, test)

    def t_test_pairwise(
        self, variable: Hashable, method: str = "tukey", alpha: float = 0.05
    ) -> pd.DataFrame:
        """Compare a factor's levels in pairs, as ``fits.marginal_means(variable).pairwise()``.

        Parameters
        ----------
        variable
            A variable of the formula.
        method
            The adjustment: "tukey", "holm", "bonferroni" or "none".
        alpha
            One minus the level of the limits.

        Returns
        -------
        DataFrame
            A row for each pair.

        Raises
        ------
        FitError
            If the result did not come from one ``Fits``, and so has no model.
        OptionError
            For an unknown variable or ``method``.
        """
        if self._means is None:
            raise FitError(
                "This result no longer has its model. Use "
                f"mi.fit(formula).marginal_means({variable!r}).pairwise()."
            )
        return self._means(variable).pairwise(method, alpha=alpha)

    def ratios(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """exp(coefficient) with limits: odds, hazard or rate ratios, as the first column says.

        Parameters
        ----------
        alpha
            One minus the level of the intervals.

        Returns
        -------
        DataFrame
            A row for each coefficient: the ratio, conf_low, conf_high and p_value.

        Raises
        ------
        FitError
            Unless the model has a logit or log link, or is a Cox model.
        """
        details = self._stack.details
        if details.ratio is None or self._stack.fits[0].scale != "linear":
            raise FitError(
                f"exp(coefficient) is not a ratio in this model ({details.model}). It takes a "
                "logit or log link, or a Cox model; marginal_effects() serves the others."
            )
        table = self._stack.table(alpha).drop(list(details.ancillary))
        with np.errstate(over="ignore"):
            ratios = np.exp(table[["estimate", "conf_low", "conf_high"]])
        return ratios.rename(columns={"estimate": details.ratio}).assign(p_value=table["p_value"])

    def harmonics(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """Each pair a·cos(kx) + b·sin(kx) as a wave, amplitude·cos(k(x − peak)), with limits.

        ``peak`` is in the column's own unit, and recurs every ``period``. Its limits lie either
        side of it, and span the whole period when the data cannot place it. ``p_value`` is D1's
        for a = b = 0.

        Parameters
        ----------
        alpha
            One minus the level of the intervals.

        Returns
        -------
        DataFrame
            A row for each pair: amplitude and peak, each with its ``_low`` and ``_high``; period;
            and p_value.

        Raises
        ------
        FitError
            If the model has no cosine with its sine.
        """
        return harmonics.table(self._stack, alpha)

    def r_squared(self, *, adjusted: bool = False, alpha: float = 0.05) -> pd.Series:
        """R² of a least-squares model with its limits and fmi, pooled on Fisher's z of R.

        Parameters
        ----------
        adjusted
            Pool the adjusted R² instead.
        alpha
            One minus the level of the intervals.

        Returns
        -------
        Series
            The entries estimate, conf_low, conf_high and fmi.

        Raises
        ------
        FitError
            Unless the fits are by OLS, WLS or GLS, of an outcome that varies.
        """
        return derived.r_squared(self._stack.fits, adjusted, alpha)

    def thresholds(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """An ordered model's cut points. ``table`` holds all but the first as log increments.

        Parameters
        ----------
        alpha
            One minus the level of the intervals.

        Returns
        -------
        DataFrame
            A row for each cut point, with its estimate, standard error and limits by the delta
            method.

        Raises
        ------
        FitError
            For any other model.
        """
        return derived.thresholds(self._stack, alpha)

    @property
    def variance_components(self) -> pd.Series:
        """A mixed model's variances and covariances, averaged; empty for any other model."""
        found = pd.DataFrame(
            [fit.details.variance_components for fit in self._stack.fits], dtype=float
        )
        return found.mean()

    def monte_carlo_errors(self) -> pd.DataFrame:
        """How much each figure of ``table`` would vary between runs with this m and new seeds.

        Returns
        -------
        DataFrame
            For each parameter, the jackknife standard errors of estimate, std_error, statistic,
            p_value, conf_low, conf_high and fmi.

        Raises
        ------
        FitError
            With fewer than 3 fits.
        """
        return precision.monte_carlo_errors(self._stack)

    def imputations_needed(self, *, cv: float = 0.05) -> int:
        """The m at which every standard error would vary between runs by the fraction ``cv``.

        Parameters
        ----------
        cv
            The coefficient of variation to allow in a standard error.

        Returns
        -------
        int
            By von Hippel's (2020) rule, 1 + ½ (λ / cv)² at the largest λ, rounded up; at least 2.

        Raises
        ------
        OptionError
            If ``cv`` is outside (0, 1).
        """
        return precision.imputations_needed(self._stack.moments, cv)

    def _heading(self) -> dict[str, str]:
        sizes = sorted({fit.nobs for fit in self._stack.fits if fit.nobs})
        heading = {
            "No. Observations": " to ".join(f"{size:,}" for size in sizes[:1] + sizes[1:][-1:]),
            "Imputations": str(self.m),
            "Complete-data df": "infinite"
            if math.isinf(self.df_complete)
            else f"{round(self.df_complete, 2):,.10g}",
            "Covariance Type": self._stack.details.cov_type,
        }
        if derived.has_r_squared(self._stack.fits):
            heading["R-squared"] = f"{self.r_squared()['estimate']:.3f}"
        components: Mapping[Hashable, float] = self.variance_components
        return heading | {str(name): f"{value:.5g}" for name, value in components.items()}

    @property
    def notes(self) -> tuple[str, ...]:
        """What the summary says below the table."""
        notes, details = list(self._stack.remarks), self._stack.details
        found = [c for fit in self._stack.fits if (c := fit.details.autocorrelation) is not None]
        if found and np.mean(found) >= serial.STRONG:
            notes.append(
                "The rows are a time series and the residuals are autocorrelated "
                f"({np.mean(found):.2f} at lag 1), so these standard errors are likely to be too "
                f"small. {details.remedy}."
            )
        if self._stack.scale.note:
            notes.append(self._stack.scale.note)
        if details.thresholds > 1:
            notes.append("Thresholds after the first are log increments; see thresholds().")
        if (needed := self.imputations_needed(cv=0.1)) > self.m:
            notes.append(
                f"With m={self.m}, a standard error may move by over 10% with another seed. "
                f"m={needed} holds that to 10%, and m={self.imputations_needed()} to 5%."
            )
        return tuple(notes)

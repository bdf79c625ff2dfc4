"""Quantities that follow from the pooled parameters: contrasts, R² and thresholds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mipy._types import Bools, Floats
from mipy.analysis.estimates.estimate import Estimate
from mipy.analysis.pooling import rubin
from mipy.analysis.pooling.coefficients import tabulate
from mipy.analysis.pooling.joint import JointTest
from mipy.analysis.pooling.stack import Stack
from mipy.errors import FitError, OptionError, check_share, listing
from mipy.table.formulas import terms


def restrictions(contrasts: Any, names: pd.Index) -> tuple[Floats, Floats, list[str]]:
    """The weights, the values under the hypothesis and a label for each linear contrast."""
    import patsy

    labels = [terms.label(name) for name in names]
    try:
        parsed = patsy.DesignInfo(labels).linear_constraint(contrasts)
    except (patsy.PatsyError, ValueError, TypeError, AssertionError) as error:
        raise OptionError(
            f"Cannot read the contrasts: {getattr(error, 'message', error)}. Write them like "
            f"'a - b = 0, c = 1' in the parameters {listing(labels)}, or give a matrix with "
            f"{len(labels)} columns."
        ) from error
    values = parsed.constants.ravel()
    texts = [_spelled(row, value, labels) for row, value in zip(parsed.coefs, values, strict=True)]
    return parsed.coefs, values, texts


def _spelled(weights: Floats, value: float, labels: list[str]) -> str:
    parts = [
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):g} * '}{label}"
        for weight, label in zip(weights, labels, strict=True)
        if weight
    ]
    return f"{' '.join(parts).removeprefix('+ ')} = {value + 0:g}"


def shifted(combined: rubin.Combined, amount: Any) -> rubin.Combined:
    """The same pooling of the estimates plus a constant."""
    return replace(combined, estimate=combined.estimate + amount)


def has_r_squared(fits: Sequence[Estimate]) -> bool:
    """Whether every fit has an R², and rows enough to give it a variance."""
    pairs = [fit.details.r_squared for fit in fits if (fit.nobs or 0) > 3]
    return len(pairs) == len(fits) and all(pair and np.isfinite(pair).all() for pair in pairs)


def r_squared(fits: Sequence[Estimate], adjusted: bool, alpha: float) -> pd.Series:
    """Harel's (2009) pooling: atanh √R² is about normal, with variance 1 / (n − 3)."""
    check_share("alpha", alpha)
    if not has_r_squared(fits):
        raise FitError("R² needs least-squares fits (OLS, WLS or GLS) of a varying outcome.")
    values = np.array([fit.details.r_squared for fit in fits])[:, [int(adjusted)]]
    sizes = np.array([[fit.nobs] for fit in fits])
    combined = rubin.combine(
        np.arctanh(np.sqrt(values.clip(0, 1 - 1e-15))), 1 / (sizes - 3), np.inf
    )
    half = ndtri(1 - alpha / 2) * np.sqrt(combined.total[0])
    figures = np.tanh(np.maximum(combined.estimate[0] + np.array([0, -half, half]), 0)) ** 2
    return pd.Series([*figures, combined.fmi[0]], ["estimate", "conf_low", "conf_high", "fmi"])


def thresholds(stack: Stack, alpha: float) -> pd.DataFrame:
    """The first threshold plus the running sum of exp(increments), with delta-method errors."""
    count, names = stack.details.thresholds, stack.names
    if not count:
        raise FitError("Only an ordered model has thresholds. Fit one with model='ordered'.")
    stored = stack.moments.estimate[-count:]
    steps = np.exp(stored[1:])
    slopes = np.zeros((count, len(names)))
    slopes[:, -count:] = np.tril(np.ones((count, count))) * [1, *steps]
    linearised = stack.combine(slopes)
    moments = SimpleNamespace(
        estimate=np.cumsum([stored[0], *steps]), total=linearised.total, df=linearised.df
    )
    return tabulate(moments, names[-count:], alpha).drop(columns=["statistic", "p_value"])


def term_parameters(stack: Stack) -> dict[str, Bools]:
    """Which parameters belong to each term. A cosine and its sine are one term."""
    known, found = stack.details.terms, {}
    if not known:
        raise FitError("These fits have no formula, and so no terms. Use wald_test.")
    for label, group in terms.grouped(known).items():
        columns = {column for term in group for column in known[term]}
        found[label] = np.array([terms.column_of(name) in columns for name in stack.names])
        if not found[label].any():
            raise FitError(f"No parameter is named after the term {label}. Use wald_test.")
    return found


def by_term(tests: Mapping[str, JointTest]) -> pd.DataFrame:
    """A row for each term's test."""
    fields = ["statistic", "df_num", "df_denom", "p_value", "riv"]
    cells = [[getattr(each, field) for field in fields] for each in tests.values()]
    return pd.DataFrame(cells, pd.Index(list(tests), name="term"), fields)


def term_tests(stack: Stack, test: str) -> pd.DataFrame:
    """A joint test of each term of the formula, given the others."""
    identity, chosen = np.eye(len(stack.names)), term_parameters(stack)
    return by_term({label: stack.test(identity[own], 0, test) for label, own in chosen.items()})


def at_reference_level(known: Mapping[str, list[str]]) -> list[str]:
    """The terms whose coefficients hold only at another factor's reference level."""
    found = []
    for term in known:
        own = terms.factors(term)
        higher = [
            column for other in known if own < terms.factors(other) for column in known[other]
        ]
        parts = (part for column in higher for part in terms.factors(column))
        if any("[T." in part and part.rpartition("[T.")[0] not in own for part in parts):
            found.append(term)
    return found

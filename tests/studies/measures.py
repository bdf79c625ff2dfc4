"""Estimates, Rubin's rules, bias and coverage, written out so that only an imputer is tried."""

import numpy as np
from scipy import stats


def least_squares(outcome, predictors, absorbed=0):
    """The slopes, their variances and degrees of freedom, of which ``absorbed`` are spent."""
    design = np.column_stack([np.ones(len(outcome)), predictors])
    inverse, df = np.linalg.inv(design.T @ design), len(outcome) - design.shape[1] - absorbed
    estimates = inverse @ (design.T @ outcome)
    variances = inverse.diagonal() * ((outcome - design @ estimates) ** 2).sum() / df
    return np.array([estimates, variances, np.full(len(estimates), df)])[:, 1:]


def mean(values):
    """The mean, its variance and its degrees of freedom."""
    return np.array([[values.mean()], [values.var(ddof=1) / len(values)], [len(values) - 1]])


def summary(fits, wholes, truth):
    """Each estimand's bias with its standard error, and the coverage of its 95% interval.

    ``fits`` is samples × imputations × 3 × estimands, and ``wholes`` the same analyses before any
    cell was hidden. Those are unbiased, so taking the bias from them only removes noise. It is in
    percent of the true value, or of 1 where ``truth`` has None for a value of 0.
    """
    estimates, variances, df = np.moveaxis(np.array(fits), 2, 0)
    m, df, pooled = estimates.shape[1], df[:, 0], estimates.mean(axis=1)
    between = (1 + 1 / m) * estimates.var(axis=1, ddof=1)
    total = variances.mean(axis=1) + between
    share = between / total
    df = 1 / (share**2 / (m - 1) + (df + 3) / ((df + 1) * df * (1 - share)))
    errors = pooled - [value or 0 for value in truth.values()]
    covered = np.abs(errors) <= stats.t.ppf(0.975, df) * np.sqrt(total)
    shifts = 100 * (pooled - np.array(wholes)[:, 0]) / [value or 1 for value in truth.values()]
    figures = zip(truth, shifts.mean(axis=0), stats.sem(shifts), covered.mean(axis=0), strict=True)
    return " | ".join(
        f"{name} {bias:+.1f}% ± {error:.1f}, {rate:.1%}" for name, bias, error, rate in figures
    )

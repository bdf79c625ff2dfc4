"""The amplitude and peak direction of a cosine and sine that share an argument."""

import ast
import math
from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from mipy._types import Floats
from mipy.analysis.pooling.coefficients import critical_value
from mipy.analysis.pooling.stack import Stack
from mipy.errors import FitError
from mipy.table.formulas import terms
from mipy.table.formulas.syntax import is_variable, names_in

_COLUMNS = [
    "amplitude",
    "amplitude_low",
    "amplitude_high",
    "peak",
    "peak_low",
    "peak_high",
    "period",
    "p_value",
]


def table(stack: Stack, alpha: float) -> pd.DataFrame:
    """A row for each pair among the parameters."""
    names = stack.names
    places = {_key(name, str(terms.column_of(name))): place for place, name in enumerate(names)}
    found = {}
    for place, name in enumerate(names):
        column = str(terms.column_of(name))
        for function, argument, partner in terms.sine_partners(column):
            if _key(name, partner) in places:
                pair = np.eye(len(names))[[place, places[_key(name, partner)]]]
                label = terms.label(name).replace(f"{function}({argument})", argument, 1)
                period = _period(function, argument, stack.details.periods)
                found[label] = _wave(stack, pair, period, alpha)
    if not found:
        raise FitError("The model has no cosine with its sine. Add terms like cos(x) + sin(x).")
    return pd.DataFrame.from_dict(found, orient="index", columns=_COLUMNS)


def _key(name: Hashable, column: str) -> Hashable:
    return name[:-1] if isinstance(name, tuple) else (), terms.factors(column)


def _period(function: str, argument: str, periods: Mapping[Hashable, float]) -> float:
    """The wave's period in x, for an argument x or k * x; for any other, in the whole argument."""
    tree = ast.parse(argument, mode="eval").body
    declared = [periods[name] for name in names_in(tree) if name in periods]
    period = declared[0] if declared and function == "cos" else math.tau
    if isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Mult):
        for order, angle in ((tree.left, tree.right), (tree.right, tree.left)):
            multiple = getattr(order, "value", None)
            if isinstance(multiple, int | float) and is_variable(angle):
                return period / multiple
    return period


def _wave(stack: Stack, pair: Floats, period: float, alpha: float) -> list[float]:
    """The pair is pooled first, where it is normal, and only then turned into polar form."""
    cosine, sine = pair @ stack.moments.estimate
    amplitude, phase = math.hypot(cosine, sine), math.atan2(sine, cosine)
    axes = (
        np.array([[math.cos(phase), math.sin(phase)], [-math.sin(phase), math.cos(phase)]]) @ pair
    )
    covariance = axes @ stack.covariance @ axes.T
    along, across = critical_value(stack.combine(axes).df, alpha)
    half = along * math.sqrt(covariance[0, 0])
    unit = period / math.tau
    peak = phase * unit % period % period
    low, high = _fieller(amplitude, across**2 * covariance)
    return [
        *(amplitude, max(0.0, amplitude - half), amplitude + half),
        *(peak, peak + low * unit, peak + high * unit),
        period,
        stack.test(pair, 0, "D1").p_value,
    ]


def _fieller(amplitude: float, spread: Floats) -> tuple[float, float]:
    """The turns δ from the peak at which the pair's component across δ is not significant.

    With S the covariance along and across the peak, times the squared critical value, these solve
    (A² − S₀₀) sin²δ + 2 S₀₁ sin δ cos δ − S₁₁ cos²δ = 0.
    """
    a, b, c = amplitude**2 - spread[0, 0], spread[0, 1], spread[1, 1]
    discriminant = b**2 + a * c
    if discriminant <= 0:
        return -math.pi, math.pi
    root = math.sqrt(discriminant)
    return -math.atan2(c, root - b), math.atan2(c, root + b)

"""What models fitted by EM share: the loop, several starts, and the choice of size by BIC.

Nothing here knows a model. Parameters are a tuple of arrays, and a model supplies ``step``, which
returns the objective at the parameters that it was given, and their EM update.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mipy._types import Floats, Ints
from mipy.errors import FitError, OptionError

Parameters: TypeAlias = tuple[Floats, ...]
Step: TypeAlias = Callable[[Parameters], tuple[float, Parameters]]

#: With ``components=None``, BIC looks at no more than this many.
MOST_COMPONENTS = 9


class Degenerate(FitError):
    """Raised by a model's step when a component has emptied or collapsed."""


@dataclass(frozen=True, eq=False)
class Run:
    """One run of EM. ``trace`` is the objective at each iteration, and ends at ``parameters``."""

    parameters: Parameters
    trace: Floats
    converged: bool

    @property
    def objective(self) -> float:
        """The last value of the objective."""
        return float(self.trace[-1])


def component_counts(components: Any) -> list[int] | None:
    """The sizes that ``components`` asks for, in ascending order; None leaves them open."""
    if components is None:
        return None
    several = isinstance(components, range | list | tuple | set | np.ndarray)
    counts = list(components) if several else [components]
    if not counts or any(
        isinstance(c, bool) or not isinstance(c, Integral) or c < 1 for c in counts
    ):
        raise OptionError(
            "components must be a whole number of at least 1, a range of them such as "
            f"range(1, 6), or None for BIC's choice; got {components!r}."
        )
    return sorted({int(count) for count in counts})


def run_em(
    step: Step,
    start: Parameters,
    *,
    max_iterations: int,
    tolerance: float,
    distance: Callable[[Parameters, Parameters], float] | None = None,
    admit: Callable[[Parameters], Parameters | None] | None = None,
) -> Run:
    """Iterate until one update gains less than ``tolerance``, or moves less by ``distance``.

    Given ``admit``, every second update is extrapolated (SQUAREM: Varadhan and Roland, 2008), and
    the leap is kept only if it raises the objective. ``admit`` returns the valid parameters
    nearest to a leap, or None.
    """
    current, earlier, reach = start, None, 4.0
    objective, update = step(current)
    trace = [objective]
    while True:
        if distance is not None and distance(current, update) < tolerance:
            return Run(current, np.array(trace), True)
        if len(trace) > max_iterations:
            return Run(current, np.array(trace), False)
        if admit is not None and earlier is not None:
            leap, length = _extrapolate(earlier, current, update, reach)
            earlier, landing = None, admit(leap) if length > 1.5 else None
            try:
                outcome = None if landing is None else step(landing)
            except Degenerate:
                outcome = None
            if landing is not None and outcome is not None and outcome[0] >= objective:
                current, (objective, update) = landing, outcome
                trace.append(objective)
                reach *= 2 if length == reach else 1
                continue
            reach = max(2.0, reach / 2) if length > 1.5 else reach
        else:
            earlier = current if len(trace) > 1 else None
        current = update
        objective, update = step(current)
        trace.append(objective)
        if distance is None and objective - trace[-2] < tolerance:
            return Run(current, np.array(trace), True)


def _extrapolate(
    first: Parameters, second: Parameters, third: Parameters, reach: float
) -> tuple[Parameters, float]:
    moves = [b - a for a, b in zip(first, second, strict=True)]
    bends = [c - b - move for b, c, move in zip(second, third, moves, strict=True)]
    moved, bent = (sum(float(np.vdot(part, part)) for part in parts) for parts in (moves, bends))
    length = min(math.sqrt(moved / bent), reach) if bent else reach
    parts = zip(first, moves, bends, strict=True)
    return tuple(a + 2 * length * move + length**2 * bend for a, move, bend in parts), length


def best_of_starts(
    run: Callable[[Parameters, int], Run],
    starts: Iterable[Parameters],
    max_iterations: int,
    trial: int = 15,
) -> Run | None:
    """Give each start ``trial`` iterations, and finish the best that does not degenerate.

    ``run(start, max_iterations)`` is the model's EM. None means that every start degenerated.
    """
    trials = []
    for start in starts:
        try:
            trials.append(run(start, min(trial, max_iterations)))
        except Degenerate:
            continue
    for begun in sorted(trials, key=lambda each: -each.objective):
        if begun.converged or max_iterations <= trial:
            return begun
        try:
            rest = run(begun.parameters, max_iterations - trial)
        except Degenerate:
            continue
        return replace(rest, trace=np.concatenate([begun.trace[:-1], rest.trace]))
    return None


def choose_by_bic(
    fit: Callable[[int], tuple[Run, float, int] | None], counts: Sequence[int] | None, rows: int
) -> tuple[Run, pd.DataFrame]:
    """Fit each size, and return the run with the lowest BIC = −2 L + ν log n, and the table.

    ``fit(count)`` returns a run, its log-likelihood L and its number of free parameters ν, or None
    if that size cannot be fitted. With ``counts=None``, sizes go up from 1 until two in a row have
    failed to lower BIC.
    """
    records, best, lowest, misses = {}, None, math.inf, 0
    for count in counts or range(1, MOST_COMPONENTS + 1):
        misses += 1
        records[count] = (math.nan, math.nan, math.nan, False)
        if (outcome := fit(count)) is not None:
            run, loglike, free = outcome
            bic = -2 * loglike + free * math.log(rows)
            records[count] = (loglike, free, bic, run.converged)
            if bic < lowest:
                best, lowest, misses = run, bic, 0
        if counts is None and misses == 2:
            break
    if best is None:
        raise FitError(
            f"With components={', '.join(map(str, records))}, every start ended with an empty or "
            f"singular component: {rows} rows do not support so many. Ask for fewer components, "
            "or for more starts."
        )
    table = pd.DataFrame(
        list(records.values()),
        index=pd.Index(list(records), name="components"),
        columns=["loglike", "parameters", "bic", "converged"],
    )
    return best, table


def kmeans_labels(points: Floats, count: int, rng: np.random.Generator, sweeps: int = 10) -> Ints:
    """Cluster rows by k-means from k-means++ seeds. Distances skip missing cells.

    The columns should be centred, and on comparable scales.
    """
    seen = (~np.isnan(points)).astype(float)
    filled = np.nan_to_num(points)
    lengths = (filled**2).sum(axis=1, keepdims=True)

    def distances(centres: Floats) -> Floats:
        return np.maximum(lengths - 2 * filled @ centres.T + seen @ (centres**2).T, 0)

    centres = filled[rng.integers(len(points), size=1)]
    while len(centres) < count:
        odds = distances(centres).min(axis=1) + 1e-12
        centres = np.vstack([centres, filled[rng.choice(len(points), p=odds / odds.sum())]])
    for _ in range(sweeps):
        members = np.eye(count)[distances(centres).argmin(axis=1)].T
        sizes = members @ seen
        centres = np.where(sizes > 0, members @ filled / np.maximum(sizes, 1), centres)
    return distances(centres).argmin(axis=1)

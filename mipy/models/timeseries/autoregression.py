"""The posterior of a vector autoregression, one equation at a time.

Each series is regressed on known inputs, on the past of all series and on the present of those
before it, over the slots in which it was observed. Coefficients fall into groups, and each group
has a normal prior whose variance is learnt.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.linalg.lapack import dpotrf, dtrtrs

from mipy._types import Bools, Floats, Ints
from mipy.models.timeseries.bridge import Process

#: Lags as (first, last): the series' mean over those lags is one predictor.
Spans = tuple[tuple[int, int], ...]

#: No innovation is smaller than this, on the latent scale, so exact copies can be factorised.
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Autoregression:
    """One draw of the parameters.

    Attributes
    ----------
    filters
        (p + 1) × innovations × series, scaled so that the innovations have variance 1.
    effects
        Inputs × innovations, on the same scale.
    start
        The precision of p successive slots about which nothing else is known.
    """

    filters: Floats
    effects: Floats
    start: Floats | None = None

    def on(self, inputs: Floats, weights: Floats) -> Process:
        """The process on a grid with these inputs and these precisions of its innovations."""
        return Process(self.filters, inputs @ self.effects, weights, self.start)


def design(latent: Floats, inputs: Floats, spans: Spans) -> Floats:
    """Slots × predictors: the inputs, each span's means, and the series themselves."""
    count, width = latent.shape
    matrix = np.zeros((count, inputs.shape[1] + (len(spans) + 1) * width))
    matrix[:, : inputs.shape[1]], matrix[:, -width:] = inputs, latent
    sums = None
    for number, (first, last) in enumerate(spans):
        part = matrix[last:, inputs.shape[1] + number * width :][:, :width]
        if first == last:
            part[:] = latent[:-last]
        else:
            sums = np.cumsum(np.vstack([np.zeros(width), latent]), axis=0) if sums is None else sums
            part[:] = (sums[last - first + 1 : -first] - sums[: -last - 1]) / (last - first + 1)
    return matrix


def cross_products(matrix: Floats, seen: Bools) -> list[Floats]:
    """For each series, the design's cross-products over the slots in which it was observed."""
    usable = seen.any(axis=1)
    rows = matrix[usable]
    whole, found = rows.T @ rows, dict[bytes, Floats]()
    for own in seen.T:
        if own.tobytes() not in found:
            few = own.sum() < usable.sum() / 2
            rows = matrix[own if few else usable & ~own]
            found[own.tobytes()] = rows.T @ rows if few else whole - rows.T @ rows
    return [found[own.tobytes()] for own in seen.T]


@dataclass(frozen=True, eq=False)
class _Equation:
    """One series' coefficients on the predictors ``used``: normal, about ``mean``.

    ``factor`` is the lower Cholesky factor of their precision, times the innovation's variance.
    """

    used: Ints
    mean: Floats
    factor: Floats
    variance: float
    count: int

    @classmethod
    def learn(
        cls,
        products: Floats,
        used: Ints,
        target: int,
        count: int,
        member: Ints,
        rates: Floats,
        rng: Generator,
    ) -> "_Equation":
        """Settle the groups' prior precisions, by a short Gibbs run.

        Coefficient i is in group ``member[i]``, whose precision has the prior χ²(1) / its rate.
        """
        gram, moment = products[used][:, used], products[used, target]
        sizes, diagonal = np.bincount(member, minlength=len(rates)), np.diag_indices(len(used))
        precisions = 2.0 * np.maximum(sizes, 1) * (1 + 10 * len(used) / count)
        variance = 0.1 if count > 5 * len(used) else 0.5
        for _ in range(3 if count > 20 * len(used) else 12):
            precisions[0] = 0.1
            system = gram.copy()
            system[diagonal] += variance * precisions[member] + 1e-10 * count
            factor = dpotrf(system, lower=1, overwrite_a=1)[0]
            half = dtrtrs(factor, moment, lower=1)[0]
            noise = np.sqrt(variance) * rng.standard_normal(len(used))
            drawn = dtrtrs(factor, half + noise, lower=1, trans=1)[0]
            squares = max(products[target, target] - drawn @ (2 * moment - gram @ drawn), 0) + 0.01
            variance = max(squares / rng.chisquare(count), _LEAST_VARIANCE)
            precisions = rng.chisquare(sizes + 1) / (
                np.bincount(member, drawn**2, len(rates)) + rates
            )
        mean = dtrtrs(factor, half, lower=1, trans=1)[0]
        return cls(used, mean, factor, max(squares / count, _LEAST_VARIANCE), count)

    def draw(self, rng: Generator) -> tuple[Floats, float]:
        """The coefficients, and the standard deviation of the innovation."""
        deviation = np.sqrt(self.variance * self.count / rng.chisquare(self.count))
        noise = dtrtrs(self.factor, rng.standard_normal(len(self.used)), lower=1, trans=1)[0]
        return self.mean + deviation * noise, deviation


@dataclass(frozen=True, eq=False)
class Posterior:
    """The posterior of all equations, given a completed record."""

    equations: tuple[_Equation, ...]
    inputs: int
    spans: Spans

    @classmethod
    def learn(
        cls,
        products: list[Floats],
        counts: Ints,
        groups: Ints,
        spans: Spans,
        rng: Generator,
        main: tuple[int, ...] = (),
    ) -> "Posterior":
        """``groups`` sorts the inputs, of which the first is the constant, by their prior.

        The ``main`` groups are spared most of the shrinkage, as are the present and the first lag.
        """
        width, inputs = len(products), len(groups)
        past, top = inputs + len(spans) * width, groups.max()
        # Fuller series come first: that needs the fewest filled-in predictors.
        ranks = np.argsort(np.argsort(-counts, kind="stable"))
        lag_groups = top + 3 + np.repeat(np.arange(len(spans)), width)
        # Shrinking these would weaken the very relations that users go on to estimate.
        spared = [top + 1, top + 2, top + 3, *(group for group in main if group <= top)]
        equations = []
        for series, (gram, count) in enumerate(zip(products, counts, strict=True)):
            used = np.r_[:past, past + np.flatnonzero(ranks < ranks[series])]
            member = np.r_[groups, lag_groups, np.full(width, top + 1)]
            member[inputs + series : past : width] = top + 2
            rates = np.full(lag_groups[-1] + 1, 0.01)
            rates[spared] = np.clip((count / (5 * len(used))) ** 2, 0.01, 1)
            equations.append(
                _Equation.learn(gram, used, past + series, count, member[used], rates, rng)
            )
        return cls(tuple(equations), inputs, spans)

    def adjusted(self, offsets: Floats, widening: float) -> "Posterior":
        """Move the constants by ``offsets`` standard innovations, and widen the posterior."""
        equations = []
        for equation, offset in zip(self.equations, offsets, strict=True):
            mean = equation.mean.copy()
            mean[0] += offset * np.sqrt(equation.variance)
            equations.append(replace(equation, mean=mean, factor=equation.factor / widening))
        return replace(self, equations=tuple(equations))

    def mean(self) -> Autoregression:
        """The parameters at the posterior's centre."""
        return self._assemble([(each.mean, np.sqrt(each.variance)) for each in self.equations])

    def draw(self, slots: int, rng: Generator) -> Autoregression:
        """Draw parameters under which the series forget their past within ``slots`` steps."""
        model = self._assemble([equation.draw(rng) for equation in self.equations])
        return replace(model, filters=stabilise(model.filters, slots))

    def _assemble(self, drawn: list[tuple[Floats, float]]) -> Autoregression:
        width = len(drawn)
        table = np.zeros((width, self.inputs + (len(self.spans) + 1) * width))
        for row, equation, (coefficients, _) in zip(table, self.equations, drawn, strict=True):
            row[equation.used] = coefficients
        *lagged, present = np.hsplit(table[:, self.inputs :], len(self.spans) + 1)
        filters = np.zeros((self.spans[-1][1] + 1, width, width))
        filters[0] = np.eye(width) - present
        for (first, last), block in zip(self.spans, lagged, strict=True):
            filters[first : last + 1] = -block / (last - first + 1)
        deviations = np.array([deviation for _, deviation in drawn])
        return Autoregression(filters / deviations[:, None], table[:, : self.inputs].T / deviations)


def stabilise(filters: Floats, slots: int) -> Floats:
    """Damp an explosive draw until it forgets its past within ``slots`` steps."""
    order, width = len(filters) - 1, filters.shape[1]
    companion = np.eye(order * width, k=-width)
    companion[:width] = -np.linalg.solve(filters[0], np.hstack(list(filters[1:])))
    # A power with a small norm proves stability, far sooner than the eigenvalues do.
    power = companion
    for _ in range(slots.bit_length() - 1):
        power = power @ power
        if (norm := np.linalg.norm(power)) < 0.3:
            return filters
        if norm > 1e6:
            break
    radius, most = np.abs(np.linalg.eigvals(companion)).max(), 1 - 1 / slots
    if radius <= most:
        return filters
    return filters * ((most / radius) ** np.arange(order + 1))[:, None, None]


def start_precision(latent: Floats, order: int) -> Floats:
    """The inverse of the second moments of ``order`` successive slots."""
    width = latent.shape[1]
    windows = np.lib.stride_tricks.sliding_window_view(latent.ravel(), order * width)[::width]
    windows = windows[:: 1 + len(windows) // 2000].copy()
    return np.linalg.inv((windows.T @ windows + np.eye(order * width)) / (len(windows) + 1))

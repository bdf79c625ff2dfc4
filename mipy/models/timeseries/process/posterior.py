"""The posterior of a vector autoregression, one equation at a time.

Each series is regressed on known inputs, on the past of all series and on the present of those
before it, over the slots in which it was observed. Coefficients fall into groups, and each group
has a normal prior whose variance is learnt. The drift is integrated out.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator
from scipy.linalg.lapack import dpotrf, dtrtrs
from scipy.sparse import csr_array

from mipy._types import Bools, Floats, Ints
from mipy.models.timeseries.process.autoregression import Autoregression, Spans, damping
from mipy.models.timeseries.process.drift import Blocks, Drift
from mipy.parallel import map_slices
from mipy.sampling import categorical

#: No innovation is smaller than this, on the latent scale, so exact copies can be factorised.
_LEAST_VARIANCE = 1e-6
#: The choice of drift from which the sampler starts: a strong one, since none is hard to leave.
_FIRST_DRIFT = 26
#: An explosive draw is made again at most so many times.
_TRIES = 20


@dataclass(frozen=True, eq=False)
class Moments:
    """A design's cross-products over some slots, and its sums over them in each block."""

    products: Floats
    sums: Floats

    @classmethod
    def of(
        cls, matrix: Floats, slots: Bools, blocks: Blocks, weights: Floats | None = None
    ) -> "Moments":
        """Add up the rows of ``matrix`` in the given slots, which may be weighted."""
        places, width = np.flatnonzero(slots), matrix.shape[1]
        shares = np.ones(len(places)) if weights is None else weights[places]
        shares /= shares.mean() if len(places) else 1

        def cross(part: slice) -> Floats:
            rows = matrix.take(places[part], axis=0)
            if weights is not None:
                rows *= np.sqrt(shares[part, None])
            return rows.T @ rows

        # A part has about as many cells as the processor's cache holds, and far more than its sum.
        parts = map_slices(cross, len(places), max(400_000 // width, 16 * width))
        products = sum(parts, np.zeros((width, width)))
        edges = np.append(places.searchsorted(blocks.starts), len(places))
        sums = csr_array((shares, places, edges), (len(blocks.starts), len(matrix))) @ matrix
        return cls(products, sums)

    def keep(self, columns: Ints) -> "Moments":
        """The moments of some columns."""
        return Moments(self.products.take(columns, 0).take(columns, 1), self.sums[:, columns])


def moments_by_series(matrix: Floats, seen: Bools, blocks: Blocks) -> list[Moments]:
    """For each series, the design's moments over the slots in which it was observed."""
    usable = np.asarray(seen.any(axis=1))
    whole, found = Moments.of(matrix, usable, blocks), dict[bytes, Moments]()
    keys = [np.packbits(own).tobytes() for own in seen.T]
    for key, own in zip(keys, seen.T, strict=True):
        if key in found:
            continue
        if own.sum() < usable.sum() / 2:
            found[key] = Moments.of(matrix, own, blocks)
        else:
            rest = Moments.of(matrix, usable & ~own, blocks)
            found[key] = Moments(whole.products - rest.products, whole.sums - rest.sums)
    return [found[key] for key in keys]


@dataclass(eq=False)
class _Equation:
    """One series' regression on the predictors ``used``, which it follows in ``moments``.

    Attributes
    ----------
    penalty
        The coefficients' prior precisions, times the innovation's variance.
    chances
        The posterior probability of each choice of drift.
    state
        Where its Gibbs run stands: the groups' precisions, the variance and the choice of drift.
    offset, widening
        A shift of the constant, in standard innovations, and a factor on the coefficients' spread.
    """

    used: Ints
    moments: Moments
    blocks: Blocks
    count: int
    penalty: Floats = field(default_factory=lambda: np.zeros(0))
    chances: Floats = field(default_factory=lambda: np.ones(1))
    state: tuple[Floats, float, int] | None = None
    offset: float = 0.0
    widening: float = 1.0
    _solved: dict[int, tuple[Floats, Floats, float]] = field(default_factory=dict)

    def settle(self, member: Ints, rates: Floats, rng: Generator, like: "_Equation | None") -> None:
        """Settle the groups' prior precisions and the drift, by a short Gibbs run.

        Coefficient i is in group ``member[i]``, whose precision has the prior χ²(1) / its rate.
        With plenty of slots, one step from where ``like`` stood on another completion is enough.
        """
        sizes, count, width = np.bincount(member, minlength=len(rates)), self.count, len(member)
        precisions: Floats = 2.0 * np.maximum(sizes, 1) * (1 + 10 * width / count)
        variance, sums = 0.1 if count > 5 * width else 0.5, self.moments.sums
        drift = Drift(self.blocks, sums[:, 0]) if self.blocks.slots else None
        choice = _FIRST_DRIFT if drift else 0
        history: list[Floats] = [np.ones(1)]
        steps = 12 if count <= 20 * width else 6 if drift else 3
        if like is not None and like.state is not None and count > 20 * width:
            precisions, (_, variance, choice), steps = like.state[0].copy(), like.state, 1
        for _ in range(steps):
            precisions[0] = 0.1
            self.penalty = variance * precisions[member] + 1e-10 * count
            factor, half, products = self._solve(choice)
            noise = np.sqrt(variance) * rng.standard_normal(width)
            drawn = dtrtrs(factor, half + noise, lower=1, trans=1)[0]
            error = np.append(-drawn, 1)
            squares = max(error @ products @ error, 0) + 0.01
            variance = max(squares / rng.chisquare(count), _LEAST_VARIANCE)
            precisions = rng.chisquare(sizes + 1) / (
                np.bincount(member, drawn**2, len(rates)) + rates
            )
            if drift:
                history.append(drift.chances(sums @ error / np.sqrt(variance)))
                choice = int(categorical(history[-1][None], rng)[0])
        self.chances = np.mean(history[len(history) // 2 :], axis=0)
        self.state = precisions, variance, choice

    def _solve(self, choice: int) -> tuple[Floats, Floats, Floats]:
        """The precision's Cholesky factor, half the solution, and the products less the drift's."""
        products, sums = self.moments.products, self.moments.sums
        if choice:
            products = products - Drift(self.blocks, sums[:, 0], choice).absorbed(sums)
        precision = products[:-1, :-1].copy()
        precision.ravel()[:: len(precision) + 1] += self.penalty
        factor = dpotrf(precision.T, lower=1, clean=0, overwrite_a=1)[0]
        return factor, dtrtrs(factor, products[:-1, -1], lower=1)[0], products

    def draw(self, rng: Generator | None) -> tuple[Floats, float, int]:
        """The coefficients, the innovations' size and the drift; without ``rng``, the centre."""
        choice = int(categorical(self.chances[None], rng)[0] if rng else self.chances.argmax())
        if choice not in self._solved:
            factor, half, products = self._solve(choice)
            error = np.append(-dtrtrs(factor, half, lower=1, trans=1)[0], 1)
            self._solved[choice] = factor, half, max(error @ products @ error, 0) + 0.01
        factor, half, squares = self._solved[choice]
        freedom = max(self.count - min(len(half), self.count / 4), 1)
        deviation = np.sqrt(
            max(squares / (rng.chisquare(freedom) if rng else freedom), _LEAST_VARIANCE)
        )
        if rng:
            half = half + self.widening * deviation * rng.standard_normal(len(half))
        coefficients = dtrtrs(factor, half, lower=1, trans=1)[0]
        coefficients[0] += self.offset * deviation
        return coefficients, deviation, choice


@dataclass(frozen=True, eq=False)
class Posterior:
    """The posterior of all equations, given a completed record."""

    equations: tuple[_Equation, ...]
    inputs: int
    spans: Spans

    @classmethod
    def learn(
        cls,
        moments: list[Moments],
        counts: Ints,
        groups: Ints,
        spans: Spans,
        blocks: Blocks,
        rng: Generator,
        main: tuple[int, ...] = (),
        like: "Posterior | None" = None,
    ) -> "Posterior":
        """``groups`` sorts the inputs, of which the first is the constant, by their prior.

        The ``main`` groups are spared most of the shrinkage, as are the present and the first lag.
        ``like`` is the posterior given another completion of the same record.
        """
        width, inputs = len(moments), len(groups)
        past, top = inputs + len(spans) * width, groups.max()
        # Fuller series come first: that needs the fewest filled-in predictors.
        ranks = np.argsort(np.argsort(-counts, kind="stable"))
        lag_groups = top + 3 + np.repeat(np.arange(len(spans)), width)
        # Shrinking these would weaken the very relations that users go on to estimate.
        spared = [top + 1, top + 2, top + 3, *(group for group in main if group <= top)]
        equations = []
        for series, (own, count) in enumerate(zip(moments, counts, strict=True)):
            used = np.append(np.arange(past), past + np.flatnonzero(ranks < ranks[series]))
            member = np.concatenate([groups, lag_groups, np.full(width, top + 1)])
            member[inputs + series : past : width] = top + 2
            rates = np.full(lag_groups[-1] + 1, 0.01)
            rates[spared] = np.clip((count / (5 * len(used))) ** 2, 0.01, 1)
            equations.append(
                _Equation(used, own.keep(np.append(used, past + series)), blocks, count)
            )
            equations[-1].settle(member[used], rates, rng, like.equations[series] if like else None)
        return cls(tuple(equations), inputs, spans)

    def adjusted(self, offsets: Floats, widening: float) -> "Posterior":
        """Move the constants by ``offsets`` standard innovations, and widen the posterior."""
        pairs = zip(self.equations, offsets, strict=True)
        moved = (replace(each, offset=offset, widening=widening) for each, offset in pairs)
        return replace(self, equations=tuple(moved))

    def mean(self) -> Autoregression:
        """The parameters at the posterior's centre."""
        return self._assemble([equation.draw(None) for equation in self.equations])

    def draw(self, slots: int, rng: Generator) -> Autoregression:
        """Draw parameters under which the series forget their past within ``slots`` steps."""
        for _ in range(_TRIES):
            model = self._assemble([equation.draw(rng) for equation in self.equations])
            # Between copies of a series the data leave a root open, and damping it would undo the
            # balance of their coefficients. A root that they do fix strays by a few parts in slots.
            if (factor := damping(model.filters, slots)) > 1 / (1 + 10 / slots):
                break
        factors = factor ** np.arange(len(model.filters))
        return replace(model, filters=model.filters * factors[:, None, None])

    def _assemble(self, drawn: list[tuple[Floats, float, int]]) -> Autoregression:
        width = len(drawn)
        table = np.zeros((width, self.inputs + (len(self.spans) + 1) * width))
        for row, equation, (coefficients, _, _) in zip(table, self.equations, drawn, strict=True):
            row[equation.used] = coefficients
        *lagged, present = np.hsplit(table[:, self.inputs :], len(self.spans) + 1)
        filters = np.zeros((self.spans[-1][1] + 1, width, width))
        filters[0] = np.eye(width) - present
        for (first, last), block in zip(self.spans, lagged, strict=True):
            filters[first : last + 1] = -block / (last - first + 1)
        deviations, drifts = (np.array([each[part] for each in drawn]) for part in (1, 2))
        effects = table[:, : self.inputs].T / deviations
        return Autoregression(filters / deviations[:, None], effects, drifts)

"""Harmonic regression on the frequencies that stand out from a series' own spectrum.

Each candidate's power is set against the median power near it, so that a red background is not
taken for a cycle. The coefficients are then shrunk by their share of signal, as in Wiener's filter.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy import fft

from mipy._types import Bools, Floats, Ints
from mipy.models.timeseries.cycles import frequencies
from mipy.models.timeseries.cycles.frequencies import SEASONAL_DAILY, YEAR_DAYS, YEARLY

#: A family of frequencies is taken up by chance in about this share of series.
_FALSE_ALARMS = 0.002
#: Once it is, a member needs this many times the background's power; so does the year to start.
_MEMBER, _YEAR = 2.5, 4.0
_ROUNDS, _CHUNK, _PADDING = 6, 2048, 3
#: The background is the median over this many independent frequencies on either side.
_NEIGHBOURS = 20
_MOST_MEMORY = 0.99


@dataclass(frozen=True, eq=False)
class Harmonics:
    """A sum of sinusoids for each of some series. ``coefficients`` start with the constant's."""

    rates: Floats
    families: tuple[str, ...]
    coefficients: Floats

    def __call__(self, days: Floats) -> Floats:
        """Times × series."""
        if len(days) > _CHUNK and (regular := _in_steps(days)):
            return self._on_grid(days[0], *regular)
        parts = np.split(days, range(_CHUNK, len(days), _CHUNK))
        brief = self.coefficients.astype(np.float32)
        return np.vstack([_basis(part, self.rates) @ brief for part in parts], dtype=float)

    def _on_grid(self, first: float, step: float, places: Ints) -> Floats:
        """At so many steps from the first day. Each run of steps is the first one, turned."""
        run, count = math.isqrt(places.max()) + 1, len(self.rates)
        angles = 2 * np.pi * self.rates * np.arange(run)[:, None]
        amplitudes = (self.coefficients[1 : 1 + count] - 1j * self.coefficients[1 + count :]).T
        starts = np.exp(1j * (2 * np.pi * self.rates * first + angles * (run * step)))
        waves = ((amplitudes[:, None] * starts) @ np.exp(1j * step * angles).T).real
        return waves.reshape(len(amplitudes), -1).T[places] + self.coefficients[0]


def _in_steps(days: Floats) -> tuple[float, Ints] | None:
    """The step and each day's number of them from the first, if the days fill much of a grid."""
    span, least = days[-1] - days[0], np.diff(days).min()
    if not 0 < span < 10 * len(days) * least:
        return None
    step = span / round(span / least)
    places = np.rint(steps := (days - days[0]) / step)
    return (step, places.astype(np.intp)) if np.abs(steps - places).max() < 1e-5 else None


def _basis(days: Floats, rates: Floats) -> Floats:
    turns = rates[:, None] * days
    turns -= np.rint(turns)
    phases, basis = turns.astype(np.float32), np.ones((1 + 2 * len(rates), len(days)), np.float32)
    phases *= np.float32(2 * np.pi)
    np.cos(phases, out=basis[1 : 1 + len(rates)])
    np.sin(phases, out=basis[1 + len(rates) :])
    return basis.T


def covers_year(days: Floats) -> bool:
    """Whether the times fall in at least three quarters of the year."""
    months = (days % YEAR_DAYS * 12 / YEAR_DAYS).astype(int)
    return bool(np.count_nonzero(np.bincount(months)) >= 9)


def fit_harmonics(
    days: Floats, series: Floats, step: float, without: Collection[str] = ()
) -> Harmonics:
    """Fit times × series, all observed, that share their frequencies. ``step`` is in days."""
    spectrum = _Spectrum(days, step)
    rates, families = _resolved(days, spectrum.span, step, without)
    chosen, ratios = np.zeros(len(rates), bool), np.zeros(len(rates))
    fit = Harmonics(rates[:0], (), series.mean(axis=0)[None])
    for _ in range(_ROUNDS if len(rates) else 0):
        whiten = _Whitening(days, residuals := series - fit(days), step)
        power, background = spectrum.at(whiten(residuals), rates)
        amplitudes = (fit.coefficients[1:] ** 2).mean(axis=1).reshape(2, -1).sum(axis=0)
        power[chosen] = amplitudes * whiten.gain(fit.rates)
        ratios = power / (background + 1e-10 * series.var())
        wanted = _significant(ratios, families)
        # Another round is for what the strong lines hid, and not for one more doubtful member.
        if not (wanted & ~chosen & ((ratios > 2 * _MEMBER) | ~chosen.any())).any():
            break
        chosen |= wanted
        fit = _regress(days, series, rates[chosen], whiten)
    kept = chosen & _significant(ratios, families)
    if (kept != chosen).any():
        fit = _regress(days, series, rates[kept], whiten)
    shrinkage = np.r_[1, np.tile(1 - 1 / ratios[kept], 2)]
    return Harmonics(
        fit.rates, tuple(families[kept].tolist()), fit.coefficients * shrinkage[:, None]
    )


def _resolved(
    days: Floats, span: float, step: float, without: Collection[str]
) -> tuple[Floats, np.ndarray]:
    """The candidates that the record is fine and long enough to tell apart (Rayleigh's rule)."""
    rates, families = frequencies.candidates()
    seasonal = np.isin(families, [YEARLY, SEASONAL_DAILY])
    usable = (rates * step <= 0.5 + 1e-9) & ~np.isin(families, list(without))
    # A cycle must recur to be told from the weather. The year alone is taken on trust, and only
    # in its broad shape.
    broad = rates * YEAR_DAYS < 2.1 + (span / YEAR_DAYS) // 2
    usable &= np.where(families == YEARLY, broad, rates * span >= 3)
    usable &= (families != frequencies.WEEKLY) | (span >= 20)
    usable &= (families != frequencies.DAILY) | (span >= 3)
    usable &= ~seasonal | covers_year(days)
    kept: list[int] = []
    for place in np.flatnonzero(usable):
        if usable[place]:
            kept.append(int(place))
            usable &= np.abs(rates - rates[place]) * span >= 0.7
    kept = kept[: len(days) // 6]
    return rates[kept], families[kept]


def _significant(ratios: Floats, families: np.ndarray) -> Bools:
    found = np.zeros(len(ratios), bool)
    for family in np.unique(families):
        own = families == family
        # The background is itself estimated, which lengthens the ratio's tail.
        gate = _YEAR if family == YEARLY else 1.3 * np.log(own.sum() / _FALSE_ALARMS)
        if (ratios[own][:1] if family == YEARLY else ratios[own]).max() > gate:
            found |= own & (ratios > _MEMBER)
    return found


class _Whitening:
    """Takes from each value what a first-order autoregression foresees from the one before.

    Without it, the slow swings of a smooth series leak through its gaps into false cycles.
    """

    def __init__(self, days: Floats, residuals: Floats, step: float) -> None:
        steps, self._step = np.diff(days) / step, step
        changes = np.diff(residuals, axis=0)[steps < 1.5]
        roughness = np.mean(changes**2) / (2 * residuals.var() + 1e-300) if len(changes) else 1
        self._memory = memory = float(np.clip(1 - roughness, 0, _MOST_MEMORY))
        links = np.r_[0, memory ** np.maximum(steps, 0.5)]
        self._links = links.astype(np.float32)[:, None]
        self._weights = np.sqrt((1 - memory**2) / (1 - links**2)).astype(np.float32)[:, None]

    def __call__(self, values: Floats, start: int = 0) -> Floats:
        """Whiten the rows from ``start``; unless that is 0, ``values`` begins one row before."""
        values = values if start else np.vstack([values[:1], values])
        own = slice(start, start + len(values) - 1)
        return (values[1:] - self._links[own] * values[:-1]) * self._weights[own]

    def gain(self, rates: Floats) -> Floats:
        """What it multiplies the power at each rate by."""
        return np.abs(1 - self._memory * np.exp(2j * np.pi * rates * self._step)) ** 2


def _regress(days: Floats, series: Floats, rates: Floats, whiten: _Whitening) -> Harmonics:
    size, targets = 1 + 2 * len(rates), whiten(series).astype(np.float32)
    gram, moments = np.zeros((size, size)), np.zeros((size, series.shape[1]))
    for start in range(0, len(days), _CHUNK):
        basis = whiten(_basis(days[max(start - 1, 0) : start + _CHUNK], rates), start)
        gram += basis.T @ basis
        moments += basis.T @ targets[start : start + _CHUNK]
    # Gaps can make frequencies alike, and a slight ridge then keeps their sum from straying.
    ridge = np.diag(np.r_[0, np.tile(1e-3 * len(days) * whiten.gain(rates), 2)])
    first = np.linalg.solve(gram + ridge, moments)
    return Harmonics(rates, (), np.linalg.solve(gram + ridge, moments + ridge @ first))


class _Spectrum:
    """Periodograms of series observed at some times, with zeros in the gaps."""

    def __init__(self, days: Floats, step: float) -> None:
        # A stray stamp must not decide the length of the transform.
        self._near = np.abs(days - np.median(days)) <= 20 * len(days) * step
        near = days[self._near]
        self._places = np.rint((near - near.min()) / step).astype(np.intp)
        self.span, self._step = float(np.ptp(near)) + step, step
        self._size = fft.next_fast_len(_PADDING * (int(self._places.max()) + 1), real=True)

    def at(self, series: Floats, rates: Floats) -> tuple[Floats, Floats]:
        """The squared amplitude at each rate, and what the background alone would give there."""
        filled = np.array([np.bincount(self._places, each) for each in series[self._near].T])
        waves = fft.rfft(filled.astype(np.float32), self._size)
        power = (np.abs(waves) ** 2).mean(axis=0) * (2 / len(self._places)) ** 2
        bins = np.minimum(np.rint(rates * self._step * self._size).astype(int), len(power) - 1)
        # In a long record the neighbours are spread out, to step over a line's own skirts.
        stride = np.maximum(_PADDING, bins // (12 * _NEIGHBOURS))[:, None]
        around = bins[:, None] + stride * np.r_[-_NEIGHBOURS:0, 1 : _NEIGHBOURS + 1]
        around = np.where(around < _PADDING, 2 * bins[:, None] - around, around)
        around = np.where(around >= len(power), 2 * bins[:, None] - around, around)
        return power[bins], np.median(power.take(around, mode="clip"), axis=1) / np.log(2)

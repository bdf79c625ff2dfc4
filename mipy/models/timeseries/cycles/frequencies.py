"""The frequencies at which a record may have cycles, in cycles a day and in order of priority."""

from functools import cache

import numpy as np

from mipy._types import Floats

YEAR_DAYS = 365.2422
YEARLY, DAILY, SEASONAL_DAILY, WEEKLY, TIDAL = (
    "yearly",
    "daily",
    "seasonal daily",
    "weekly",
    "tidal",
)

#: The rates of the mean longitudes of the moon, the sun and the lunar perigee.
_MOON, _SUN, _PERIGEE = 1 / 27.321582, 1 / YEAR_DAYS, 1 / 3231.50
_NODE = 1 / 6798.38
#: Doodson's multiples of lunar time and of those three rates.
_ASTRONOMICAL = {
    "M2": (2, 0, 0, 0), "K1": (1, 1, 0, 0), "S2": (2, 2, -2, 0), "O1": (1, -1, 0, 0),
    "N2": (2, -1, 0, 1), "Q1": (1, -2, 0, 1), "K2": (2, 2, 0, 0), "P1": (1, 1, -2, 0),
    "L2": (2, 1, 0, -1), "MU2": (2, -2, 2, 0), "NU2": (2, -1, 2, -1), "2N2": (2, -2, 0, 2),
    "LDA2": (2, 1, -2, 1), "T2": (2, 2, -3, 0), "J1": (1, 2, 0, -1), "NO1": (1, 0, 0, 1),
    "OO1": (1, 3, 0, 0), "RHO1": (1, -2, 2, -1), "2Q1": (1, -3, 0, 2), "SIG1": (1, -3, 2, 0),
    "M3": (3, 0, 0, 0), "EPS2": (2, -3, 2, 1), "ETA2": (2, 3, 0, -1), "MF": (0, 2, 0, 0),
    "MM": (0, 1, 0, -1), "MSF": (0, 2, -2, 0), "MA2": (2, 0, -1, 0), "MB2": (2, 0, 1, 0),
}  # fmt: skip
#: Shallow water adds overtides of M2, and their sums and differences with these.
_PARTNERS = ("S2", "N2", "K2", "K1", "O1", "L2", "NU2", "MU2")


def _tides() -> list[float]:
    rates = np.array([1 - _MOON + _SUN, _MOON, _SUN, _PERIGEE])
    rate = {name: float(rates @ numbers) for name, numbers in _ASTRONOMICAL.items()}
    m2, s2, n2, k2 = (rate[name] for name in ("M2", "S2", "N2", "K2"))
    found = [m2 * order for order in range(1, 7)] + list(rate.values())
    for name in _PARTNERS:
        found += [m2 * order + rate[name] for order in range(1, 6)]
        found += [m2 * order - rate[name] for order in range(2, 6)]
    for beat in (s2 + n2, 2 * s2, s2 + k2, s2 - n2, n2 - s2, k2 - s2, 2 * n2):
        found += [m2 * order + beat for order in range(5)]
    nodal = [rate[name] + sign * _NODE for name in ("M2", "K1", "O1", "K2") for sign in (-1, 1)]
    return [abs(each) for each in found] + nodal


@cache
def candidates() -> tuple[Floats, np.ndarray]:
    """Every frequency, and the family of each. Of two that cannot be told apart, the first wins."""
    tides = _tides()
    sidebands = [day + k * _SUN for k in (1, -1, 2, -2, 3, -3) for day in range(1, 7)]
    parts: list[tuple[str, list]] = [
        (YEARLY, [order * _SUN for order in range(1, 7)]),
        (DAILY, list(range(1, 25))),
        (TIDAL, tides[:1]),
        (WEEKLY, [order / 7 for order in range(1, 169) if order % 7]),
        (SEASONAL_DAILY, sidebands),
        (TIDAL, tides[1:]),
    ]
    families = np.array([name for name, rates in parts for _ in rates])
    return np.concatenate([rates for _, rates in parts]), families

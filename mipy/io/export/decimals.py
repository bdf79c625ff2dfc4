"""Floats in their shortest decimals, as ``repr`` writes them, for a whole array at once.

A float times a power of ten is held exactly as the sum of two floats (Dekker's product), which
gives its 17 digits and what they leave over. Rounded to 15 or 16 digits it still reads back as
the same float if it has moved by less than half the spacing of floats there.
"""

import numpy as np

from mipy._types import Bools, Floats, Ints

#: No float needs more characters.
WIDTH = 24
_BLOCK = 16_384
_POWERS = np.array([float(10**power) for power in range(23)])
_FOURS = np.array([f"{number:04}" for number in range(10_000)], "S4").view(np.uint32)
#: For each count of digits, a row that keeps so many.
_KEEP = (np.arange(17) < np.arange(18)[:, None]).astype(np.uint8)


def spell(values: Floats) -> np.ndarray:
    """Each value as a row of ``WIDTH`` bytes, of which those that are zero are padding."""
    rows = np.zeros((len(values), WIDTH), np.uint8)
    for start in range(0, len(values), _BLOCK):
        block, out = values[start : start + _BLOCK], rows[start : start + _BLOCK]
        size = np.where(np.isfinite(block), np.abs(block), 0)
        # Outside this range repr writes an exponent. Below a power of two, floats lie closer.
        usual = (size >= 1e-4) & (size < 1e15) & (np.frexp(size)[0] != 0.5)
        digits, exponent, sure = _digits(np.where(usual, size, 1.5))
        _lay_out(digits, exponent, out)
        out[:, 0] = (block < 0) * np.uint8(ord("-"))
        rest = np.flatnonzero(~(usual & sure))
        texts = np.array(list(map(repr, block[rest].tolist())), f"S{WIDTH}")
        out[rest] = texts.view(np.uint8).reshape(-1, WIDTH)
    return rows


def _halves(values: Floats) -> tuple[Floats, Floats]:
    spread = values * (2.0**27 + 1)
    high = spread - (spread - values)
    return high, values - high


def _digits(size: Floats) -> tuple[Ints, Ints, Bools]:
    """The shortest digits, filled up to 17 with zeros; the exponent; and where both are sure."""
    exponent = np.floor(np.log10(size)).astype(np.int64).clip(-4, 14)
    scale = _POWERS[16 - exponent]
    product, (a, b), (c, d) = size * scale, _halves(size), _halves(scale)
    error = ((a * c - product) + a * d + b * c) + b * d
    whole = product.astype(np.int64) + np.rint(error).astype(np.int64)
    over, reach = error - np.rint(error), np.spacing(size) * scale / 2
    digits, sure = whole, np.abs(np.abs(over) - 0.5) > 1e-6
    for unit in (10, 100):
        below = whole // unit * unit
        excess = (whole - below) + over
        moved = np.minimum(np.abs(excess), unit - excess)
        digits = np.where(moved < reach, below + unit * (excess > unit / 2), digits)
        sure &= (np.abs(moved - reach) > 1e-6) & (np.abs(excess - unit / 2) > 1e-6)
    return digits, exponent, sure & (whole > 10**16 + 100) & (whole < 10**17 - 100)


def _lay_out(digits: Ints, exponent: Ints, out: np.ndarray) -> None:
    """Write the digits about a point, without the zeros at their end."""
    groups, rest = np.empty((len(digits), 5), np.uint32), digits
    for place in range(4, -1, -1):
        above = rest // 10_000
        groups[:, place], rest = _FOURS[rest - above * 10_000], above
    text = groups.view(np.uint8)[:, 3:]
    zeros = np.flatnonzero(text[:, 16] == ord("0"))
    count = 17 - (text[zeros, ::-1] != ord("0")).argmax(axis=1)
    text[zeros] *= _KEEP[np.maximum(count, exponent[zeros] + 2)]
    # Whole rows are moved as single items, which is far quicker.
    items, places = groups.view("V20")[:, 0], out.view(f"V{WIDTH}")[:, 0]
    for power in (np.flatnonzero(np.bincount(exponent + 4)) - 4).tolist():
        rows = np.flatnonzero(exponent == power)
        own = items[rows].view(np.uint8).reshape(-1, 20)[:, 3:]
        laid = np.zeros((len(rows), WIDTH), np.uint8)
        if power >= 0:
            laid[:, 1 : power + 2] = own[:, : power + 1]
            laid[:, power + 3 : 19] = own[:, power + 1 :]
        else:
            laid[:, 1 : 2 - power], laid[:, 2 - power : 19 - power] = ord("0"), own
        laid[:, max(power, 0) + 2] = ord(".")
        places[rows] = laid.view(f"V{WIDTH}")[:, 0]

"""The steps of ``tails.Tails``, one draw at a time, for the compiled visit."""

import math

import numpy as np

from mipy._types import Floats
from mipy.compiling import compiled
from mipy.imputers.column.numerics.tails import FEWEST_FOR_SLOPE, SLOPE_DONORS, SLOPES, SPIKE


@compiled
def tail_lines(scores: Floats, values: Floats, scale: float, size: int, noise: Floats) -> Floats:
    """For the lower and the upper tail: the score at which it starts, its slope and its level."""
    step = max(len(scores) // SLOPE_DONORS, 1)
    count, centre, squares = -(-len(scores) // step), 0.0, 0.0
    own, theirs, weights = np.empty(count), np.empty(count), np.empty(count)
    for row in range(count):
        own[row], theirs[row] = scores[row * step], values[row * step]
        centre += own[row] / count
    for score in own:
        squares += (score - centre) ** 2
    edge, lines = 0.5 * math.sqrt(squares / count), np.zeros((2, 3))
    for tail in range(2):
        side, members = 2 * tail - 1, 0
        for row in range(count):
            weights[row] = max(side * (own[row] - centre) - edge, 0.0)
            members += weights[row] > 0
        lines[tail, 0], lines[tail, 1] = centre + side * edge, 1
        if members >= FEWEST_FOR_SLOPE:
            slope, error, spread = _line(own, theirs, weights)
            drawn = (slope + error * noise[2 * tail]) / scale
            lines[tail, 1] = min(max(drawn, SLOPES[0]), SLOPES[1])
            lines[tail, 2] = noise[2 * tail + 1] * spread / math.sqrt(size)
    return lines


@compiled
def _line(x: Floats, y: Floats, weights: Floats) -> tuple[float, float, float]:
    total, x_sum, y_sum = 0.0, 0.0, 0.0
    for row in range(len(x)):
        weight = weights[row]
        total, x_sum, y_sum = total + weight, x_sum + weight * x[row], y_sum + weight * y[row]
    xx, xy, yy, pulls, squares = 1e-300, 0.0, 0.0, 0.0, 0.0
    for row in range(len(x)):
        weight, across, up = weights[row] / total, x[row] - x_sum / total, y[row] - y_sum / total
        xx, xy, yy = xx + weight * across**2, xy + weight * across * up, yy + weight * up**2
        pulls, squares = pulls + (weight * across) ** 2, squares + weight**2
    variance = max(yy - xy / xx * xy, 0.0) / max(1 - 2 * squares, 0.25)
    return xy / xx, math.sqrt(pulls * variance) / xx, math.sqrt(variance)


@compiled
def shifted(gap: float, score: float, lines: Floats) -> float:
    """What to add to the value of a donor whose prediction falls ``gap`` short of ``score``."""
    if lines[0, 0] <= score <= lines[1, 0]:
        return gap
    line = lines[int(score > lines[1, 0])]
    return gap * line[1] + line[2]


@compiled
def moved(value: float, gap: float, ordered: Floats, sd: float, uniform: float) -> float:
    """An observed value that lies ``gap`` beyond this one, on average."""
    depth = max(int(SPIKE * len(ordered)), 1) % len(ordered)
    spike = value == ordered[0] == ordered[depth] or value == ordered[-1] == ordered[-1 - depth]
    if spike and abs(gap) < sd:
        return value
    above, last = 0, len(ordered) - 1
    while above < last:
        middle = (above + last) >> 1
        above, last = (middle + 1, last) if ordered[middle] < value + gap else (above, middle)
    low, high = ordered[max(above - 1, 0)], ordered[above]
    return high if low + uniform * (high - low) < value + gap else low

import numpy as np
import pytest
from scipy import stats

from mipy.sampling import categorical, draw_from_log_density, truncated_normal


@pytest.mark.parametrize(("low", "high"), [(-1, 0.5), (0, np.inf), (40, 41), (-np.inf, -500)])
def test_truncated_normal(low, high, rng):
    draws = truncated_normal(np.full(5000, 3.0), 2, 3 + 2 * low, 3 + 2 * high, rng)
    assert stats.kstest(draws, stats.truncnorm(low, high, 3, 2).cdf).pvalue > 0.001


def test_no_spread_gives_the_nearest_permitted_value(rng):
    assert truncated_normal(np.array([-5.0, 0.5, 5]), 0, 0, 1, rng) == pytest.approx([0, 0.5, 1])


def test_categorical(rng):
    counts = np.bincount(categorical(np.tile([1.0, 0, 3, 6], (5000, 1)), rng))
    assert counts[1] == 0 and stats.chisquare(counts[[0, 2, 3]], [500, 1500, 3000]).pvalue > 0.001


@pytest.mark.parametrize("sd", [2, 1e-3])
def test_grid_draws_follow_the_density_however_narrow(sd, rng):
    law = stats.norm(1.234, sd)
    draws = [
        draw_from_log_density(lambda x: -(((x - 1.234) / sd) ** 2) / 2, -12, 12, rng)
        for _ in range(2000)
    ]
    assert stats.kstest(draws, law.cdf).pvalue > 0.001

"""The banded sampler and its helpers, against dense algebra and closed forms."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal, stats

from mipy.models.timeseries import margins
from mipy.models.timeseries.cycles.harmonics import Harmonics
from mipy.models.timeseries.process import autoregression, bridge, drift
from mipy.models.timeseries.process.drift import Blocks
from mipy.models.timeseries.process.posterior import Posterior, moments_by_series
from mipy.models.timeseries.sensors import smoothing


def dense_precision(process, slots):
    """The precision of all cells, and the linear term of their log density."""
    order, width = process.order, process.filters.shape[1]
    whiten = np.zeros((slots, width, slots, width))
    for slot in range(order, slots):
        for lag, matrix in enumerate(process.filters):
            whiten[slot, :, slot - lag] = matrix
    whiten = whiten.reshape(slots * width, -1)
    weights = np.broadcast_to(process.weights, (slots, width)).ravel()
    precision = whiten.T @ (weights[:, None] * whiten)
    for first in np.flatnonzero(process.weights[:, 0] == 0)[::order] * width:
        lead = slice(first, first + order * width)
        precision[lead, lead] += process.start
    return precision, whiten.T @ (weights * process.drift.ravel())


@pytest.mark.parametrize("weight_columns", [1, 3])
@pytest.mark.parametrize(("batch", "large"), [(8, np.inf), (1024, np.inf), (1024, 0)])
def test_gaps_follow_the_dense_conditional_normal(rng, monkeypatch, weight_columns, batch, large):
    monkeypatch.setattr("mipy.models.timeseries.process.precision.BATCH", batch)
    monkeypatch.setattr(bridge, "_LARGE", large)
    slots, lead_in = 60, [0, 1, 30, 31]
    filters = 0.3 * rng.standard_normal((3, 3, 3))
    filters[0] += np.eye(3)
    weights = rng.uniform(0.5, 2, (slots, weight_columns))
    weights[44:] = 1.5
    weights[lead_in] = 0
    start = np.cov(rng.standard_normal((6, 30)))
    process = bridge.Process(filters, rng.standard_normal((slots, 3)), weights, start)
    latent, unknown = rng.standard_normal((slots, 3)), rng.random((slots, 3)) < 0.3
    unknown[[*range(8, 13), *range(40, 45)]] = False
    unknown[[*lead_in, 2, 20, 21, 22, *range(46, 60)]] = True

    precision, linear = dense_precision(process, slots)
    holes = unknown.ravel()
    own = precision[np.ix_(holes, holes)]
    mean = np.linalg.solve(own, linear[holes] - precision[np.ix_(holes, ~holes)] @ latent[~unknown])
    noise = rng.standard_normal(holes.sum())
    fixed = SimpleNamespace(standard_normal=lambda size: noise.copy())
    bridge.draw_gaps(process, latent, unknown, fixed)
    expected = mean + np.linalg.solve(np.linalg.cholesky(own).T, noise)
    np.testing.assert_allclose(latent[unknown], expected, atol=1e-8)


@pytest.mark.parametrize("memory", [0.5, 0.995])
def test_compiled_and_plain_draws_of_long_gaps_agree(rng, monkeypatch, memory):
    filters = 0.001 * rng.standard_normal((3, 3, 3))
    filters[:2] += [np.eye(3), -memory * np.eye(3)]
    weights, unknown = np.ones((4000, 3)), rng.random((4000, 3)) < 0.05
    weights[:2], weights[1500:1510], weights[2500:] = 0, 3, 0.5
    unknown[100:3000, :2], unknown[100:3000, 2], unknown[3500:] = True, False, True
    process = bridge.Process(filters, rng.standard_normal((4000, 3)), weights, np.eye(6))
    draws = np.array([rng.standard_normal((4000, 3))] * 2)
    for latent, large in zip(draws, (0, np.inf), strict=True):
        monkeypatch.setattr(bridge, "_LARGE", large)
        bridge.draw_gaps(process, latent, unknown, np.random.default_rng(1))
    np.testing.assert_allclose(*draws, atol=1e-3)


def test_a_limited_cell_is_a_truncated_normal(rng):
    # Every third cell lies between two ones in an AR(1), so it is N(0.8, 0.8) before truncation.
    process = bridge.Process(np.array([[[1.0]], [[-0.5]]]), np.zeros((6000, 1)), np.ones((6000, 1)))
    latent, chosen = np.ones((6000, 1)), (np.arange(6000) % 3 == 1)[:, None]
    limits = np.full((6000, 1), 0.5), np.full((6000, 1), 2.0)
    bridge.draw_within(process, latent, chosen, limits, rng)
    sd = np.sqrt(0.8)
    law = stats.truncnorm(-0.3 / sd, 1.2 / sd, 0.8, sd)
    assert stats.kstest(latent[chosen], law.cdf).pvalue > 0.01


def test_the_posterior_matches_least_squares_in_a_long_record(rng, wander):
    series, spans = wander(5000, 0.7)[:, None], ((1, 1),)
    matrix, seen = (
        autoregression.design(series, np.ones((5000, 1)), spans),
        np.ones((5000, 1), bool),
    )
    blocks = Blocks(np.zeros(1, int), np.zeros(1), 0)
    moments = moments_by_series(matrix, seen, blocks)
    posterior = Posterior.learn(moments, seen.sum(0), np.zeros(1, int), spans, blocks, rng)
    models = [posterior.draw(5000, rng) for _ in range(400)]
    slopes = [-model.filters[1, 0, 0] / model.filters[0, 0, 0] for model in models]
    line = stats.linregress(series[:-1, 0], series[1:, 0])
    assert np.mean(slopes) == pytest.approx(line.slope, abs=0.3 * line.stderr)
    assert np.std(slopes) == pytest.approx(line.stderr, rel=0.12)


def test_a_span_is_the_mean_of_its_lags():
    matrix = autoregression.design(np.arange(10.0)[:, None], np.ones((10, 1)), ((1, 1), (2, 5)))
    np.testing.assert_allclose(matrix[8], [1, 7, np.mean([3, 4, 5, 6]), 8])


@pytest.mark.parametrize(("slope", "expected"), [(0.9, 0.9), (1.2, 0.99)])
def test_only_explosive_draws_are_damped(slope, expected):
    factor = autoregression.damping(np.array([[[1.0]], [[-slope]]]), 100)
    assert slope * factor == pytest.approx(expected)


@pytest.mark.parametrize("slots", [5, 64, 1000, 60_001])
def test_running_means_match_scipy(rng, slots):
    series, memories = rng.standard_normal((3, slots)), [3, 48]
    found = smoothing.running_means(series, memories).reshape(2, 2, 3, slots)
    for memory, (past, future) in zip(memories, found, strict=True):
        weights = [0, 1 / memory], [1, 1 / memory - 1]
        np.testing.assert_allclose(past, signal.lfilter(*weights, series), atol=1e-6)
        expected = signal.lfilter(*weights, series[:, ::-1])[:, ::-1]
        np.testing.assert_allclose(future, expected, atol=1e-6)


@pytest.mark.parametrize("jitter", [0, 0.001])
def test_harmonics_are_their_sinusoids_on_a_grid_and_off_it(rng, jitter):
    days = 10_000 + np.sort(rng.choice(9000, 6000, replace=False)) / 24
    days += jitter * rng.random(6000)
    rates, coefficients = np.array([1 / 365.25, 1, 1.9323]), rng.standard_normal((7, 2))
    angles = 2 * np.pi * rates * days[:, None]
    expected = np.column_stack([np.ones(6000), np.cos(angles), np.sin(angles)]) @ coefficients
    np.testing.assert_allclose(Harmonics(rates, (), coefficients)(days), expected, atol=1e-5)


def test_a_margin_recovers_a_skewed_law_and_goes_beyond_the_sample(rng):
    sample = rng.lognormal(0, 0.5, 5000)
    margin, scores = margins.number_margin(sample, 0, np.inf), np.linspace(-2, 2, 9)
    np.testing.assert_allclose(margin.value(scores), np.exp(0.5 * scores), rtol=0.05)
    np.testing.assert_allclose(margin.value(margin.interval(sample)[0]), sample)
    beyond = margin.value(margin.interval(sample)[0].max() + 0.5)
    assert beyond / sample.max() == pytest.approx(np.exp(0.5 * 0.5), rel=0.15)
    assert 0 < margin.value(-9) < sample.min()


def test_a_tie_keeps_its_share_of_the_normal_scale(rng):
    sample = np.maximum(rng.standard_normal(4000) + 1, 0)
    low, high = margins.number_margin(sample, 0, np.inf).interval(np.zeros(1))
    assert stats.norm.cdf(high) - stats.norm.cdf(low) == pytest.approx(
        (sample == 0).mean(), abs=1e-3
    )


def test_the_drift_matches_a_dense_gaussian_process(rng):
    times, counts = np.array([0.0, 1, 2, 5, 6, 7]), np.array([10.0, 0, 7, 10, 3, 10])
    blocks, sums = Blocks(np.arange(6) * 10, times, 10), 3 * rng.standard_normal(6) * (counts > 0)
    priors = [
        ratio / 10 * np.exp(-np.abs(times - times[:, None]) / memory)
        for memory, ratio in zip(drift.MEMORIES, drift.RATIOS, strict=True)
    ]
    seen = counts > 0
    laws = (
        stats.multivariate_normal(cov=(k + 1e5 + np.diag(1 / np.maximum(counts, 1)))[seen][:, seen])
        for k in priors
    )
    chances = np.exp(drift.LOG_PRIOR + [law.logpdf(sums[seen] / counts[seen]) for law in laws])
    np.testing.assert_allclose(
        drift.Drift(blocks, counts).chances(sums), chances / chances.sum(), rtol=1e-3
    )
    one, cov = (
        drift.Drift(blocks, counts, 15),
        np.linalg.inv(np.linalg.inv(priors[15]) + np.diag(counts)),
    )
    drawn = np.array([one.draw(sums, rng) for _ in range(4000)])
    np.testing.assert_allclose(drawn.mean(axis=0), cov @ sums, atol=0.03)
    np.testing.assert_allclose(np.cov(drawn.T), cov, atol=0.02)

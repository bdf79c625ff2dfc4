"""Forward-backward, Viterbi and path sampling against a sum over every path."""

import itertools

import numpy as np
import pytest
from scipy import stats

from mipy.models.regimes.transition import markov


def chain(rng, count, length, restarts=()):
    logs = 2 * rng.standard_normal((count, length)) - 500
    logs[:, length // 2] = 0
    starts = np.isin(np.arange(length), [0, *restarts])
    return logs, rng.dirichlet(np.ones(count)), rng.dirichlet(np.ones(count), count), starts


def enumerate_paths(logs, initial, transitions, starts):
    count, length = logs.shape
    paths = np.array(list(itertools.product(range(count), repeat=length)))
    moves = np.where(starts, initial[paths], transitions[np.roll(paths, 1, axis=1), paths])
    joint = (np.log(moves) + logs[paths, np.arange(length)]).sum(axis=1)
    total = np.logaddexp.reduce(joint)
    return paths, np.exp(joint - total), total


@pytest.mark.parametrize(
    ("count", "length", "restarts"),
    [(1, 4, ()), (3, 1, ()), (3, 7, ()), (3, 8, (2, 3, 7)), (2, 14, (5, 6)), (4, 5, (1,))],
)
def test_inference_matches_enumeration(rng, count, length, restarts):
    model = chain(rng, count, length, restarts)
    paths, odds, loglike = enumerate_paths(*model)
    smoothed, weights = markov.smooth(*model), rng.random(length)
    assert smoothed.loglikes.sum() == pytest.approx(loglike, abs=1e-9)
    posterior = [odds @ (paths == state) for state in range(count)]
    np.testing.assert_allclose(smoothed.posterior, posterior, atol=1e-10)
    moves = np.zeros((count, count))
    for step in np.flatnonzero(~model[3]):
        np.add.at(moves, (paths[:, step - 1], paths[:, step]), odds * weights[step])
    np.testing.assert_allclose(smoothed.moves(weights), moves, atol=1e-10)
    assert markov.most_likely_path(*model).tolist() == paths[odds.argmax()].tolist()


def test_whole_paths_are_drawn_with_their_posterior_probabilities(rng):
    logs, *rest = chain(rng, 2, 5, (3,))
    _, odds, _ = enumerate_paths(logs / 4, *rest)
    # Copies of a chain, end to end, are independent.
    copies = markov.smooth(np.tile(logs / 4, 900), *rest[:2], np.tile(rest[2], 900))
    drawn = np.concatenate([copies.draw_path(rng) for _ in range(30)]).reshape(-1, 5)
    counts = np.bincount(drawn @ 2 ** np.arange(4, -1, -1), minlength=32)
    assert stats.chisquare(counts, odds * counts.sum()).pvalue > 0.001


def test_compiled_and_plain_recursions_agree_on_a_long_sharp_record(rng, monkeypatch):
    logs, initial, _, starts = chain(rng, 3, markov.COMPILE_FROM, (17, 18, 3000))
    model = (300 * logs, initial, np.eye(3) * (1 - 3e-14) + 1e-14, starts)
    compiled = markov.smooth(*model)
    monkeypatch.setattr(markov, "COMPILE_FROM", np.inf)
    plain = markov.smooth(*model)
    np.testing.assert_allclose(plain.posterior, compiled.posterior, atol=1e-9, equal_nan=False)
    np.testing.assert_allclose(plain.loglikes, compiled.loglikes, atol=1e-9)


def test_stationary_shares(rng):
    matrix = rng.dirichlet(np.ones(5), 5)
    np.testing.assert_allclose(markov.stationary(matrix), np.linalg.matrix_power(matrix, 500)[0])
    np.testing.assert_allclose(markov.stationary(np.array([[1, 1e-20], [3e-20, 1]])), [0.75, 0.25])

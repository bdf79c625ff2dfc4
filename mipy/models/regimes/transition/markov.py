"""Inference for a hidden Markov chain, from log-likelihoods alone.

``logs`` is states × steps: the log-likelihood of whatever was observed at each step, and 0 where
nothing was. ``starts`` marks the steps at which a new, independent chain begins from ``initial``.
The first step is one of them.
"""

import math
from dataclasses import dataclass

import numpy as np

from mipy._types import Bools, Floats, Ints

#: From this many steps on, the compiled recursions repay loading numba.
COMPILE_FROM = 5000


@dataclass(frozen=True, eq=False)
class Smoothed:
    """What forward-backward finds. Arrays are states × steps.

    Attributes
    ----------
    loglikes
        The log-likelihood of each step, given the earlier ones.
    predicted, filtered, posterior
        State probabilities given the earlier steps, those and this one, and all steps.
    backward
        Proportional to the likelihood of the later steps, given the state.
    """

    transitions: Floats
    starts: Bools
    loglikes: Floats
    predicted: Floats
    filtered: Floats
    backward: Floats
    posterior: Floats

    def moves(self, weights: Floats | float = 1.0) -> Floats:
        """The expected number of moves from each state to each, weighted by the step of arrival."""
        arrivals = self.posterior / np.maximum(self.predicted, 1e-300) * (weights * ~self.starts)
        return self.transitions * (self.filtered[:, :-1] @ arrivals[:, 1:].T)

    def draw_path(self, rng: np.random.Generator) -> Ints:
        """Draw all states together from their posterior, from the last step back."""
        count, length = self.filtered.shape
        uniform, ends = rng.random(length), np.r_[self.starts[1:], True]
        choices = np.empty((length, count), np.intp)
        for following in range(count):
            odds = self.filtered * np.where(ends, 1, self.transitions[:, following, None])
            odds = odds.cumsum(axis=0)
            choices[:, following] = (odds[:-1] <= uniform * odds[-1]).sum(axis=0)
        return _trace_back(choices)


def smooth(logs: Floats, initial: Floats, transitions: Floats, starts: Bools) -> Smoothed:
    """Run forward-backward."""
    peaks = logs.max(axis=0)
    likelihoods = np.exp(np.maximum(logs - peaks, -80))
    if logs.shape[1] < COMPILE_FROM:
        predicted, backward = _messages(likelihoods, initial, transitions, starts)
    else:
        from mipy.models.regimes.transition.compiled import messages

        predicted, backward = messages(
            *map(np.ascontiguousarray, (likelihoods, initial, transitions, starts))
        )
    filtered = predicted * likelihoods
    evidence = filtered.sum(axis=0)
    filtered /= evidence
    posterior = filtered * backward
    posterior /= posterior.sum(axis=0)
    loglikes = np.log(evidence) + peaks
    return Smoothed(transitions, starts, loglikes, predicted, filtered, backward, posterior)


def _messages(
    likelihoods: Floats, initial: Floats, transitions: Floats, starts: Bools
) -> tuple[Floats, Floats]:
    """The forward and backward recursions, in about 4√steps array operations.

    The steps are cut into pieces that advance side by side. One pass multiplies each piece's
    matrices together; those products carry the messages from piece to piece; and two more passes
    fill in the steps within the pieces. Messages are rescaled at every fourth product.
    """
    count, length = likelihoods.shape
    depth = math.isqrt(length // 3) + 1
    pieces = -(-length // depth)
    padded, opens = np.ones((count, pieces * depth)), np.zeros(pieces * depth, bool)
    padded[:, :length], opens[:length] = likelihoods, starts
    layers = np.ascontiguousarray(padded.reshape(count, pieces, depth).transpose(2, 0, 1))
    fresh = [row.nonzero()[0] for row in opens.reshape(pieces, depth).T]
    onward = np.ascontiguousarray(transitions.T)

    products = np.repeat(np.eye(count)[:, :, None], pieces, axis=2)  # to × from × piece
    for level, (layer, new) in enumerate(zip(layers, fresh, strict=True)):
        products = (onward @ products.reshape(count, -1)).reshape(count, count, pieces)
        if len(new):
            products[:, :, new] = initial[:, None, None] * products[:, :, new].sum(axis=0)
        products *= layer[:, None, :]
        if level % 4 == 3:
            products /= products.sum(axis=(0, 1))
    carriers = np.ascontiguousarray((products / products.sum(axis=(0, 1))).transpose(2, 0, 1))

    def carry(message: Floats, matrices: Floats) -> Floats:
        messages = [message]
        for piece, matrix in enumerate(matrices):
            message = matrix.dot(message)
            if piece % 4 == 3:
                message /= message.sum()
            messages.append(message)
        return np.array(messages).T

    predicted, backward = np.empty_like(layers), np.empty_like(layers)
    message = carry(initial, carriers[:-1])
    for level, (layer, new, out) in enumerate(zip(layers, fresh, predicted, strict=True)):
        onward.dot(message, out)
        if len(new):
            out[:, new] = initial[:, None]
        message = out * layer
        if level % 4 == 0:
            message /= message.sum(axis=0)
    message = carry(np.ones(count), carriers[:0:-1].transpose(0, 2, 1))[:, ::-1]
    for level in reversed(range(depth)):
        backward[level] = message / message.sum(axis=0) if level % 4 == 0 else message
        message = transitions.dot(backward[level] * layers[level])
        if len(fresh[level]):
            message[:, fresh[level]] = 1
    predicted, backward = (
        part.transpose(1, 2, 0).reshape(count, -1)[:, :length] for part in (predicted, backward)
    )
    return predicted / predicted.sum(axis=0), backward


def most_likely_path(logs: Floats, initial: Floats, transitions: Floats, starts: Bools) -> Ints:
    """Viterbi's path: the one sequence of states with the highest posterior probability."""
    count, length = logs.shape
    with np.errstate(divide="ignore"):
        onward, afresh = np.log(transitions), np.log(np.tile(initial, (count, 1)))
    choices, best = np.empty((length, count), np.intp), afresh[0] + logs[:, 0]
    for step in range(1, length):
        candidates = best[:, None] + (afresh if starts[step] else onward)
        choices[step - 1] = candidates.argmax(axis=0)
        best = candidates.max(axis=0) + logs[:, step]
    choices[-1] = best.argmax()
    return _trace_back(choices)


def _trace_back(choices: Ints) -> Ints:
    """Follow ``choices[step, state at the next step]`` from the end."""
    path, state = np.empty(len(choices), np.intp), 0
    for step in reversed(range(len(choices))):
        path[step] = state = choices.item(step, state)
    return path


def stationary(transitions: Floats) -> Floats:
    """The long-run shares of the states of an irreducible chain.

    States are folded into the others one by one (Grassmann, Taksar and Heyman). Nothing is
    subtracted, so the result holds for a chain that hardly ever moves.
    """
    folded, found = transitions.copy(), np.ones(len(transitions))
    for last in range(len(folded) - 1, 0, -1):
        folded[:last, last] /= folded[last, :last].sum()
        folded[:last, :last] += folded[:last, last, None] * folded[last, :last]
    for state in range(1, len(folded)):
        found[state] = found[:state] @ folded[:state, state]
    return found / found.sum()

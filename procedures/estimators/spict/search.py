"""Minimising SPiCT's objective.

The search is BFGS with short steps. Each step predicts the states from the last ones, and backs off where they have no
mode, neither of which a library's line search allows for.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array
from procedures.estimators.spict.likelihood import AS_GUESSED, Likelihood, Mode, Stock
from procedures.estimators.spict.parameters import SDB, SDI, SHAPE, K, M, Q

MOST_STEPS = 120
CLOSE = 1e-7
"""The search ends when a Newton step would lower the objective by less than half of this."""
QUICKLY_CLOSE = 1e-4
"""The same for a quick search, whose last Newton step makes up most of the difference."""
CLIFF = 1e4
"""Where the states' Hessian turns singular, the Laplace objective falls without limit. A search whose scaled, squared
gradient grows past this is heading there, and is given up."""
NEAR_CLIFF = 100
"""A quick search is given up when that has grown by this factor from its least value, or from 1."""
_OTHER_STARTS = ((4, 1, 1, 0.4), (1, 0.7, 0.5, 0.25), (0.5, 1.5, 1.5, 1.5), (10, 2, 0.7, 1))
"""Multipliers of K, m, n and σB."""


class Optimum(NamedTuple):
    """Where a search ended."""

    likelihood: Likelihood
    mode: Mode
    covariance: Array | None
    """Of θ. None unless the gradient is zero and the Hessian is positive definite."""


def starts(stock: Stock) -> Iterator[Array]:
    """The authors' starting θ, and then others around it."""
    catch, first = np.exp(stock.catch.logs), stock.indices[0]
    theta = np.full(Q + 2 * len(stock.indices), math.log(0.2))
    theta[M], theta[K], theta[SHAPE] = math.log(catch.mean()), math.log(4 * catch.max()), math.log(stock.shape or 2)
    same_year = stock.catch.times[:, None] == np.floor(first.times)
    seen = same_year.argmax(axis=1)[caught := same_year.any(axis=1)]
    index = np.exp(first.logs[seen] - first.logs.max())
    if len(seen) > 2:  # Schaefer's equilibrium: the index falls in a line with effort.
        pairs = np.array([catch[caught] / index, index])
        means = pairs.sum(axis=1) / len(seen)
        pairs -= means[:, None]
        (spread, shared), (_, own) = pairs.dot(pairs.T)
        if shared < 0 and shared**2 >= 0.3 * spread * own:
            slope = shared / spread
            theta[M] = math.log(-((means[1] - slope * means[0]) ** 2) / (4 * slope))
    theta[Q::2] = [each.logs.max() - theta[K] for each in stock.indices]
    yield theta
    for capacity, msy, shape, sdb in _OTHER_STARTS:
        other = theta.copy()
        other[[K, M, SHAPE, SDB]] += np.log([capacity, msy, 1 if stock.shape else shape, sdb])
        other[Q::2] -= math.log(capacity)
        other[SDI::2] += math.log(sdb) / 2
        yield other


def search(likelihood: Likelihood, theta: Array, known: Optimum | None = None) -> Optimum | None:
    """Search from θ, helped by any `known` fit at another step or to fewer years. None if it cannot start."""
    layout, inverse = likelihood.layout, likelihood.layout.covariance
    if known is None:
        guess = likelihood.flat_states(theta)
    else:
        guess = np.empty(2 * len(likelihood.times))
        for part in (0, 1):
            guess[part::2] = np.interp(likelihood.times, known.likelihood.times, known.mode.states[part::2])
        inverse = inverse if known.covariance is None else known.covariance
    if (mode := likelihood.at(theta, guess)) is None:
        return None
    close, enough = (QUICKLY_CLOSE, 10 * QUICKLY_CLOSE) if likelihood.quick else (CLOSE, 100 * CLOSE)
    for _ in range(3):
        mode, settled = _descend(likelihood, mode, inverse, close)
        if not settled or (hessian := _hessian(likelihood, mode)) is None:
            break
        curvatures, axes = np.linalg.eigh(hessian)
        inverse = np.zeros(inverse.shape)
        inverse[layout.block] = (axes / np.maximum(np.abs(curvatures), 1e-8)).dot(axes.T)
        if curvatures[0] > 1e-8 and mode.gradient.dot(move := inverse.dot(mode.gradient)) < enough:
            return Optimum(likelihood, likelihood.near(mode, -move) or mode, inverse)
        close = CLOSE
    return Optimum(likelihood, mode, None)


def _descend(likelihood: Likelihood, mode: Mode, inverse: Array, close: float) -> tuple[Mode, bool]:
    """The lowest point found, and whether the gradient there is near zero."""
    scale, inverse = likelihood.layout.scale, inverse.copy()
    cliff, scale = max(CLIFF, 10 * float(scale.dot(mode.gradient**2))), scale * (inverse.diagonal() != 0)
    for _ in range(MOST_STEPS):
        gradient = mode.gradient
        if (steepness := float(scale.dot(gradient * gradient))) > cliff:
            break
        if likelihood.quick:
            cliff = min(cliff, NEAR_CLIFF * max(steepness, 1))
        uphill = inverse.dot(gradient)
        if (gain := float(gradient.dot(uphill))) < close:
            return mode, True
        length = min(1.0, 0.7 / max(map(abs, uphill.tolist())))
        for _ in range(8):
            tried = likelihood.near(mode, move := -length * uphill)
            if tried is not None and tried.value < mode.value - 1e-4 * length * gain:
                break
            length *= 0.3
        else:
            return mode, gain < 1e-3
        learn(inverse, move, tried.gradient - gradient)
        mode = tried
    return mode, False


@compiled
def learn(inverse: Array, move: Array, turn: Array) -> None:
    """BFGS's update in place, from a move and the gradient's turn. Without upward curvature, steps are doubled."""
    pulled, along, across = np.zeros(len(move)), 0.0, 0.0
    for i in range(len(move)):
        for j in range(len(move)):
            pulled[i] += inverse[i, j] * turn[j]
        along, across = along + move[i] * turn[i], across + pulled[i] * turn[i]
    for i in range(len(move)):
        for j in range(len(move)):
            change = (1 + across / along) * (move[i] * move[j]) - (pulled[i] * move[j] + move[i] * pulled[j])
            inverse[i, j] += change / along if along > 0 else inverse[i, j]


def _hessian(likelihood: Likelihood, mode: Mode) -> Array | None:
    """In the free parameters, by differences of the gradient.

    A quick one's are one-sided, and so short that the predicted states will do.
    """
    rows, (nudge, sides, effort) = [], (1e-6, 1, AS_GUESSED) if likelihood.quick else (1e-4, 2, None)
    free = likelihood.layout.free
    for change in nudge * np.eye(likelihood.size)[free]:
        above = likelihood.near(mode, change, effort)
        below = likelihood.near(mode, -change) if sides == 2 else mode
        if above is None or below is None:
            return None
        rows.append(above.gradient - below.gradient)
    hessian = np.array(rows).take(free, axis=1) / (sides * nudge)
    return (hessian + hessian.T) / 2

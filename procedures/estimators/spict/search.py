"""Minimising SPiCT's objective.

The search is BFGS with short steps. Each step predicts the states from the last ones, and backs off where they have no
mode, neither of which a library's line search allows for.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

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
    _, caught, seen = np.intersect1d(stock.catch.times, np.floor(first.times), return_indices=True)
    index = np.exp(first.logs[seen] - first.logs.max())
    if len(seen) > 2:  # Schaefer's equilibrium: the index falls in a line with effort.
        effort = catch[caught] / index
        (spread, shared), (_, own) = np.cov(effort, index)
        if shared < 0 and shared**2 >= 0.3 * spread * own:
            slope = shared / spread
            theta[M] = math.log(-((index.mean() - slope * effort.mean()) ** 2) / (4 * slope))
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
    free, guess = likelihood.free, likelihood.flat_states(theta)
    inverse: np.ndarray = np.linalg.inv(
        (likelihood.prior_precision() + 20 * np.eye(likelihood.size))[np.ix_(free, free)]
    )
    if known is not None:
        paths = [np.interp(likelihood.times, known.likelihood.times, known.mode.states[part::2]) for part in (0, 1)]
        guess = np.column_stack(paths).ravel()
        inverse = inverse if known.covariance is None else known.covariance[np.ix_(free, free)]
    if (mode := likelihood.at(theta, guess)) is None:
        return None
    close, enough = (QUICKLY_CLOSE, 10 * QUICKLY_CLOSE) if likelihood.quick else (CLOSE, 100 * CLOSE)
    for _ in range(3):
        mode, settled = _descend(likelihood, mode, inverse, close)
        if not settled or (hessian := _hessian(likelihood, mode)) is None:
            break
        curvatures, axes = np.linalg.eigh(hessian)
        inverse = (axes / np.maximum(np.abs(curvatures), 1e-8)) @ axes.T
        if curvatures[0] > 1e-8 and mode.gradient[free] @ inverse @ mode.gradient[free] < enough:
            covariance = np.zeros((likelihood.size, likelihood.size))
            covariance[np.ix_(free, free)] = inverse
            return Optimum(likelihood, likelihood.near(mode, -inverse @ mode.gradient[free]) or mode, covariance)
        close = CLOSE
    return Optimum(likelihood, mode, None)


def _descend(likelihood: Likelihood, mode: Mode, inverse: Array, close: float) -> tuple[Mode, bool]:
    """The lowest point found, and whether the gradient there is near zero."""
    free, scale = likelihood.free, 1 / (20 + np.diag(likelihood.prior_precision()))
    cliff, identity = max(CLIFF, 10 * float(scale @ mode.gradient**2)), np.eye(len(free))
    for _ in range(MOST_STEPS):
        gradient = mode.gradient[free]
        if (steepness := float(scale[free] @ gradient**2)) > cliff:
            break
        if likelihood.quick:
            cliff = min(cliff, NEAR_CLIFF * max(steepness, 1))
        move = -inverse @ gradient
        if (gain := float(-gradient @ move)) < close:
            return mode, True
        length = min(1.0, 0.7 / max(map(abs, move.tolist())))
        for _ in range(8):
            tried = likelihood.near(mode, length * move)
            if tried is not None and tried.value < mode.value - 1e-4 * length * gain:
                break
            length *= 0.3
        else:
            return mode, gain < 1e-3
        move, turn, mode = length * move, tried.gradient[free] - gradient, tried
        if (along := move @ turn) > 0:
            column = (move / along)[:, None]
            keep = identity - column * turn
            inverse = keep.dot(inverse).dot(keep.T) + column * move
        else:
            inverse = 2 * inverse
    return mode, False


def _hessian(likelihood: Likelihood, mode: Mode) -> Array | None:
    """By differences of the gradient. A quick one's are one-sided, and so short that the predicted states will do."""
    rows, (nudge, sides, effort) = [], (1e-6, 1, AS_GUESSED) if likelihood.quick else (1e-4, 2, None)
    for change in nudge * np.eye(len(likelihood.free)):
        above = likelihood.near(mode, change, effort)
        below = likelihood.near(mode, -change) if sides == 2 else mode
        if above is None or below is None:
            return None
        rows.append((above.gradient - below.gradient)[likelihood.free] / (sides * nudge))
    hessian = np.array(rows)
    return (hessian + hessian.T) / 2

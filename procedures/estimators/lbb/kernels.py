"""LBB's compiled parts: the curve behind its priors, and one year's posterior and its mode.

Lengths are in any one unit. `priors` is [parameter, 2], in the order of the constants below: the mean and SD of each
normal prior; for F/K those of its logarithm, or with gillnets 0 and its upper limit; for pile-up its two limits.
A position is the six parameters on scales without limits, on which the ridge of constant Z/K is straight.
"""

import math

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array

LINF, M_K, F_K, LC, SHAPE, PILE_UP = range(6)
"""With gillnets, LC is the length that is selected best and SHAPE the SD about it. Otherwise SHAPE is α."""
SIZE = 6
WEIGHT = 10_000.0
"""The Dirichlet's concentration, whatever the size of the sample."""
_STEP = 1e-5
_MOST_STEPS = 500
_GOLDEN = (math.sqrt(5) - 1) / 2


@compiled
def _fit_z_k(lengths: Array, shares: Array, linf: float, low: float, high: float) -> tuple[float, float]:
    """The Z/K between two limits that fits best, by golden section, and its sum of squares."""
    logs, curve = np.empty(len(lengths)), np.empty(len(lengths))
    for j in range(len(lengths)):
        logs[j] = math.log((linf - lengths[j]) / (linf - lengths[0]))
    best, least = low, np.inf
    for _ in range(28):
        trial = best + (1 - _GOLDEN) * ((high if high - best > best - low else low) - best)
        total = squares = 0.0
        for j in range(len(lengths)):
            curve[j] = math.exp(trial * logs[j])
            total += curve[j]
        for j in range(len(lengths)):
            squares += (curve[j] / total - shares[j]) ** 2
        if squares < least:
            best, trial, least = trial, best, squares
        low, high = (trial, high) if trial < best else (low, trial)
    return best, least


@compiled
def fit_decline(
    lengths: Array, shares: Array, low: float, high: float, least_z_k: float, most_z_k: float
) -> tuple[float, float]:
    """Least squares of shares ∝ (Linf − L)^(Z/K), with Linf from `low` to `high`. Returns Linf and Z/K."""
    best, z_k, least = low, np.nan, np.inf
    for _ in range(24 if high > low else 1):
        trial = best + (1 - _GOLDEN) * ((high if high - best > best - low else low) - best)
        slope, squares = _fit_z_k(lengths, shares, trial, least_z_k, most_z_k)
        if squares < least:
            best, trial, z_k, least = trial, best, slope, squares
        low, high = (trial, high) if trial < best else (low, trial)
    return best, z_k


@compiled
def unpack(position: Array, largest: float, priors: Array, gillnet: bool, values: Array) -> float:
    """Put the parameters in `values`. Returns the log prior density of the position, less a constant."""
    share, pile_up = 1 / (1 + math.exp(-position[F_K])), 1 / (1 + math.exp(-position[PILE_UP]))
    values[LINF] = largest + math.exp(position[LINF])
    values[LC], values[SHAPE] = position[LC] * priors[LINF, 0], math.exp(position[SHAPE])
    values[PILE_UP] = priors[PILE_UP, 0] + pile_up * (priors[PILE_UP, 1] - priors[PILE_UP, 0])
    density = position[LINF] + position[M_K] + position[SHAPE] + math.log(pile_up * (1 - pile_up) * (1 - share))
    if gillnet:
        values[M_K], values[F_K] = math.exp(position[M_K]), share * priors[F_K, 1]
        density += math.log(share)
    else:
        values[M_K], values[F_K] = (1 - share) * math.exp(position[M_K]), share * math.exp(position[M_K])
        density -= 0.5 * ((math.log(values[F_K]) - priors[F_K, 0]) / priors[F_K, 1]) ** 2
    for i in (LINF, M_K, LC, SHAPE):
        density -= 0.5 * ((values[i] - priors[i, 0]) / priors[i, 1]) ** 2
    return density


@compiled
def predict(values: Array, lengths: Array, gillnet: bool, shares: Array) -> None:
    """Put the expected share of each class after the first in `shares`."""
    linf, pile_up, alive, total = values[LINF], values[PILE_UP], 1.0, 0.0
    for j in range(1, len(lengths)):
        if gillnet:
            selected = math.exp(-0.5 * ((lengths[j] - values[LC]) / values[SHAPE]) ** 2)
        else:
            selected = 1 / (1 + math.exp(-values[SHAPE] * ((lengths[j] + lengths[j - 1]) / 2 - values[LC]) / linf))
        z_k = values[M_K] + values[F_K] * selected
        left = alive * math.exp(z_k * math.log((linf - lengths[j]) / (linf - lengths[j - 1])))
        shares[j - 1] = selected * ((1 - pile_up) * left + pile_up * (alive - left) / z_k)
        total += shares[j - 1]
        alive = left
    for j in range(len(shares)):
        shares[j] = shares[j] / total + 1e-300


@compiled
def log_posterior(
    position: Array, lengths: Array, logs: Array, priors: Array, gillnet: bool, values: Array, shares: Array
) -> float:
    """Less a constant. `logs` are those of the observed shares after the first; `values` and `shares` are filled in."""
    density = unpack(position, lengths[-1], priors, gillnet, values)
    predict(values, lengths, gillnet, shares)
    for j in range(len(shares)):
        density += WEIGHT * shares[j] * logs[j] - math.lgamma(WEIGHT * shares[j])
    return density if math.isfinite(density) else -np.inf


@compiled
def _slopes(
    position: Array, lengths: Array, logs: Array, priors: Array, gillnet: bool, gradient: Array, curvature: Array
) -> None:
    """The gradient, and a positive curvature: the information in the data and priors, from central differences."""
    count = len(logs)
    moved, values, shares = position.copy(), np.empty((2, SIZE)), np.empty((2, count))
    changes = np.empty((SIZE, count + SIZE))
    for i in range(SIZE):
        moved[i] = position[i] + _STEP
        above = log_posterior(moved, lengths, logs, priors, gillnet, values[0], shares[0])
        moved[i] = position[i] - _STEP
        below = log_posterior(moved, lengths, logs, priors, gillnet, values[1], shares[1])
        moved[i] = position[i]
        gradient[i] = (above - below) / (2 * _STEP)
        for j in range(count):
            changes[i, j] = (shares[0, j] / shares[1, j] - 1) * math.sqrt(1 + WEIGHT * shares[1, j])
        for j in range(PILE_UP):
            changes[i, count + j] = (values[0, j] - values[1, j]) / (priors[j, 1] * (values[0, j] if j == F_K else 1))
        changes[i, count + PILE_UP] = 0.0
    for i in range(SIZE):
        for k in range(SIZE):
            total = 0.0
            for j in range(count + SIZE):
                total += changes[i, j] * changes[k, j]
            curvature[i, k] = total / (2 * _STEP) ** 2
        curvature[i, i] += 0.5


@compiled
def _invert(matrix: Array) -> None:
    """In place, by Gauss and Jordan, for a positive definite matrix."""
    for i in range(SIZE):
        pivot, matrix[i, i] = matrix[i, i], 1.0
        for k in range(SIZE):
            matrix[i, k] /= pivot
        for j in range(SIZE):
            if j != i:
                factor, matrix[j, i] = matrix[j, i], 0.0
                for k in range(SIZE):
                    matrix[j, k] -= factor * matrix[i, k]


@compiled
def find_mode(position: Array, lengths: Array, logs: Array, priors: Array, gillnet: bool, covariance: Array) -> float:
    """Move `position` to the mode by scoring steps, and by BFGS once it is near. Returns the log posterior there.

    That is −∞ if no mode is found. `covariance` is left with a rough one of the posterior.
    """
    values, shares, curvature = np.empty(SIZE), np.empty(len(logs)), np.empty((SIZE, SIZE))
    gradient, before, step, trial, bent = np.zeros(SIZE), np.empty(SIZE), np.zeros(SIZE), np.empty(SIZE), np.empty(SIZE)
    height, gain = log_posterior(position, lengths, logs, priors, gillnet, values, shares), np.inf
    for _ in range(_MOST_STEPS):
        for i in range(SIZE):
            before[i] = gradient[i]
        _slopes(position, lengths, logs, priors, gillnet, gradient, curvature)
        along = across = 0.0
        for i in range(SIZE):
            along += step[i] * (before[i] - gradient[i])
            bent[i] = 0.0
            for k in range(SIZE):
                bent[i] += covariance[i, k] * (before[k] - gradient[k])
            across += bent[i] * (before[i] - gradient[i])
        _invert(curvature)
        promised = longest = 0.0
        for i in range(SIZE):
            for k in range(SIZE):
                if gain < 2 and along > 0:
                    update = (1 + across / along) * step[i] * step[k] - bent[i] * step[k] - step[i] * bent[k]
                    covariance[i, k] += update / along
                else:
                    covariance[i, k] = curvature[i, k]
        for i in range(SIZE):
            step[i] = 0.0
            for k in range(SIZE):
                step[i] += covariance[i, k] * gradient[k]
            promised += step[i] * gradient[i]
            longest = max(longest, abs(step[i]))
        if abs(promised) < 1e-6:
            return height
        scale = min(1.0, 1 / longest)
        for _ in range(30):
            for i in range(SIZE):
                trial[i] = position[i] + scale * step[i]
            gain = log_posterior(trial, lengths, logs, priors, gillnet, values, shares) - height
            if gain > 0.1 * scale * promised:
                break
            scale /= 2
        if not gain > 0:
            return height if abs(promised) < 1e-2 else -np.inf
        height += gain
        for i in range(SIZE):
            position[i], step[i] = trial[i], scale * step[i]
    return -np.inf


@compiled
def evaluate(positions: Array, lengths: Array, logs: Array, priors: Array, gillnet: bool) -> tuple[Array, Array]:
    """The log posterior and the parameters of each of many positions, [position, parameter]."""
    heights, values, shares = np.empty(len(positions)), np.empty((len(positions), SIZE)), np.empty(len(logs))
    for i in range(len(positions)):
        heights[i] = log_posterior(positions[i], lengths, logs, priors, gillnet, values[i], shares)
    return heights, values

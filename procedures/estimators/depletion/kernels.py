"""The generalised depletion model of Roa-Ureta (2012), and its least-squares fit.

Parameters are ln k, α, β, ln M, ln N0, and the log of each pulse. `series` is [catch, effort, step], where an effort
of zero marks a step that is not fitted. `pulses` holds steps, counted from 0.
"""

import numpy as np
from numpy.typing import NDArray

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array

K, ALPHA, BETA, M, N0 = range(5)
_MOST_ROUNDS, _LONGEST_STRIDE, _STIFFNESS = 300, 2.0, 100.0
LOWEST, HIGHEST = -14.0, 9.0
"""The bounds of ln M and of the log abundances, which are in units of the total catch."""


@compiled
def evaluate(
    parameters: Array, series: Array, pulses: NDArray[np.int64], lognormal: bool
) -> tuple[float, Array, Array, Array, Array]:
    """The sum of squares, which is infinite if the fish run out; predicted − observed, and its slopes; and abundance,
    and the slopes of its log. Abundance starts with N0, and ends a step after the data."""
    steps, count = series.shape[1], len(parameters)
    gaps, slopes = np.zeros(steps), np.zeros((steps, count))
    abundance, log_slopes, change = np.zeros(steps + 2), np.zeros((steps + 2, count)), np.zeros(count)
    m = np.exp(parameters[M])
    half, total, caught = np.exp(-m / 2), 0.0, 0.0
    fish = abundance[0] = change[N0] = np.exp(parameters[N0])
    log_slopes[0, N0] = 1.0
    for t in range(steps + 1):
        for p in range(count):
            change[p] *= half * half
        change[M] += m * half * (caught / 2 - fish * half)
        fish = (fish * half - caught) * half
        if not fish > 0:
            return np.inf, gaps, slopes, abundance, log_slopes
        for p in range(len(pulses)):
            if pulses[p] == t:
                change[N0 + 1 + p] = np.exp(parameters[N0 + 1 + p])
                fish += change[N0 + 1 + p]
        abundance[t + 1] = fish
        for p in range(count):
            log_slopes[t + 1, p] = change[p] / fish
        if t == steps:
            break
        caught = series[0, t]
        if series[1, t] > 0:
            log_effort, log_fish = np.log(series[1, t]), np.log(fish)
            log_catch = parameters[K] + parameters[ALPHA] * log_effort + parameters[BETA] * log_fish - m / 2
            scale = 1.0 if lognormal else np.exp(log_catch)
            gaps[t] = log_catch - np.log(caught) if lognormal else scale - caught
            total += gaps[t] ** 2
            for p in range(M, count):
                slopes[t, p] = scale * parameters[BETA] * log_slopes[t + 1, p]
            slopes[t, K], slopes[t, ALPHA], slopes[t, BETA] = scale, scale * log_effort, scale * log_fish
            slopes[t, M] -= scale * m / 2
    return total, gaps, slopes, abundance, log_slopes


@compiled
def _solve(matrix: Array, right: Array, damping: float) -> Array:
    """Cholesky's method on the lower triangle, with the diagonal raised by a share of itself."""
    count = len(right)
    lower, answer = np.zeros((count, count)), right.copy()
    for i in range(count):
        for j in range(i + 1):
            rest = matrix[i, j] if i > j else matrix[i, i] * (1 + damping) + 1e-300
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            lower[i, j] = rest / lower[j, j] if i > j else np.sqrt(rest)
        for k in range(i):
            answer[i] -= lower[i, k] * answer[k]
        answer[i] /= lower[i, i]
    for i in range(count - 1, -1, -1):
        for k in range(i + 1, count):
            answer[i] -= lower[k, i] * answer[k]
        answer[i] /= lower[i, i]
    return answer


@compiled
def minimise(
    start: Array,
    free: NDArray[np.bool_],
    series: Array,
    pulses: NDArray[np.int64],
    lognormal: bool,
    held: int,
    level: float,
) -> tuple[Array, float, bool]:
    """Levenberg and Marquardt's search: the parameters, their sum of squares, and whether it settled.

    For a profile, the log of abundance number `held` is tied to `level`. With −1, none is.
    """
    count, stiffness = len(start), _STIFFNESS if held >= 0 else 0.0
    best, damping, squares, lowest = start.copy(), 1e-3, np.inf, np.inf
    trial, matrix, right = start.copy(), np.eye(count), np.zeros(count)
    for _ in range(_MOST_ROUNDS):
        total, gaps, slopes, abundance, log_slopes = evaluate(trial, series, pulses, lognormal)
        pull = stiffness * (np.log(abundance[held] + 1e-300) - level)
        value = total + pull * pull
        if value < lowest < value * (1 + 1e-10) and damping < 1:
            return trial, total, True
        if value < lowest:
            best, squares, lowest, damping = trial, total, value, max(damping / 5, 1e-12)
            for i in range(count):
                right[i] = -pull * stiffness * log_slopes[held, i]
                for j in range(i + 1):
                    matrix[i, j] = stiffness**2 * log_slopes[held, i] * log_slopes[held, j]
            for t in range(len(gaps)):
                for i in range(count):
                    right[i] -= gaps[t] * slopes[t, i]
                    for j in range(i + 1):
                        matrix[i, j] += slopes[t, i] * slopes[t, j]
            for i in range(count):
                outward = best[i] <= LOWEST if right[i] < 0 else best[i] >= HIGHEST
                if not free[i] or (i >= M and outward):
                    for j in range(count):
                        matrix[i, j] = matrix[j, i] = 0.0
                    matrix[i, i], right[i] = 1.0, 0.0
        else:
            damping *= 4
        if damping > 1e8:
            return best, squares, squares < np.inf
        stride, trial = _solve(matrix, right, damping), best.copy()
        for i in range(count):
            if free[i]:
                trial[i] += max(-_LONGEST_STRIDE, min(stride[i], _LONGEST_STRIDE))
                if i >= M:
                    trial[i] = max(LOWEST, min(trial[i], HIGHEST))
    return best, squares, False

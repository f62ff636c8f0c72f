"""The Laplace approximation of SPiCT's likelihood, and its exact gradient.

States are interleaved: ln B and ln F at each grid point. Their Hessian H is banded, and row i of `band` holds
H[i, i], H[i, i + 1], ... `model` is (step, r, ln K, n − 1, σB, σF). A row of `catches` is (first grid point, ln C, SD).
A row of `points` is (state, target, SD): an index value or a prior that sees one state. `shifts` move ln F between
grid points, as management does. Unsigned subscripts spare inner loops the test for a negative one.
"""

import math

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array
from procedures.estimators.production.lanes import LANES, load, store

Model = tuple[float, float, float, float, float, float]
R, CAPACITY, POWER, SDB, SDF, SDC = range(6)
"""Places in a gradient: ln r, ln K, n − 1, ln σB, ln σF, ln σC. The parameters that only points see follow."""
HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)


@compiled
def _transition(states: Array, at: int, model: Model) -> tuple[float, float, float, float]:
    """A step of ln B from state `at`: its error, and the step times r·(B/K)^(n−1), F and the growth rate."""
    step, r, capacity, power, sdb, _ = model
    bend = math.expm1(power * (states[at] - capacity))
    growth, fishing = -step * r * bend / power, step * math.exp(states[at + 1])
    error = states[at + 2] - states[at] - growth + fishing + step * sdb * sdb / 2
    return error, step * r * (bend + 1), fishing, growth


@compiled
def _catch_shares(states: Array, at: int, shares: Array) -> float:
    """The log of a year's catch. Fills in each step's share of it."""
    total = 0.0
    for k in range(len(shares)):
        shares[k] = math.exp(states[at + 2 * k] + states[at + 2 * k + 1])
        total += shares[k]
    for k in range(len(shares)):
        shares[k] /= total
    return math.log(total / len(shares))


@compiled
def joint(
    states: Array, model: Model, shifts: Array, catches: Array, points: Array, exact: float, slope: Array, band: Array
) -> float:
    """The joint negative log density J. Fills in its gradient and Hessian; Gauss and Newton's if `exact` is 0."""
    step, _, _, power, sdb, sdf = model
    slope.fill(0.0)
    band.fill(0.0)
    weight, walk, total = 1 / (step * sdb * sdb), 1 / (step * sdf * sdf), 0.0
    for i in range(0, len(states) - 2, 2):
        error, crowding, fishing, _ = _transition(states, i, model)
        carried, change = crowding - 1, states[i + 3] - states[i + 1] - shifts[i // 2 + 1]
        total += (weight * error * error + walk * change * change) / 2
        slope[i] += weight * error * carried
        slope[i + 1] += weight * error * fishing - walk * change
        slope[i + 2] += weight * error
        slope[i + 3] += walk * change
        band[i, 0] += weight * (carried * carried + exact * error * power * crowding)
        band[i, 1] += weight * carried * fishing
        band[i, 2] += weight * carried
        band[i + 1, 0] += weight * fishing * (fishing + exact * error) + walk
        band[i + 1, 1] += weight * fishing
        band[i + 1, 2] -= walk
        band[i + 2, 0] += weight
        band[i + 3, 0] += walk
    total += (len(states) // 2 - 1) * (math.log(step * sdb * sdf) + 2 * HALF_LOG_TWO_PI)
    shares = np.empty(round(1 / step))
    for row in range(len(catches)):
        at, weight = 2 * int(catches[row, 0]), 1 / catches[row, 2] ** 2
        error = catches[row, 1] - _catch_shares(states, at, shares)
        total += weight * error * error / 2 + math.log(catches[row, 2]) + HALF_LOG_TWO_PI
        for i in range(2 * len(shares)):
            share = weight * shares[i // 2]
            slope[at + i] -= error * share
            for j in range(i, 2 * len(shares)):
                band[at + i, j - i] += (1 + exact * error) * share * shares[j >> 1]
            for j in range(2 - i % 2):
                band[at + i, j] -= exact * error * share
    for row in range(len(points)):
        at, weight = int(points[row, 0]), 1 / points[row, 2] ** 2
        error = states[at] - points[row, 1]
        total += weight * error * error / 2 + math.log(points[row, 2]) + HALF_LOG_TWO_PI
        slope[at] += weight * error
        band[at, 0] += weight
    return total


@compiled
def factorise(band: Array) -> float:
    """H = L·D·Lᵀ in place, with D in column 0. Returns ln det H, or NaN if H is not positive definite."""
    size, total, product = len(band), 0.0, 1.0
    for i in range(size):
        pivot = band[i, 0]
        if not pivot > 0:
            return math.nan
        product, reciprocal = product * pivot, 1 / pivot
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
        for d in range(1, min(band.shape[1], size - i)):
            factor = band[i, d] * reciprocal
            if factor != 0:
                for j in range(band.shape[1] - d):
                    band[i + d, j] -= factor * band[i, np.uint64(d + j)]
            band[i, d] = factor
    return total + math.log(product)


@compiled
def solve_one(factors: Array, vector: Array) -> None:
    """Multiply a vector by H⁻¹, in place."""
    size, width = factors.shape
    value = vector[0]
    for i in range(size - 1):  # The newest value stays in a register, as each row waits for the one before.
        for d in range(2, min(width, size - i)):
            vector[np.uint64(i + d)] -= factors[i, np.uint64(d)] * value
        value = vector[i + 1] = vector[i + 1] - factors[i, 1] * value
    value = vector[-1] = value / factors[-1, 0]
    for back in range(1, size):
        i = size - 1 - back
        rest = vector[np.uint64(i)] / factors[np.uint64(i), 0]
        for d in range(2, min(width, back + 1)):
            rest -= factors[np.uint64(i), np.uint64(d)] * vector[np.uint64(i + d)]
        value = vector[np.uint64(i)] = rest - factors[np.uint64(i), 1] * value


@compiled
def solve(factors: Array, vectors: Array) -> None:
    """Multiply each row of `vectors` by H⁻¹, in place."""
    size, width = factors.shape
    work = np.zeros((size, LANES))
    for first in range(0, len(vectors), LANES):
        lanes = range(min(LANES, len(vectors) - first))
        for lane in lanes:
            for i in range(size):
                work[i, lane] = vectors[first + lane, i]
        for i in range(size):
            value = load(work, i)
            for d in range(min(width - 1, i), 0, -1):
                value = value - factors[np.uint64(i - d), np.uint64(d)] * load(work, i - d)
            store(work, i, value)
        for i in range(size - 1, -1, -1):
            value = load(work, i) * (1 / factors[np.uint64(i), 0])
            for d in range(min(width, size - i) - 1, 0, -1):
                value = value - factors[np.uint64(i), np.uint64(d)] * load(work, i + d)
            store(work, i, value)
        for lane in lanes:
            for i in range(size):
                vectors[first + lane, i] = work[i, lane]


@compiled
def inverse_band(factors: Array) -> Array:
    """H⁻¹ within the band, by Takahashi's recursion. Row i is centred on the diagonal."""
    size, centre = len(factors), factors.shape[1] - 1
    inverse, sums = np.zeros((size, 2 * centre + 1)), np.empty(centre)
    for i in range(size - 1, -1, -1):
        reach, diagonal = min(centre, size - 1 - i), 1 / factors[i, 0]
        sums.fill(0.0)
        for k in range(reach):
            factor = factors[i, k + 1]
            if factor != 0:
                for j in range(reach):
                    sums[j] -= factor * inverse[i + k + 1, np.uint64(centre - k + j)]
        for j in range(reach):
            inverse[i, centre + j + 1] = inverse[i + j + 1, centre - j - 1] = sums[j]
            diagonal -= factors[i, j + 1] * sums[j]
        inverse[i, centre] = diagonal
    return inverse


@compiled
def find_mode(
    states: Array, model: Model, shifts: Array, catches: Array, points: Array, band: Array, close: float, most: int
) -> float:
    """Move the states to the minimum of J, and leave H factorised. Returns the Laplace objective, or NaN.

    It ends when a Newton step would lower J by less than half of `close`, and fails after `most` steps.
    """
    size = len(states)
    slope, move, trial = np.empty(size), np.empty(size), np.empty(size)
    value = joint(states, model, shifts, catches, points, 1.0, slope, band)
    for _ in range(most):
        log_det = factorise(band)
        if math.isnan(log_det):
            joint(states, model, shifts, catches, points, 0.0, slope, band)
            if math.isnan(factorise(band)):
                break
        for i in range(size):
            move[i] = slope[i]
        solve_one(band, move)
        gain, longest = 0.0, 1.0
        for i in range(size):
            gain, longest = gain + move[i] * slope[i], max(longest, abs(move[i]))
        if not gain > close:
            return value + log_det / 2 - size * HALF_LOG_TWO_PI if gain >= 0 else math.nan
        length = 1 / longest
        while True:
            for i in range(size):
                trial[i] = states[i] - length * move[i]
            tried = joint(trial, model, shifts, catches, points, 1.0, slope, band)
            if tried < value + 1e-8:  # The margin covers rounding in J.
                break
            length /= 3
            if length < 1e-8:
                return math.nan
        value = tried
        for i in range(size):
            states[i] = trial[i]
    return math.nan


@compiled
def process_slopes(states: Array, model: Model, shifts: Array, inverse: Array, direct: Array, cross: Array) -> None:
    """Add the process terms of the gradient.

    With T = ½ tr(H⁻¹·H) and H⁻¹ held still, `direct` is ∂(J + T)/∂θ. `cross` is ∂²J/∂θ∂u, with ∂T/∂u as its last row.
    """
    step, _, capacity, power, sdb, sdf = model
    weight, walk, c = 1 / (step * sdb * sdb), 1 / (step * sdf * sdf), inverse.shape[1] // 2
    for i in range(0, len(states) - 2, 2):
        error, crowding, fishing, growth = _transition(states, i, model)
        carried, depletion = crowding - 1, states[i] - capacity
        with_b = carried * inverse[i, c] + fishing * inverse[i, c + 1] + inverse[i, c + 2]
        with_f = carried * inverse[i, c + 1] + fishing * inverse[i + 1, c] + inverse[i + 1, c + 1]
        with_next = carried * inverse[i, c + 2] + fishing * inverse[i + 1, c + 1] + inverse[i + 2, c]
        curvature = power * crowding * inverse[i, c] + fishing * inverse[i + 1, c]
        by_error, by_crowding = weight * curvature / 2, weight * (with_b + error * power * inverse[i, c] / 2)
        cross[-1, i] += by_error * carried + by_crowding * power * crowding
        cross[-1, i + 1] += fishing * (by_error + weight * (with_f + error * inverse[i + 1, c] / 2))
        cross[-1, i + 2] += by_error
        of_error = -growth, -crowding, (crowding * depletion + growth) / power, step * sdb * sdb
        of_crowding = crowding, -power * crowding, depletion * crowding, 0.0
        for j in range(4):
            direct[j] += (weight * error + by_error) * of_error[j] + by_crowding * of_crowding[j]
            pull = weight * (of_error[j] - (2 * error if j == SDB else 0.0))
            cross[j, i] += pull * carried + weight * error * of_crowding[j]
            cross[j, i + 1] += pull * fishing
            cross[j, i + 2] += pull
        direct[POWER] += weight * error * crowding * inverse[i, c] / 2
        direct[SDB] += 1 - weight * (error * (error + curvature) + carried * with_b + fishing * with_f + with_next)
        change = states[i + 3] - states[i + 1] - shifts[i // 2 + 1]
        direct[SDF] += 1 - walk * (change**2 + inverse[i + 1, c] + inverse[i + 3, c] - 2 * inverse[i + 1, c + 2])
        cross[SDF, i + 1] += 2 * walk * change
        cross[SDF, i + 3] -= 2 * walk * change


@compiled
def catch_slopes(states: Array, steps: int, catches: Array, inverse: Array, direct: Array, cross: Array) -> None:
    """Add the catch terms of the gradient, as `process_slopes` does."""
    shares, with_catch, own, c = np.empty(steps), np.empty(steps), np.empty(steps), inverse.shape[1] // 2
    for row in range(len(catches)):
        at, weight = 2 * int(catches[row, 0]), 1 / catches[row, 2] ** 2
        error, variance, mean_own = catches[row, 1] - _catch_shares(states, at, shares), 0.0, 0.0
        for k in range(steps):
            i, total = at + 2 * k, 0.0
            for j in range(2 * steps):
                total += shares[j >> 1] * (inverse[i, c + j - 2 * k] + inverse[i + 1, c + j - 2 * k - 1])
            with_catch[k], own[k] = total, inverse[i, c] + 2 * inverse[i, c + 1] + inverse[i + 1, c]
            variance, mean_own = variance + shares[k] * total, mean_own + shares[k] * own[k]
        direct[SDC] += 1 - weight * (error * error + (1 + error) * variance - error * mean_own)
        for i in range(2 * steps):
            k = i // 2
            spread = mean_own - variance + 2 * (1 + error) * (with_catch[k] - variance) - error * (own[k] - mean_own)
            cross[-1, at + i] += weight * shares[k] * spread / 2
            cross[SDC, at + i] += 2 * weight * error * shares[k]


@compiled
def to_theta(power: float, direct: Array, cross: Array) -> None:
    """Turn slopes in ln r, ln K and n − 1 into those in ln m, ln K and ln n."""
    shape, of_r = power + 1, (1 - math.log1p(power) / power) / power
    direct[CAPACITY], direct[POWER] = direct[CAPACITY] - direct[R], shape * (direct[POWER] + direct[R] * of_r)
    for i in range(cross.shape[1]):
        cross[CAPACITY, i] -= cross[R, i]
        cross[POWER, i] = shape * (cross[POWER, i] + cross[R, i] * of_r)


@compiled
def points_at(theta: Array, points: Array, of_target: Array, of_sd: Array) -> Array:
    """The points at θ, from those at 0 and the slopes that `point_slopes` takes."""
    moved = points.copy()
    for row in range(len(points)):
        log_sd = 0.0
        for j in range(len(theta)):
            moved[row, 1] += of_target[row, j] * theta[j]
            log_sd += of_sd[row, j] * theta[j]
        moved[row, 2] *= math.exp(log_sd)
    return moved


@compiled
def point_slopes(
    states: Array, points: Array, of_target: Array, of_sd: Array, inverse: Array, direct: Array, cross: Array
) -> None:
    """Add the points' terms. `of_target` and `of_sd` are [point, parameter]: the slopes of the target and of ln SD."""
    for row in range(len(points)):
        at, weight = int(points[row, 0]), 1 / points[row, 2] ** 2
        error = states[at] - points[row, 1]
        by_sd = 1 - weight * (error * error + inverse[at, inverse.shape[1] // 2])
        for j in range(len(direct)):
            direct[j] += by_sd * of_sd[row, j] - weight * error * of_target[row, j]
            cross[j, at] -= weight * (of_target[row, j] + 2 * error * of_sd[row, j])

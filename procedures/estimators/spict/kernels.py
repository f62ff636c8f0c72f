"""The Laplace approximation of SPiCT's likelihood, and its exact gradient.

States are interleaved: ln B and ln F at each grid point. Their Hessian H is a band that reaches two places from the
diagonal, plus w·s·sᵀ for each year's catch, where s holds each state's share of that catch. Its factors keep this form,
so all work is in proportion to the states, whatever the step.

`model` is (step, r, ln K, n − 1, σB, σF). A row of `catches` is (first grid point, ln C, SD). A row of `points` is
(state, target, SD): an index value or a prior. A prior that sees no state has `NO_STATE`, which stands for zero.
`shifts` move ln F between grid points, as management does.
"""

import math

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.lanes import LANES, load, spread, store
from fishmse_common.settings import Array
from procedures.estimators.spict.parameters import SDB, SDC, SDF, SHAPE, K, M, Q

Model = tuple[float, float, float, float, float, float]
NO_STATE = -1
OWN, NEXT, SECOND, CATCH, SHARE, OPENS, BY_OWN, BY_NEXT, BY_REST, RATE, COLUMNS = range(11)
"""Places in a state's row of `band`: the band from the diagonal on, w, s, and whether it opens a year of catch. The
next three are `factorise`'s. `RATE` is (B/K)^(n−1) − 1 for ln B, and the step times F for ln F."""
HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)


@compiled
def joint(
    states: Array, model: Model, shifts: Array, catches: Array, points: Array, exact: float, slope: Array, band: Array
) -> float:
    """Half the sum of squared scores, J. Fills in its gradient and Hessian; Gauss and Newton's if `exact` is 0."""
    step, r, capacity, power, sdb, sdf = model
    slope.fill(0.0)
    band.fill(0.0)
    weight, walk, total = 1 / (step * sdb * sdb), 1 / (step * sdf * sdf), 0.0
    for i in range(0, len(states) - 2, 2):  # Only near Fox's curve is the slower expm1 needed.
        bend = power * (states[i] - capacity)
        band[i, RATE] = math.exp(bend) - 1 if abs(power) > 0.1 else math.expm1(bend)
        band[i + 1, RATE] = step * math.exp(states[i + 1])
    for i in range(0, len(states) - 2, 2):
        bend, fishing = band[i, RATE], band[i + 1, RATE]
        error = states[i + 2] - states[i] + step * r / power * bend + fishing + step * sdb * sdb / 2
        crowding, change = step * r * (bend + 1), states[i + 3] - states[i + 1] - shifts[i // 2 + 1]
        carried = crowding - 1
        total += (weight * error * error + walk * change * change) / 2
        slope[i] += weight * error * carried
        slope[i + 1] += weight * error * fishing - walk * change
        slope[i + 2], slope[i + 3] = weight * error, walk * change
        band[i, OWN] += weight * (carried * carried + exact * error * power * crowding)
        band[i, NEXT], band[i, SECOND] = weight * carried * fishing, weight * carried
        band[i + 1, OWN] += weight * fishing * (fishing + exact * error) + walk
        band[i + 1, NEXT], band[i + 1, SECOND] = weight * fishing, -walk
        band[i + 2, OWN], band[i + 3, OWN] = weight, walk
    steps = round(1 / step)
    for row in range(len(catches)):
        at, weight, caught = 2 * int(catches[row, 0]), 1 / catches[row, 2] ** 2, 0.0
        for i in range(at, at + 2 * steps, 2):
            part = band[i, SHARE] = math.exp(states[i] + states[i + 1])
            caught += part
        error, band[at, OPENS] = catches[row, 1] - math.log(step * caught), 1.0
        total += weight * error * error / 2
        for i in range(at, at + 2 * steps, 2):
            share = band[i, SHARE] * (1 / caught)
            band[i, NEXT] -= exact * weight * error * share
            for j in (i, i + 1):
                slope[j] -= weight * error * share
                band[j, OWN] -= exact * weight * error * share
                band[j, CATCH], band[j, SHARE] = weight * (1 + exact * error), share
    for row in range(len(points)):
        at, weight, error = int(points[row, 0]), 1 / points[row, 2] ** 2, -points[row, 1]
        if at != NO_STATE:
            error += states[at]
            slope[at] += weight * error
            band[at, OWN] += weight
        total += weight * error * error / 2
    return total


@compiled
def factorise(band: Array) -> float:
    """H = L·D·Lᵀ in place. Returns ln det H, or NaN if H is not positive definite.

    `OWN` becomes 1/D. The state's column of L is `NEXT` and `SECOND`, plus `CATCH` times s in the rest of its year.
    With the earlier states eliminated, the year's s·states depends on this state by `BY_OWN`, on the next by
    `BY_NEXT`, and on the sum over the rest of the year by `BY_REST`.
    """
    total, product = 0.0, 1.0
    from_own = from_next = waiting = by_this = by_next = by_rest = 0.0
    for i in range(len(band)):
        if band[i, OPENS]:
            by_this, by_next, by_rest = 0.0, 0.0, 1.0
        by_own, pull = by_this + by_rest * band[i, SHARE], band[i, CATCH] * band[i, SHARE]
        pivot = band[i, OWN] - from_own + 2 * pull * by_this + pull * band[i, SHARE] * by_rest
        if not pivot > 0:
            return math.nan
        product, reciprocal = product * pivot, 1 / pivot
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
        near, far, catch = band[i, NEXT] - from_next + pull * by_next, band[i, SECOND], band[i, CATCH] * by_own
        band[i, OWN], band[i, CATCH] = reciprocal, catch * reciprocal
        band[i, NEXT], band[i, SECOND] = near * reciprocal, far * reciprocal
        band[i, BY_OWN], band[i, BY_NEXT], band[i, BY_REST] = by_own, by_next, by_rest
        from_own, from_next = waiting + near * near * reciprocal, near * far * reciprocal
        by_this, by_next = by_next - by_own * near * reciprocal, -by_own * far * reciprocal
        waiting, by_rest = far * far * reciprocal, by_rest - by_own * catch * reciprocal
    return total + math.log(product)


@compiled
def solve(factors: Array, vectors: Array) -> None:
    """Multiply `vectors`, [state, a multiple of `LANES`], by H⁻¹ in place."""
    groups = vectors.shape[1] // LANES
    for group in range(groups):
        near = far = year = spread(0.0)
        for i in range(len(factors)):
            if factors[i, OPENS]:
                year = spread(0.0)
            value = load(vectors, i * groups + group) - near - factors[i, SHARE] * year
            near, far = far + factors[i, NEXT] * value, factors[i, SECOND] * value
            year = year + factors[i, CATCH] * value
            store(vectors, i * groups + group, factors[i, OWN] * value)
        near = far = year = spread(0.0)
        for i in range(len(factors) - 1, -1, -1):
            value = load(vectors, i * groups + group) - factors[i, SECOND] * far
            near, far = value - factors[i, NEXT] * near - factors[i, CATCH] * year, near
            year = spread(0.0) if factors[i, OPENS] else year + factors[i, SHARE] * near
            store(vectors, i * groups + group, near)


@compiled
def inverse_band(factors: Array, inverse: Array) -> None:
    """Fill in H⁻¹ within the band, by Takahashi's recursion. `CATCH` is the covariance with the year's s·states."""
    near = between = far = near_rest = far_rest = rest = 0.0  # Covariances of the next two states and the year's rest.
    for i in range(len(factors) - 1, -1, -1):
        to_near, to_far, to_rest = -factors[i, NEXT], -factors[i, SECOND], -factors[i, CATCH]
        with_near = to_far * between + to_near * near + to_rest * near_rest
        with_far = to_far * far + to_near * between + to_rest * far_rest
        with_rest = to_far * far_rest + to_near * near_rest + to_rest * rest
        own = factors[i, OWN] + to_far * with_far + to_near * with_near + to_rest * with_rest
        inverse[i, OWN], inverse[i, NEXT], inverse[i, SECOND] = own, with_near, with_far
        inverse[i, CATCH] = factors[i, BY_OWN] * own + factors[i, BY_NEXT] * with_near + factors[i, BY_REST] * with_rest
        near, between, far, share = own, with_near, near, factors[i, SHARE]
        near_rest, far_rest = with_rest + share * own, near_rest + share * with_near
        rest += share * (with_rest + near_rest)
        if factors[i, OPENS]:
            near_rest = far_rest = rest = 0.0


@compiled
def find_mode(
    states: Array, model: Model, shifts: Array, catches: Array, points: Array, band: Array, close: float, most: int
) -> float:
    """Move the states to the minimum of J, and leave H factorised. Returns J + ½ ln det H, or NaN.

    It ends when a Newton step would lower J by less than half of `close`, and fails after `most` steps.
    """
    size = len(states)
    slope, trial, move = np.empty(size), np.empty(size), np.empty((size, LANES))
    value = joint(states, model, shifts, catches, points, 1.0, slope, band)
    for _ in range(most):
        log_det = factorise(band)
        if math.isnan(log_det):
            joint(states, model, shifts, catches, points, 0.0, slope, band)
            if math.isnan(factorise(band)):
                break
        if close == math.inf:
            return value + log_det / 2
        for i in range(size):
            store(move, i, slope[i])
        solve(band, move)
        gain, longest = 0.0, 1.0
        for i in range(size):
            gain, longest = gain + move[i, 0] * slope[i], max(longest, abs(move[i, 0]))
        if not gain > close:
            return value + log_det / 2 if gain >= 0 else math.nan
        length = 1 / longest
        while True:
            for i in range(size):
                trial[i] = states[i] - length * move[i, 0]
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
def process_slopes(
    states: Array, model: Model, shifts: Array, band: Array, inverse: Array, direct: Array, cross: Array, trace: Array
) -> None:
    """Add the process terms of the gradient.

    With T = ½ tr(H⁻¹·H) and H⁻¹ held still, `direct` is the slope in θ of the negative log density plus T, and `trace`
    is ∂T/∂u. `cross` is −∂²J/∂u∂θ.
    """
    step, r, capacity, power, sdb, sdf = model
    weight, walk = 1 / (step * sdb * sdb), 1 / (step * sdf * sdf)
    shape, of_r = power + 1, (1 - math.log1p(power) / power) / power
    for i in range(0, len(states) - 2, 2):
        growth, crowding, fishing = -step * r / power * band[i, RATE], step * r * (band[i, RATE] + 1), band[i + 1, RATE]
        error = states[i + 2] - states[i] - growth + fishing + step * sdb * sdb / 2
        carried, depletion = crowding - 1, states[i] - capacity
        with_b = carried * inverse[i, OWN] + fishing * inverse[i, NEXT] + inverse[i, SECOND]
        with_f = carried * inverse[i, NEXT] + fishing * inverse[i + 1, OWN] + inverse[i + 1, NEXT]
        with_next = carried * inverse[i, SECOND] + fishing * inverse[i + 1, NEXT] + inverse[i + 2, OWN]
        curvature = power * crowding * inverse[i, OWN] + fishing * inverse[i + 1, OWN]
        by_error, by_crowding = weight * curvature / 2, weight * (with_b + error * power * inverse[i, OWN] / 2)
        trace[i] += by_error * carried + by_crowding * power * crowding
        trace[i + 1] += fishing * (by_error + weight * (with_f + error * inverse[i + 1, OWN] / 2))
        trace[i + 2] += by_error
        by_shape = shape * ((crowding * depletion + growth) * (1 / power) - growth * of_r)
        of_error = -growth, growth - crowding, by_shape, step * sdb * sdb
        of_crowding = crowding, -shape * crowding, shape * crowding * (depletion + of_r), 0.0
        for j in range(SDF):
            direct[j] += (weight * error + by_error) * of_error[j] + by_crowding * of_crowding[j]
            pull = weight * (of_error[j] - (2 * error if j == SDB else 0.0))
            cross[i, j] -= pull * carried + weight * error * of_crowding[j]
            cross[i + 1, j] -= pull * fishing
            cross[i + 2, j] -= pull
        direct[SHAPE] += shape * weight * error * crowding * inverse[i, OWN] / 2
        direct[SDB] += 1 - weight * (error * (error + curvature) + carried * with_b + fishing * with_f + with_next)
        change = states[i + 3] - states[i + 1] - shifts[i // 2 + 1]
        direct[SDF] += 1 - walk * (change**2 + inverse[i + 1, OWN] + inverse[i + 3, OWN] - 2 * inverse[i + 1, SECOND])
        cross[i + 1, SDF] -= 2 * walk * change
        cross[i + 3, SDF] += 2 * walk * change


@compiled
def catch_slopes(
    states: Array, steps: int, catches: Array, band: Array, inverse: Array, direct: Array, cross: Array, trace: Array
) -> None:
    """Add the catch terms of the gradient, as `process_slopes` does."""
    for row in range(len(catches)):
        at, weight, variance, mean_own = 2 * int(catches[row, 0]), 1 / catches[row, 2] ** 2, 0.0, 0.0
        error = catches[row, 1] - states[at] - states[at + 1] + math.log(steps * band[at, SHARE])
        for i in range(at, at + 2 * steps, 2):
            variance += band[i, SHARE] * (inverse[i, CATCH] + inverse[i + 1, CATCH])
            mean_own += band[i, SHARE] * (inverse[i, OWN] + 2 * inverse[i, NEXT] + inverse[i + 1, OWN])
        direct[SDC] += 1 - weight * (error * error + (1 + error) * variance - error * mean_own)
        for i in range(at, at + 2 * steps, 2):
            own = inverse[i, OWN] + 2 * inverse[i, NEXT] + inverse[i + 1, OWN] - mean_own
            shared = inverse[i, CATCH] + inverse[i + 1, CATCH] - variance
            for j in (i, i + 1):
                trace[j] += weight * band[i, SHARE] * (mean_own - variance + 2 * (1 + error) * shared - error * own) / 2
                cross[j, SDC] -= 2 * weight * error * band[i, SHARE]


@compiled
def objective(
    theta: Array,
    steps: int,
    shifts: Array,
    catches: Array,
    points: Array,
    slopes: Array,
    close: float,
    most: int,
    states: Array,
    band: Array,
    gradient: Array,
    movement: Array,
) -> float:
    """The Laplace objective at θ, or NaN. It moves `states` to their mode, as `find_mode` does.

    `catches` and `points` are as at θ = 0, and `slopes` is [point, (target, ln SD), parameter]. Unless they are empty,
    `gradient` and the mode's `movement`, [state, parameter] as `solve` takes it, are filled in. Both come as zeros.
    """
    for j in range(SHAPE, Q):
        if not (abs(theta[j]) < 20 and abs(theta[M] - theta[K]) < 50):
            return math.nan
    power = math.expm1(theta[SHAPE]) if abs(theta[SHAPE]) >= 1e-8 else 1e-8
    r = math.exp(theta[M] - theta[K] + (power + 1) * (math.log1p(power) / power))
    model = 1 / steps, r, theta[K], power, math.exp(theta[SDB]), math.exp(theta[SDF])
    catches, points, sdc = catches.copy(), points.copy(), math.exp(theta[SDC])
    value = (len(states) // 2 - 1) * (theta[SDB] + theta[SDF] - math.log(steps))
    value += (len(catches) + len(points) - 2) * HALF_LOG_TWO_PI
    for row in range(len(catches)):
        catches[row, 2] *= sdc
        value += math.log(catches[row, 2])
    for row in range(len(points)):
        target, log_sd = points[row, 1], math.log(points[row, 2])
        for j in range(len(theta)):
            target, log_sd = target + slopes[row, 0, j] * theta[j], log_sd + slopes[row, 1, j] * theta[j]
        points[row, 1], points[row, 2], value = target, math.exp(log_sd), value + log_sd
    value += find_mode(states, model, shifts, catches, points, band, close, most)
    if not len(gradient) or math.isnan(value):
        return value

    inverse, trace = np.empty((len(states), CATCH + 1)), np.zeros(len(states))
    inverse_band(band, inverse)
    process_slopes(states, model, shifts, band, inverse, gradient, movement, trace)
    catch_slopes(states, steps, catches, band, inverse, gradient, movement, trace)
    for row in range(len(points)):
        at, weight, error, variance = int(points[row, 0]), 1 / points[row, 2] ** 2, -points[row, 1], 0.0
        if at != NO_STATE:
            error, variance = error + states[at], inverse[at, OWN]
        by_sd = 1 - weight * (error * error + variance)
        for j in range(len(theta)):
            gradient[j] += by_sd * slopes[row, 1, j] - weight * error * slopes[row, 0, j]
            if at != NO_STATE:
                movement[at, j] += weight * (slopes[row, 0, j] + 2 * error * slopes[row, 1, j])
    solve(band, movement)
    groups, passed = movement.shape[1] // LANES, np.empty(movement.shape[1])
    for group in range(groups):
        total = spread(0.0)
        for i in range(len(states)):
            total = total + trace[i] * load(movement, i * groups + group)
        store(passed, group, total)
    for j in range(len(theta)):
        gradient[j] += passed[j]
        value = value if math.isfinite(gradient[j]) else math.nan
    return value

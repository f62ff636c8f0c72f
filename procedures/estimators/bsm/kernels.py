"""The log posterior of BSM and CMSY++, and Hamiltonian Monte Carlo on it.

A position holds ln(B/k) and the standardised log error of the catch for each year in turn, and then ln r, ln k,
ln q and the log precisions of process and observation. Each year touches only the next and those five, so the
curvature is a band with a border, and a step costs time in proportion to the years.
"""

import math
from typing import NamedTuple

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array
from procedures.settings import Years

SHARED = 5
WINDOW_SPACING = 0.004
FLOOR, LOG_LOWEST, WALL, CATCH_WALL = 0.01, math.log(0.011), 1e4, 1e3
RATE = 0.01  # Of the gamma priors of both precisions.


class Model(NamedTuple):
    """One stock's data and priors. Catch and index are scaled to about 1, and k and q with them."""

    catch: Array
    """Smoothed, [year]."""
    log_index: Array
    """[year], NaN in gaps."""
    log_least_biomass: Array
    """ln(catch / 0.9), [year]."""
    means: Array
    """Of the normal prior of ln r, ln k and ln q."""
    precision: Array
    """Of that prior, [3, 3]."""
    start_mean: float
    start_variance: float
    """Of ln α, the expected first ln(B/k). NaN makes the first B/k uniform."""
    places: Years
    """The year of each window, from 0."""
    log_windows: Array
    """[window, (low, high)], for the 2017 penalty."""
    window_tables: Array
    """[window, node]: the log of the 2023 factor at B/k = node × WINDOW_SPACING. It has no nodes in the 2017 model."""
    catch_sd: float
    least_variance: float
    """Of the log index."""
    process_shape: float
    log_highest: float


@compiled
def log_posterior(model: Model, position: Array, gradient: Array, curvature: Array) -> float:
    """Up to a constant. Fills `gradient`, and adds the Gauss-Newton lower triangle to any `curvature`."""
    years, curved = len(model.catch), len(curvature) > 0
    at_r, at_k, at_q, at_process, at_observation = 2 * years, 2 * years + 1, 2 * years + 2, 2 * years + 3, 2 * years + 4
    r, log_k, log_q = math.exp(position[at_r]), position[at_k], position[at_q]
    process, observation = math.exp(position[at_process]), math.exp(position[at_observation])
    weight = 1 / (model.least_variance + 1 / observation)
    total = by_r = by_k = by_q = process_squares = index_squares = observed = carried = 0.0
    for year in range(years):
        here = 2 * year
        state, error = position[here], position[here + 1]
        beyond = min(state - LOG_LOWEST if year else 0.0, 0.0) + max(state - model.log_highest if year else 0.0, 0.0)
        excess = max(model.log_least_biomass[year] - log_k - state, 0.0)
        total -= 0.5 * (error * error + WALL * beyond * beyond + CATCH_WALL * excess * excess)
        by_state, by_error = carried - WALL * beyond + CATCH_WALL * excess, -error
        by_k += CATCH_WALL * excess
        seen = not math.isnan(model.log_index[year])
        if seen:
            miss = model.log_index[year] - log_q - log_k - state
            index_squares, observed = index_squares + miss * miss, observed + 1
            by_state, by_q = by_state + weight * miss, by_q + weight * miss
        if curved:
            both = weight * seen + CATCH_WALL * (excess > 0)
            curvature[here, here] += both + WALL * (beyond != 0)
            curvature[here + 1, here + 1] += 1
            for other in (here, at_k):
                curvature[at_k, other] += both
            for other in (here, at_k, at_q):
                curvature[at_q, other] += weight * seen
        if year < years - 1:
            stock = math.exp(state)
            growth = r * stock * min(1.0, 4 * stock)
            surplus, removed = growth * (1 - stock), model.catch[year] * math.exp(model.catch_sd * error - log_k)
            expected = stock + surplus - removed
            scale = 1 / expected if expected > FLOOR else 0.0
            miss = position[here + 2] - math.log(max(expected, FLOOR))
            slope = (stock + surplus * (2 if stock < 0.25 else 1) - growth * stock) * scale
            surplus, removed, pull = surplus * scale, removed * scale, process * miss
            process_squares, carried = process_squares + miss * miss, -pull
            by_state, by_error = by_state + pull * slope, by_error - pull * removed * model.catch_sd
            by_r, by_k = by_r + pull * surplus, by_k + pull * removed
            if curved:
                places = (here, here + 1, here + 2, at_r, at_k)
                slopes = (slope, -removed * model.catch_sd, -1.0, surplus, removed)
                for row in range(5):
                    for column in range(row + 1):
                        curvature[places[row], places[column]] += process * slopes[row] * slopes[column]
        gradient[here], gradient[here + 1] = by_state, by_error

    shape, rate = model.process_shape + (years - 1) / 2, RATE + process_squares / 2
    total += shape * position[at_process] - rate * process + 2 * position[at_observation] - RATE * observation
    total += 0.5 * (observed * math.log(weight) - weight * index_squares)
    share = weight / observation
    gradient[at_r], gradient[at_k], gradient[at_q] = by_r, by_k + by_q, by_q
    gradient[at_process] = shape - rate * process
    gradient[at_observation] = 2 - RATE * observation + 0.5 * share * (observed - weight * index_squares)
    for row in range(3):
        for column in range(3):
            pull = model.precision[row, column] * (position[at_r + column] - model.means[column])
            total -= 0.5 * pull * (position[at_r + row] - model.means[row])
            gradient[at_r + row] -= pull
            if curved and column <= row:
                curvature[at_r + row, at_r + column] += model.precision[row, column]
    if math.isnan(model.start_variance):
        beyond = min(position[0] - LOG_LOWEST, 0.0) + max(position[0] - model.log_highest, 0.0)
        total += position[0] - 0.5 * WALL * beyond * beyond
        gradient[0] += 1 - WALL * beyond
        first = 1 + WALL * (beyond != 0)
    else:
        first, miss = 1 / (model.start_variance + 1 / process), position[0] - model.start_mean
        total += 0.5 * (math.log(first) - first * miss * miss)
        gradient[0] -= first * miss
        gradient[at_process] += 0.5 * first / process * (1 - first * miss * miss)
    if curved:
        curvature[0, 0] += first
        curvature[at_process, at_process] += shape
        curvature[at_observation, at_observation] += 2 + 0.5 * observed * share * share

    for window in range(len(model.places)):
        here, nodes = 2 * model.places[window], model.window_tables.shape[1]
        state = position[here]
        if nodes:  # A quadratic spline, whose slope has no jumps.
            place = math.exp(state if state < 1 else 1.0) / WINDOW_SPACING
            node = min(max(int(place + 0.5), 1), nodes - 2)
            middle = model.window_tables[window, node]
            rise, fall = model.window_tables[window, node + 1] - middle, middle - model.window_tables[window, node - 1]
            slope, bend, offset = (rise + fall) / 2, rise - fall, place - node
            total += middle + slope * offset + bend * (offset * offset / 2 + 0.125)
            gradient[here] += (slope + bend * offset) * place
            stiffness = max(-bend, 0.0) * place * place
        else:
            beyond = min(state - model.log_windows[window, 0], 0.0) + max(state - model.log_windows[window, 1], 0.0)
            total -= 50 * beyond * beyond
            gradient[here] -= 100 * beyond
            stiffness = 100.0 * (beyond != 0)
        if curved:
            curvature[here, here] += stiffness
    return total


@compiled
def curvature_factor(model: Model, positions: Array, damping: float) -> Array:
    """The Cholesky factor L of the mean curvature over [draw, position], with the reciprocal of its diagonal."""
    count, size = positions.shape
    factor, gradient = np.zeros((size, size)), np.empty(size)
    for draw in range(count):
        log_posterior(model, positions[draw], gradient, factor)
    for row in range(size):
        first = max(row - 2, 0) if row < size - SHARED else 0
        for column in range(first, row + 1):
            value = factor[row, column] / count
            for inner in range(max(first, column - 2 if column < size - SHARED else 0), column):
                value -= factor[row, inner] * factor[column, inner]
            factor[row, column] = value * factor[column, column] if column < row else 1 / np.sqrt(value + damping)
    return factor


@compiled
def newton_step(factor: Array, gradient: Array, noise: Array, step: Array) -> None:
    """Fill `step` with (L·Lᵀ)⁻¹·gradient + L⁻ᵀ·noise. An empty `noise` counts as zero."""
    size = len(gradient)
    band = size - SHARED
    for row in range(size):
        value = gradient[row]
        for column in range(max(row - 2, 0) if row < band else 0, row):
            value -= factor[row, column] * step[column]
        step[row] = value * factor[row, row]
    for row in range(len(noise)):
        step[row] += noise[row]
    for row in range(size - 1, -1, -1):
        value = step[row] = step[row] * factor[row, row]
        for column in range(max(row - 2, 0) if row < band else 0, row):
            step[column] -= factor[row, column] * value


@compiled
def advance(
    model: Model, start: Array, factor: Array, noise: Array, chances: Array, step: float, leaps: int, tuning: float
) -> tuple[Array, float]:
    """A chain's next positions, [draw, position], and its step size.

    `noise` is standard normal, [draw, position], and `chances` uniform, [draw, (step, length, acceptance)]. A path has
    at most `leaps` steps. With `tuning` above 0 the step size moves at that rate towards an acceptance of 0.75.
    """
    count, size = noise.shape
    draws, flat, still, zero = np.empty((count, size)), np.empty((0, 0)), np.empty(0), np.zeros(size)
    position, velocity, push, gradient = np.empty(size), np.empty(size), np.empty(size), zero.copy()
    current, current_gradient = start.copy(), np.empty(size)
    height = log_posterior(model, current, current_gradient, flat)
    for draw in range(count):
        stride = step * (0.3 + 1.4 * chances[draw, 0])  # Short strides get out of stiff corners.
        newton_step(factor, zero, noise[draw], velocity)
        for place in range(size):
            position[place], gradient[place] = current[place], current_gradient[place]
        newton_step(factor, gradient, still, push)
        gain, reached = 0.0, height  # The gain in kinetic energy is the work that the gradient does.
        for _ in range(min(int((1 + 3 * chances[draw, 1]) / step) + 1, leaps)):
            for place in range(size):
                gain += 0.5 * stride * gradient[place] * (velocity[place] + 0.25 * stride * push[place])
                velocity[place] += 0.5 * stride * push[place]
                position[place] += stride * velocity[place]
            reached = log_posterior(model, position, gradient, flat)
            newton_step(factor, gradient, still, push)
            for place in range(size):
                gain += 0.5 * stride * gradient[place] * (velocity[place] + 0.25 * stride * push[place])
                velocity[place] += 0.5 * stride * push[place]
            if not abs(reached - height - gain) < 200:
                break
        change = reached - height - gain
        acceptance = math.exp(min(change, 0.0)) if abs(change) < 200 else 0.0
        if chances[draw, 2] < acceptance:
            current, position, current_gradient, gradient, height = (
                position,
                current,
                gradient,
                current_gradient,
                reached,
            )
        for place in range(size):
            draws[draw, place] = current[place]
        step = min(step * math.exp(tuning * (acceptance - 0.75)), 1.0)
    return draws, step

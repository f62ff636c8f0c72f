"""The chain of `kernels`, for `LANES` replicates side by side. Every array, in the model too, gains a last axis: lane.

A row of a `factor` holds its reciprocal diagonal, the two entries before that, and then its column of the border.
Only ln r, ln k and ln q have one: the curvature ties the two precisions to nothing.
"""

import math
from typing import Any

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.lanes import LANES, aligned, exp, if_above, load, log, spread, store
from fishmse_common.settings import Array
from procedures.estimators.bsm.kernels import CATCH_WALL, FLOOR, LOG_LOWEST, RATE, SHARED, WALL, WINDOW_SPACING

Models = Any
"""A `Model` whose numbers and arrays all have that last axis."""
DIAGONAL, NEAR, FAR, BORDER = range(4)
EDGES = 3
WIDTH = BORDER + EDGES


@compiled
def log_posterior(model: Models, position: Array, gradient: Array, work: Array, height: Array) -> None:
    """Fill `height` and `gradient`. `work` is scratch, the shape of a position."""
    years = len(model.catch)
    at_r, at_k, at_q, at_process, at_observation = 2 * years, 2 * years + 1, 2 * years + 2, 2 * years + 3, 2 * years + 4
    log_k, log_q, catch_sd = load(position, at_k), load(position, at_q), load(model.catch_sd, 0)
    for here in range(0, at_r, 2):  # B/k, and the catch's error over k.
        stock, removed = exp(load(position, here)), exp(catch_sd * load(position, here + 1) - log_k)
        store(work, here, stock)
        store(work, here + 1, removed)
    r, process, observation = (
        exp(load(position, at_r)),
        exp(load(position, at_process)),
        exp(load(position, at_observation)),
    )
    for here in range(0, at_r - 2, 2):  # Apart, so that the processor works on several years' logarithms at once.
        stock = load(work, here)
        surplus = r * stock * if_above(0.25, stock, 4 * stock, 1) * (1 - stock)
        expected = stock + surplus - load(model.catch, here // 2) * load(work, here + 1)
        store(gradient, here, log(if_above(expected, FLOOR, expected, FLOOR)))
        store(gradient, here + 1, if_above(expected, FLOOR, 1 / expected, 0))
    weight, highest = 1 / (load(model.least_variance, 0) + 1 / observation), load(model.log_highest, 0)
    start_variance = load(model.start_variance, 0)
    total = by_r = by_k = by_q = process_squares = index_squares = observed = carried = spread(0.0)
    for year in range(years):
        here = 2 * year
        state, error = load(position, here), load(position, here + 1)
        beyond = state - if_above(state, highest, highest, if_above(state, LOG_LOWEST, state, LOG_LOWEST))
        if not year:
            beyond = if_above(start_variance, -1, 0, beyond)
        excess = load(model.log_least_biomass, year) - log_k - state
        excess, index = if_above(excess, 0, excess, 0), load(model.log_index, year)
        miss = if_above(index, -math.inf, index - log_q - log_k - state, 0)
        total = total - 0.5 * (error * error + WALL * beyond * beyond + CATCH_WALL * excess * excess)
        index_squares, observed = index_squares + miss * miss, observed + if_above(index, -math.inf, 1, 0)
        by_state, by_error = carried - WALL * beyond + CATCH_WALL * excess + weight * miss, 0 - error
        by_k, by_q = by_k + CATCH_WALL * excess, by_q + weight * miss
        if year < years - 1:
            stock, removed = load(work, here), load(model.catch, year) * load(work, here + 1)
            growth = r * stock * if_above(0.25, stock, 4 * stock, 1)
            surplus = growth * (1 - stock)
            miss = load(position, here + 2) - load(gradient, here)
            pull = process * miss * load(gradient, here + 1)
            process_squares, carried = process_squares + miss * miss, 0 - process * miss
            by_state = by_state + pull * (stock + surplus * if_above(0.25, stock, 2, 1) - growth * stock)
            by_error, by_r, by_k = by_error - pull * removed * catch_sd, by_r + pull * surplus, by_k + pull * removed
        store(gradient, here, by_state)
        store(gradient, here + 1, by_error)

    shape, rate = load(model.process_shape, 0) + (years - 1) / 2, RATE + process_squares / 2
    total = total + shape * load(position, at_process) - rate * process + 2 * load(position, at_observation)
    total = total - RATE * observation + 0.5 * (observed * log(weight) - weight * index_squares)
    by_weight = 0.5 * weight / observation * (observed - weight * index_squares)
    store(gradient, at_observation, 2 - RATE * observation + by_weight)
    for row, slope in enumerate((by_r, by_k + by_q, by_q)):
        pull = spread(0.0)
        for other in range(3):
            offset = load(position, at_r + other) - load(model.means, other)
            pull = pull + load(model.precision, 3 * row + other) * offset
        total = total - 0.5 * pull * (load(position, at_r + row) - load(model.means, row))
        store(gradient, at_r + row, slope - pull)
    first, miss = 1 / (start_variance + 1 / process), load(position, 0) - load(model.start_mean, 0)
    by_first = if_above(start_variance, -1, 0.5 * first / process * (1 - first * miss * miss), 0)
    store(gradient, at_process, shape - rate * process + by_first)
    store(gradient, 0, load(gradient, 0) - if_above(start_variance, -1, first * miss, -1))
    store(height, 0, total + if_above(start_variance, -1, 0.5 * (log(first) - first * miss * miss), load(position, 0)))

    tables, nodes = model.window_tables, model.window_tables.shape[1]
    for window in range(len(model.places)):
        for lane in range(LANES):
            at = np.uint64(2 * model.places[window, lane])
            if nodes:
                spot = (
                    work[at, lane] if position[at, lane] < 1 and work[at, lane] < math.e else math.e
                ) / WINDOW_SPACING
                node = min(max(int(spot + 0.5), 1), nodes - 2)
                middle = tables[window, node, lane]
                rise, fall = tables[window, node + 1, lane] - middle, middle - tables[window, node - 1, lane]
                tilt, bend, part = (rise + fall) / 2, rise - fall, spot - node
                height[lane] += middle + tilt * part + bend * (part * part / 2 + 0.125)
                gradient[at, lane] += (tilt + bend * part) * spot
            else:
                low, high = model.log_windows[window, 0, lane], model.log_windows[window, 1, lane]
                outside = min(position[at, lane] - low, 0.0) + max(position[at, lane] - high, 0.0)
                height[lane] -= 50 * outside * outside
                gradient[at, lane] -= 100 * outside


@compiled
def solve_lower(factor: Array, vector: Array, result: Array) -> None:
    """Fill `result` with L⁻¹·vector."""
    band = len(vector) - SHARED
    near = far = spread(0.0)
    of_r, of_k, of_q = load(vector, band), load(vector, band + 1), load(vector, band + 2)
    for row in range(len(vector)):
        at, edge = WIDTH * row, row - band
        value = load(vector, row) if not 0 <= edge < EDGES else of_r if edge == 0 else of_k if edge == 1 else of_q
        far, near = near, (value - load(factor, at + FAR) * far - load(factor, at + NEAR) * near) * load(factor, at)
        of_r = of_r - load(factor, at + BORDER) * near
        of_k = of_k - load(factor, at + BORDER + 1) * near
        of_q = of_q - load(factor, at + BORDER + 2) * near
        store(result, row, near)


@compiled
def drift(factor: Array, strides: Array, push: Array, momentum: Array, velocity: Array, position: Array) -> None:
    """Give `momentum` half a stride of `push`, and move `position` a whole stride at the `velocity` L⁻ᵀ·momentum."""
    band, stride = len(position) - SHARED, load(strides, 0)
    from_near = from_far = waiting = spread(0.0)
    for edge in range(EDGES):
        store(velocity, band + edge, 0.0)
    for row in range(len(position) - 1, -1, -1):
        at, value = WIDTH * row, load(momentum, row) + 0.5 * stride * load(push, row)
        store(momentum, row, value)
        for edge in range(EDGES):
            value = value - load(factor, at + BORDER + edge) * load(velocity, band + edge)
        value = (value - from_far - from_near) * load(factor, at)
        from_near, from_far, waiting = load(factor, at + NEAR) * value, waiting, load(factor, at + FAR) * value
        store(velocity, row, value)
        store(position, row, load(position, row) + stride * value)


@compiled
def advance(
    model: Models, start: Array, factor: Array, noise: Array, chances: Array, steps: Array, leaps: int, tuning: float
) -> Array:
    """The chains' next positions, [draw, position, lane]. `steps` are tuned in place.

    `noise` is [lane, draw, position], as it is drawn. Momenta are in the metric's own axes. A lane whose path has
    ended waits for the others with a stride of 0.
    """
    _, count, size = noise.shape
    draws, current, position = np.empty((count, size, LANES)), start.copy(), aligned(size)
    momentum, push, current_push = aligned(size), aligned(size), aligned(size)
    gradient, work = aligned(size), aligned(size)
    reached, strides, changes, taken = np.empty(LANES), np.empty(LANES), np.empty(LANES), np.empty(LANES)
    log_posterior(model, current, gradient, work, reached)
    solve_lower(factor, gradient, current_push)
    height = load(reached, 0)
    for draw in range(count):
        energy = spread(0.0)
        for place in range(size):
            for lane in range(LANES):
                momentum[place, lane] = noise[lane, draw, place]
        for place in range(size):
            energy = energy + load(momentum, place) * load(momentum, place)
            store(position, place, load(current, place))
            store(push, place, load(current_push, place))
        store(changes, 0, 0.0)
        for leap in range(leaps):
            moving = False
            for lane in range(LANES):
                going = leap <= (1 + 3 * chances[draw, 1, lane]) / steps[lane] and abs(changes[lane]) < 200
                strides[lane], moving = steps[lane] * (0.3 + 1.4 * chances[draw, 0, lane]) * going, moving or going
            if not moving:
                break
            stride, gain = load(strides, 0), 0 - energy
            drift(factor, strides, push, momentum, work, position)
            log_posterior(model, position, gradient, work, reached)
            solve_lower(factor, gradient, push)
            for place in range(size):
                value = load(momentum, place) + 0.5 * stride * load(push, place)
                gain = gain + value * value
                store(momentum, place, value)
            store(changes, 0, load(reached, 0) - height - gain / 2)
        for lane in range(LANES):
            acceptance = math.exp(min(changes[lane], 0.0)) if abs(changes[lane]) < 200 else 0.0
            taken[lane] = chances[draw, 2, lane] < acceptance
            steps[lane] = min(steps[lane] * math.exp(tuning * (acceptance - 0.75)), 1.0)
        moved = load(taken, 0)
        height = if_above(moved, 0, load(reached, 0), height)
        for place in range(size):
            store(current, place, if_above(moved, 0, load(position, place), load(current, place)))
            store(current_push, place, if_above(moved, 0, load(push, place), load(current_push, place)))
            store(draws, draw * size + place, load(current, place))
    return draws

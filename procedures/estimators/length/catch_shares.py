"""The share of an equilibrium catch in each size class under LB-SPR and S6, and its fit to a sample.

Every model has three parameters, all logarithms. The kernels share this file because they call one another.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fishmse_common.compiling import compiled
from fishmse_common.formulas import LN19
from fishmse_common.lanes import LANES, exp, if_above, load, spread, store
from fishmse_common.settings import Array

GROUPS, AGES, WEIGHTS, WEIGHT_MIDPOINTS = range(4)
"""LB-SPR's two forms; S6 integrated over each class, and S6 at class midpoints."""
GROWTH, ACTIVITY, STEEPNESS = 4.47, 0.8, 10.0
"""S6's A, in grams^¼ a year; its εa; and the power in both of its ogives."""
_MOST_ITERATIONS, _SCORING_ITERATIONS = 200, 8
Misfit = tuple[float, Array, Array]
"""The objective for each fish; the shares, [1, class], with any exact derivatives as further rows; and its gradient."""


class Grid(NamedTuple):
    """A model laid out in steps of size, each inside one class of the sample.

    LB-SPR's parameters are ln(SL50/Linf), ln((SL95 − SL50)/Linf) and ln(1 + F/M).
    S6's are ln W50, ln Winf and ln(1 + F/K), with K = A/(3·Winf^¼).
    """

    model: int
    classes: NDArray[np.int64]
    """The class of each step; −1 if it does not count."""
    sizes: Array
    """LB-SPR: [2, step], the L/Linf at which selectivity kills and at which it samples. S6: ln w at [3, step], the
    lower edge, middle and upper edge."""
    table: Array
    """Groups: K × the time spent in each step, [group, step], infinite in a group's last and zero after it.
    Ages: the length-at-age key, [step, age]. S6: `sizes` as w^¼."""
    cohorts: Array
    """Groups: each one's recruits. Ages: K × age."""
    constants: Array
    """LB-SPR: M/K. S6: see `s6_traits`."""
    floor: float
    """Added to every share in the likelihood, so that one stray fish cannot rule the fit."""
    penalised: bool = False
    """Whether the LBSPR package's penalty on SL50 applies."""
    lanes: Array = np.empty((0, 0, LANES))
    """Groups: `table`, kept finite and laid out by `in_lanes`. With it, a fit takes exact slopes, not differences."""


def in_lanes(values: Array) -> Array:
    """From [group, step] to [block of groups, step, lane], with zeros for groups that fill up the first block."""
    filled = np.concatenate([np.zeros((-len(values) % LANES, *values.shape[1:])), values])
    return filled.reshape(len(filled) // LANES, LANES, -1).transpose(0, 2, 1).copy()


@compiled
def _selected(size: float, half: float, width: float) -> float:
    return 1 / (1 + math.exp(LN19 * (half - size) / width))


@compiled
def group_sums(grid: Grid, parameters: Array, weights: Array) -> Array:
    """The fish in each step per recruit, summed over groups with `weights`, [group, step], unless it is empty."""
    half, width, f_m = math.exp(parameters[0]), math.exp(parameters[1]), math.expm1(parameters[2])
    steps, weighted = len(grid.classes), len(weights) > 0
    z, surviving, sums = np.zeros(steps), np.zeros(steps), np.zeros(steps)
    for step in range(steps):
        z[step] = grid.constants[0] * (1 + f_m * _selected(grid.sizes[0, step], half, width))
    for group in range(len(grid.cohorts)):
        alive, times = grid.cohorts[group], grid.table[group]
        for step in range(steps):  # exp(−z·time) to 1e-12, in a form that the compiler can vectorise.
            x = z[step] * times[step] / 32
            grown = 1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * (1 / 40320))))
            grown = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * grown)))
            for _ in range(5):
                grown *= grown
            surviving[step] = 1 / grown
        for step in range(steps):
            sums[step] += alive * (1 - surviving[step]) * (weights[group, step] if weighted else 1.0)
            alive *= surviving[step]
    for step in range(steps):
        sums[step] /= z[step]
    return sums


@compiled
def _by_ages(grid: Grid, parameters: Array, catch: Array) -> None:
    half, width, f_m = math.exp(parameters[0]), math.exp(parameters[1]), math.expm1(parameters[2])
    at_age, total = np.zeros(len(grid.cohorts)), 0.0
    for step in range(len(catch)):
        catch[step] = selected = _selected(grid.sizes[0, step], half, width)
        for age in range(len(at_age)):
            at_age[age] += grid.table[step, age] * selected
    for age in range(len(at_age)):  # From selectivity at age to numbers at age.
        total += at_age[age]
        at_age[age] = math.exp(-grid.cohorts[age] * grid.constants[0] * (1 + f_m * total / (age + 1)))
    for step in range(len(catch)):
        numbers = 0.0
        for age in range(len(at_age)):
            numbers += grid.table[step, age] * at_age[age]
        catch[step] *= numbers


@compiled
def s6_traits(constants: Array, winf: float) -> tuple[float, float]:
    """Physiological mortality and Wmat, from [a, M/K, Wmat]. Where a or Wmat is NaN, it follows from Winf."""
    wmat = winf / 4 if math.isnan(constants[2]) else constants[2]
    return constants[1] / 3 * (wmat / winf) ** 0.25 if math.isnan(constants[0]) else constants[0], wmat


@compiled
def _by_weights(grid: Grid, parameters: Array, catch: Array) -> None:
    """In x = (w/Winf)^¼ and with time in units of Winf^¼/A, growth is (1 − cost·x)/4 and natural mortality a/x."""
    mortality, wmat = s6_traits(grid.constants, math.exp(parameters[1]))
    scale, f, log_wmat, alive = math.exp(-parameters[1] / 4), math.expm1(parameters[2]) / 3, math.log(wmat), 1.0
    for step in range(len(catch)):
        low, middle, high = grid.table[0, step] * scale, grid.table[1, step] * scale, grid.table[2, step] * scale
        selected = 1 / (1 + math.exp(STEEPNESS * (parameters[0] - grid.sizes[1, step])))
        cost = ACTIVITY + (1 - ACTIVITY) / (1 + math.exp(STEEPNESS * (log_wmat - grid.sizes[1, step])))
        z = mortality / middle + f * selected
        if grid.model == WEIGHTS:
            ends = step == len(catch) - 1 or cost * high >= 1 or cost * low >= 1
            survivors = 0.0 if ends else alive * ((1 - cost * high) / (1 - cost * low)) ** (4 * z / cost)
            catch[step] = selected * (alive - survivors) / z
            alive = survivors
        elif cost * middle < 1:
            time = (high**4 - low**4) / (middle**3 * (1 - cost * middle))
            alive *= math.exp(-z * time)
            catch[step] = selected * alive * time


@compiled
def shares(grid: Grid, parameters: Array, count: int) -> Array:
    """The share of the catch in each of `count` classes."""
    catch, result, total = np.zeros(len(grid.classes)), np.zeros(count), 0.0
    if grid.model == GROUPS:
        catch = group_sums(grid, parameters, grid.table[:0])
        half, width = math.exp(parameters[0]), math.exp(parameters[1])
        for step in range(len(catch)):
            catch[step] *= _selected(grid.sizes[1, step], half, width)
    elif grid.model == AGES:
        _by_ages(grid, parameters, catch)
    else:
        _by_weights(grid, parameters, catch)
    for step in range(len(catch)):
        if grid.classes[step] >= 0:
            result[grid.classes[step]] += catch[step]
            total += catch[step]
    for place in range(count):
        result[place] /= total
    return result


@compiled
def group_sums_and_slopes(grid: Grid, parameters: Array, weights: Array) -> Array:
    """`group_sums`, and then its derivatives, [step, 4]. `weights` are `in_lanes`; with none, selectivity weighs."""
    half, width, f_m = math.exp(parameters[0]), math.exp(parameters[1]), math.expm1(parameters[2])
    times, (blocks, steps, _), weighted = grid.lanes, grid.lanes.shape, len(weights) > 0
    z, factors, m_k = np.empty((steps, 4)), np.zeros((steps, 4)), grid.constants[0]
    for step in range(steps):  # `factors` holds selectivity over Z, and the derivatives of its log.
        killing, sampling = (LN19 * (half - grid.sizes[0, step]) / width, LN19 * (half - grid.sizes[1, step]) / width)
        selected = 1 / (1 + math.exp(killing))
        change = m_k * f_m * selected * (1 - selected)
        z[step, 0], z[step, 3] = m_k * (1 + f_m * selected), m_k * (1 + f_m) * selected
        z[step, 1], z[step, 2] = -change * LN19 * half / width, change * killing
        selected = 1.0 if weighted else selected if sampling == killing else 1 / (1 + math.exp(sampling))
        factors[step, 0], factors[step, 1] = selected / z[step, 0], (selected - 1) * LN19 * half / width
        factors[step, 2] = (1 - selected) * sampling
    dying, recruits = np.zeros((steps, 4, LANES)), np.zeros(blocks * LANES)
    for group in range(1, len(grid.cohorts) + 1):
        recruits[-group] = grid.cohorts[-group]
    for block in range(blocks):
        alive, by_half, by_width, by_f = load(recruits, block), spread(0.0), spread(0.0), spread(0.0)
        for step in range(steps):
            if times[block, step, LANES - 1] == 0 and step > 0 and times[block, step - 1, LANES - 1] > 0:
                break  # The block's largest fish have stopped growing.
            time, row = load(times, block * steps + step), 4 * step
            weight = load(weights, block * steps + step) if weighted else spread(1.0)
            surviving = exp(0 - if_above(z[step, 0] * time, 40, 40, z[step, 0] * time))
            before, alive = (alive, by_half, by_width, by_f), alive * surviving
            by_half = by_half * surviving - alive * time * z[step, 1]
            by_width = by_width * surviving - alive * time * z[step, 2]
            by_f = by_f * surviving - alive * time * z[step, 3]
            store(dying, row, load(dying, row) + weight * (before[0] - alive))
            store(dying, row + 1, load(dying, row + 1) + weight * (before[1] - by_half))
            store(dying, row + 2, load(dying, row + 2) + weight * (before[2] - by_width))
            store(dying, row + 3, load(dying, row + 3) + weight * (before[3] - by_f))
    sums = np.empty((steps, 4))
    for step in range(steps):
        for axis in range(4):
            total = 0.0
            for lane in range(LANES):
                total += dying[step, axis, lane]
            sums[step, axis] = total * factors[step, 0]
            if axis:
                sums[step, axis] += sums[step, 0] * (factors[step, axis] - z[step, axis] / z[step, 0])
    return sums


@compiled
def _shares_and_slopes(grid: Grid, parameters: Array, count: int) -> Array:
    """[4, class]: the `shares` of growth groups, and then their derivatives."""
    catch, result = group_sums_and_slopes(grid, parameters, grid.lanes[:0]), np.zeros((4, count))
    for axis in range(4):
        total = 0.0
        for step in range(len(catch)):
            result[axis, grid.classes[step]] += catch[step, axis]
            total += catch[step, axis]
        if axis == 0:
            caught = total
        for place in range(count):
            result[axis, place] = (result[axis, place] - (total * result[0, place] if axis else 0.0)) / caught
    return result


@compiled
def _misfit(grid: Grid, observed: Array, point: Array, first: int, second: int, by: float) -> Misfit:
    """Once the parameters `first` and `second` (−1: none) have moved."""
    moved, total, gradient = point.copy(), 0.0, np.zeros(3)
    for axis in range(3):
        if axis in (first, second):
            moved[axis] += by
    if len(grid.lanes):
        expected = _shares_and_slopes(grid, moved, len(observed))
    else:
        expected = shares(grid, moved, len(observed)).reshape(1, -1)
    for place in range(len(observed)):
        if observed[place] > 0:
            total += observed[place] * math.log((observed[place] + grid.floor) / (expected[0, place] + grid.floor))
            for axis in range(len(expected) - 1):
                gradient[axis] -= observed[place] / (expected[0, place] + grid.floor) * expected[1 + axis, place]
    if grid.penalised:  # The Beta(5, 0.01) density.
        relative = math.exp(moved[0])
        penalty = 0.010209796 * relative**4 * (1 - relative) ** -0.99
        for axis in range(3):
            gradient[axis] *= 1 + penalty
        gradient[0] += total * penalty * (4 + 0.99 * relative / (1 - relative))
        total *= 1 + penalty
    return total, expected, gradient


@compiled
def _exact_slopes(
    grid: Grid, observed: Array, point: Array, misfit: Misfit, curved: bool
) -> tuple[Array, Array, Array]:
    """As `_slopes`, where only the Hessian needs differences."""
    (_, expected, gradient), information, hessian = misfit, np.zeros((3, 3)), np.zeros((3, 3))
    for row in range(3):
        ahead = _misfit(grid, observed, point, row, np.int64(-1), 1e-6)[2] if curved else gradient
        for column in range(row + 1):
            total = 0.0
            for place in range(len(observed)):
                total += expected[1 + row, place] * expected[1 + column, place] / (expected[0, place] + grid.floor)
            information[row, column] = information[column, row] = total
            hessian[row, column] = hessian[column, row] = (ahead[column] - gradient[column]) / 1e-6
    return gradient, information, hessian


@compiled
def _slopes(
    grid: Grid, observed: Array, point: Array, misfit: Misfit, varies: Array, curved: bool
) -> tuple[Array, Array, Array]:
    """The gradient, the expected information and, if `curved`, the Hessian; by differences."""
    if len(grid.lanes):
        return _exact_slopes(grid, observed, point, misfit, curved)
    none, by, here, expected = np.int64(-1), 1e-4 if curved else 1e-6, misfit[0], misfit[1][0]
    gradient, ahead, information, hessian = np.zeros(3), np.zeros(3), np.zeros((3, 3)), np.zeros((3, 3))
    change = np.zeros((3, len(observed)))
    for row in range(3):
        if not varies[row]:
            continue
        ahead[row], moved, _ = _misfit(grid, observed, point, row, none, by)
        gradient[row] = (ahead[row] - here) / by
        for place in range(len(observed)):
            change[row, place] = (moved[0, place] - expected[place]) / by / math.sqrt(expected[place] + grid.floor)
        if curved:
            behind = _misfit(grid, observed, point, row, none, -by)[0]
            gradient[row], hessian[row, row] = (
                (ahead[row] - behind) / (2 * by),
                (ahead[row] - 2 * here + behind) / by**2,
            )
        for column in range(row + 1):
            for place in range(len(observed)):
                information[row, column] += change[row, place] * change[column, place]
            information[column, row] = information[row, column]
            if curved and column < row and varies[column]:
                both = _misfit(grid, observed, point, row, column, by)[0]
                hessian[row, column] = hessian[column, row] = (both - ahead[row] - ahead[column] + here) / by**2
    return gradient, information, hessian


@compiled
def _descent(curvature: Array, gradient: Array, free: Array, damping: float) -> Array:
    """The damped Newton step of the free parameters; NaN unless their curvature is positive definite."""
    matrix, step = curvature.copy(), np.zeros(3)
    for row in range(3):
        matrix[row, row] += damping
        step[row] = -gradient[row] if free[row] else 0.0
    for row in range(3):
        if free[row]:
            if not matrix[row, row] > 0:
                step[row] = np.nan
            for other in range(3):
                if other != row and free[other]:
                    factor = matrix[other, row] / matrix[row, row]
                    step[other] -= factor * step[row]
                    for column in range(3):
                        matrix[other, column] -= factor * matrix[row, column]
    for row in range(3):
        if free[row]:
            step[row] /= matrix[row, row]
    return step


@compiled
def minimise(
    grid: Grid, observed: Array, start: Array, low: Array, high: Array
) -> tuple[Array, float, bool, Array, Array]:
    """Fit shares that sum to 1, by Fisher scoring and then Newton's method. Equal bounds fix a parameter.

    Returns the parameters, the objective, whether it converged, the expected information and the Hessian, per fish.
    """
    point, varies, free, none = start.copy(), np.zeros(3), np.zeros(3), np.int64(-1)
    for axis in range(3):
        point[axis], varies[axis] = min(max(start[axis], low[axis]), high[axis]), high[axis] > low[axis]
    misfit = _misfit(grid, observed, point, none, none, 0.0)
    value, damping, gain = misfit[0], 1e-3, 1.0
    for iteration in range(_MOST_ITERATIONS):
        curved = gain < 1e-4 or iteration >= _SCORING_ITERATIONS
        gradient, information, hessian = _slopes(grid, observed, point, misfit, varies, curved)
        for axis in range(3):
            held = point[axis] <= low[axis] if gradient[axis] > 0 else point[axis] >= high[axis]
            free[axis] = varies[axis] > 0 and not held
        gain = 0.0
        for _ in range(25):
            trial = _descent(hessian if curved else information, gradient, free, damping)
            if math.isnan(trial[0] + trial[1] + trial[2]):
                trial = _descent(information, gradient, free, damping)
            shrink, promised = 1 / max(1.0, abs(trial[0]) / 0.3, abs(trial[1]) / 0.7, abs(trial[2]) / 0.7), 0.0
            for axis in range(3):
                promised -= gradient[axis] * trial[axis]
                trial[axis] = min(max(point[axis] + shrink * trial[axis], low[axis]), high[axis])
            if promised < 1e-11:
                break
            lower = _misfit(grid, observed, trial, none, none, 0.0)
            if lower[0] < value:
                point, misfit, value, gain, damping = trial, lower, lower[0], value - lower[0], max(damping / 10, 1e-9)
                break
            damping = max(10 * damping, 1e-4)
        if curved and (gain < 1e-10 or promised < 1e-7):
            return point, value, math.isfinite(value + promised), information, hessian
    return point, value, False, information, hessian

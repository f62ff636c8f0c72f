"""The mean length above Lc as mortality changes, and least squares for it.

Both models give the shortfall (Linf − mean length) / (Linf − Lc). It is A(k) / A(0), where A(c) is the number of fish
above Lc, for one recruit a year, if they died at Z + c. Time is in years from the first column.
"""

import math

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array

MOST_STEPS = 200


@compiled
def _steady(z: float, annual: bool) -> float:
    return -1 / math.expm1(-z) if annual else 1 / z


@compiled
def _numbers_with_changes(parameters: Array, extra: float, annual: bool, out: Array) -> None:
    """Gedamke and Hoenig's A: in each period it relaxes from where it was towards that period's steady value."""
    changes, year = len(parameters) // 2, 0
    start, numbers = 0.0, _steady(parameters[0] + extra, annual)
    for period in range(changes + 1):
        z, end = parameters[period] + extra, parameters[changes + 1 + period] if period < changes else len(out)
        steady, survival = _steady(z, annual), math.exp(-z)
        gap = (numbers - steady) * math.exp(-z * (year - start))
        while year < len(out) and year <= end:
            out[year] = steady + gap
            gap *= survival
            year += 1
        start, numbers = end, steady + (numbers - steady) * math.exp(-z * (end - start))


@compiled
def _numbers_with_effort(parameters: Array, effort: Array, extra: float, annual: bool, ages: int, out: Array) -> None:
    """Then's A: at the start of each year, or with continuous recruitment its mean over the year."""
    q, m = parameters[0], parameters[1] + extra
    earlier = q * effort[0] + m
    survivors, deaths = np.empty(len(out) + 1), np.empty(len(out) + 1)
    survivors[0], deaths[0] = _steady(earlier, annual) - (1.0 if annual else 0.0), 0.0
    for year in range(len(out)):
        z = q * effort[year + 1] + m
        survival, older = math.exp(-z), survivors[year]
        if ages:
            born = max(year - ages + 1, 0)
            older -= survivors[born] * math.exp(deaths[born] - deaths[year] - earlier * max(ages - 1 - year, 0))
        mean = (1 - survival) / z
        out[year] = older + 1 if annual else older * mean + (1 - mean) / z
        survivors[year + 1] = survivors[year] * survival + (survival if annual else mean)
        deaths[year + 1] = deaths[year] + z


@compiled
def shortfalls(parameters: Array, effort: Array, k: float, annual: bool, ages: int, out: Array, spare: Array) -> None:
    """Fill `out`, [year].

    With no `effort`, the parameters are each period's Z, oldest first, and then the times of the changes. Otherwise
    they are q and M, `effort` starts with that before the first year, and `ages` is the count of age classes or 0.
    """
    if len(effort):
        _numbers_with_effort(parameters, effort, k, annual, ages, out)
        _numbers_with_effort(parameters, effort, k - k, annual, ages, spare)
    else:
        _numbers_with_changes(parameters, k, annual, out)
        _numbers_with_changes(parameters, k - k, annual, spare)
    for year in range(len(out)):
        out[year] /= spare[year]


@compiled
def _squares(observed: Array, weights: Array, fitted: Array) -> float:
    total = 0.0
    for year in range(len(observed)):
        total += weights[year] * (observed[year] - fitted[year]) ** 2
    return total


@compiled
def _solve_step(slopes: Array, weights: Array, pull: Array, damping: float, system: Array, step: Array) -> None:
    """Marquardt's step, by Gaussian elimination. A parameter with no slope stays where it is."""
    count = len(pull)
    for i in range(count):
        step[i] = pull[i]
        for j in range(i, count):
            total = 0.0
            for year in range(len(weights)):
                total += weights[year] * slopes[i, year] * slopes[j, year]
            system[i, j] = total
        system[i, i] = system[i, i] * (1 + damping) + 1e-30
    for i in range(count):
        for j in range(i + 1, count):
            factor = system[i, j] / system[i, i]
            step[j] -= factor * step[i]
            for column in range(j, count):
                system[j, column] -= factor * system[i, column]
    for i in range(count - 1, -1, -1):
        for j in range(i + 1, count):
            step[i] -= system[i, j] * step[j]
        step[i] /= system[i, i]


@compiled
def least_squares(
    points: Array,
    lows: Array,
    highs: Array,
    observed: Array,
    weights: Array,
    effort: Array,
    k: float,
    annual: bool,
    ages: int,
    tolerance: float,
) -> Array:
    """Move each row of `points` to the best fit within its row of bounds, and return the sums of squares.

    Equal bounds fix a parameter. A year that is missing has a weight of 0. It stops at a relative gain of `tolerance`.
    """
    (starts, count), years = points.shape, len(observed)
    fitted, moved, spare, slopes = np.empty(years), np.empty(years), np.empty(years), np.empty((count, years))
    pull, step, trial, system = np.empty(count), np.empty(count), np.empty(count), np.empty((count, count))
    squares = np.empty(starts)
    for row in range(starts):
        point, low, high, damping = points[row], lows[row], highs[row], 1e-3
        shortfalls(point, effort, k, annual, ages, fitted, spare)
        best = _squares(observed, weights, fitted)
        for _ in range(MOST_STEPS):
            for i in range(count):
                value, pull[i] = point[i], 0.0
                if low[i] < high[i]:
                    nudge = 1e-7 if value + 1e-7 <= high[i] else -1e-7
                    point[i] = value + nudge
                    shortfalls(point, effort, k, annual, ages, moved, spare)
                    point[i] = value
                    for year in range(years):
                        slopes[i, year] = (moved[year] - fitted[year]) / nudge
                        pull[i] += weights[year] * slopes[i, year] * (observed[year] - fitted[year])
                if (value <= low[i] and pull[i] <= 0) or (value >= high[i] and pull[i] >= 0):
                    pull[i] = 0.0
                    for year in range(years):
                        slopes[i, year] = 0.0
            gain = 0.0
            while damping < 1e6:
                _solve_step(slopes, weights, pull, damping, system, step)
                for i in range(count):
                    trial[i] = min(max(point[i] + step[i], low[i]), high[i])
                shortfalls(trial, effort, k, annual, ages, fitted, spare)
                total = _squares(observed, weights, fitted)
                if total <= best:
                    gain, best, damping = best - total, total, max(damping / 10, 1e-9)
                    for i in range(count):
                        point[i] = trial[i]
                    break
                damping *= 10
            if gain <= tolerance * best:
                break
        squares[row] = best
    return squares

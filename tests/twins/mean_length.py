"""Plain twins of the mean-length kernels: the published sums, term by term, and scipy's least squares."""

import numpy as np
from scipy.optimize import least_squares as scipy_least_squares


def with_changes(rates, times, years, k, annual):
    """Gedamke and Hoenig's shortfall in each year, from the periods newest first."""

    def total(year, extra):
        since = np.maximum(year - np.asarray(times, dtype=float)[::-1], 0)
        spent, z = np.append(np.diff(since, prepend=0), np.inf), np.asarray(rates)[::-1] + extra
        before = np.append(0, np.cumsum(z * spent)[:-1])
        return np.sum(np.exp(-before) * (1 - np.exp(-z * spent)) / (1 - np.exp(-z) if annual else z))

    return np.array([total(year, k) / total(year, 0) for year in range(years)])


def with_effort(q, m, effort, k, ages, steps=1):
    """Then's shortfall from numbers at age. With many steps it is the mean over each year. `effort[0]` is earlier."""
    age = np.arange(ages * steps) / steps
    numbers, out = np.exp(-(q * effort[0] + m) * age), []
    for each in effort[1:]:
        seen = np.zeros(len(age))
        for _ in range(steps):
            seen += numbers
            numbers = np.append(1, numbers[:-1] * np.exp(-(q * each + m) / steps))
        out.append(seen @ np.exp(-k * age) / seen.sum())
    return np.array(out)


def least_squares(start, low, high, observed, weights, k, annual):
    """The best rates and times of change within bounds, and their sum of squares."""
    count = len(start) // 2 + 1

    def residuals(point):
        return np.sqrt(weights) * (observed - with_changes(point[:count], point[count:], len(observed), k, annual))

    found = scipy_least_squares(residuals, start, bounds=(low, high), xtol=1e-13, ftol=1e-13, gtol=1e-13)
    return found.x, 2 * found.cost

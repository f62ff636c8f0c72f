"""The exact posterior of the common trend, given σ and τ.

    x[t + 1] = x[t] + d + Normal(0, σ²)        ln I[i, t] = x[t] + ln q[i] + Normal(0, variance[i, t] + τ²)

The normal equations are tridiagonal in x, with a border for d and ln q, so a solve is linear in the years.
`logs` and `variances` are [survey, year], and `logs` is NaN where there is no value.
"""

import math

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array

_DRIFT_PRECISION = 1e-6
"""In effect flat, but it leaves d at 0 where the data cannot tell it from q."""


@compiled
def _centred(logs: Array, reference: int) -> tuple[Array, Array, int]:
    """The logs less each survey's first, those first values, and the reference: by default the largest in year 0."""
    first, largest = np.full(len(logs), np.nan), -1
    for survey in range(len(logs)):
        for value in logs[survey]:
            if not math.isnan(value):
                first[survey] = value
                break
        if not math.isnan(logs[survey, 0]) and (largest < 0 or logs[survey, 0] > logs[largest, 0]):
            largest = survey
    return logs - first.reshape(-1, 1), first, largest if reference < 0 else reference


@compiled
def _weigh(logs: Array, variances: Array, tau: float, reference: int) -> tuple[Array, Array, Array, float]:
    """The observations' part of the equations: x's diagonal, the border, its corner, and ½·Σ ln W.

    The border's columns are d, each ln q, and the right-hand side.
    """
    surveys, years = logs.shape
    last = surveys + 1
    diagonal, border, corner, half = np.zeros(years), np.zeros((years, last + 1)), np.zeros((last + 1, last + 1)), 0.0
    for survey in range(surveys):
        place = survey + 1
        for year in range(years):
            value = logs[survey, year]
            if math.isnan(value):
                continue
            weight = 1 / (variances[survey, year] + tau * tau)
            half += 0.5 * math.log(weight)
            diagonal[year] += weight
            border[year, last] += weight * value
            corner[last, last] += weight * value * value
            if survey != reference:
                border[year, place] = weight
                corner[place, place] += weight
                corner[place, last] += weight * value
        corner[last, place] = corner[place, last]
        if corner[place, place] == 0:  # Its q is not estimated.
            corner[place, place] = 1.0
    diagonal[0] += 1.0
    corner[0, 0] = _DRIFT_PRECISION
    return diagonal, border, corner, half


@compiled
def _eliminate(pivots: Array, border: Array, corner: Array, sigma: float) -> float:
    """Add the random walk and solve in place. Returns the log likelihood without ½·Σ ln W.

    The corner is left with the covariance of d and ln q, and their means in its last column.
    """
    years, size = border.shape
    precision, log_determinant = 1 / (sigma * sigma), 0.0
    corner[0, 0] += (years - 1) * precision
    border[0, 0] += precision
    border[years - 1, 0] -= precision
    for year in range(years):
        if year < years - 1:
            pivots[year] += precision
            share = precision / pivots[year]
            pivots[year + 1] += precision * (1 - share)
            for row in range(size):
                border[year + 1, row] += share * border[year, row]
        log_determinant += math.log(pivots[year])
        inverse = 1 / pivots[year]
        for row in range(size):
            scaled = border[year, row] * inverse
            for column in range(size):
                corner[row, column] -= scaled * border[year, column]
    for place in range(size - 1):
        pivot = corner[place, place]
        log_determinant += math.log(pivot)
        corner[place, place] = 1.0
        for column in range(size):
            corner[place, column] /= pivot
        for row in range(size):
            if row != place:
                factor, corner[row, place] = corner[row, place], 0.0
                for column in range(size):
                    corner[row, column] -= factor * corner[place, column]
    return float(-(years - 1) * math.log(sigma) - 0.5 * (log_determinant + corner[size - 1, size - 1]))


@compiled
def log_posterior(logs: Array, variances: Array, reference: int, sigmas: Array, taus: Array) -> Array:
    """The density of ln σ and ln τ, up to a constant, [σ, τ]."""
    centred, _, reference = _centred(logs, reference)
    found = np.empty((len(sigmas), len(taus)))
    for column, tau in enumerate(taus):
        diagonal, border, corner, half = _weigh(centred, variances, tau, reference)
        for row, sigma in enumerate(sigmas):
            prior = -0.002 * math.log(sigma * tau) - 0.001 / sigma**2 - 0.001 / tau**2
            prior -= 0.5 * (max(math.log(sigma / 0.5), 0.0) / 0.2) ** 2
            found[row, column] = prior + half + _eliminate(diagonal.copy(), border.copy(), corner.copy(), sigma)
    return found


@compiled
def solve(logs: Array, variances: Array, reference: int, sigma: float, tau: float) -> tuple[Array, Array]:
    """The means and variances of each x, then d, then each ln q. The first year must have a value."""
    centred, first, reference = _centred(logs, reference)
    pivots, border, corner, _ = _weigh(centred, variances, tau, reference)
    _eliminate(pivots, border, corner, sigma)
    years, last = len(pivots), len(corner) - 1
    means, spreads = np.empty(years + last), np.empty(years + last)
    precision, own = 1 / (sigma * sigma), 0.0
    for year in range(years - 1, -1, -1):
        for row in range(last + 1):
            later = border[year + 1, row] if year < years - 1 else 0.0
            border[year, row] = (border[year, row] + precision * later) / pivots[year]
        own = 1 / pivots[year] + (precision / pivots[year]) ** 2 * own
        means[year], spreads[year] = first[reference] + border[year, last], own
        for row in range(last):
            means[year] -= border[year, row] * corner[row, last]
            for column in range(last):
                spreads[year] += border[year, row] * corner[row, column] * border[year, column]
    for row in range(last):
        means[years + row] = corner[row, last] + (first[row - 1] - first[reference] if row else 0.0)
        spreads[years + row] = 0.0 if row == reference + 1 else corner[row, row]
    return means, spreads


@compiled
def _mean_errors(logs: Array, variances: Array, grid: Array) -> tuple[float, float]:
    """The posterior geometric means of σ and τ."""
    density = log_posterior(logs, variances, -1, grid, grid)
    top, total, log_sigma, log_tau = density.max(), 0.0, 0.0, 0.0
    for row in range(len(grid)):
        for column in range(len(grid)):
            weight = math.exp(density[row, column] - top)
            total += weight
            log_sigma += weight * math.log(grid[row])
            log_tau += weight * math.log(grid[column])
    return math.exp(log_sigma / total), math.exp(log_tau / total)


@compiled
def merge_each(values: Array, variances: Array, errors: Array, grid: Array) -> Array:
    """Each replicate's median trend from its first value to its last, [replicate, year], and NaN beyond.

    `values` and `variances` are [replicate, survey, year]. The unit is that of the first survey with a value.
    `errors` holds σ and τ, [replicate, 2]; where they are NaN, they are estimated on the grid and written there.
    """
    replicates, surveys, years = values.shape
    merged, logs = np.full((replicates, years), np.nan), np.empty((surveys, years))
    for replicate in range(replicates):
        start, end, unit = years, 0, surveys
        for survey in range(surveys):
            for year in range(years):
                value, logs[survey, year] = values[replicate, survey, year], np.nan
                if value > 0:
                    logs[survey, year] = math.log(value)
                    start, end, unit = min(start, year), max(end, year + 1), min(unit, survey)
        if end == 0:
            continue
        seen, known = logs[:, start:end].copy(), variances[replicate, :, start:end].copy()
        if math.isnan(errors[replicate, 0]):
            errors[replicate, 0], errors[replicate, 1] = _mean_errors(seen, known, grid)
        means, _ = solve(seen, known, -1, errors[replicate, 0], errors[replicate, 1])
        for year in range(start, end):
            merged[replicate, year] = math.exp(means[year - start] + means[end - start + 1 + unit])
    return merged

"""The merge of surveys with dense matrices. Arrays are [survey, year], with NaN for no value."""

import numpy as np


def solve(logs, variances, reference, sigma, tau):
    """The means and variances of each x, d and each ln q, and the log posterior density of ln σ and ln τ."""
    count, years = logs.shape
    survey, year = np.nonzero(np.isfinite(logs))
    y, w, unit = logs[survey, year], 1 / (variances[survey, year] + tau**2), np.eye(years + 1 + count)
    free = np.arange(len(unit)) != years + 1 + reference
    h = (unit[year] + unit[years + 1 + survey])[:, free]
    d = (unit[1:years] - unit[: years - 1] - unit[years])[:, free]
    start = y[survey == reference][0]
    a, b = h.T @ (w[:, None] * h) + d.T @ d / sigma**2, h.T @ (w * y)
    a[0, 0] += 1
    b[0] += start
    mean = np.linalg.solve(a, b)
    squares = w @ (y - h @ mean) ** 2 + ((d @ mean) ** 2).sum() / sigma**2 + (mean[0] - start) ** 2
    density = (np.log(w).sum() - np.linalg.slogdet(a)[1] - squares) / 2 - (years - 1) * np.log(sigma)
    density += sum(-0.002 * np.log(sd) - 0.001 / sd**2 for sd in (sigma, tau))
    density -= (sigma > 0.5) * (np.log(sigma / 0.5) / 0.2) ** 2 / 2
    return unit[:, free] @ mean, unit[:, free] @ np.diag(np.linalg.inv(a)), density


def merge(values, variances, grid):
    """The trend in the first survey's unit, at the posterior geometric means of σ and τ."""
    logs, years = np.log(values), values.shape[1]
    model = logs, variances, np.nanargmax(logs[:, 0])
    density = np.array([[solve(*model, sigma, tau)[2] for tau in grid] for sigma in grid])
    weights = np.exp(density - density.max())
    means = solve(*model, *(np.exp(np.average(np.log(grid), weights=weights.sum(axis))) for axis in (1, 0)))[0]
    return np.exp(means[:years] + means[years + 1])

"""The terms of a regression of utility on drawn parameters."""

from itertools import combinations

import numpy as np

from fishmse_common.settings import Array

REPLICATES_A_TERM = 10


def regression_terms(draws: Array, points: Array) -> tuple[Array, Array] | None:
    """The terms at the draws, [replicate, term], and at other points, [point, term]; None if draws are too few.

    Both inputs are [row, parameter]. Each parameter has a natural cubic spline with knots at quantiles of its draws,
    more of them with more replicates. The products of pairs are added if there are replicates enough.
    """
    count, parameters = draws.shape
    room = count // REPLICATES_A_TERM - 1
    if room < parameters:
        return None
    knots = min(round(count**0.25) + 1, 10, 1 + room // max(parameters, 1))
    spread = draws.std(axis=0)
    scaled = (np.vstack([draws, points]) - draws.mean(axis=0)) / np.where(spread > 0, spread, 1)
    terms = [np.ones(len(scaled))]
    for values in scaled.T:
        terms += _natural_spline(values, np.unique(np.quantile(values[:count], np.linspace(0.025, 0.975, knots))))
    if len(terms) - 1 + parameters * (parameters - 1) // 2 <= room:
        terms += [first * second for first, second in combinations(scaled.T, 2)]
    table = np.column_stack(terms)
    return table[:count], table[count:]


def _natural_spline(values: Array, knots: Array) -> list[Array]:
    """Cubic between the knots and straight beyond them, so that it is safe in the tails."""
    cubes = np.maximum(values - knots[:, None], 0) ** 3
    bends = (cubes[:-1] - cubes[-1]) / (knots[-1] - knots[:-1, None])
    return [values, *(bends[:-1] - bends[-1:])]

"""How gaps between the model and the data are weighed, and what the data say of those weights."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from mse.conditioning.fitted.evidence import Series
from procedures.estimators.catch_at_age.model import INDEX_SD_WEIGHT

AUTOCORRELATION = "recruitment_autocorrelation"
AUTOCORRELATION_SD = 0.4
"""Of its normal prior, about the stock's own value."""


class Weights(NamedTuple):
    """Of normal errors."""

    matrix: Array
    """Turns them into independent ones with an SD of 1."""
    cost: float
    """Half the log of their covariance's determinant, but for a constant."""


def series_weights(series: Series, log_sd: float) -> Weights:
    """With the series' scale, such as catchability, integrated out under its prior."""
    matrix, scale_sd = series.unmixing / log_sd, series.scale[1]
    level = matrix.sum(axis=1)
    precision = float(level @ level)
    widening = math.sqrt(1 + scale_sd**2 * precision)
    cost = len(level) * math.log(log_sd) + math.log(math.sqrt(precision) if math.isinf(widening) else widening)
    return Weights(matrix - np.outer(level * (1 - 1 / widening) / precision, level @ matrix), cost)


def deviation_weights(years: int, sd: float, autocorrelation: float) -> Weights:
    """Of a stationary AR(1) series with marginal SD `sd`."""
    fresh = sd * math.sqrt(1 - autocorrelation**2)
    matrix = (np.eye(years) - autocorrelation * np.eye(years, k=-1)) / fresh
    matrix[0, 0] = 1 / sd
    return Weights(matrix, math.log(sd) + (years - 1) * math.log(fresh))


class Unknown:
    """An SD or an autocorrelation that is estimated: a distribution on a grid of values."""

    def __init__(self, values: Array, prior_costs: Array, weights: Callable[[float], Weights]) -> None:
        self._values, self._prior_costs, self._weights = values, prior_costs, weights
        self._set(prior_costs)

    def _set(self, costs: Array) -> None:
        chances = np.exp(costs.min() - costs)
        self._below = (np.cumsum(chances) - chances / 2) / chances.sum()

    def quantile(self, share: float) -> float:
        """The value with this share of the distribution below it."""
        return float(np.interp(share, self._below, self._values))

    def learn(self, gaps: Array, slopes: Array, used: Weights, gradient: Array, information: Array) -> None:
        """Laplace's approximation to its marginal posterior, from a fit with the `used` weights, taken as linear."""
        rows = used.matrix @ slopes
        gradient, information, costs = gradient - used.matrix @ gaps @ rows, information - rows.T @ rows, []
        for matrix, cost in map(self._weights, self._values):
            residuals, rows = matrix @ gaps, matrix @ slopes
            slope, curvature = gradient + residuals @ rows, information + rows.T @ rows
            gain = slope @ np.linalg.solve(curvature, slope)
            costs.append(cost + (residuals @ residuals - gain + np.linalg.slogdet(curvature)[1]) / 2)
        if np.isfinite(costs).all():
            self._set(self._prior_costs + costs)


def unknown_sd(series: Series) -> Unknown:
    """Under the scaled inverse chi-squared prior that `sca` has. A prior on catchability is left out: were it at odds
    with the data, it would inflate the SD, and so silence the series."""
    if series.scale[1] > 0:
        series = replace(series, scale=(0.0, math.inf))
    values = np.geomspace(series.least, 10 * series.guess, 40)
    costs = INDEX_SD_WEIGHT * (np.log(values) + (series.guess / values) ** 2 / 2)
    return Unknown(values, costs, partial(series_weights, series))


def unknown_autocorrelation(years: int, sd: float, guess: float) -> Unknown:
    """Of recruitment's deviations."""
    values = np.linspace(-0.9, 0.9, 25)
    return Unknown(values, ((values - guess) / AUTOCORRELATION_SD) ** 2 / 2, partial(deviation_weights, years, sd))

"""A fitted stock: its quantities with their standard errors, and its catch forecast."""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.spict.likelihood import Likelihood, Mode, Stock
from procedures.estimators.spict.parameters import K, M, constant_names, linearised
from procedures.estimators.spict.search import Optimum, search, starts

COARSE_STEPS = 4
QUICK_STARTS = 2
SAME_OPTIMUM = 0.01
"""Objectives this close belong to one optimum."""
UNBOUNDED = 5.0
"""With a standard error of ln K or ln m above this, only the stabilisers hold the size of the stock."""
FAR = 1.3
"""A move of θ, in standard errors along its own direction."""
BIOMASS, F = 0, 1


class Logs(NamedTuple):
    """The logarithms of some quantities, with their slopes in the states [quantity, state] and in θ."""

    values: Array
    by_state: Array
    by_theta: Array


class Fit:
    """An optimum, with the delta method around it. Standard errors are NaN if it did not converge."""

    def __init__(self, optimum: Optimum, objectives: list[float]) -> None:
        self.optimum = optimum
        self.likelihood, self.mode, covariance = optimum
        self.stock, self.converged = self.likelihood.stock, covariance is not None
        self.objectives = objectives
        """What each start that converged came to, at the coarse step."""
        self._covariance = np.full((self.likelihood.size,) * 2, np.nan) if covariance is None else covariance
        self.names = constant_names(self.likelihood.size)
        self._logs, self._slopes = linearised(self.mode.theta, self.stock.stochastic)

    @property
    def bounded(self) -> bool:
        """Whether it converged on a size for the stock."""
        return _is_bounded(self._covariance)

    def constant(self, name: str) -> Logs:
        """One of `names`."""
        row = slice(place := self.names.index(name), place + 1)
        return Logs(self._logs[row], np.zeros((1, len(self.mode.states))), self._slopes[row])

    def state(self, state: int, times: np.ndarray | float, over: str = "none", mean: bool = False) -> Logs:
        """Biomass or F over a constant: at each time, or as the mean through the year from then."""
        firsts, below = 2 * np.atleast_1d(self.likelihood.place(times)) + state, self.names.index(over)
        values, by_state = self.mode.states[firsts], np.zeros((len(firsts), len(self.mode.states)))
        for row, first in enumerate(firsts.tolist()):
            if mean:
                levels = np.exp(self.mode.states[year := slice(first, first + 2 * self.likelihood.steps, 2)])
                total = levels.sum()
                values[row], by_state[row, year] = math.log(total / len(levels)), levels / total
            else:
                by_state[row, first] = 1
        return Logs(values - self._logs[below], by_state, -self._slopes[below : below + 1].repeat(len(firsts), axis=0))

    def covariance(self, logs: Logs, mode: Mode | None = None) -> Array:
        """[quantity, quantity]: that of the states given θ, and that which θ passes on."""
        mode = mode or self.mode
        slopes = logs.by_theta + logs.by_state.dot(mode.movement)
        return mode.covariance(logs.by_state) + slopes.dot(self._covariance).dot(slopes.T)

    def errors(self, logs: Logs) -> Array:
        """The standard errors of the logarithms."""
        return np.sqrt(self.covariance(logs).diagonal())

    def catch(self, time: float, f_fmsy: float | None = None, value_only: bool = False) -> tuple[float, float]:
        """The catch in the year from `time`, and the standard error of its logarithm unless `value_only`.

        F is multiplied then so that its median is `f_fmsy` times FMSY, or else is left as it is. θ is held.
        """
        if f_fmsy == 0:
            return 0.0, 0.0
        steps, first, mode = self.likelihood.steps, self.likelihood.place(time), self.mode
        if f_fmsy is not None:
            shifts, guess = np.zeros(len(self.likelihood.times)), mode.states.copy()
            shifts[first] = math.log(f_fmsy) - guess[2 * first + F] + self._logs[self.names.index("fmsy")]
            guess[2 * first + F :: 2] += shifts[first]
            if (managed := self.likelihood.at(mode.theta, guess, shifts, value_only)) is None:
                return math.nan, math.nan
            mode = managed
        year, by_state = slice(2 * first, 2 * (first + steps)), np.zeros((1, len(mode.states)))
        parts = np.exp(mode.states[year][BIOMASS::2] + mode.states[year][F::2]) / steps
        total = parts.sum()
        if value_only:
            return float(total), math.nan
        by_state[0, year] = (parts / total).repeat(2)
        logs = Logs(np.log([total]), by_state, np.zeros((1, len(mode.theta))))
        return float(total), float(np.sqrt(self.covariance(logs, mode)[0, 0]))


def together(*parts: Logs) -> Logs:
    """Several quantities as one set."""
    return Logs(*(np.concatenate(each) for each in zip(*parts, strict=True)))


def _is_bounded(covariance: Array | None) -> bool:
    return covariance is not None and all(covariance[each, each] < UNBOUNDED**2 for each in (M, K))


def fit_stock(stock: Stock, steps: int, every_start: bool, quick: bool = False) -> Fit | None:
    """Search at a coarse step, and finish at the one asked for. None if the objective can nowhere be worked out.

    With `every_start` the best optimum is taken, and otherwise the first of two that bounds the stock's size.
    """
    coarse, found = Likelihood(stock, min(steps, COARSE_STEPS), quick), []
    for theta in islice(starts(stock), None if every_start else QUICK_STARTS):
        if (optimum := search(coarse, theta)) is not None:
            found.append(optimum)
            if not every_start and _is_bounded(optimum.covariance):
                found = [optimum]
                break
    if not found:
        return None
    converged = [optimum for optimum in found if optimum.covariance is not None]
    lowest = min(optimum.mode.value for optimum in converged or found)
    best = next(optimum for optimum in converged or found if optimum.mode.value < lowest + SAME_OPTIMUM)
    if steps > coarse.steps:
        fine = Likelihood(stock, steps, quick)
        finished = search(fine, best.mode.theta, best)
        if finished is None or finished.covariance is None:
            finished = search(fine, next(starts(stock))) or finished
        if finished is None:
            return None
        best = finished
    return Fit(best, [optimum.mode.value for optimum in converged])


def refit_stock(stock: Stock, earlier: Optimum) -> Fit | None:
    """Search from the optimum for fewer years, with its states and Hessian.

    None unless that bounds the stock's size and ends nearby: data that move an optimum far may favour another.
    """
    likelihood = Likelihood(stock, earlier.likelihood.steps, quick=True)
    if likelihood.size != earlier.likelihood.size:
        return None
    optimum = search(likelihood, earlier.mode.theta, earlier)
    if optimum is None or not _is_bounded(optimum.covariance) or earlier.covariance is None:
        return None
    move = (optimum.mode.theta - earlier.mode.theta)[likelihood.layout.free]
    distance = move.dot(np.linalg.solve(earlier.covariance[likelihood.layout.block], move))
    return Fit(optimum, []) if distance < FAR**2 else None

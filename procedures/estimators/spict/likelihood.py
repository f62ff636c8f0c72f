"""One stock's observations on a time grid, and the objective that SPiCT minimises."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fishmse_common.lanes import LANES
from fishmse_common.settings import Array
from procedures.estimators.spict import kernels
from procedures.estimators.spict.parameters import CURVED, SDI, SHAPE, K, Q, constant_names, linearised
from procedures.estimators.spict.priors import LogNormalPrior


class Effort(NamedTuple):
    """In finding the states' mode, as `kernels.find_mode` takes it."""

    close: float
    most_steps: int


FULL, QUICK = Effort(1e-14, 150), Effort(1e-10, 150)
BRIEF = Effort(1e-10, 8)
"""A quick search takes a shorter step in θ, if a few of Newton's do not reach the mode."""
AS_GUESSED = Effort(math.inf, 1)


class Observed(NamedTuple):
    """The usable values of one series."""

    name: str
    times: Array
    """In years. For a catch, the start of its year."""
    logs: Array
    sd_factors: Array

    def where(self, kept: np.ndarray) -> "Observed":
        """Some of its values."""
        return Observed(self.name, self.times[kept], self.logs[kept], self.sd_factors[kept])


@dataclass(frozen=True)
class Stock:
    """All that a fit depends on, but for its step."""

    catch: Observed
    indices: tuple[Observed, ...]
    beliefs: tuple[LogNormalPrior, ...]
    shape: float | None
    stochastic: bool
    start: int
    end: float
    """The grid's last time."""


class Mode(NamedTuple):
    """The objective at θ, with the states that go with it."""

    theta: Array
    value: float
    gradient: Array
    states: Array
    movement: Array
    """How the states move with θ, [state, parameter]."""
    factors: Array
    """The factorised Hessian of the states."""

    def covariance(self, by_state: Array) -> Array:
        """Given θ, that of quantities with these slopes, [quantity, state]."""
        solved = _columns(len(self.states), count := len(by_state))
        solved[:, :count] = by_state.T
        kernels.solve(self.factors, solved)
        return by_state @ solved[:, :count]


class Layout(NamedTuple):
    """What follows from the priors and the number of indices alone."""

    free: np.ndarray
    """The places in θ that are estimated."""
    block: tuple[np.ndarray, ...]
    """Their places in a matrix."""
    constants: list[int]
    """The place of each prior's constant."""
    curved: bool
    slopes: Array
    """As `kernels.objective` takes them: for each prior, unless it is `CURVED`, and then for each index."""
    scale: Array
    """A first guess at each parameter's variance given the others, from the priors."""
    covariance: Array
    """A first guess at that of θ. Here and in every covariance, a fixed parameter has zeros."""


@lru_cache(maxsize=64)
def _layout(beliefs: tuple[LogNormalPrior, ...], indices: int, shape_is_fixed: bool) -> Layout:
    size = Q + 2 * indices
    free = np.flatnonzero((np.arange(size) != SHAPE) | (not shape_is_fixed))
    constants = [constant_names(size).index(belief.constant) for belief in beliefs]
    slopes = np.zeros((len(beliefs) + indices, 2, size))
    slopes[: len(beliefs), 0] = linearised(np.zeros(size), False)[1][constants].round(6)
    for index in range(indices):
        slopes[len(beliefs) + index, (0, 1), (Q + 2 * index, SDI + 2 * index)] = -1, 1
    scaled = np.array([slopes[row, 0] / each.sd for row, each in enumerate(beliefs) if each.state is None])
    precision, covariance, block = scaled.T @ scaled + 20 * np.eye(size), np.zeros((size, size)), np.ix_(free, free)
    covariance[block] = np.linalg.inv(precision[block])
    curved = any(belief.constant in CURVED for belief in beliefs)
    return Layout(free, block, constants, curved, slopes, 1 / precision.diagonal(), covariance)


class Likelihood:
    """The negative log of the marginal likelihood times the priors, on a grid of `steps` a year.

    If it is `quick`, the states and any search for θ stop at the precision that advice needs.
    """

    def __init__(self, stock: Stock, steps: int, quick: bool = False) -> None:
        self.stock, self.steps, self.quick = stock, steps, quick
        self.times = stock.start + np.arange(self.place(stock.end) + 1) / steps
        self.size = Q + 2 * len(stock.indices)
        self.layout = _layout(stock.beliefs, len(stock.indices), stock.shape is not None)
        self._catches = self._rows(stock.catch, 1)
        self._no_shifts = np.zeros(len(self.times))
        priors = [
            (kernels.NO_STATE, -each.mean, each.sd)
            if each.state is None
            else (2 * self.place(each.time or stock.start) + each.state, each.mean, each.sd)
            for each in stock.beliefs
        ]
        self._points = np.concatenate([priors, *(self._rows(each, 2) for each in stock.indices)])
        self._slopes = self.layout.slopes.repeat([1] * len(priors) + [len(each.logs) for each in stock.indices], axis=0)

    def _rows(self, series: Observed, stride: int) -> Array:
        return np.array([stride * self.place(series.times), series.logs, series.sd_factors]).T.copy()

    def place(self, time: float | Array) -> Any:
        """The grid point nearest to a time, or to each of them; the earlier one in a tie."""
        point = (time - self.stock.start) * self.steps - (0.5 + 1e-9)
        return np.ceil(point).astype(int) if isinstance(point, np.ndarray) else math.ceil(point)

    def flat_states(self, theta: Array) -> Array:
        """A first guess: half of K throughout, and the F that takes the catches from it."""
        states = np.full(2 * len(self.times), theta[K] - math.log(2))
        states[1::2] = np.interp(self.times, self.stock.catch.times + 0.5, self.stock.catch.logs) - states[0]
        return states

    def at(
        self,
        theta: Array,
        guess: Array,
        shifts: Array | None = None,
        value_only: bool = False,
        effort: Effort | None = None,
    ) -> Mode | None:
        """The objective and its gradient, from a guess at the states. None where the states have no mode."""
        points, slopes = self._points, self._slopes
        if self.layout.curved:  # Each prior's constant is replaced by its tangent at θ.
            logs, tangents = linearised(theta, self.stock.stochastic)
            points, slopes, rows = points.copy(), slopes.copy(), self.layout.constants
            points[: len(rows), 1] += (logs - tangents.dot(theta)).take(rows)
            slopes[: len(rows), 0] = tangents.take(rows, axis=0)
        size = 0 if value_only else self.size
        states, band = guess.copy(), np.empty((len(guess), kernels.COLUMNS))
        gradient, movement = np.zeros(size), _columns(len(guess), size)
        shifts = self._no_shifts if shifts is None else shifts
        effort = effort or (QUICK if self.quick else FULL)
        value = kernels.objective(
            theta, self.steps, shifts, self._catches, points, slopes, *effort, states, band, gradient, movement
        )
        return Mode(theta, value, gradient, states, movement[:, :size], band) if math.isfinite(value) else None

    def near(self, mode: Mode, move: Array, effort: Effort | None = None) -> Mode | None:
        """The objective after a move in θ."""
        return self.at(
            mode.theta + move, mode.states + mode.movement.dot(move), effort=effort or (BRIEF if self.quick else FULL)
        )


def _columns(states: int, count: int) -> Array:
    """Zeros, with room for `count` vectors as `kernels.solve` takes them."""
    return np.zeros((states, count + -count % LANES))

"""One stock's observations on a time grid, and the objective that SPiCT minimises."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.spict import kernels
from procedures.estimators.spict.parameters import (
    CURVED,
    SDB,
    SDC,
    SDF,
    SDI,
    SHAPE,
    K,
    M,
    Q,
    linear_slopes,
    linearised,
    power_of,
)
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
    beliefs: list[LogNormalPrior]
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
    """How the states move with θ, [parameter, state]."""
    factors: Array
    """The factorised Hessian of the states."""


class Likelihood:
    """The negative log of the marginal likelihood times the priors, on a grid of `steps` a year.

    If it is `quick`, the states and any search for θ stop at the precision that advice needs.
    """

    def __init__(self, stock: Stock, steps: int, quick: bool = False) -> None:
        self.stock, self.steps, self.quick = stock, steps, quick
        self.times = stock.start + np.arange(self.place(stock.end) + 1) / steps
        self.size = Q + 2 * len(stock.indices)
        self.free = np.flatnonzero((np.arange(self.size) != SHAPE) | (stock.shape is None))
        self._catches = np.column_stack([self.place(stock.catch.times), stock.catch.logs, stock.catch.sd_factors])
        self._no_shifts = np.zeros(len(self.times))

        on_states = [belief for belief in stock.beliefs if belief.state is not None]
        on_constants = [belief for belief in stock.beliefs if belief.state is None]
        self._names = [belief.constant for belief in (*on_states, *on_constants)]
        self._means, self._sds = np.array([belief[1:3] for belief in on_constants]).T
        self._constant = float(np.log(self._sds).sum()) + len(on_constants) * kernels.HALF_LOG_TWO_PI
        self._dated = len(on_states)
        self._linear = linear_slopes(self.size, tuple(self._names))
        self._curved = bool(CURVED.intersection(self._names))

        rows = [[2 * self.place(b.time or stock.start) + (b.state or 0), b.mean, b.sd] for b in on_states]
        seen = [np.column_stack([2 * self.place(each.times), each.logs, each.sd_factors]) for each in stock.indices]
        self._points = np.vstack([rows, *seen])
        self._of_target, self._of_sd = np.zeros((2, len(self._points), self.size))
        owners = np.repeat(np.arange(len(seen)), [len(each) for each in seen])
        places = self._dated + np.arange(len(owners))
        self._of_target[places, Q + 2 * owners], self._of_sd[places, SDI + 2 * owners] = -1, 1
        self._of_target[: self._dated] = self._linear[: self._dated]

    def place(self, time: float | Array) -> np.ndarray:
        """The grid point nearest to each time; the earlier one in a tie."""
        places: np.ndarray = np.ceil((time - self.stock.start) * self.steps - 0.5 - 1e-9).astype(int)
        return places

    def flat_states(self, theta: Array) -> Array:
        """A first guess: half of K throughout, and the F that takes the catches from it."""
        biomass = np.full(len(self.times), theta[K] - math.log(2))
        catch = np.interp(self.times, self.stock.catch.times + 0.5, self.stock.catch.logs)
        return np.column_stack([biomass, catch - biomass]).ravel()

    def prior_precision(self) -> Array:
        """The part of the objective's Hessian that is known beforehand, [parameter, parameter]."""
        scaled = self._linear[self._dated :] / self._sds[:, None]
        return scaled.T @ scaled

    def at(
        self,
        theta: Array,
        guess: Array,
        shifts: Array | None = None,
        value_only: bool = False,
        effort: Effort | None = None,
    ) -> Mode | None:
        """The objective and its gradient, from a guess at the states. None where the states have no mode."""
        if not all(abs(each) < 20 for each in theta[SHAPE:Q].tolist()) or not abs(theta[M] - theta[K]) < 50:
            return None
        of_target, slopes = self._of_target, self._linear[self._dated :]
        points, catches = kernels.points_at(theta, self._points, of_target, self._of_sd), self._catches.copy()
        catches[:, 2] *= math.exp(theta[SDC])
        if self._curved:
            _, logs, slopes = linearised(theta, self.stock.stochastic, self._names)
            points[: self._dated, 1] = self._points[: self._dated, 1] + logs[: self._dated]
            of_target = np.vstack([slopes[: self._dated], of_target[self._dated :]])
            logs, slopes = logs[self._dated :], slopes[self._dated :]
        else:
            logs = slopes.dot(theta)

        power = math.expm1(theta[SHAPE]) if abs(theta[SHAPE]) > 1e-7 else float(power_of(theta[SHAPE]))
        shape, ratio = power + 1, math.log1p(power) / power
        r = math.exp(theta[M] - theta[K] + shape * ratio)
        model = 1 / self.steps, r, float(theta[K]), power, math.exp(theta[SDB]), math.exp(theta[SDF])
        shifts = self._no_shifts if shifts is None else shifts
        states, band = guess.copy(), np.empty((len(guess), max(2 * self.steps, 3)))
        effort = effort or (QUICK if self.quick else FULL)
        value = kernels.find_mode(states, model, shifts, catches, points, band, *effort)
        scores = (logs - self._means) / self._sds
        if not math.isfinite(value := value + scores.dot(scores) / 2 + self._constant):
            return None
        if value_only:
            return Mode(theta, value, np.empty(0), states, np.empty(0), band)

        inverse = kernels.inverse_band(band)
        direct, cross = np.zeros(self.size), np.zeros((self.size + 1, len(states)))
        kernels.process_slopes(states, model, shifts, inverse, direct, cross)
        kernels.catch_slopes(states, self.steps, catches, inverse, direct, cross)
        kernels.to_theta(power, direct, cross)
        kernels.point_slopes(states, points, of_target, self._of_sd, inverse, direct, cross)
        kernels.solve(band, cross[:-1])
        movement = -cross[:-1]
        gradient = direct + movement.dot(cross[-1]) + (scores / self._sds).dot(slopes)
        if not math.isfinite(sum(gradient.tolist())):
            return None
        return Mode(theta, value, gradient, states, movement, band)

    def near(self, mode: Mode, change: Array, effort: Effort | None = None) -> Mode | None:
        """The objective after a change in the free parameters."""
        move = np.zeros(self.size)
        move[self.free] = change
        return self.at(
            mode.theta + move, mode.states + move.dot(mode.movement), effort=effort or (BRIEF if self.quick else FULL)
        )

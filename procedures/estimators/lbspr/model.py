"""LB-SPR's per-recruit models, for one life history and one set of length classes. Lengths are over Linf."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from fishmse_common.formulas import LN19, logistic
from fishmse_common.settings import Array
from procedures.estimators.length.catch_shares import AGES, GROUPS, Grid, group_sums, group_sums_and_slopes, in_lanes
from procedures.estimators.length.share_fit import Optimum, ShareFit, best_optimum, fit_shares, padded, subdivided
from procedures.plus_groups import folded

LOWEST_F_M, HIGHEST_F_M = 0.01, 50.0
_WIDEST_STEP, _SPAWNING_STEP = 1 / 50, 1 / 100
_FEWEST_GROUPS, _MOST_GROUPS = 13, 31
_FOREVER = 1e4
_AGES, _LAST_SURVIVORS, _LOWEST_AGE_CV = 100, 0.01, 0.01


class Traits(NamedTuple):
    """The life history that LB-SPR assumes, by its keys."""

    linf: float
    m_k: float
    l50: float
    l95: float
    length_cv: float
    weight_b: float


@dataclass(frozen=True)
class Model:
    """The grid that is fitted, and the one on which spawning is summed."""

    edges: Array
    """Of the classes, which start at zero and pass the largest fish."""
    first: int
    """The place among them of the data's first class."""
    catch: Grid
    spawning: Grid
    eggs: Array
    """Of a fish: [group, step] on the spawning grid, or [age]."""
    plus: int | None = None
    """The place among the classes of a plus group."""

    def with_plus_group(self, place: int | None) -> Self:
        """The model in which one of the data's classes takes all larger fish too, if one is named."""
        if place is None:
            return self
        plus = self.first + place
        return replace(self, catch=self.catch._replace(classes=np.minimum(self.catch.classes, plus)), plus=plus)

    def quickened(self) -> Self:
        """The model whose growth groups, if it has any, are worked out several at once, with exact slopes."""
        if self.catch.model != GROUPS:
            return self
        catch, spawning = (
            each._replace(lanes=in_lanes(np.minimum(each.table, _FOREVER))) for each in (self.catch, self.spawning)
        )
        return replace(self, catch=catch, spawning=spawning)

    def spr_near(self, point: Array, nudges: Array) -> Array:
        """SPR after each small change of a point, [row, 3]."""
        if not len(self.spawning.lanes):
            return self.spr(point + nudges)
        sums = group_sums_and_slopes(self.spawning, point, self._eggs_per_spr).sum(axis=0)
        spr: Array = sums[0] + nudges @ sums[1:]
        return spr

    @cached_property
    def _eggs_per_spr(self) -> Array:
        eggs = in_lanes(self.eggs)
        return eggs / (float(group_sums_and_slopes(self.spawning, np.zeros(3), eggs)[:, 0].sum()) or np.nan)

    def spr(self, parameters: Array) -> Array:
        """SPR for each row of parameters, [row, 3]."""
        grid, points = self.spawning, np.vstack([parameters, np.zeros(3)])  # The last is unfished.
        if grid.model == AGES:
            l50, spread, z_m = np.exp(points.T[:, :, None])
            at_age = (logistic(grid.sizes[0], l50, spread)[:, :, None] * grid.table).sum(axis=1)
            so_far = at_age.cumsum(axis=1) / np.arange(1, _AGES + 1)
            eggs = (np.exp(-grid.cohorts * grid.constants[0] * (1 + (z_m - 1) * so_far)) * self.eggs).sum(axis=1)
        else:
            eggs = np.array([group_sums(grid, point, self.eggs).sum() for point in points])
        with np.errstate(invalid="ignore"):
            return eggs[:-1] / eggs[-1]

    def counts(self, numbers: Array) -> Array:
        """The numbers in the data's classes, padded with zeros."""
        counts = np.zeros(len(self.edges) - 1)
        counts[self.first : self.first + len(numbers)] = numbers
        return counts if self.plus is None else folded(counts, self.plus)

    def fit(self, numbers: Array, sample_size: float) -> ShareFit | None:
        """Fit the numbers in the data's classes."""
        counts = self.counts(numbers)
        return fit_shares(self.catch, counts, sample_size, self._starts(counts), *self._bounds)

    def optimum(self, numbers: Array) -> Optimum | None:
        """The search of `fit` alone."""
        counts = self.counts(numbers)
        return best_optimum(self.catch, counts, self._starts(counts), *self._bounds)

    @cached_property
    def _bounds(self) -> tuple[Array, Array]:
        step = self.catch.sizes[1, -1] - self.catch.sizes[1, -2]
        return np.log([0.01, step / 4, 1 + LOWEST_F_M]), np.log([0.999, 1, 1 + HIGHEST_F_M])

    def _starts(self, counts: Array) -> Array:
        """The authors' start; and a sharp gear near the small fish, for samples whose mode is far above SL50."""
        places = counts[: self.plus or None].argmax(), counts.cumsum().searchsorted(0.1 * counts.sum())
        mode, small = (float(self.edges[place] + self.edges[place + 1]) / 2 for place in places)
        starts = [[min(mode, 0.9), 0.2 * mode, 1.5], [min(small, 0.9), 0.1 * small, 1.5]]
        return np.log(starts[: 2 if mode > 1.3 * small else 1])


def accurate_groups(traits: Traits, edges: Array) -> Model:
    """Growth-type groups, with mortality taken at the middle of steps that are fine whatever the class width."""
    classes, first = _classes(traits, edges)
    steps, owners = subdivided(classes, _WIDEST_STEP)
    count = min(max(math.ceil(4 * traits.length_cv / (steps[-1] - steps[-2]) - 1e-9), _FEWEST_GROUPS), _MOST_GROUPS)
    fine = _SPAWNING_STEP * np.arange(np.ceil((1 + 2 * traits.length_cv) / _SPAWNING_STEP) + 2)
    # Maturity is averaged over each step, so that a knife edge counts from where it is.
    slope = LN19 * traits.linf / (traits.l95 - traits.l50)
    logits = slope * (fine / _asymptotes(traits, count) - traits.l50 / traits.linf)
    area = np.maximum(logits, 0) + np.log1p(np.exp(-np.minimum(np.abs(logits), 40)))
    mature = (area[:, 1:] - area[:, :-1]) / (logits[:, 1:2] - logits[:, :1])
    spawning = _groups(traits, fine, count, 0)
    eggs = mature * spawning.sizes[1] ** traits.weight_b
    return Model(classes, first, _groups(traits, steps, count, 0)._replace(classes=owners), spawning, eggs)


def package_groups(traits: Traits, edges: Array) -> Model:
    """As the LBSPR package: mortality is taken half a class too low in the fit, and a whole class too low for SPR."""
    classes, first = _classes(traits, edges)
    count = max(_FEWEST_GROUPS, int(np.ceil((4 * traits.length_cv * traits.linf + 1) / (edges[1] - edges[0]) - 1e-9)))
    spawning = _groups(traits, classes, count, 1)
    middles = spawning.sizes[1]
    mature = logistic(middles * traits.linf / _asymptotes(traits, count), traits.l50, traits.l95 - traits.l50)
    catch = _groups(traits, classes, _FEWEST_GROUPS, 0.5)._replace(penalised=True)
    return Model(classes, first, catch, spawning, mature * middles**traits.weight_b)


def by_ages(traits: Traits, edges: Array) -> Model:
    """The age-structured form of ICES WKLIFE V: 100 ages, up to the one that 1% of unfished recruits reach."""
    from scipy.special import ndtr

    classes, first = _classes(traits, edges)
    ages = np.linspace(0, -np.log(_LAST_SURVIVORS) / traits.m_k, _AGES)
    mean, middles = -np.expm1(-ages), (classes[:-1] + classes[1:]) / 2
    with np.errstate(divide="ignore"):
        below = ndtr((classes[1:-1, None] / mean - 1) / max(traits.length_cv, _LOWEST_AGE_CV))
    key = np.diff(below, axis=0, prepend=0, append=1)
    grid = Grid(AGES, np.arange(len(key)), np.array([middles, middles]), key, ages, np.array([traits.m_k]), 1e-300)
    mature = (logistic(middles * traits.linf, traits.l50, traits.l95 - traits.l50)[:, None] * key).sum(axis=0)
    return Model(classes, first, grid, grid, mature * mean**traits.weight_b)


def _classes(traits: Traits, edges: Array) -> tuple[Array, int]:
    return padded(edges / traits.linf, max(1.25, 1 + 2.5 * traits.length_cv))


def _asymptotes(traits: Traits, count: int) -> Array:
    """[group, 1]."""
    return np.maximum(1 + traits.length_cv * _scores(count), 1e-3)[:, None]


def _scores(count: int) -> Array:
    return np.arange(count) * (4 / (count - 1)) - 2


def _groups(traits: Traits, edges: Array, count: int, shift: float) -> Grid:
    """`shift` is δ: how many steps below its middle a step's mortality is taken."""
    to_grow = np.maximum(_asymptotes(traits, count) - edges, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        times = np.log(np.fmax(to_grow[:, :-1] / to_grow[:, 1:], 1))
    middles, recruits = (edges[:-1] + edges[1:]) / 2, np.exp(-(_scores(count) ** 2) / 2)
    sizes = np.array([middles - shift * (edges[1:] - edges[:-1]), middles])
    return Grid(GROUPS, np.arange(len(middles)), sizes, times, recruits, np.array([traits.m_k]), 1e-6)


def smoothed(years: Array, values: Array, package: bool) -> Array:
    """The Kalman smoother of a random walk with a tenth of the observations' variance in each year's step.

    `values` is [year, quantity]. The package starts the walk from zero with a variance of 100, which pulls every
    value towards zero; otherwise the start is free.
    """
    steps = np.diff(np.eye(len(years)), axis=0) / np.sqrt(0.1 * np.diff(years))[:, None]
    precision = np.eye(len(years)) + steps.T @ steps
    precision[0, 0] += 1 / 100 if package else 0
    return np.asarray(np.linalg.solve(precision, values), dtype=float)


def relative_recruitment(spr: Array, steepness: float) -> Array:
    """Beverton–Holt recruitment at equilibrium, over the unfished one."""
    return np.maximum((4 * steepness - (1 - steepness) / np.maximum(spr, 1e-12)) / (5 * steepness - 1), 0)

"""Fitting total mortality to one stock's mean lengths."""

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import combinations, product

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.mean_length.kernels import least_squares, shortfalls
from procedures.settings import ProcedureError, Years

LOWEST_Z, HIGHEST_Z = 0.01, 5.0
YEARS_APART = 3
MOST_PLACINGS = 100_000
_REFINED = 5
_ROUGH, _FINE = 1e-4, 1e-12
_LEAST_ERROR = 1e-6
"""As a share of Linf − Lc. Below it, a closer fit to exact data is no evidence of a change."""


@dataclass(frozen=True, kw_only=True)
class Record:
    """Mean lengths in consecutive years, with all that is assumed. A year with no mean is NaN, and has weight 0."""

    years: Years
    means: Array
    weights: Array
    lc: float
    linf: float
    k: float
    m: float | None
    annual: bool
    effort: Array = field(default_factory=lambda: np.empty(0))
    """For the effort model: that before the first year, and then each year's."""
    ages: int = 0

    @cached_property
    def count(self) -> int:
        """The years with a mean."""
        return int(np.count_nonzero(self.weights))

    @cached_property
    def observed(self) -> Array:
        """The shortfalls, as the kernels take them."""
        return np.where(self.weights > 0, (self.linf - self.means) / (self.linf - self.lc), 0.0)

    @cached_property
    def mean(self) -> float:
        """The weighted mean over the years."""
        return self.linf - (self.linf - self.lc) * math.fsum(self.observed * self.weights) / math.fsum(self.weights)

    @property
    def z_range(self) -> tuple[float, float]:
        """The bounds on Z. The upper one makes room for stocks of very high M."""
        return (LOWEST_Z, HIGHEST_Z) if self.m is None else (self.m, max(HIGHEST_Z, 4 * self.m))

    def equilibrium_z(self, means: Array) -> Array:
        """Beverton and Holt's Z, or its form for one pulse of recruits a year. NaN unless Lc < mean < Linf."""
        means = np.where((means > self.lc) & (means < self.linf), means, np.nan)
        ratio = (self.linf - means) / (means - self.lc)
        return np.log1p(-math.expm1(-self.k) * ratio) if self.annual else self.k * ratio

    def predicted(self, parameters: Array) -> Array:
        """The mean length in each year."""
        out = np.empty(len(self.years))
        shortfalls(parameters, self.effort, self.k, self.annual, self.ages, out, np.empty_like(out))
        return self.linf - (self.linf - self.lc) * out

    def improve(self, points: Array, lows: Array, highs: Array, tolerance: float) -> Array:
        """Fit from each row of `points`, in place, and return the sums of squared shortfalls."""
        model = self.effort, self.k, self.annual, self.ages
        squares: Array = least_squares(points, lows, highs, self.observed, self.weights, *model, tolerance)
        return squares


@dataclass(frozen=True)
class Fit:
    """A model's best parameters, in the order of `shortfalls`. The first `free` of them were estimated."""

    record: Record
    parameters: Array
    free: int
    squares: float

    @property
    def with_effort(self) -> bool:
        """Whether the parameters are q and M."""
        return len(self.record.effort) > 0

    @property
    def changes(self) -> int:
        """How many times Z changes; 0 for the effort model."""
        return 0 if self.with_effort else len(self.parameters) // 2

    @property
    def m(self) -> float | None:
        """Natural mortality, given or estimated."""
        return float(self.parameters[1]) if self.with_effort else self.record.m

    @property
    def sigma(self) -> float:
        """The SD of a mean length of weight 1."""
        record = self.record
        least = _LEAST_ERROR**2 * math.fsum(record.weights)
        return (record.linf - record.lc) * math.sqrt(max(self.squares, least) / record.count)

    @property
    def negative_log_likelihood(self) -> float:
        """Of the normal distribution, constants included."""
        weights = self.record.weights[self.record.weights > 0]
        return len(weights) * (math.log(2 * math.pi * self.sigma**2) + 1) / 2 - math.fsum(map(math.log, weights)) / 2

    @property
    def aic(self) -> float:
        """Sigma counts as a parameter."""
        return 2 * self.negative_log_likelihood + 2 * (self.free + 1)

    @property
    def z_slopes(self) -> Array:
        """Z is linear in the parameters, with these slopes: [year, parameter]."""
        years = len(self.record.years)
        if self.with_effort:
            return np.column_stack([self.record.effort[1:], np.ones(years)])
        return np.eye(len(self.parameters))[np.searchsorted(self.parameters[self.changes + 1 :], np.arange(years))]

    @property
    def z(self) -> Array:
        """In each year."""
        z: Array = (self.z_slopes * self.parameters).sum(axis=1)
        return z

    def covariance(self) -> Array:
        """Of the parameters, from the expected information; 0 for a fixed one, and NaN if it is singular."""
        record, steps = self.record, 1e-6 * np.eye(len(self.parameters))[: self.free]
        slopes = np.array(
            [record.predicted(self.parameters + s) - record.predicted(self.parameters - s) for s in steps]
        )
        information = (slopes * record.weights) @ slopes.T / (2e-6 * self.sigma) ** 2
        covariance, scale = np.zeros((len(self.parameters),) * 2), np.sqrt(np.diag(information))
        regular = scale.all() and np.linalg.cond(information / np.outer(scale, scale)) < 1e12
        covariance[: self.free, : self.free] = np.linalg.inv(information) if regular else np.nan
        return covariance


def fewest_years(changes: int) -> int:
    """The years with a mean that it takes to fit that many changes: two more than the parameters, sigma included."""
    return max(2 * changes + 4, YEARS_APART * changes + 1) if changes else 1


def fit_constant(record: Record) -> Fit:
    """Beverton and Holt's Z of the weighted mean, within the bounds."""
    low, high = record.z_range
    z = float(record.equilibrium_z(np.array([record.mean]))[0])
    point = np.array([[min(max(z, low), high) if math.isfinite(z) else low if record.mean > record.lc else high]])
    return Fit(record, point[0], 1, float(record.improve(point, point.copy(), point.copy(), _FINE)[0]))


def fit_changes(record: Record, changes: int) -> Fit:
    """Try the changes in every placing on whole years. Then free the best in the years on either side of them.

    The surface has kinks at whole years and many local minima, and is smooth between them.
    """
    constant = fit_constant(record)
    if not changes:
        return constant
    times, rates = _placings(len(record.years), changes), slice(changes + 1)
    points = np.hstack([np.full((len(times), changes + 1), constant.parameters[0]), times])
    lows, highs = points.copy(), points.copy()
    lows[:, rates], highs[:, rates] = record.z_range
    best = np.argsort(record.improve(points, lows, highs, _ROUGH), kind="stable")[:_REFINED]

    sides = np.array([(0,) * (changes + 1) + side for side in product((-1.0, 1.0), repeat=changes)])
    points, lows, highs = (
        (each[best, None] + shift).reshape(-1, 2 * changes + 1)
        for each, shift in ((points, sides / 2), (lows, np.minimum(sides, 0)), (highs, np.maximum(sides, 0)))
    )
    squares = record.improve(points, lows, highs, _FINE)
    return Fit(record, points[squares.argmin()], 2 * changes + 1, float(squares.min()))


def fit_effort(record: Record) -> Fit:
    """Z = q × effort + M, with M estimated if the record has none. Effort should be scaled to at most 1."""
    z, (low, high) = fit_constant(record).parameters[0], record.z_range
    if record.m is None:
        points = np.array([[share * z, max((1 - share) * z, low)] for share in (0.1, 0.5, 0.9)])
    else:
        points = np.array([[z - record.m, record.m]])
    lows, highs = (np.tile(each, (len(points), 1)) for each in ([0.0, low], [2 * high, record.m or high]))
    squares = record.improve(points, lows, highs, _FINE)
    return Fit(record, points[squares.argmin()], 2 if record.m is None else 1, float(squares.min()))


@lru_cache(maxsize=16)
def _placings(years: int, changes: int) -> Array:
    """[placing, change]: from the second year to the third last, and `YEARS_APART` or more apart."""
    room = range(1, years - 2 - (YEARS_APART - 1) * (changes - 1))
    if (count := math.comb(len(room), changes)) > MOST_PLACINGS:
        raise ProcedureError(
            f"{changes} changes can fall in {count:,} ways in {years} years, over the limit of {MOST_PLACINGS:,}. "
            "Allow fewer changes, or set window_years"
        )
    return np.array(list(combinations(room, changes)), dtype=float) + (YEARS_APART - 1) * np.arange(changes)

"""Straight lines through the fully selected classes of a catch. Arrays are [row, class]; rows never mix."""

from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse_common.settings import Array, Settings
from procedures.settings import Mask, NotNegative, Years

FEWEST_POINTS = 3
_SMOOTHED_SHARE = 1 / 30
_LEAST_LEFT = 0.3
_NEWTON_STEPS = 12


class FitRange(Settings):
    """The keys that override the automatic choice of the classes to fit."""

    fit_from: NotNegative | None = Field(
        None, description="The first length or age class fitted, by its label. Default: a little past the peak."
    )
    fit_to: NotNegative | None = Field(
        None, description="The last one. Default: short of the largest or oldest fish, which are the least reliable."
    )

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.fit_from is not None and self.fit_to is not None and self.fit_from >= self.fit_to:
            raise ValueError(f"fit_from = {self.fit_from:g} must be below fit_to = {self.fit_to:g}")
        return self


class Line(NamedTuple):
    """Arrays are [row], and NaN where there are too few points."""

    intercept: Array
    slope: Array
    slope_se: Array
    points: Years


def total(values: Array) -> Array:
    """Each row's sum, [row, 1], added in an order that does not depend on the other rows."""
    sums: Array = np.ascontiguousarray(values).sum(axis=1, keepdims=True)
    return sums


def from_each_class_up(numbers: Array) -> Array:
    """The sum of each class and all the larger ones."""
    return np.cumsum(numbers[:, ::-1], axis=1)[:, ::-1]


def past_the_peak(heights: Array, numbers: Array) -> Mask:
    """The classes that count as fully selected.

    Selection is still rising at the peak, and for longer the flatter the ascending limb. So they start beyond the
    peak by half its distance from where the limb reaches half its height, unless that would lose most of the fish.
    """
    classes = np.arange(heights.shape[1])
    occupied = ((numbers > 0) * classes).max(axis=1, keepdims=True) - (numbers > 0).argmax(axis=1)[:, None]
    reach, smooth = (occupied * _SMOOTHED_SHARE).astype(np.int64), heights.copy()
    for shift in range(1, int(reach.max()) + 1):  # Narrow classes are noisy.
        smooth[:, shift:] += heights[:, :-shift] * (reach >= shift)
        smooth[:, :-shift] += heights[:, shift:] * (reach >= shift)
    peak = smooth.argmax(axis=1)[:, None]
    half = (smooth >= smooth.max(axis=1, keepdims=True) / 2).argmax(axis=1)[:, None]
    left = from_each_class_up(numbers)
    most_lost = (left < _LEAST_LEFT * np.take_along_axis(left, peak, 1)) | (classes >= len(classes) - FEWEST_POINTS)
    chosen: Mask = (classes > peak) & ((classes > peak + (peak - half + 1) // 2) | np.roll(most_lost, -1, axis=1))
    return np.logical_or.accumulate(chosen, axis=1)


def least_squares(x: Array, y: Array, weights: Array) -> Line:
    """The weighted regression of y on x. Points of no weight may be NaN."""
    used = weights > 0
    x, y, points = np.where(used, x, 0.0), np.where(used, y, 0.0), used.sum(axis=1)
    with np.errstate(all="ignore"):
        mean_x, mean_y = (total(weights * each) / total(weights) for each in (x, y))
        spread = total(weights * (x - mean_x) ** 2)
        slope = total(weights * (x - mean_x) * (y - mean_y)) / spread
        slope[points < FEWEST_POINTS] = np.nan
        variance = total(weights * (y - mean_y - slope * (x - mean_x)) ** 2) / (points[:, None] - 2) / spread
        return Line((mean_y - slope * mean_x)[:, 0], slope[:, 0], np.sqrt(variance)[:, 0], points)


def poisson_line(x: Array, numbers: Array, exposure: Array, used: Mask, counted: Mask) -> Line:
    """The quasi-Poisson regression numbers = exposure · exp(intercept + slope · x), empty classes included.

    The SE follows the scatter, so it needs no sample size; in rows that are `counted` it is at least that of counts.
    """
    x, numbers, exposure = (np.where(used, each, 0.0) for each in (x, numbers, exposure))
    with np.errstate(all="ignore"):
        fish = total(numbers)
        centre = total(numbers * x) / fish
        x = np.where(used, x - centre, 0.0)
        slope = np.where((numbers > 0).sum(axis=1, keepdims=True) < FEWEST_POINTS, np.nan, 0.0)
        span, below = np.ptp(x, axis=1, keepdims=True), -x.min(axis=1, keepdims=True)
        for _ in range(_NEWTON_STEPS):
            shares = exposure * np.exp(slope * x)
            level = total(shares)
            shares /= level
            mean = total(shares * x)
            variance = total(shares * (x - mean) ** 2)
            # Newton's method on the log of the mean distance from the first class: it is nearly straight.
            step = np.log1p(mean / below) * (mean + below) / variance
            slope = slope - step
        slope[~(abs(step) * span < 1e-6)] = np.nan
        points, expected = used.sum(axis=1), fish * shares
        scatter = total(np.where(expected > 0, (numbers - expected) ** 2 / expected, 0.0)) / (points[:, None] - 2)
        slope_se = np.sqrt(np.where(counted[:, None], np.maximum(scatter, 1), scatter) / (fish * variance))
        return Line((np.log(fish / level) - slope * centre)[:, 0], slope[:, 0], slope_se[:, 0], points)

"""The default priors of CMSY and BSM (Froese et al. 2017), as the authors' program sets them.

Catches are raw and [replicate, year]; windows and limits are [replicate, (low, high)].
"""

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.production.priors import Windows
from procedures.settings import Mask, Years

FEWEST_YEARS = 7
"""The intermediate rule leaves out three years at each end."""
LOW, MEDIUM, HIGH = (0.01, 0.4), (0.2, 0.6), (0.5, 0.9)


def smoothed(catch: Array) -> Array:
    """S: the mean of each year's catch and of the two before it, where there are any."""
    total = catch.astype(float)
    total[:, 1:] += catch[:, :-1]
    total[:, 2:] += catch[:, :-2]
    return total / np.minimum(np.arange(1, catch.shape[1] + 1), 3)


def default_start(first_year: int) -> tuple[float, float]:
    """The start window: a series from before 1960 is taken to begin with a lightly fished stock."""
    return HIGH if first_year < 1960 else MEDIUM


def default_windows(
    catch: Array, first_year: int, start: Array | None = None, position: Years | None = None
) -> Windows:
    """The three B/k windows, from at least `FEWEST_YEARS` of catch.

    `start` is the start window in force, if not the default: the intermediate rule builds on it, and where that rule
    copies a dropped one (NaN), it is dropped too. `position` replaces the rule's intermediate year, but not its window.
    """
    smooth = smoothed(catch)
    if start is None:
        start = np.tile(default_start(first_year), (len(catch), 1))
    with np.errstate(all="ignore"):
        intermediate, usual_position = _intermediate(smooth, start)
        end = _end(catch, smooth)
    return Windows(start, intermediate, end, usual_position if position is None else position)


def k_limits(catch: Array, r_limits: Array, end: Array) -> Array:
    """The range of k, in the unit of catch. Without an end window (NaN) it spans the ranges for both low and high."""
    middle, largest = end.mean(axis=1), smoothed(catch).max(axis=1)
    low = np.where(middle > 0.5, 2, 1) * largest / r_limits[:, 1]
    high = np.where(middle <= 0.5, 4, 12) * largest / r_limits[:, 0]
    return np.column_stack([low, high])


def _either(condition: Mask, chosen: Array | tuple[float, float], other: Array | tuple[float, float]) -> Array:
    return np.where(condition[:, None], chosen, other)


def _intermediate(smooth: Array, start: Array) -> tuple[Array, Years]:
    last, inner = smooth.shape[1] - 1, smooth[:, 3:-3]
    trough, peak = inner.argmin(axis=1) + 3, inner.argmax(axis=1) + 3
    ratio = inner.min(axis=1) / inner.max(axis=1)
    position = np.maximum(trough, peak) - 1
    early = (position < last - position) & (start[:, 0] >= 0.5)
    after_fall = _either(early & (ratio > 0.3), MEDIUM, LOW)
    after_rise = _either(early | ((1 - ratio) / (peak - trough) > 0.04), HIGH, MEDIUM)
    flat = smooth.min(axis=1) / smooth.max(axis=1) > 0.6
    return _either(flat, start, _either(trough > peak, after_fall, after_rise)), np.where(flat, last // 2, position)


def _end(catch: Array, smooth: Array) -> Array:
    largest = smooth.max(axis=1)
    classes = np.array([(0.01, 0.1), (0.01, 0.2), (0.01, 0.3), LOW, MEDIUM])
    by_last_catch = classes[np.searchsorted((0.05, 0.15, 0.35, 0.5), catch[:, -1] / largest, side="right")]
    return _either(smooth[:, -1] / largest > 0.8, (0.4, 0.8), by_last_catch)

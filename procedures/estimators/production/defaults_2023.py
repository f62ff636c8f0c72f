"""The default priors of CMSY++ and BSM (Froese et al. 2023), as the authors' program has them.

Catches are raw, [replicate, year], and at least `FEWEST_YEARS` long. A replicate with a gap or no catch gets NaN.
"""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array
from procedures.data import Data
from procedures.estimators.production.network import MOMENTS, Divide, shipped_networks
from procedures.estimators.production.priors import WindowedPrior, Windows
from procedures.estimators.production.series import gaussian_smooth
from procedures.settings import Mask, Years

FEWEST_YEARS = 10
MSY_LOG_SD = 0.3
FAR_ABOVE_MSY = 1.21
"""From this ratio of catch to the MSY prior, the window is `MIDDLE_WINDOW` whatever the network says."""
MIDDLE_WINDOW = (0.256, 0.721)
SLOPE_RANGES = ((-0.844612, 0.525023), (-0.262380, 0.271893))
"""The slopes of the first and last ten years that become the inputs 0 and 1."""


class NetworkPrior(WindowedPrior):
    """The priors of a method whose default windows can come from the networks."""

    depletion_network: Divide = Field(
        "half-b0",
        description='The networks that choose the 2023 default windows. "bmsy" learnt to tell the side of an '
        "age-structured stock's BMSY, and picks the upper window too often.",
    )

    def network_windows(self, data: Data) -> Windows:
        """The default windows of 2023, with the user's choices laid over them."""
        return self.windows(data, default_windows(data.catch, self.given_position(data), self.depletion_network))


class Evidence(NamedTuple):
    """What the catches say about one moment."""

    inputs: Array
    """For its network, [replicate, input]."""
    ratio: Array
    """Catch over the MSY prior, [replicate]."""
    capped_ratio: Array
    """The ratio that places the window. At the end it is at most the last smoothed catch over the MSY prior."""


def smoothed(catch: Array) -> Array:
    """S, the catches smoothed with a bandwidth of three years."""
    return gaussian_smooth(catch, 3)


def msy_prior(catch: Array) -> Array:
    """M, the median of the prior for MSY, [replicate], in the unit of catch.

    It is the mean of the three largest catches if they are flat or peak in the last four years, and otherwise three
    quarters of the mean of the five largest.
    """
    smooth, ranked = smoothed(catch), np.sort(np.ascontiguousarray(catch), axis=1)
    with np.errstate(all="ignore"):
        flat = (smooth.std(axis=1, ddof=1) / smooth.mean(axis=1) < 0.1) & (_contrast(smooth) > 0.66)
    late = smooth.argmax(axis=1) >= catch.shape[1] - 4
    prior = np.where(flat | late, ranked[:, -3:].mean(axis=1), 0.75 * ranked[:, -5:].mean(axis=1))
    return np.where(prior > 0, prior, np.nan)


def default_position(catch: Array) -> Years:
    """The intermediate year's place from 0, [replicate]: the middle of flat catches, or else a low point."""
    smooth, years, rows = smoothed(catch), catch.shape[1], np.arange(len(catch))
    first = max(4, years - 30)
    span = smooth[:, first : years - 5]
    low, peak = span.argmin(axis=1), span.argmax(axis=1)
    later_low = np.where(np.arange(span.shape[1]) >= peak[:, None], span, np.inf).argmin(axis=1)
    place = first + np.where(span[rows, later_low] < 0.75 * span[rows, peak], later_low, low)
    return np.where(_contrast(smooth) > 0.7, (years - 1) // 2, place)


def evidence(catch: Array, position: Years) -> dict[str, Evidence]:
    """For each of `MOMENTS`. The start has 14 inputs, and the others add the intermediate year and its catch."""
    catch = np.ascontiguousarray(catch)
    smooth, msy, years = smoothed(catch), msy_prior(catch), catch.shape[1]
    start, end = catch[:, :5].mean(axis=1) / msy, catch[:, -5:].mean(axis=1) / msy
    between = smooth[np.arange(len(catch)), position] / msy
    with np.errstate(all="ignore"):
        relative = smooth / smooth.mean(axis=1)[:, None]
        shapes = _shapes(smooth)
    slopes = [
        (_slope(part) - low) / (high - low)
        for part, (low, high) in zip((relative[:, :10], relative[:, -10:]), SLOPE_RANGES, strict=True)
    ]
    places = (smooth.argmax(axis=1) + 1) / years, (smooth.argmin(axis=1) + 1) / years
    length = np.full(len(catch), (years - 14) / 65)
    shared = np.column_stack([*shapes, _contrast(smooth), *places, length, start, end, *slopes])
    extended = np.column_stack([shared, (position + 1) / years, between])
    return {
        "start": Evidence(shared, start, start),
        "intermediate": Evidence(extended, between, between),
        "end": Evidence(extended, end, np.minimum(end, smooth[:, -1] / msy)),
    }


def window(seen: Evidence, above: Mask) -> Array:
    """The B/k window, [replicate, (low, high)], of a stock that is above or below BMSY."""
    ratio = seen.capped_ratio[:, None]
    upper, lower = [0.8, 1.02] + ratio * [-0.45, -0.247], [0.01, 0.2] + ratio * [0.203, 0.431]
    return np.where(seen.ratio[:, None] >= FAR_ABOVE_MSY, MIDDLE_WINDOW, np.where(above[:, None], upper, lower))


def default_windows(catch: Array, position: Years | None = None, divide: Divide = "half-b0") -> Windows:
    """The three windows, with the intermediate one at `position` if that is given."""
    position = default_position(catch) if position is None else position
    seen, networks = evidence(catch, position), shipped_networks(divide)
    start, intermediate, end = (window(seen[at], networks[at].log_odds(seen[at].inputs) > 0) for at in MOMENTS)
    return Windows(start, intermediate, end, position)


def _contrast(smooth: Array) -> Array:
    """ρ, the least smoothed catch over the greatest."""
    with np.errstate(all="ignore"):
        return smooth.min(axis=1) / smooth.max(axis=1)


def _shapes(smooth: Array) -> list[Mask]:
    """Whether the catches are flat, rising, domed, falling, U-shaped, or none of these."""
    peak, contrast = smooth.max(axis=1), _contrast(smooth)
    first, last, deep = smooth[:, 0] / peak, smooth[:, -1] / peak, contrast < 0.25
    shapes = [
        contrast >= 0.45,
        deep & (first < 0.45) & (last > 0.45),
        deep & (first < 0.45) & (last < 0.25),
        deep & (first > 0.5) & (last < 0.25),
        deep & (first >= 0.45) & (last >= 0.45),
    ]
    return [*shapes, ~np.any(shapes, axis=0)]


def _slope(values: Array) -> Array:
    time = np.arange(values.shape[1]) - (values.shape[1] - 1) / 2
    return (values * time).sum(axis=1) / (time**2).sum()

"""A scenario's trajectories reduced to what is kept of each year."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array
from mse.loop.scenario import Scenario
from mse.loop.trajectories import Trajectories

RELATIVE = {
    "ssb_b0": ("ssb", "b0"),
    "yield_msy": ("catch", "msy"),
    "f_fmsy": ("f", "fmsy"),
    "ssb_bmsy": ("ssb", "bmsy"),
}
"""Each series over its reference point."""
SERIES = ("ssb_b0", "yield_msy", "f_fmsy")
QUANTITIES = ("ssb", "catch", "f", "recruits")
"""These are in the stock's own units."""
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
PERCENTILES = tuple(2.5 * step for step in range(41))
KOBE = {
    "green": "SSB at or above BMSY and F at or below FMSY",
    "orange": "SSB at or above BMSY and F above FMSY",
    "yellow": "SSB below BMSY and F at or below FMSY",
    "red": "SSB below BMSY and F above FMSY",
}
DRAWN_POINTS = ("b0", "bmsy", "fmsy", "msy", "blim")
SAMPLE_TRAJECTORIES = 5


def quantiles_of_sorted(ordered: NDArray[np.floating], levels: Any = QUANTILES) -> NDArray[np.floating]:
    """Linear quantiles along the last axis, which comes first. One sort is faster than `np.quantile`'s partitions."""
    position = np.asarray(levels) * (ordered.shape[-1] - 1)
    low, high = ordered[..., np.floor(position).astype(int)], ordered[..., np.ceil(position).astype(int)]
    return np.asarray(low + (position % 1) * (high - low)).T


def kobe_sides(run: Trajectories) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Where SSB is at or above BMSY, and where F is at or below FMSY, in every stock: [year, replicate]."""
    stocks = run.stocks or [run]
    large = reduce(np.logical_and, (each.ssb >= each.bmsy * (1 - 1e-9) for each in stocks))
    return large, reduce(np.logical_and, (each.f <= each.fmsy * (1 + 1e-9) for each in stocks))


def _count(flags: NDArray[np.bool_]) -> NDArray[np.int32]:
    return np.asarray(flags.sum(axis=1, dtype=np.int32))


def yearly(scenario: Scenario, run: Trajectories, known: dict[str, Any]) -> dict[str, NDArray[Any]]:
    """Quantiles, means, risks and some whole replicates. `known` holds the quantiles of the last history seen."""
    replicates, shared = run.ssb.shape[1], scenario.world.fishery.history_years - 1

    def quantiles(name: str, values: NDArray[np.floating]) -> NDArray[np.floating]:
        past, future = values[:shared], values[shared:]
        if name not in known or not np.array_equal(known[name][0], past):
            known[name] = past, quantiles_of_sorted(np.sort(past))
        return np.hstack([known[name][1], quantiles_of_sorted(np.sort(future))], dtype=np.float32)

    kept: dict[str, NDArray[Any]] = {}
    for name, (quantity, point) in RELATIVE.items():
        values, unit = getattr(run, quantity), getattr(run, point)
        if f"quantile_{quantity}" in kept and _is_fixed(unit):
            kept[f"quantile_{name}"] = kept[f"quantile_{quantity}"] / np.float32(unit[0])
            continue
        relative = np.multiply(values, 1 / unit, out=np.empty(values.shape, np.float32), casting="same_kind")
        kept[f"quantile_{name}"] = quantiles(name, relative)
        if name in SERIES:
            kept[f"trajectory_{name}"] = relative[:, :SAMPLE_TRAJECTORIES].T.copy()
            kept[f"quantile_{quantity}"] = (
                kept[f"quantile_{name}"] * np.float32(unit[0])
                if _is_fixed(unit)
                else quantiles(quantity, values.astype(np.float32))
            )
    kept["quantile_recruits"] = quantiles("recruits", run.recruits.astype(np.float32))
    for name in QUANTITIES:
        kept[f"yearly_mean_{name}"] = getattr(run, name).mean(axis=1).astype(np.float32)
        kept[f"draws_{name}"] = getattr(run, name)[:, : scenario.draws].T.astype(np.float32)
    kept |= {f"draws_{name}": getattr(run, name)[: scenario.draws].astype(np.float32) for name in DRAWN_POINTS}

    counted = np.where(np.isnan(run.ssb[:, 0]), np.nan, replicates)  # A stock's history may start after others'.
    kept["yearly_risk"] = _count(run.below("blim")) / counted
    kept["yearly_collapse_risk"] = _count(run.below("collapse")) / counted
    large, light = kobe_sides(run)
    green, above, under = _count(large & light), _count(large), _count(light)
    for name, count in zip(
        KOBE, (green, above - green, under - green, replicates - above - under + green), strict=True
    ):
        kept[f"yearly_kobe_{name}"] = (count / counted).astype(np.float32)
    if run.observed:
        ordered = np.sort([*run.observed.values()])
        levels = np.divide(PERCENTILES, 100)
        kept["yearly_observed"] = np.array([quantiles_of_sorted(each, levels) for each in ordered], np.float32)
    return kept


def _is_fixed(unit: Array) -> bool:
    return bool((unit == unit[0]).all())

"""A scenario's trajectories reduced to what is kept of each year."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array
from mse.loop.scenario import Scenario
from mse.loop.score_kernels import count_flags, mark, quantiles_of_sorted, to_single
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
REFERENCE_POINTS = ("b0", "r0", "fmsy", "msy", "bmsy", "blim", "collapse")
DRAWN_POINTS = ("b0", "bmsy", "fmsy", "msy", "blim")
SAMPLE_TRAJECTORIES = 5


_LEVELS = np.array(QUANTILES)
Kept = dict[str, NDArray[Any]]


class Years:
    """Some years of a run, laid out for scoring. Arrays are [year, replicate]."""

    def __init__(self, run: Trajectories, rows: slice) -> None:
        self.series = {name: getattr(run, name)[rows] for name in QUANTITIES}
        self.single = np.empty((len(QUANTITIES), *self.series["ssb"].shape), np.float32)
        self.means = np.empty(self.single.shape[:2])
        for each in zip(self.series.values(), self.single, self.means, strict=True):
            to_single(*each)
        self.points = _points(run)
        """The `REFERENCE_POINTS`, [point, replicate]."""
        self.flags = np.empty((4, *self.single.shape[1:]), bool)
        """See `mark`."""
        self.flags[:2], self.flags[2:] = False, True
        for stock in run.stocks or [run]:
            mark(stock.ssb[rows], stock.f[rows], self.points if stock is run else _points(stock), self.flags)
        self.counts = count_flags(self.flags)
        self.fixed = (self.points == self.points[:, :1]).all(axis=1)
        """Whether each point is the same in all replicates."""

    def kept(self, draws: int) -> Kept:
        """Quantiles, means, risks and some whole replicates, with the year last."""
        absolute = {
            name: quantiles_of_sorted(np.sort(each), _LEVELS)
            for name, each in zip(QUANTITIES, self.single, strict=True)
        }
        kept: Kept = {}
        for name, (quantity, point) in RELATIVE.items():
            values, unit = self.series[quantity], self.points[place := REFERENCE_POINTS.index(point)]
            kept[f"quantile_{name}"] = (
                absolute[quantity] / unit[0]
                if self.fixed[place]
                else quantiles_of_sorted(np.sort((values / unit).astype(np.float32)), _LEVELS)
            )
            if name in SERIES:
                kept[f"trajectory_{name}"] = (values[:, :SAMPLE_TRAJECTORIES] / unit[:SAMPLE_TRAJECTORIES]).T
        for name, single, mean in zip(QUANTITIES, self.single, self.means, strict=True):
            kept[f"quantile_{name}"], kept[f"draws_{name}"] = absolute[name], single[:, :draws].T
            kept[f"yearly_mean_{name}"] = mean
        started = np.where(
            np.isnan(self.single[0, :, 0]), np.nan, self.single.shape[2]
        )  # A history may start after others.
        risk, collapse, large, light, green = self.counts / started
        shares = green, large - green, light - green, np.maximum(1 - large - light + green, 0)
        kept |= {f"yearly_kobe_{name}": share for name, share in zip(KOBE, shares, strict=True)}
        return kept | {"yearly_risk": risk, "yearly_collapse_risk": collapse}


def _points(run: Trajectories) -> Array:
    return np.array([getattr(run, name) for name in REFERENCE_POINTS])


def yearly(scenario: Scenario, run: Trajectories, future: Years, known: dict[str, Any]) -> Kept:
    """What is kept of every year. `known` holds that of the last history seen, which other scenarios may share."""
    # The history's last year may already be managed, and so differ.
    history, key = len(run.ssb) - len(run.quota), ([each.world.model_key for each in scenario.members], scenario.draws)
    if known.get("key") != key or known["shape"] != run.ssb.shape:
        known |= {"key": key, "shape": run.ssb.shape, "past": Years(run, slice(history - 1)).kept(scenario.draws)}
    kept = {
        name: np.concatenate((known["past"][name], values), axis=-1, dtype=float if "risk" in name else np.float32)
        for name, values in future.kept(scenario.draws).items()
    }
    drawn = future.points[:, : scenario.draws].astype(np.float32)
    kept |= {f"draws_{name}": drawn[REFERENCE_POINTS.index(name)] for name in DRAWN_POINTS}
    if run.observed:
        ordered, levels = np.sort(np.array([*run.observed.values()], np.float32)), np.divide(PERCENTILES, 100)
        kept["yearly_observed"] = np.array([quantiles_of_sorted(each, levels) for each in ordered], np.float32)
    return kept

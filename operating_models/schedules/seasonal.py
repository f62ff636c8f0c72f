"""A season's schedules, laid out as the kernels take them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fishmse_common.settings import Array
from operating_models.fishing.fishery import Fishery
from operating_models.fishing.gear import Selected
from operating_models.kernels import rate_table
from operating_models.roots import bisect
from operating_models.schedules.yearly import Schedules


@dataclass(frozen=True)
class SeasonRates:
    """Arrays are [class, replicate], and the last axis has length 1 where replicates agree. Rates are per season."""

    natural: Array
    selected: Selected
    catch_weight: Array
    stock_weight: Array
    spawning_weight: Array
    quota_limit: Array
    """The highest F that pursuit of a quota can put on each class."""
    has_limit: bool
    highest_f: Array
    """The F past which the fleet does not go, or gains nothing as every class is at its limit, [replicate]."""

    @property
    def selectivity(self) -> Array:
        """Deaths from fishing, per unit of F."""
        return self.selected.dead

    @cached_property
    def landed_weight(self) -> Array:
        """The weight landed for each of those deaths."""
        return self.catch_weight * (self.selected.landed / (self.selected.dead + 1e-300))

    @cached_property
    def table(self) -> Array:
        """As the kernels take them."""
        return rate_table(self.natural, self.selectivity, self.landed_weight, self.quota_limit)


def limiting_f(natural: Array, share: float) -> Array:
    """The F at which Baranov's catch is `share` of the numbers left at mid-season without fishing."""
    most = share * np.exp(-natural / 2)

    def room(f: Array) -> Array:
        return most + f / (total := f + natural) * np.expm1(-total)

    return bisect(room, np.full_like(natural, 1e-12), np.full_like(natural, 1e6), steps=50)


@lru_cache(maxsize=64)
def _shared_limiting_f(natural: tuple[float, ...], share: float) -> Array:
    """Where replicates agree on M, as the seasons and the worlds of a study mostly do too."""
    return limiting_f(np.array(natural)[:, None], share)


def season_rates(
    schedules: Schedules, fishery: Fishery, season: int, replicates: int, size_limit: Array | None = None
) -> SeasonRates:
    """A season's rates, under a size limit or under none."""
    selected, natural = schedules.gears[season].select(size_limit), schedules.natural[season]
    limit, highest_f = np.full((1, 1), np.inf), np.full(replicates, fishery.max_f / len(schedules.natural))
    if fishery.catch_limit != "none":
        share = fishery.catch_limit
        limit = _shared_limiting_f(tuple(natural.flat), share) if natural.shape[1] == 1 else limiting_f(natural, share)
        limit, dead = np.broadcast_arrays(limit, selected.dead)
        saturating = np.divide(limit, dead, out=np.zeros(limit.shape), where=dead > 1e-200)
        highest_f = np.minimum(saturating.max(axis=0), highest_f)
    return SeasonRates(
        natural=natural,
        selected=selected,
        catch_weight=schedules.catch_weight[season],
        stock_weight=np.array(schedules.stock_weight[season], order="C"),
        spawning_weight=np.array(schedules.spawning_weight, order="C"),
        quota_limit=limit,
        has_limit=fishery.catch_limit != "none",
        highest_f=highest_f,
    )

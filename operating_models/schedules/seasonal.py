"""A season's schedules, laid out as the kernels take them."""

from dataclasses import dataclass, replace

import numpy as np

from fishmse_common.settings import Array
from operating_models.fishing.fishery import Fishery
from operating_models.fishing.gear import Selected
from operating_models.roots import bisect
from operating_models.schedules.yearly import Schedules


@dataclass(frozen=True)
class SeasonRates:
    """Contiguous [class, replicate] arrays, unless noted. Rates are per season."""

    natural: Array
    selectivity: Array
    """Deaths from fishing, per unit of F."""
    landed_weight: Array
    """The weight landed for each of those deaths."""
    stock_weight: Array
    spawning_weight: Array
    quota_limit: Array
    """The highest F that pursuit of a quota can put on each class."""
    no_limit: Array
    highest_f: Array
    """The F past which the fleet does not go, or gains nothing as every class is at its limit, [replicate]."""
    f_per_peak: Array
    """F over the mortality of the most selected class, [replicate]."""
    selected: Selected


def limiting_f(natural: Array, share: float) -> Array:
    """The F at which Baranov's catch is `share` of the numbers left at mid-season without fishing."""

    def room(f: Array) -> Array:
        return share * np.exp(-natural / 2) + f / (f + natural) * np.expm1(-f - natural)

    return bisect(room, np.full_like(natural, 1e-12), np.full_like(natural, 1e6), steps=50)


def season_rates(
    schedules: Schedules, fishery: Fishery, season: int, replicates: int, size_limit: Array | None = None
) -> SeasonRates:
    """A season's rates, under a size limit or under none."""
    seasons, classes, _ = schedules.natural.shape

    def spread(values: Array) -> Array:
        return np.array(np.broadcast_to(values, (classes, replicates)), order="C")

    selected = schedules.gears[season].select(size_limit)
    dead, natural = selected.dead, schedules.natural[season]
    limit = no_limit = spread(np.array(np.inf))
    highest_f = np.full(replicates, fishery.max_f / seasons)
    if fishery.catch_limit != "none":
        limit = spread(limiting_f(natural, fishery.catch_limit))
        saturating = np.divide(limit, dead, out=np.zeros_like(limit), where=dead > 1e-200)
        highest_f = np.minimum(saturating.max(axis=0), highest_f)
    return SeasonRates(
        natural=spread(natural),
        selectivity=spread(dead),
        landed_weight=spread(schedules.catch_weight[season] * (selected.landed / (dead + 1e-300))),
        stock_weight=spread(schedules.stock_weight[season]),
        spawning_weight=spread(schedules.spawning_weight),
        quota_limit=limit,
        no_limit=no_limit,
        highest_f=highest_f,
        f_per_peak=1 / (dead.max(axis=0) + 1e-300),
        selected=selected,
    )


def with_selected(rates: SeasonRates, selected: Selected, catch_weight: Array) -> SeasonRates:
    """The same season under another blend of gears, whose rates are [class, replicate] in full."""
    dead = selected.dead
    return replace(
        rates,
        selectivity=dead,
        landed_weight=catch_weight * (selected.landed / (dead + 1e-300)),
        f_per_peak=1 / (dead.max(axis=0) + 1e-300) if rates.quota_limit is not rates.no_limit else rates.f_per_peak,
        selected=selected,
    )

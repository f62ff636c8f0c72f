"""A season's schedules, laid out as the kernels take them."""

from dataclasses import dataclass

import numpy as np

from operating_models.fishery import Fishery
from operating_models.roots import bisect
from operating_models.schedules import Schedules
from operating_models.settings import Array


@dataclass(frozen=True)
class SeasonRates:
    """Contiguous [class, replicate] arrays, unless noted. Rates are per season."""

    natural: Array
    selectivity: Array
    landed_weight: Array
    stock_weight: Array
    spawning_weight: Array
    quota_limit: Array
    """The highest F that pursuit of a quota can put on each class."""
    no_limit: Array
    highest_f: Array
    """The F past which the fleet does not go, or gains nothing as every class is at its limit, [replicate]."""


def limiting_f(natural: Array, share: float) -> Array:
    """The F at which Baranov's catch is `share` of the numbers left at mid-season without fishing."""

    def room(f: Array) -> Array:
        return share * np.exp(-natural / 2) + f / (f + natural) * np.expm1(-f - natural)

    return bisect(room, np.full_like(natural, 1e-12), np.full_like(natural, 1e6), steps=50)


def season_rates(schedules: Schedules, fishery: Fishery, replicates: int) -> tuple[SeasonRates, ...]:
    """The rates of each season of a year."""
    seasons, classes, _ = schedules.natural.shape

    def spread(values: Array) -> Array:
        return np.array(np.broadcast_to(values, (classes, replicates)), order="C")

    no_limit = spread(np.array(np.inf))
    limits = None if fishery.catch_limit == "none" else limiting_f(schedules.natural, fishery.catch_limit)
    spawning_weight = spread(schedules.spawning_weight)
    rates = []
    for season in range(seasons):
        selectivity = spread(schedules.selectivity[season])
        limit = no_limit if limits is None else spread(limits[season])
        saturating = np.divide(limit, selectivity, out=np.zeros_like(limit), where=selectivity > 1e-200)
        rates.append(
            SeasonRates(
                natural=spread(schedules.natural[season]),
                selectivity=selectivity,
                landed_weight=spread(schedules.catch_weight[season]),
                stock_weight=spread(schedules.stock_weight[season]),
                spawning_weight=spawning_weight,
                quota_limit=limit,
                no_limit=no_limit,
                highest_f=np.minimum(saturating.max(axis=0), fishery.max_f / seasons),
            )
        )
    return tuple(rates)

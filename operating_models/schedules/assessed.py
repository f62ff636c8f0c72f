"""The schedules of an assessed stock: each past year's own, and for the future their means or resampled years."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np

from fishmse_common.settings import Array
from operating_models.fishing.fishery import Fishery, SharedFishery
from operating_models.fishing.gear import Gear, build_gears
from operating_models.schedules.yearly import Schedules
from operating_models.structures.base import Structure
from operating_models.uncertainty.randomness import Streams
from operating_models.uncertainty.traits import Traits


class Biology(NamedTuple):
    """[year, age, replicate], or one year's."""

    m: Array
    maturity: Array
    stock_weight: Array
    landings_weight: Array
    catch_weight: Array
    m_before_spawning: Array


class Fishing(NamedTuple):
    """[year, age, replicate], or one year's."""

    selectivity: Array
    """F at age over the year's F."""
    landed_share: Array
    f_before_spawning: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class AssessedSchedules:
    """The last axis of every array is the replicate, and has length 1 where replicates agree."""

    f: Array
    """[year, replicate]."""
    biology: Biology
    fishing: Fishing
    biology_pool: Biology
    """The years that stand for the future."""
    fishing_pool: Fishing
    mean_fishing: Fishing

    def mapped(self, change: Callable[[Array], Array]) -> Self:
        """With every array changed."""
        parts = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "f"}
        return replace(self, f=change(self.f), **{name: part._make(map(change, part)) for name, part in parts.items()})

    @property
    def mean_biology(self) -> Biology:
        return Biology(*(sum(values[1:], values[0]) / len(values) for values in self.biology_pool))

    def whole_catch(self, numbers: Array) -> Array:
        """Baranov's landings and discards together, [year, replicate]."""
        f = self.f[:, None] * self.fishing.selectivity
        total = f + self.biology.m
        return np.asarray((numbers * f / total * -np.expm1(-total) * self.biology.catch_weight).sum(axis=1))

    def of_year(self, year: int, structure: Structure, fishery: Fishery, streams: Streams) -> tuple[Biology, Fishing]:
        """Years count from 1. A resampled year keeps its schedules together."""
        if year <= len(self.f):
            return Biology(*(each[year - 1] for each in self.biology)), Fishing(
                *(each[year - 1] for each in self.fishing)
            )
        biology, fishing = self.mean_biology, self.mean_fishing
        if structure.stock.resample_biology:
            drawn = Biology(*_resampled(self.biology_pool, streams.seeds("biology year", year)))
            biology = drawn._replace(m_before_spawning=biology.m_before_spawning)
        if fishery.resample_selectivity:
            selectivity, landed, _ = _resampled(self.fishing_pool, streams.seeds("selectivity year", year))
            fishing = Fishing(selectivity, landed, fishing.f_before_spawning)
        return biology, fishing


def _resampled(pool: tuple[Array, ...], seeds: np.ndarray) -> list[Array]:
    years, replicates = (seeds % len(pool[0])).astype(int), np.arange(len(seeds))
    return [np.ascontiguousarray(each[years, :, replicates % each.shape[2]].T) for each in pool]


def assessed_schedules(
    biology: Biology, fishing: Fishing, structure: Structure, fishery: Fishery, traits: Traits, future: bool
) -> Schedules:
    """One year's. In the `future`, a curve or list in `fishery.selectivity` stands in place of the assessed one."""
    counts_discards = fishery.quota_counts == "catch"
    kept = np.ones_like(fishing.landed_share) if counts_discards else fishing.landed_share
    fleet = fishery.model_copy(update={"retention": kept, "discard_mortality": 1.0})
    own = future and fishery.selectivity != Fishery.model_fields["selectivity"].default
    if not own:
        fleet = fleet.model_copy(update={"selectivity": fishing.selectivity})
    if own or (future and isinstance(fishery, SharedFishery)):
        gears = build_gears(fleet, traits, structure, biology.maturity)
    else:
        gears = (Gear(fleet, traits, structure, 0, biology.maturity),)
    spawning_weight = biology.maturity * biology.stock_weight * np.exp(-biology.m * biology.m_before_spawning)
    if structure.stock.spawning_lag == 0:
        spawning_weight[0] = 0
    return Schedules(
        structure=structure,
        natural=biology.m[None],
        gears=gears,
        stock_weight=biology.stock_weight[None],
        catch_weight=(biology.catch_weight if counts_discards else biology.landings_weight)[None],
        maturity=biology.maturity,
        spawning_weight=spawning_weight,
        f_before_spawning=fishing.f_before_spawning if fishing.f_before_spawning.any() else None,
    )

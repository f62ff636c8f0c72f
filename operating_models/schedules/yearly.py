"""One year's mortality, weight, maturity and selectivity by class."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishmse_common.settings import Array
from operating_models.fishing.fishery import Fishery
from operating_models.fishing.gear import Gear, Gears, build_gears
from operating_models.settings import ModelError
from operating_models.structures.base import Structure
from operating_models.structures.maturity_mortality import maturity
from operating_models.uncertainty.traits import Traits


@dataclass(frozen=True)
class Schedules:
    """Arrays are [season, class, replicate] unless noted; the last axis has length 1 where replicates agree."""

    structure: Structure
    natural: Array
    """M per season."""
    gears: tuple[Gear | Gears, ...]
    stock_weight: Array
    catch_weight: Array
    maturity: Array
    """[class, replicate]."""
    spawning_weight: Array
    """Maturity times weight at spawning, [class, replicate]."""
    f_before_spawning: Array | None = None
    """Of an assessed stock: the share of each class's F that comes first. The share of M is in `spawning_weight`."""

    @cached_property
    def dead(self) -> Array:
        """Fishing mortality per unit of F, dead discards included."""
        return np.array([gear.select().dead for gear in self.gears])

    @cached_property
    def landed(self) -> Array:
        """The part of `dead` that is landed."""
        return np.array([gear.select().landed for gear in self.gears])


def weight_at(structure: Structure, traits: Traits, time: float) -> Array:
    """Stock weight at a time of year, [class, replicate]."""
    if structure.stock.weight is not None:
        return structure.listed(structure.stock.weight, "stock.weight")
    return traits["weight_a"] * structure.length(time) ** traits["weight_b"]


def build_schedules(fishery: Fishery, traits: Traits, structure: Structure, yearly_natural: Array) -> Schedules:
    """The schedules of a year with this structure and this M."""
    stock = structure.stock
    starts = np.arange(stock.seasons) / stock.seasons
    middles = starts + 0.5 / stock.seasons
    if stock.seasons == 1 and stock.weight_timing != "seasonal":
        starts = middles = np.array([stock.spawns_at])
    catch_weight = [weight_at(structure, traits, time) for time in middles]
    if stock.catch_weight is not None:
        catch_weight = [structure.listed(stock.catch_weight, "stock.catch_weight")] * stock.seasons

    mature = maturity(stock, traits, structure)
    spawning_weight = mature * weight_at(structure, traits, stock.spawns_at)
    if stock.recruitment_age == 0:
        spawning_weight[0] = 0
    if not spawning_weight.any(axis=0).all():
        raise ModelError("stock.maturity leaves no spawners. Let some age above 0, with a weight, be mature")
    schedules = Schedules(
        structure=structure,
        natural=yearly_natural / stock.seasons,
        gears=build_gears(fishery, traits, structure, mature),
        stock_weight=np.array([weight_at(structure, traits, time) for time in starts]),
        catch_weight=np.array(catch_weight),
        maturity=mature,
        spawning_weight=spawning_weight,
    )
    if ((schedules.landed * (schedules.catch_weight > 0)).max(axis=(0, 1)) < 1e-6).any():
        raise ModelError(
            "fishery.selectivity and fishery.retention let no fish be landed. Move them to the stock's ages or lengths"
        )
    return schedules

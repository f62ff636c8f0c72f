"""The living stock: numbers by class and replicate, moving through the seasons."""

import copy
from typing import NamedTuple, Self

import numpy as np

from fishmse_common.settings import Array
from operating_models import kernels
from operating_models.model import OperatingModel
from operating_models.schedules.seasonal import season_rates


class Harvest(NamedTuple):
    """What a season's fishing came to, [replicate]."""

    landings: Array
    f: Array
    """The F applied in the season; under a catch limit, that which the most heavily fished class met."""


class Population:
    """Each season is `open_season`, one of the `take_` methods, then `close_season`. It serves both structures.

    `year` counts from 1 and `season` from 0; `schedules` are that year's and `rates` that season's.
    """

    def __init__(self, model: OperatingModel) -> None:
        self.model, self.year, self.season = model, 1, 0
        self.ssb: list[Array] = []
        """SSB at each spawning so far."""
        self.recruits: list[Array] = []
        """The numbers that entered in each year so far."""
        self.size_limit: Array | None = None
        """The smallest length landed, [replicate], from the next season to be fished."""
        self._spawning_season, self._spawning_elapsed = model.stock.spawning_step
        self._recruitment_season = model.stock.recruitment_season
        last = model.stock.seasons - 1
        survivors = model.equilibrium.unfished.numbers[last] * np.exp(-model.timeline.base.rates[last].natural)
        self.numbers = model.schedules.structure.advance(survivors * model.reference_points.r0, last)
        """Numbers at the start of the season, [class, replicate]."""

    def copy(self) -> Self:
        """A population with the same past and a future of its own."""
        twin = copy.copy(self)
        twin.numbers, twin.ssb, twin.recruits = self.numbers.copy(), list(self.ssb), list(self.recruits)
        return twin

    def open_season(self) -> None:
        """Spawn and recruit, where these fall at the season's start. Age-0 recruits follow the spawning."""
        self.schedules, rates = self.model.timeline.year(self.year)
        self.rates = rates[self.season]
        spawns = self.season == self._spawning_season and self._spawning_elapsed == 0
        newborn = self.model.stock.recruitment_age == 0
        if spawns and newborn:
            self._spawn(self.numbers)
        if self.season == self._recruitment_season:
            self._recruit()
        if spawns and not newborn:
            self._spawn(self.numbers)

    def take_history(self) -> Harvest:
        """Fish as the history has it."""
        model, level = self.model, self.model.history[self.year - 1]
        if model.fishery.history == "catch-series":
            return self.take_quota(level * model.quota_shares[self.season])
        return self.take_f(level * model.f_shares[self.season])

    def take_quota(self, quota: Array, highest_f: Array | None = None) -> Harvest:
        """Solve for the F that lands `quota`, then hold each class to the catch limit; others do not make up for it."""
        self._apply_size_limit()
        rates = self.rates
        highest_f = rates.highest_f if highest_f is None else np.minimum(highest_f, rates.highest_f)
        f = kernels.solve_f(self.numbers, rates.natural, rates.selectivity, rates.landed_weight, quota, highest_f)
        return self._fish(f, rates.quota_limit)

    def take_f(self, f: Array) -> Harvest:
        """Fish at `f` per season."""
        self._apply_size_limit()
        return self._fish(f, self.rates.no_limit)

    def numbers_at(self, elapsed: float) -> Array:
        """The numbers when a share of the season has gone. Past its start, the season must have been fished."""
        if elapsed == 0:
            return self.numbers
        return kernels.survive(self.numbers, self.rates.natural, self.rates.selectivity, self._limit, self._f, elapsed)

    def exposure(self) -> Array:
        """The fish that the season just fished would have taken at a selectivity of 1, [class, replicate]."""
        return kernels.expose(self.numbers, self.rates.natural, self.rates.selectivity, self._limit, self._f)

    def biomass(self) -> Array:
        """Total biomass at the start of the season."""
        return kernels.weigh(self.numbers, self.rates.stock_weight)

    def close_season(self) -> None:
        """Move the survivors on to the next season."""
        self.numbers = self.schedules.structure.advance(self._survivors, self.season)
        self.season += 1
        if self.season == self.model.stock.seasons:
            self.year, self.season = self.year + 1, 0

    def _apply_size_limit(self) -> None:
        if self.size_limit is not None:
            model = self.model
            self.rates = season_rates(self.schedules, model.fishery, self.season, model.replicates, self.size_limit)

    def _fish(self, f: Array, limit: Array) -> Harvest:
        rates, self._f, self._limit = self.rates, f, limit
        self._survivors, landings, peak = kernels.fish(
            self.numbers, rates.natural, rates.selectivity, rates.landed_weight, limit, f
        )
        if self.season == self._spawning_season and self._spawning_elapsed > 0:
            self._spawn(self.numbers_at(self._spawning_elapsed))
        return Harvest(landings, f if limit is rates.no_limit else peak * rates.f_per_peak)

    def _spawn(self, numbers: Array) -> None:
        self.ssb.append(kernels.weigh(numbers, self.rates.spawning_weight))

    def _recruit(self) -> None:
        model, born = self.model, self.year - self.model.stock.recruitment_age
        depletion = self.ssb[born - 1] / model.reference_points.b0 if born >= 1 else np.ones(1)
        recruits = model.curve.recruits(depletion) * model.recruitment_scale[self.year - 1]
        self.recruits.append(np.broadcast_to(recruits, model.replicates))
        self.schedules.structure.add_recruits(self.numbers, recruits)

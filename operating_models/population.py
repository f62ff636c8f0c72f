"""The living stock: numbers by class and replicate, moving through the seasons."""

import copy
from typing import NamedTuple, Self

import numpy as np

from operating_models import kernels
from operating_models.model import OperatingModel
from operating_models.rates import SeasonRates
from operating_models.settings import Array


class Harvest(NamedTuple):
    """What a season's fishing came to, [replicate]."""

    landings: Array
    f: Array
    """The F that the most heavily fished class met, per season."""


class Population:
    """Each season is `open_season`, one of `take_quota` and `take_f`, then `close_season`.

    `year` counts from 1, `season` from 0.
    """

    def __init__(self, model: OperatingModel) -> None:
        self.model, self.year, self.season = model, 1, 0
        self.ssb: list[Array] = []
        """SSB at each spawning so far."""
        self._structure = model.schedules.structure
        self._spawning_season, self._spawning_elapsed = model.stock.spawning_step
        self._recruitment_season = model.stock.recruitment_season
        last = model.stock.seasons - 1
        survivors = model.equilibrium.unfished.numbers[last] * np.exp(-model.rates[last].natural)
        self.numbers = self._structure.advance(survivors * model.reference_points.r0, last)
        """Numbers at the start of the season, [class, replicate]."""

    def copy(self) -> Self:
        """A population with the same past and a future of its own."""
        twin = copy.copy(self)
        twin.numbers, twin.ssb = self.numbers.copy(), list(self.ssb)
        return twin

    @property
    def rates(self) -> SeasonRates:
        """This season's rates."""
        return self.model.rates[self.season]

    def open_season(self) -> None:
        """Spawn and recruit, where these fall at the season's start. Age-0 recruits follow the spawning."""
        spawns = self.season == self._spawning_season and self._spawning_elapsed == 0
        newborn = self.model.stock.recruitment_age == 0
        if spawns and newborn:
            self._spawn(self.numbers)
        if self.season == self._recruitment_season:
            self._recruit()
        if spawns and not newborn:
            self._spawn(self.numbers)

    def take_quota(self, quota: Array) -> Harvest:
        """Solve for the F that lands `quota`, then hold each class to the catch limit; others do not make up for it."""
        rates = self.rates
        f = kernels.solve_f(self.numbers, rates.natural, rates.selectivity, rates.landed_weight, quota, rates.highest_f)
        return self._fish(f, rates.quota_limit)

    def take_f(self, f: Array) -> Harvest:
        """Fish at `f` per season."""
        return self._fish(f, self.rates.no_limit)

    def numbers_at(self, elapsed: float) -> Array:
        """The numbers when a share of the season has gone. Past its start, the season must have been fished."""
        if elapsed == 0:
            return self.numbers
        return kernels.survive(self.numbers, self.rates.natural, self.rates.selectivity, self._limit, self._f, elapsed)

    def biomass(self) -> Array:
        """Total biomass at the start of the season."""
        return kernels.weigh(self.numbers, self.rates.stock_weight)

    def close_season(self) -> None:
        """Move the survivors on to the next season."""
        self.numbers = self._structure.advance(self._survivors, self.season)
        self.season += 1
        if self.season == self.model.stock.seasons:
            self.year, self.season = self.year + 1, 0

    def _fish(self, f: Array, limit: Array) -> Harvest:
        rates, self._f, self._limit = self.rates, f, limit
        self._survivors, landings, peak = kernels.fish(
            self.numbers, rates.natural, rates.selectivity, rates.landed_weight, limit, f
        )
        if self.season == self._spawning_season and self._spawning_elapsed > 0:
            self._spawn(self.numbers_at(self._spawning_elapsed))
        return Harvest(landings, peak)

    def _spawn(self, numbers: Array) -> None:
        self.ssb.append(kernels.weigh(numbers, self.rates.spawning_weight))

    def _recruit(self) -> None:
        model, born = self.model, self.year - self.model.stock.recruitment_age
        depletion = self.ssb[born - 1] / model.reference_points.b0 if born >= 1 else np.ones(1)
        recruits = model.curve.recruits(depletion) * model.recruitment_scale[self.year - 1]
        self._structure.add_recruits(self.numbers, recruits)

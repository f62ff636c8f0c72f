"""The living stock: numbers by class and replicate, moving through the seasons."""

import copy
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from fishmse_common.settings import Array
from operating_models import kernels
from operating_models.fishing.gear import Selected
from operating_models.model import OperatingModel
from operating_models.past import Past
from operating_models.schedules.seasonal import season_rates


class Harvest(NamedTuple):
    """What a season's fishing came to, [replicate]."""

    landings: Array
    f: Array
    """The F applied in the season; under a catch limit, that which the most heavily fished class met."""
    reported: Array | None = None
    """The catch that is reported, if it is not the landings."""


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
        self._lag, self._seasons = model.stock.spawning_lag, model.stock.seasons
        self._f = np.zeros(model.replicates)
        last = model.stock.seasons - 1
        survivors = model.equilibrium.unfished.numbers[last] * np.exp(-model.timeline.base.rates[last].natural)
        unfished = survivors * model.reference_points.r0 * np.ones(model.replicates)
        self.numbers = model.schedules.structure.advance(np.concatenate([unfished[:1], unfished]), last)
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
        late = self.schedules.f_before_spawning is not None
        spawns = self.season == self._spawning_season and self._spawning_elapsed == 0 and not late
        newborn = self._lag == 0
        if self.model.past and self._take_up_past(self.model.past):
            newborn = False
        elif self.season == self._recruitment_season:
            if spawns and newborn:
                self._spawn(self.numbers)
            self._recruit()
        else:
            newborn = False
        if spawns and not newborn:
            self._spawn(self.numbers)

    def _take_up_past(self, past: Past) -> bool:
        """In a year of the history its own numbers stand, recruits included. The first year after it has its error."""
        if self.year <= len(past.numbers):
            self.numbers = past.numbers[self.year - 1] * np.ones(self.model.replicates)
            self.recruits.append(self.numbers[0].copy())
        elif self.year == len(past.numbers) + 1 and "survivors" in past.traits:
            self.numbers = self.numbers * past.traits["survivors"]
        return self.year <= len(past.numbers)

    def expected_ssb(self) -> Array:
        """This year's SSB; or before spawning in a year of one season, what it will be if F stays as it was."""
        if len(self.ssb) == self.year or self.model.stock.seasons > 1:
            return self.ssb[-1] if self.ssb else self.model.reference_points.b0 * np.ones(self.model.replicates)
        return kernels.weigh(self._spawners(self._f, False), self.rates.spawning_weight)

    def _spawners(self, f: Array, limited: bool) -> Array:
        """The numbers left at a spawning that comes after some fishing."""
        rates, before = self.rates, self.schedules.f_before_spawning
        if before is not None:
            return self.numbers * np.exp(
                -before * np.minimum(f * rates.selectivity, rates.quota_limit if limited else np.inf)
            )
        return kernels.survive(self.numbers, rates.table, f, limited, self._spawning_elapsed)

    def take_history(self) -> Harvest:
        """Fish as the history has it."""
        model, level = self.model, self.model.history[self.year - 1]
        if model.fishery.follows_catches:
            return self.take_quota(level * model.quota_shares[self.season])
        return self.take_f(level * model.f_shares[self.season])

    def take_quota(self, quota: Array, highest_f: Array | None = None) -> Harvest:
        """Solve for the F that lands `quota`, then hold each class to the catch limit; others do not make up for it."""
        self.apply_size_limit()
        rates = self.rates
        highest_f = rates.highest_f if highest_f is None else np.minimum(highest_f, rates.highest_f)
        return self._fish(kernels.solve_f(self.numbers, rates.table, quota, highest_f), rates.has_limit)

    def take_f(self, f: Array) -> Harvest:
        """Fish at `f` per season."""
        self.apply_size_limit()
        return self._fish(f, False)

    def take_shared(self, f: Array, selected: Selected | None, limited: bool) -> Harvest:
        """Fish at the `f` of several fleets, with their own blend of gears if they have one, and under the catch limit
        if `limited`. The size limit must have been applied."""
        if selected is not None:
            self.rates = replace(self.rates, selected=selected)
        return self._fish(f, limited and self.rates.has_limit)

    def numbers_at(self, elapsed: float) -> Array:
        """The numbers when a share of the season has gone. Past its start, the season must have been fished."""
        if elapsed == 0:
            return self.numbers
        return kernels.survive(self.numbers, self.rates.table, self._f, self._limited, elapsed)

    def exposure(self) -> Array:
        """The fish that the season just fished would have taken at a selectivity of 1, [class, replicate]."""
        return kernels.expose(self.numbers, self.rates.table, self._f, self._limited)

    def biomass(self) -> Array:
        """Total biomass at the start of the season."""
        return kernels.weigh(self.numbers, self.rates.stock_weight)

    def close_season(self) -> None:
        """Move the survivors on to the next season."""
        self.numbers = self.schedules.structure.advance(self._survivors, self.season)
        self.season += 1
        if self.season == self._seasons:
            self.year, self.season = self.year + 1, 0

    def apply_size_limit(self) -> None:
        """Bring `rates` into line with `size_limit`."""
        if self.size_limit is not None:
            model = self.model
            self.rates = season_rates(self.schedules, model.fishery, self.season, model.replicates, self.size_limit)

    def _fish(self, f: Array, limited: bool) -> Harvest:
        self._f, self._limited = f, limited
        self._survivors, landings, f_met = kernels.fish(self.numbers, self.rates.table, f, limited)
        if self.season == self._spawning_season and (
            self._spawning_elapsed or self.schedules.f_before_spawning is not None
        ):
            self._spawn(self._spawners(self._f, self._limited))
        return Harvest(landings, f_met)

    def _spawn(self, numbers: Array) -> None:
        self.ssb.append(kernels.weigh(numbers, self.rates.spawning_weight))

    def _recruit(self) -> None:
        model, born = self.model, self.year - self._lag
        if born >= 1:  # Newborns of a late spawning are fished this year, so their parents meet last year's F.
            depletion = (
                self.ssb[born - 1] if born <= len(self.ssb) else self.expected_ssb()
            ) / model.reference_points.b0
        else:
            depletion = np.ones(model.replicates)
        recruits = model.curve.recruits(depletion) * model.recruitment_scale[self.year - 1]
        self.recruits.append(recruits)
        self.schedules.structure.add_recruits(self.numbers, recruits)


class History(NamedTuple):
    """[year, replicate]."""

    f: Array
    catch: Array
    ssb: Array
    recruits: Array


def history_of(model: OperatingModel) -> History:
    """What came of the years before management."""
    population, years = Population(model), model.fishery.history_years
    catch, f = np.zeros((2, years, model.replicates))
    while population.year <= years:
        population.open_season()
        harvest = population.take_history()
        catch[population.year - 1] += harvest.landings
        f[population.year - 1] += harvest.f
        population.close_season()
    return History(f, catch, np.array(population.ssb), np.array(population.recruits))

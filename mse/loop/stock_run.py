"""One stock moving through time, and what is seen and recorded of it."""

import copy
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from fishmse_common.settings import Array
from mse.loop.calendar import Calendar
from mse.loop.details import observed_series
from mse.loop.fleet import Fleet
from mse.loop.observation.observer import Observer
from mse.loop.scenario import World
from mse.loop.trajectories import Trajectories
from operating_models.model import OperatingModel
from operating_models.population import Harvest, Population
from procedures.advice import Advice


class StockRun:
    """A range of replicates of one world."""

    def __init__(self, world: World, model: OperatingModel, needs: frozenset[str], keeps_numbers: bool = False) -> None:
        self.world, self.model, self.calendar, self.population = world, model, Calendar(world), Population(model)
        self.observer = Observer(model, world.observation, self.calendar, needs, world.real)
        self.numbers: list[Array] | None = [] if keeps_numbers else None
        """Each year's numbers by class, just after recruitment."""
        self.record: list[tuple[Array, Array, Array]] = []
        """Each year's biomass, landings and F."""

    def copy(self) -> Self:
        """A run with the same past and a future of its own."""
        twin = copy.copy(self)
        twin.population, twin.observer = self.population.copy(), self.observer.copy()
        twin.record, twin.numbers = self.record.copy(), copy.copy(self.numbers)
        return twin

    def open_season(self) -> None:
        """Spawn, recruit, and be observed."""
        population = self.population
        population.open_season()
        if self.numbers is not None and population.season == self.world.stock.recruitment_season:
            self.numbers.append(population.numbers.astype(np.float32))
        self.observer.before_fishing(population)

    def close_season(self, harvest: Harvest) -> None:
        """Be observed, record the season, and age."""
        population = self.population
        self.observer.after_fishing(population, harvest)
        if population.season == 0:
            self.record.append((population.biomass(), harvest.landings, harvest.f))
        else:
            biomass, catch, f = self.record[-1]
            self.record[-1] = biomass, catch + harvest.landings, f + harvest.f
        population.close_season()

    def trajectories(self, fleet: Fleet | None, decisions: Mapping[int, Advice]) -> Trajectories:
        """The record of a finished projection, under the advice that `fleet` followed."""
        years, replicates = self.world.projection_years, self.model.replicates
        capped, failed = np.full((2, years, replicates), np.nan)
        for year, advice in decisions.items():
            if (row := year - self.calendar.first_year) < years:
                capped[row] = 0 if advice.capped is None else advice.capped
                failed[row] = 0 if advice.failed is None else advice.failed
        biomass, catch, f = (np.array(rows) for rows in zip(*self.record, strict=True))
        ssb, points = np.array(self.population.ssb), vars(self.model.reference_points)
        if self.world.stock.collapse_is_final:
            collapsed = np.logical_or.accumulate(ssb[-years:] < points["collapse"])
            for series in (ssb, biomass, catch, f):
                series[-years:][collapsed] = 0
        each: dict[str, Any] = {name: np.broadcast_to(values, replicates) for name, values in points.items()}
        return Trajectories(
            ssb=ssb,
            biomass=biomass,
            catch=catch,
            f=f,
            recruits=np.array(self.population.recruits),
            quota=np.array(fleet.quotas[:years]) if fleet else np.full_like(capped, np.nan),
            quota_caught=np.array(fleet.caught[:years]) if fleet else catch[-years:],
            capped=capped,
            failed=failed,
            observed=observed_series(self.world, self.observer.sources, catch),
            **each,
        )

"""One stock moving through time, and what is seen and recorded of it."""

import copy
from collections.abc import Iterator, Mapping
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

_SERIES = ("ssb", "biomass", "catch", "f", "recruits", "quota", "quota_caught", "capped", "failed")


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

    def trajectories(self, fleet: Fleet | None, decisions: Mapping[int, Advice]) -> Iterator[Trajectories]:
        """The record of a finished projection, under the advice that `fleet` followed: one for each copy.

        They take turns in the same memory, which stays in the processor's cache, so use each before taking the next.
        """
        world, size = self.world, len(self.model.streams.replicates)
        years, shared = world.projection_years, world.fishery.history_years - 1
        series = [self.population.ssb, *zip(*self.record, strict=True), self.population.recruits]
        whole, managed = np.empty((len(series), world.years, size)), np.empty((2, years, size))
        marked: Any = np.full((2, years, size), np.nan, np.float32)
        marks = []
        for year, advice in decisions.items():
            if (row := year - self.calendar.first_year) < years:
                marked[:, row] = 0
                masks = enumerate((advice.capped, advice.failed))
                marks += [(kind, row, mask) for kind, mask in masks if mask is not None]
        points: dict[str, Any] = {
            name: np.broadcast_to(values[:size], size) for name, values in vars(self.model.reference_points).items()
        }
        for first in range(0, self.model.replicates, size):
            own, start = slice(first, first + size), shared if first else 0
            for out, rows in zip(whole, series, strict=True):
                np.concatenate([row[own] for row in rows[start:]], out=out[start:].reshape(-1))
            if world.stock.collapse_is_final:
                whole[:4, -years:][:, np.logical_or.accumulate(whole[0, -years:] < points["collapse"])] = 0
            for out, rows in zip(managed, (fleet.quotas, fleet.caught) if fleet else (), strict=False):
                np.concatenate([row[own] for row in rows[:years]], out=out.reshape(-1))
            if not fleet:
                managed[0], managed[1] = np.nan, whole[2, -years:]
            for kind, row, mask in marks:
                marked[kind, row] = mask[own]
            observed = observed_series(world, self.observer.sources, whole[2], first)
            yield Trajectories(
                **dict(zip(_SERIES, (*whole, *managed, *marked), strict=True)), observed=observed, **points
            )

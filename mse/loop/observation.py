"""Observation: the only road from the truth to a procedure."""

import copy
from collections.abc import Collection
from typing import Self

import numpy as np

from mse.loop.calendar import Calendar
from mse.loop.scenario import World
from operating_models import kernels
from operating_models.model import OperatingModel
from operating_models.population import Harvest, Population
from operating_models.schedules import by_age
from operating_models.settings import Array
from operating_models.stock import locate_in_year
from procedures.data import Data, Index, Series


class Source:
    """One kind of data, filled in year by year as `values`, [year, replicate]."""

    values: Array
    first_year = 1

    def before_fishing(self, population: Population) -> None:
        """Look at the start of a season."""

    def after_fishing(self, population: Population, harvest: Harvest) -> None:
        """Look back over a season."""

    def newest_year(self, year: int) -> int:
        """The last year that advice taking effect in `year` may see."""
        raise NotImplementedError

    def released(self, year: int) -> Array:
        """A read-only view, [replicate, year], of what advice taking effect in `year` may see."""
        view = self.values[self.first_year - 1 : max(self.newest_year(year), 0)].T
        view.flags.writeable = False
        return view

    def copy(self) -> Self:
        """A source with the same past and a future of its own."""
        twin = copy.copy(self)
        twin.values = self.values.copy()
        return twin


class CatchRecord(Source):
    """Each calendar year's landings."""

    def __init__(self, world: World, model: OperatingModel, calendar: Calendar) -> None:
        self.values, self._calendar = np.zeros((world.years, model.replicates)), calendar

    def after_fishing(self, population: Population, harvest: Harvest) -> None:
        self.values[population.year - 1] += harvest.landings

    def newest_year(self, year: int) -> int:
        return self._calendar.newest_complete_year(year)


class Survey(Source):
    """Selected biomass times catchability and a median-one lognormal error."""

    def __init__(self, world: World, model: OperatingModel, calendar: Calendar) -> None:
        settings, self._calendar, self.timing = world.observation, calendar, calendar.index_timing
        self.first_year, self._lag = settings.index_first_year, settings.index_lag
        self.values = np.full((world.years, model.replicates), np.nan)
        self._season, self._elapsed = locate_in_year(self.timing, world.stock.seasons)
        selectivity = by_age(settings.index_selectivity, world.stock, "observation.index_selectivity")
        self._weight = selectivity * model.rates[self._season].stock_weight
        self._scale = settings.index_catchability * model.streams.errors("index", settings.index_cv)

    def before_fishing(self, population: Population) -> None:
        if self._elapsed == 0:
            self._look(population)

    def after_fishing(self, population: Population, harvest: Harvest) -> None:
        if self._elapsed > 0:
            self._look(population)

    def _look(self, population: Population) -> None:
        if population.season == self._season and population.year >= self.first_year:
            row = population.year - 1
            self.values[row] = kernels.weigh(population.numbers_at(self._elapsed), self._weight) * self._scale[row]

    def newest_year(self, year: int) -> int:
        return self._calendar.newest_survey_year(year, self.timing) - self._lag


class Observer:
    """The sources that a procedure asked for, and no others."""

    def __init__(self, world: World, model: OperatingModel, calendar: Calendar, needs: Collection[str]) -> None:
        self._calendar, self._replicates = calendar, model.replicates
        kinds = {"catch": CatchRecord, "index": Survey}
        self.sources: dict[str, Source] = {
            name: kind(world, model, calendar) for name, kind in kinds.items() if name in needs
        }

    def copy(self) -> Self:
        """An observer with the same past and a future of its own."""
        twin = copy.copy(self)
        twin.sources = {name: source.copy() for name, source in self.sources.items()}
        return twin

    def before_fishing(self, population: Population) -> None:
        """Let each source look at the start of a season."""
        for source in self.sources.values():
            source.before_fishing(population)

    def after_fishing(self, population: Population, harvest: Harvest) -> None:
        """Let each source look back over a season."""
        for source in self.sources.values():
            source.after_fishing(population, harvest)

    def years_available(self, name: str) -> int:
        """How many years of a source the first advice has."""
        return self.sources[name].released(self._calendar.first_year).shape[1]

    def data(self, year: int, memory: dict[str, object]) -> Data:
        """What the advice that takes effect in `year` may know."""
        catch, survey = self.sources.get("catch"), self.sources.get("index")
        indices = []
        if isinstance(survey, Survey):
            indices.append(Index(values=survey.released(year), first_year=survey.first_year, timing=survey.timing))
        return Data(
            replicates=self._replicates,
            year=self._calendar.assessment_year(year),
            advice_year=year,
            catches=None if catch is None else Series(values=catch.released(year), first_year=1),
            indices=tuple(indices),
            memory=memory,
        )

"""Indices of biomass."""

import numpy as np

from fishmse_common.settings import Array
from mse.errors import InputError
from mse.loop.observation.source import Context, YearlySource
from mse.loop.observation_settings import IndexSettings
from operating_models import kernels
from operating_models.biology.stock import locate_in_year
from operating_models.fishing.gear import by_class
from operating_models.population import Harvest, Population
from operating_models.schedules.yearly import Schedules
from procedures.data import Data, Index


class Survey(YearlySource):
    """I = q·(1 + creep)^years·U·(B/U)^hyperstability·error, with B the selected biomass and U its unfished level."""

    def __init__(self, context: Context, name: str | None = None) -> None:
        """The first index, or the further one of this name."""
        model, calendar = context.model, context.calendar
        settings: IndexSettings = context.settings.first_index if name is None else context.settings.indices[name]
        self._settings, self._name, self._replicates = settings, name or "index", model.replicates
        self._key = "observation.index_selectivity" if name is None else f"observation.indices.{name}.selectivity"
        self._timing = timing = calendar.index_timing if name is None else settings.timing
        super().__init__(
            context,
            lambda year: calendar.newest_survey_year(year, timing) - settings.lag,
            settings.first_year,
            interval=settings.interval,
            missing=settings.missing_years,
        )
        self._season, self._elapsed = locate_in_year(timing, model.stock.seasons)
        self._weigh_by(model.schedules)

        numbers = model.equilibrium.unfished.numbers[self._season] * model.reference_points.r0
        survival = np.exp(-self._elapsed * model.schedules.natural[self._season])
        unfished = (numbers * survival * self._weight).sum(axis=0)
        if not unfished.all():
            raise InputError(f"{self._key} sees no fish at that time of year. Let it select an age that is present")
        creep = (1 + settings.creep) ** (np.arange(1, model.streams.years + 1) - settings.first_year)[:, None]
        process = "index" if name is None else f"index {name}"
        errors = model.streams.errors(process, settings.cv, settings.autocorrelation)
        self._scale = settings.catchability * creep * unfished ** (1 - settings.hyperstability) * errors

    def _weigh_by(self, schedules: Schedules) -> None:
        selection = self._settings.selectivity
        if selection == "fishery":
            selectivity = schedules.gears[self._season].caught
        else:
            selectivity = by_class(selection, self._key, schedules.structure, self._timing, schedules.maturity)
        weight: Array = selectivity * schedules.stock_weight[self._season]
        self._schedules, self._weight = schedules, weight * np.ones(self._replicates)

    def before_fishing(self, population: Population) -> None:
        if population.season == self._season and self._elapsed == 0:
            self._look(population)

    def after_fishing(self, population: Population, harvest: Harvest) -> None:
        if population.season == self._season and self._elapsed > 0:
            self._look(population)

    def _look(self, population: Population) -> None:
        if population.year in self.observed_years:
            if population.schedules is not self._schedules:
                self._weigh_by(population.schedules)
            biomass = kernels.weigh(population.numbers_at(self._elapsed), self._weight)
            if self._settings.hyperstability != 1:
                biomass **= self._settings.hyperstability
            self.values[population.year - self.first_year] = biomass * self._scale[population.year - 1]

    def release(self, data: Data) -> None:
        index = Index(values=self.released(data), first_year=self.first_year, name=self._name, timing=self._timing)
        data.indices = (*data.indices, index)

"""Yearly totals: reported catch and effort."""

from fishmse_common.settings import Array
from mse.loop.fleet import effort_unit
from mse.loop.observation.source import Context, YearlySource
from operating_models.population import Harvest, Population
from procedures.data import Data, Series


class _Total(YearlySource):
    def __init__(self, context: Context, first_year: int, lag: int) -> None:
        super().__init__(context, lambda year: context.calendar.newest_complete_year(year) - lag, first_year)

    def _add(self, population: Population, amount: Array) -> None:
        if (row := population.year - self.first_year) >= 0:
            self.values[row] = self.values[row] + amount if population.season else amount


class CatchRecord(_Total):
    """Each calendar year's landings, with bias and error."""

    def __init__(self, context: Context) -> None:
        settings = context.settings
        super().__init__(context, settings.catch_first_year, settings.catch_lag)
        self._exact = settings.catch_cv == 0 and settings.catch_bias == 1
        self._scale = context.traits["catch_bias"] * context.model.streams.errors("catch", settings.catch_cv)

    def after_fishing(self, population: Population, harvest: Harvest) -> None:
        self._add(population, harvest.landings if self._exact else harvest.landings * self._scale[population.year - 1])

    def release(self, data: Data) -> None:
        data.catches = Series(values=self.released(data), first_year=self.first_year)


class EffortRecord(_Total):
    """Each calendar year's F in the unit of effort advice, with error."""

    def __init__(self, context: Context) -> None:
        settings, model = context.settings, context.model
        super().__init__(context, settings.effort_first_year, settings.effort_lag)
        self._scale = model.streams.errors("effort", settings.effort_cv) / effort_unit(model)

    def after_fishing(self, population: Population, harvest: Harvest) -> None:
        self._add(population, harvest.f * self._scale[population.year - 1])

    def release(self, data: Data) -> None:
        data.efforts = Series(values=self.released(data), first_year=self.first_year)

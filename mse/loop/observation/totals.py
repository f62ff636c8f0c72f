"""Yearly totals: reported catch and effort."""

from dataclasses import replace

import numpy as np

from fishmse_common.settings import Array
from mse.loop.fleet import effort_for, effort_unit
from mse.loop.observation.calibration import Calibration
from mse.loop.observation.source import Context, YearlySource
from operating_models.population import Harvest, Population
from procedures.data import Data, Series

LEAST_EFFORT_LOG_SD = 0.1


def reported_share(context: Context) -> Array:
    """`catch_bias`: [year, 1] if it changes, else [replicate] or of length 1."""
    if not isinstance(points := context.settings.catch_bias, tuple):
        return context.traits["catch_bias"]
    streams, (years, levels) = context.model.streams, zip(*points, strict=True)
    return np.interp(np.arange(1, streams.years + 1), [streams.counted(year) for year in years], levels)[:, None]


class _Total(YearlySource):
    def __init__(self, context: Context, first_year: int, lag: int, real: Series | None) -> None:
        super().__init__(context, lambda year: context.calendar.newest_complete_year(year) - lag, first_year, real=real)

    def _add(self, population: Population, amount: Array) -> None:
        if population.year in self.observed_years:
            row = self.values[population.year - self.first_year]
            if population.season:
                row += amount
            else:
                row[:] = amount


class CatchRecord(_Total):
    """Each calendar year's landings, with bias and error."""

    def __init__(self, context: Context) -> None:
        settings = context.settings
        super().__init__(context, settings.catch_first_year, settings.catch_lag, context.observed.catches)
        exact, streams = settings.catch_cv == 0 and settings.catch_bias == 1, context.model.streams
        self._scale = None if exact else reported_share(context) * streams.errors("catch", settings.catch_cv)

    def after_fishing(self, population: Population, harvest: Harvest) -> None:
        catch = harvest.landings if harvest.reported is None else harvest.reported
        self._add(population, catch if self._scale is None else catch * self._scale[population.year - 1])

    def release(self, data: Data) -> None:
        data.catches = Series(values=self.released(data), first_year=self.first_calendar_year)


class EffortRecord(_Total):
    """Each calendar year's effort in the unit of effort advice, with error. Real effort is put in that unit too."""

    def __init__(self, context: Context) -> None:
        settings, model, real = context.settings, context.model, context.observed.efforts
        if real:
            real = replace(real, values=real.values / real.values[real.values > 0][-3:].mean())
        super().__init__(context, settings.effort_first_year, settings.effort_lag, real)
        self._scale = model.streams.errors("effort", settings.effort_cv) / effort_for(model, effort_unit(model))
        self._model, self._linear = model, model.fishery.effort_exponent == 1
        self._f, self._last_season = np.zeros(1), model.stock.seasons - 1
        if real:
            cv = context.given("effort_cv", settings.effort_cv)
            self.calibration = Calibration("effort", real, model.streams, LEAST_EFFORT_LOG_SD, cv=cv)

    def after_fishing(self, population: Population, harvest: Harvest) -> None:
        if self.calibration is None and self._linear:
            self._add(population, harvest.f * self._scale[population.year - 1])
        elif self.looks_at(population.year):
            self._f = self._f + harvest.f if population.season else harvest.f
            if population.season == self._last_season:
                self.record(population.year, effort_for(self._model, self._f), self._scale)

    def release(self, data: Data) -> None:
        data.efforts = Series(values=self.released(data), first_year=self.first_calendar_year)

"""Indices of biomass."""

from dataclasses import replace

import numpy as np

from fishmse_common.settings import Array
from mse.errors import InputError
from mse.loop.fleet import effort_for, effort_unit
from mse.loop.observation.calibration import Calibration
from mse.loop.observation.source import Context, YearlySource
from mse.loop.observation_settings import IndexSettings
from operating_models import kernels
from operating_models.biology.stock import locate_in_year
from operating_models.fishing.gear import by_class
from operating_models.population import Harvest, Population
from operating_models.schedules.yearly import Schedules
from procedures.data import Data, Index

LEAST_LOG_SD = 0.15
"""A short or closely fitted index has residuals that understate its error."""


class Survey(YearlySource):
    """I = q·(1 + creep)^years·U·(B/U)^hyperstability·error, with B the selected biomass and U its unfished level.

    With the fishery's selectivity it is a catch rate, and so also follows effort^(α − 1) in the latest season fished.
    """

    def __init__(self, context: Context, name: str | None = None) -> None:
        """The first index, or the further one of this name."""
        model, calendar = context.model, context.calendar
        settings: IndexSettings = context.settings.first_index if name is None else context.settings.indices[name]
        self._settings, self._name = settings, name or "index"
        self._key = "observation.index_selectivity" if name is None else f"observation.indices.{name}.selectivity"
        self._timing = timing = calendar.index_timing if name is None else settings.timing
        indices = context.observed.indices
        own = indices[:1] if name is None else [each for each in indices[1:] if each.name == name]
        self._real = real = next(iter(own), None)
        super().__init__(
            context,
            lambda year: calendar.newest_survey_year(year, timing) - settings.lag,
            settings.first_year,
            interval=settings.interval,
            missing=settings.missing_years,
            real=real,
        )
        self._season, self._elapsed = locate_in_year(timing, model.stock.seasons)
        self._weigh_by(model.schedules)
        saturates = settings.selectivity == "fishery" and model.fishery.effort_exponent != 1
        self._efficiency = np.ones(model.replicates) if saturates else None

        numbers = model.equilibrium.unfished.numbers[self._season] * model.reference_points.r0
        survival = np.exp(-self._elapsed * model.schedules.natural[self._season])
        unfished = (numbers * survival * self._weight).sum(axis=0)
        if not unfished.all():
            raise InputError(f"{self._key} sees no fish at that time of year. Let it select an age that is present")
        creep = (1 + settings.creep) ** (np.arange(1, model.streams.years + 1) - self.first_year)[:, None]
        process = "index" if name is None else f"index {name}"
        if real is None:
            errors = model.streams.errors(process, settings.cv, settings.autocorrelation)
            self._scale = settings.catchability * creep * unfished ** (1 - settings.hyperstability) * errors
            return
        self._name, self._scale = real.name, creep * unfished ** (1 - settings.hyperstability)
        start = "index_" if name is None else f"indices.{name}."
        self.calibration = Calibration(
            process,
            real,
            model.streams,
            LEAST_LOG_SD,
            scale=context.given(f"{start}catchability", settings.catchability),
            cv=context.given(f"{start}cv", settings.cv),
            autocorrelation=context.given(f"{start}autocorrelation", settings.autocorrelation),
        )
        if context.real and real.name in context.real.ended:
            self.observed_years = set()

    def _weigh_by(self, schedules: Schedules) -> None:
        selection = self._settings.selectivity
        if selection == "fishery":
            selectivity = schedules.gears[self._season].caught
        else:
            selectivity = by_class(selection, self._key, schedules.structure, self._timing, schedules.maturity)
        weight: Array = selectivity * schedules.stock_weight[self._season]
        self._schedules, self._weight = schedules, np.array(weight, order="C")

    def before_fishing(self, population: Population) -> None:
        if population.season == self._season and self._elapsed == 0:
            self._look(population)

    def after_fishing(self, population: Population, harvest: Harvest) -> None:
        if self._efficiency is not None and (share := population.model.f_shares[population.season]):
            fished = harvest.f > 0
            relative_f = np.where(fished, harvest.f / (share * effort_unit(population.model)), 1.0)
            self._efficiency = np.where(fished, relative_f / effort_for(population.model, relative_f), self._efficiency)
        if population.season == self._season and self._elapsed > 0:
            self._look(population)

    def _look(self, population: Population) -> None:
        if self.looks_at(population.year):
            if population.schedules is not self._schedules:
                self._weigh_by(population.schedules)
            biomass = kernels.weigh(population.numbers_at(self._elapsed), self._weight)
            if self._settings.hyperstability != 1:
                biomass **= self._settings.hyperstability
            if self._efficiency is not None:
                biomass = biomass * self._efficiency
            if self.calibration is not None:
                biomass = biomass * self._scale[population.year - 1]
            self.record(population.year, biomass, self._scale)

    def release(self, data: Data) -> None:
        values = self.released(data)
        index = Index(values=values, first_year=self.first_calendar_year, name=self._name, timing=self._timing)
        if (real := self._real) is not None:
            later = values.shape[1] - len(real.years)
            if real.timings is not None:
                index = replace(index, timings=np.append(real.timings, np.full(later, self._timing)))
            if real.log_sd is not None and np.isfinite(real.log_sd).any():
                errors = np.append(real.log_sd, np.full(later, np.nanmean(real.log_sd)))
                index = replace(index, log_sd=np.broadcast_to(errors, values.shape))
        data.indices = (*data.indices, index)

"""Each season's catch and effort, for depletion methods."""

import copy
from typing import Self

import numpy as np

from fishmse_common.settings import Array
from mse.errors import InputError
from mse.loop.fleet import effort_for, effort_unit
from mse.loop.observation.source import Context, Source
from mse.loop.observation.totals import reported_share
from operating_models.population import Harvest, Population
from procedures.data import Data, Steps

FEWEST_SEASONS = 4


def _total(by_class: Array) -> Array:
    """Class by class, so that a replicate's sum does not depend on its batch."""
    return np.add.accumulate(by_class)[-1]


class StepRecord(Source):
    """Reported as the fishing goes on: advice sees every season before it takes effect, unless there is a lag.

    Each season has its own errors, of `catch_cv` and `effort_cv`. Mean weights are exact.
    """

    def __init__(self, context: Context) -> None:
        model, settings, streams = context.model, context.settings, context.model.streams
        self._model, self._seasons, self._start = model, model.stock.seasons, context.calendar.start_season
        if self._seasons < FEWEST_SEASONS:
            raise InputError(
                f"stock.seasons = {self._seasons} is too few for a procedure that follows catch rates within the "
                f"year. Give {FEWEST_SEASONS} or more"
            )
        self._first_year = max(1, *map(streams.counted, (settings.catch_first_year, settings.effort_first_year)))
        self._lag, self._offset = max(settings.catch_lag, settings.effort_lag), streams.first_year - 1
        seasons, share = range(self._seasons), reported_share(context)
        self._catch_scale = [share * streams.errors(f"catch in season {each}", settings.catch_cv) for each in seasons]
        self._effort_scale = [streams.errors(f"effort in season {each}", settings.effort_cv) for each in seasons]
        self._values = np.full((3, streams.years * self._seasons, model.replicates), np.nan)
        """Numbers, effort and mean weight."""
        within_reach = _total((model.equilibrium.unfished.numbers * model.schedules.landed).swapaxes(0, 1))
        gains = within_reach - np.roll(within_reach, 1, axis=0)
        self._recruitment_season = np.broadcast_to(gains.argmax(axis=0), model.replicates)

    def after_fishing(self, population: Population, harvest: Harvest) -> None:
        year, season, seasons = population.year - 1, population.season, self._seasons
        landed = population.exposure() * population.rates.selected.landed
        count, mass = _total(landed), _total(landed * population.schedules.catch_weight[season])
        catch = (harvest.landings if harvest.reported is None else harvest.reported) * self._catch_scale[season][year]
        numbers, effort, weight = self._values[:, year * seasons + season]
        np.divide(mass, count, out=weight, where=mass > 0)
        numbers[:] = np.where(mass > 0, catch / weight, 0.0)
        spent = effort_for(self._model, harvest.f * seasons / effort_unit(self._model)) / seasons
        effort[:] = spent * self._effort_scale[season][year]

    def _span(self, year: int) -> range:
        return range((self._first_year - 1) * self._seasons, (year - 1 - self._lag) * self._seasons + self._start)

    def years_available(self, year: int) -> int:
        return len(self._span(year)) // self._seasons

    def release(self, data: Data) -> None:
        span = self._span(data.advice_year - self._offset)
        values = self._values[:, span.start : span.stop].swapaxes(1, 2)
        values.flags.writeable = False
        data.steps = Steps(
            numbers=values[0],
            effort=values[1],
            weights=values[2],
            first_step=span.start + 1,
            length=1 / self._seasons,
            years=np.array(span) // self._seasons + 1 + self._offset,
            recruitment_season=self._recruitment_season,
            quota_shares=self._model.quota_shares.copy(),
        )

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._values = self._values.copy()
        return twin

"""What every source of data has in common."""

import copy
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from fishmse_common.settings import Array
from mse.loop.calendar import Calendar
from mse.loop.observation_settings import Observation
from operating_models.model import OperatingModel
from operating_models.population import Harvest, Population
from operating_models.uncertainty.traits import Traits
from procedures.data import Data


@dataclass(frozen=True)
class Context:
    """What a source is built from."""

    model: OperatingModel
    settings: Observation
    calendar: Calendar
    traits: Traits
    """The numbers of the `observation` table, with its distributions drawn."""


class Source:
    """One kind of data."""

    def before_fishing(self, population: Population) -> None:
        """Look at the start of a season."""

    def after_fishing(self, population: Population, harvest: Harvest) -> None:
        """Look back over a season."""

    def release(self, data: Data) -> None:
        """Put into `data` what its advice may see."""
        raise NotImplementedError

    def years_available(self, year: int) -> int:
        """How many years the advice that takes effect in `year` would have."""
        return 1

    def copy(self) -> Self:
        """A source with the same past and a future of its own."""
        return copy.copy(self)


class YearlySource(Source):
    """A source that fills `values`, [year, replicate, ...], from its first year on. A year not observed stays NaN."""

    def __init__(
        self,
        context: Context,
        newest_year: Callable[[int], int],
        first_year: int,
        *,
        interval: int = 1,
        missing: Collection[int] = (),
        classes: tuple[int, ...] = (),
    ) -> None:
        self.first_year, self._newest_year = first_year, newest_year
        anchor, years = newest_year(context.calendar.first_year), range(first_year, context.model.streams.years + 1)
        self.observed_years = {year for year in years if (year - anchor) % interval == 0} - set(missing)
        self.values = np.full((len(years), context.model.replicates, *classes), np.nan)

    def years_available(self, year: int) -> int:
        newest = self._newest_year(year)
        while newest >= self.first_year and newest not in self.observed_years:
            newest -= 1
        return max(newest - self.first_year + 1, 0)

    def released(self, data: Data) -> Array:
        """A read-only view, [replicate, year, ...], that ends at the newest observation that the advice may see."""
        view = self.values[: self.years_available(data.advice_year)].swapaxes(0, 1)
        view.flags.writeable = False
        return view

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.values = self.values.copy()
        return twin

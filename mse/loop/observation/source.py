"""What every source of data has in common."""

import copy
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fishmse_common.settings import Array
from mse.loop.calendar import Calendar
from mse.loop.observation.calibration import Calibration
from mse.loop.observation_settings import Observation
from mse.loop.real_stock import RealData
from operating_models.model import OperatingModel
from operating_models.population import Harvest, Population
from operating_models.uncertainty.traits import Traits
from procedures.data import Data, Series
from procedures.tables.years import observed_years


@dataclass(frozen=True)
class Context:
    """What a source is built from."""

    model: OperatingModel
    settings: Observation
    calendar: Calendar
    traits: Traits
    """The numbers of the `observation` table, with its distributions drawn."""
    real: RealData | None = None

    @property
    def observed(self) -> Data:
        """The user's own data, which are empty without `[data]`."""
        return self.real.data if self.real else Data(replicates=1, year=0, advice_year=1)

    def given(self, key: str, value: float) -> float | None:
        """The value of a key of `observation`, if the user wrote it."""
        return value if self.real and f"observation.{key}" in self.real.given else None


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
    """A source that fills `values`, [year, replicate, ...], from its first year on. A year not observed stays NaN.

    Years count from 1 here. Where the user has `real` observations, they are its past: every advice sees them all,
    and only later years are simulated.
    """

    def __init__(
        self,
        context: Context,
        newest_year: Callable[[int], int],
        first_year: int,
        *,
        interval: int = 1,
        missing: Collection[int] = (),
        classes: tuple[int, ...] = (),
        real: Series | None = None,
    ) -> None:
        streams = context.model.streams
        self._offset, self._newest_year = streams.first_year - 1, newest_year
        self.first_year = streams.counted(first_year) if real is None else real.first_year - self._offset
        years = range(self.first_year, streams.years + 1)
        anchor, last_real = newest_year(context.calendar.first_advice), self.first_year - 1
        self._available: dict[int, int] = {}
        self.real_years: list[int] = []
        self.calibration: Calibration | None = None
        if real is not None:
            self.real_years = (observed_years(real) - self._offset).tolist()
            anchor, last_real = self.real_years[-1], max(self.real_years[-1], streams.history_years)
        due = {year for year in years if year > last_real and (year - anchor) % interval == 0}
        self.observed_years = due - {streams.counted(year) for year in missing}
        """Those that are simulated."""
        self._written = len(real.years) if real else 0
        """How many rows of samples have been filled."""
        self.values = self._blank((len(years), context.model.replicates, *classes))
        if real is not None:
            self.values[: len(real.years)] = real.values.swapaxes(0, 1)

    @property
    def first_calendar_year(self) -> int:
        return self.first_year + self._offset

    def looks_at(self, year: int) -> bool:
        """Whether the year is simulated, or has a real observation to be compared with the history."""
        return year in self.observed_years or (self.calibration is not None and year in self.calibration.observed)

    def record(self, year: int, expected: Array, scale: Array) -> None:
        """Observe a year. `scale`, [year, replicate], holds the errors of a series that has no real past."""
        if self.calibration is None:
            np.multiply(expected, scale[year - 1], out=self.values[year - self.first_year])
        elif year in self.calibration.observed:
            self.calibration.expected[year] = expected
        else:
            self.values[year - self.first_year] = expected * self.calibration.multipliers[year - 1]

    def _blank(self, shape: tuple[int, ...]) -> Array:
        """Samples are large, so the rows that they are sure to fill are not cleared."""
        if len(shape) == 2:
            return np.full(shape, np.nan)
        values = np.empty(shape)
        values[[row + self.first_year not in self.observed_years for row in range(len(values))]] = np.nan
        return values

    def years_available(self, year: int) -> int:
        if year not in self._available:
            newest = self._newest_year(year)
            while newest >= self.first_year and newest not in self.observed_years:
                newest -= 1
            self._available[year] = max(newest, *self.real_years[-1:], self.first_year - 1) - self.first_year + 1
        return self._available[year]

    @cached_property
    def _view(self) -> Array:
        view = self.values.swapaxes(0, 1)
        view.flags.writeable = False
        return view

    def released(self, data: Data) -> Array:
        """A read-only view, [replicate, year, ...], that ends at the newest observation that the advice may see."""
        return self._view[:, : self.years_available(data.advice_year - self._offset)]

    def copy(self) -> Self:
        twin = copy.copy(self)
        if self.values.ndim == 2:
            twin.values = self.values.copy()
        else:
            twin.values = self._blank(self.values.shape)
            twin.values[: self._written] = self.values[: self._written]
        vars(twin).pop("_view", None)
        return twin

"""What a procedure may know."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from procedures.settings import Array, ProcedureError, Years

SOURCES = ("catch", "index")
"""The kinds of data that a rule can ask for."""


@dataclass(frozen=True, kw_only=True)
class Series:
    """Yearly observations, [replicate, year], oldest first. Years are consecutive; a missing one holds NaN."""

    values: Array
    first_year: int

    @property
    def years(self) -> Years:
        """The year of each column."""
        return np.arange(self.first_year, self.first_year + self.values.shape[1])


@dataclass(frozen=True, kw_only=True)
class Index(Series):
    """A biomass index. Its last column is the newest observation."""

    name: str = "index"
    timing: float = 0.5
    """When it is taken, as a share of the year."""


_NO_ADVICE = np.full(1, np.nan)


@dataclass(kw_only=True)
class Data:
    """All that had been observed when advice was due. Real data are a batch of one replicate.

    Each series ends at its own newest year, so `data.index[:, -1]` is the latest index whatever the lag.
    """

    replicates: int
    year: int
    """The year in which the advice is formed."""
    advice_year: int
    """The year in which the advice takes effect."""
    catches: Series | None = None
    indices: tuple[Index, ...] = ()
    last_advice: Array = field(default_factory=lambda: _NO_ADVICE)
    """The advice in force, [replicate]. At the first advice it is the procedure's starting catch."""
    memory: dict[str, Any] = field(default_factory=dict)
    """Whatever a rule stores here is handed back at its next advice."""

    @property
    def catch(self) -> Array:
        """Catch, [replicate, year]."""
        return present(self.catches, "catch").values

    @property
    def catch_years(self) -> Years:
        """The year of each column of `catch`."""
        return present(self.catches, "catch").years

    @property
    def index(self) -> Array:
        """The first index, [replicate, year]."""
        return present(next(iter(self.indices), None), "index").values

    @property
    def index_years(self) -> Years:
        """The year of each column of `index`."""
        return present(next(iter(self.indices), None), "index").years


def present(series: Series | None, source: str) -> Series:
    """The series, if it was observed."""
    if series is None:
        raise ProcedureError(f'there are no {source} data. A rule of your own asks for them with @needs("{source}")')
    return series


def mean_of_observed(values: Array) -> Array:
    """Each replicate's mean over the years that are not missing; NaN if all are. `values` is [replicate, year]."""
    count = values.shape[1]
    if count == 1:
        return values[:, 0]
    total = values[:, 0] + values[:, 1]
    for year in range(2, count):  # Year by year, so that the sum does not depend on the layout in memory.
        total += values[:, year]
    if math.isnan(np.add.reduce(total)):
        with np.errstate(invalid="ignore"):
            return sum(np.nan_to_num(values.T)) / np.isfinite(values).sum(axis=1)
    total /= count
    return total

"""Indicators for decision tables: a number from the data, and the state that it falls in."""

from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse_common.settings import Array, Positive, Settings
from procedures.data import Data, Series, mean_of_observed, present
from procedures.estimate import QUANTITIES
from procedures.freshness import series_of, stale_estimate, where_stale
from procedures.lengths import first_capture_length, mean_length_above
from procedures.review import observed_years
from procedures.settings import Mask, NotNegative, ProcedureError, YearCount
from procedures.windows import set_from_index, set_once
from procedures.zeros import as_reference

_LC_YEARS = 5


class Indicator(Settings):
    """One table under `procedure.indicators`."""

    source: Literal["index", "catch", "effort", "mean_length", "lengths", "estimate", "other"] = Field(
        description="Where the value comes from. lengths gives the mean length from Lc up; other is a column of a file."
    )
    name: str | None = Field(
        None, description="Which estimate, other series or index. Default for an index: the first."
    )
    years: YearCount = Field(1, description="How many of the newest values are averaged.")
    relative_to: Literal["none", "previous-year", "earlier-years", "start"] | Positive = Field(
        "none",
        description="What that mean is divided by: the same mean a year before, the mean of as many years before "
        "its own, its value at the first advice, or a number.",
    )
    lc: NotNegative | None = Field(None, description="Lc for lengths. Default: as in rfb, frozen at the first advice.")
    states: tuple[str, ...] = Field(("low", "high"), min_length=2, description="The states' names, from lowest up.")
    thresholds: tuple[float, ...] = Field((1.0,), description="The value at which each state after the first begins.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.states)) < len(self.states):
            raise ValueError("a state is named twice. Give each its own name")
        if len(self.thresholds) != len(self.states) - 1 or any(low >= high for low, high in pairwise(self.thresholds)):
            raise ValueError(f"{len(self.states)} states take {len(self.states) - 1} thresholds, in rising order")
        if self.source == "estimate" and self.name not in QUANTITIES:
            raise ValueError(f"an estimate takes a name, one of: {', '.join(QUANTITIES)}")
        if self.source == "estimate" and (self.years > 1 or self._shift):
            raise ValueError('an estimate has only its newest value. Remove years; compare it with "start" or a number')
        if self.source == "other" and self.name is None:
            raise ValueError("another series takes a name: that of its column")
        if self.name is not None and self.source not in ("index", "estimate", "other"):
            raise ValueError(f"there is only one series of {self.source}. Remove name")
        if self.lc is not None and self.source != "lengths":
            raise ValueError('lc goes only with source = "lengths". Remove it')
        return self

    @property
    def _shift(self) -> int:
        """How many years before the newest the mean that it is compared with ends."""
        return 1 if self.relative_to == "previous-year" else self.years if self.relative_to == "earlier-years" else 0

    def needs(self) -> dict[str, int]:
        """The years of data that it takes."""
        source = f"others.{self.name}" if self.source == "other" else self.source
        return {} if self.source == "estimate" else {source: self.years + self._shift}

    def value(self, data: Data, memory: dict[str, Any]) -> Array:
        """The indicator, [replicate]; NaN where it cannot be had."""
        if self.source == "estimate":
            values = data.estimate[str(self.name)][:, None]
        else:
            values = self.series(data).values[:, -self.years - self._shift :]
        if self.source == "lengths":
            labels = present(data.lengths, "lengths").labels
            values = mean_length_above(values, labels, set_once(memory, "lc", lambda: self._lc(data)), True)
        level = mean_of_observed(values[:, -self.years :])
        if self.source == "index":
            values = as_reference(data, values)
        with np.errstate(all="ignore"):
            if self._shift:
                return level / mean_of_observed(values[:, : -self._shift])
            if self.relative_to == "start" and self.source == "index":
                return level / set_from_index(data, memory, "start", self._index_reference)
            if self.relative_to == "start":
                return level / set_once(memory, "start", lambda: mean_of_observed(values[:, -self.years :]))
        return level if isinstance(self.relative_to, str) else level / self.relative_to

    def _index_reference(self, data: Data) -> Array:
        return mean_of_observed(as_reference(data, self.series(data).values[:, -self.years :]))

    def stale(self, data: Data, name: str) -> Mask | None:
        """Where the indicator of this name has no new observation; None if nowhere."""
        return stale_estimate(data) if self.source == "estimate" else where_stale(data, name, self.series(data))

    def years_behind(self, data: Data) -> list[int]:
        """The years of data that the first replicate's value comes from."""
        if self.source == "estimate":
            return []
        series = self.series(data)
        return observed_years(series, series.years[-self.years - self._shift :])

    def _lc(self, data: Data) -> Array:
        if self.lc is not None:
            return np.full(data.replicates, self.lc)
        lengths = present(data.lengths, "lengths")
        return first_capture_length(lengths.values[:, -_LC_YEARS:], lengths.labels)

    def series(self, data: Data) -> Series:
        """The observations that it comes from, unless it is an estimate."""
        try:
            return series_of(data, self.source, self.name)
        except ProcedureError as error:
            raise ProcedureError(f"procedure.indicators: {error}") from None

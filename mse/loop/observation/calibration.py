"""Carrying a real series on: its scale, error and autocorrelation, from its residuals about the history."""

import math
from functools import cached_property

import numpy as np

from fishmse_common.settings import Array
from mse.errors import InputError
from operating_models.uncertainty.randomness import Streams
from procedures.data import Series

FEWEST_RESIDUALS = 5
"""With fewer, their SD is at least twice its floor, and no autocorrelation is estimated."""
HIGHEST_AUTOCORRELATION = 0.9


def log_sd_of(cv: float) -> float:
    return math.sqrt(math.log1p(cv**2))


def lag_one(residuals: Array) -> Array:
    """The autocorrelation of [year, replicate] about its mean, from 0 up. Missing years are NaN."""
    seen = np.isfinite(residuals)
    known = np.where(seen, residuals, 0)
    centred = np.where(seen, known - _total(known) / seen.sum(axis=0), 0)
    pairs = _total(centred[1:] * centred[:-1]) if len(centred) > 1 else np.zeros(centred.shape[1])
    return np.clip(pairs / (_total(centred**2) + 1e-300), 0, HIGHEST_AUTOCORRELATION)


def _total(values: Array) -> Array:
    """Year by year, so that a replicate's sum does not depend on its batch."""
    return np.add.accumulate(values)[-1]


class Calibration:
    """Observed = scale × expected × a median-one lognormal error. What is not given is estimated in each replicate."""

    def __init__(
        self,
        name: str,
        real: Series,
        streams: Streams,
        floor: float,
        *,
        scale: float | None = None,
        cv: float | None = None,
        autocorrelation: float | None = None,
    ) -> None:
        """`floor` is the least log-scale SD that is estimated."""
        self._name, self._streams, self._floor = name, streams, floor
        self._scale, self._cv, self._autocorrelation = scale, cv, autocorrelation
        years = (real.years - streams.first_year + 1).tolist()
        self.observed = {
            year: value
            for year, value in zip(years, real.values[0].tolist(), strict=True)
            if value > 0 and 1 <= year <= streams.history_years
        }
        if not self.observed:
            raise InputError(
                f"data.files has no value of {name} above zero within the history, so it cannot be scaled to the "
                "stock. Leave it out, or lengthen the history"
            )
        self.expected: dict[int, Array] = {}
        """What the history gives in each of those years, [replicate]. The source fills it."""

    @cached_property
    def _gaps(self) -> Array:
        gaps = np.full((max(self.observed), self._streams.size), np.nan)
        for year, value in self.observed.items():
            gaps[year - 1] = np.log(value / np.maximum(self.expected[year], 1e-300))
        return gaps

    @cached_property
    def log_scale(self) -> Array:
        if self._scale is not None:
            return np.array([math.log(self._scale)])
        return _total(np.nan_to_num(self._gaps)) / len(self.observed)

    @cached_property
    def residuals(self) -> Array:
        """[year, replicate], from year 1 to the last observed. NaN where there is no observation."""
        return self._gaps - self.log_scale

    @cached_property
    def log_sd(self) -> Array:
        if self._cv is not None:
            return np.array([log_sd_of(self._cv)])
        count = len(self.observed)
        sd = np.sqrt(_total(np.nan_to_num(self.residuals) ** 2) / max(count - 1, 1))
        return np.maximum(sd, self._floor * (2 if count < FEWEST_RESIDUALS else 1))

    @cached_property
    def autocorrelation(self) -> Array:
        if self._autocorrelation is not None or len(self.observed) < FEWEST_RESIDUALS:
            return np.array([self._autocorrelation or 0.0])
        return lag_one(self.residuals)

    @cached_property
    def multipliers(self) -> Array:
        """Scale times error, [year, replicate], for the years after the last observed."""
        last = len(self.residuals)
        errors = self._streams.carried_on(self._name, self.log_sd, self.autocorrelation, last, self.residuals[-1])
        return np.exp(self.log_scale + errors)

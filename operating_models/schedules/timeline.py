"""The schedules of each year, as natural mortality and growth change."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from operating_models.biology.growth import Growth
from operating_models.biology.stock import Changes
from operating_models.fishing.fishery import Fishery
from operating_models.fishing.gear import FINE_CLASSES, is_by_length
from operating_models.schedules.assessed import AssessedSchedules, assessed_schedules
from operating_models.schedules.seasonal import SeasonRates, season_rates
from operating_models.schedules.yearly import Schedules, build_schedules
from operating_models.structures.base import Structure
from operating_models.uncertainty.randomness import Streams
from operating_models.uncertainty.traits import Traits

CACHE_BYTES = 100e6


class ModelYear(NamedTuple):
    """A year's schedules, and each season's rates."""

    schedules: Schedules
    rates: tuple[SeasonRates, ...]


class Timeline:
    """Years count from 1. Changes are multipliers on `base`, to which the reference points belong."""

    def __init__(self, base: Schedules, fishery: Fishery, traits: Traits, streams: Streams) -> None:
        self._fishery, self._traits, self._replicates = fishery, traits, streams.size
        self.base = self._laid_out(base)
        changes = base.structure.stock.changes
        self._steady, self._growth_varies = changes == Changes(), bool(changes.linf or changes.k or changes.k_cv)
        if not self._steady:
            self._natural = _multipliers(changes.natural_mortality, changes.natural_mortality_cv, "m", streams)
            self._linf = _multipliers(changes.linf, 0, "linf", streams)
            self._k = _multipliers(changes.k, changes.k_cv, "k", streams)
            self._latest: tuple[int, Structure] = 0, base.structure
            year_bytes = 8 * 8 * base.natural[..., 0].size * self._replicates
            curves = max(len(each) for each in (*traits.values(), self._k[0]))
            if base.structure.stock.model == "length" and self._growth_varies:
                year_bytes += 8 * base.structure.classes**2 * curves
            if is_by_length(fishery.retention):
                year_bytes += 8 * FINE_CLASSES * base.natural[..., 0].size * curves
            self._cached = lru_cache(max(1, int(CACHE_BYTES / year_bytes)))(self._build)

    def year(self, year: int) -> ModelYear:
        """The schedules and rates of a year."""
        return self.base if self._steady else self._cached(year)

    def _laid_out(self, schedules: Schedules) -> ModelYear:
        seasons = range(len(schedules.gears))
        return ModelYear(schedules, tuple(season_rates(schedules, self._fishery, s, self._replicates) for s in seasons))

    def _build(self, year: int) -> ModelYear:
        base = self.base.schedules
        natural = base.natural * len(base.gears) * self._natural[year - 1]
        return self._laid_out(build_schedules(self._fishery, self._traits, self._structure(year), natural))

    def _structure(self, year: int) -> Structure:
        base = self.base.schedules.structure
        if not self._growth_varies:
            return base
        reached, structure = latest if (latest := self._latest)[0] <= year else (0, base)
        # Length at age remembers each year's growth; length classes have no such memory.
        for row in range(reached if base.stock.model == "age" else year - 1, year):
            growth = Growth(base.growth.linf * self._linf[row], base.growth.k * self._k[row], base.growth.t0)
            structure = structure.following(growth)
        self._latest = year, structure
        return structure


def _multipliers(points: tuple[tuple[int, float], ...], cv: float, name: str, streams: Streams) -> Array:
    """[year, replicate], or [year, 1] without error."""
    years, levels = zip(*(points or [(1, 1.0)]), strict=True)
    trend = np.interp(np.arange(1, streams.years + 1), [streams.counted(year) for year in years], levels)[:, None]
    return trend * streams.errors(f"yearly {name}", cv) if cv else trend


class AssessedTimeline(Timeline):
    """The assessment's own years, and then `base` or resampled years. A change in M acts on the future alone."""

    def __init__(
        self, base: Schedules, fishery: Fishery, traits: Traits, streams: Streams, assessed: AssessedSchedules
    ) -> None:
        super().__init__(base, fishery, traits, streams)
        self._assessed, self._streams = assessed, streams
        self._resampled = base.structure.stock.resample_biology or fishery.resample_selectivity
        year_bytes = 8 * 16 * base.structure.classes * self._replicates
        self._cached = lru_cache(max(1, int(CACHE_BYTES / year_bytes)))(self._build)

    def year(self, year: int) -> ModelYear:
        if year <= self._fishery.history_years:
            return self._build(year)
        return self.base if self._steady and not self._resampled else self._cached(year)

    def _build(self, year: int) -> ModelYear:
        structure, future = self.base.schedules.structure, year > self._fishery.history_years
        biology, fishing = self._assessed.of_year(year, structure, self._fishery, self._streams)
        if future and not self._steady:
            biology = biology._replace(m=biology.m * self._natural[year - 1])
        return self._laid_out(assessed_schedules(biology, fishing, structure, self._fishery, self._traits, future))

"""Lengths, mean lengths and ages of the landings."""

import math

import numpy as np

from fishmse_common.settings import Array
from mse.errors import InputError
from mse.loop.observation.sampling import sample_classes
from mse.loop.observation.source import Context, YearlySource
from mse.loop.observation_settings import Observation
from operating_models import kernels
from operating_models.biology.stock import Stock
from operating_models.fishing.curves import share_above
from operating_models.population import Harvest, Population
from operating_models.schedules.yearly import Schedules
from operating_models.uncertainty.distributions import centre_of
from procedures.data import Composition, Data, MeanLengths

RECENT_YEARS = 15
MAX_LENGTH_CLASSES = 2500


class Landings(YearlySource):
    """Sums each observed year's landings by class over its seasons."""

    labels: Array
    """Each class's age, or its middle length."""

    def __init__(self, context: Context, kind: str, classes: tuple[int, ...]) -> None:
        """`kind` is the prefix of its keys."""
        self._kind, self._settings, self._streams = kind, context.settings, context.model.streams
        first_year, lag, interval = (
            getattr(context.settings, f"{kind}_{key}") for key in ("first_year", "lag", "interval")
        )
        super().__init__(
            context,
            lambda year: context.calendar.newest_complete_year(year) - lag,
            first_year or max(1, context.model.fishery.history_years - RECENT_YEARS + 1),
            interval=interval,
            classes=classes,
        )
        self._last_season, self._landed = context.model.stock.seasons - 1, np.zeros(1)

    def _in_season(self, population: Population) -> Array:
        """The season's landings in numbers, [class, replicate]."""
        raise NotImplementedError

    def _observe(self, landed: Array, year: int) -> Array:
        """A year's row of `values`: by default a sample."""
        size, spread = (getattr(self._settings, f"{self._kind}_{key}") for key in ("samples", "overdispersion"))
        if size == "exact":
            return np.where(landed.any(axis=0), landed, np.nan).T
        concentration = np.inf if spread == 1 else max(size - spread, 1e-9) / (spread - 1)
        return sample_classes(landed, self._streams.seeds(f"{self._kind} samples", year), size, concentration)

    def after_fishing(self, population: Population, harvest: Harvest) -> None:
        if population.year in self.observed_years:
            landed = self._in_season(population)
            self._landed = self._landed + landed if population.season else landed
            if population.season == self._last_season:
                self.values[population.year - self.first_year] = self._observe(self._landed, population.year)

    def _composition(self, data: Data, edges: Array, unit: str | None) -> Composition:
        values, size = self.released(data), getattr(self._settings, f"{self._kind}_samples")
        sample_size = np.broadcast_to(np.nan if size == "exact" else float(size), values.shape[:2])
        return Composition(
            values=values,
            first_year=self.first_year,
            edges=edges,
            labels=self.labels,
            sample_size=sample_size,
            unit=unit,
        )


class AgeSamples(Landings):
    """Ages of the landed fish, read without error."""

    def __init__(self, context: Context) -> None:
        stock = context.model.stock
        if stock.model == "length":
            raise InputError('stock.model = "length" has no ages, which the procedure needs. Use the age model')
        self._edges = np.arange(stock.recruitment_age, stock.oldest_age + 2.0)
        self.labels = self._edges[:-1]
        super().__init__(context, "age", (len(self._edges) - 1,))

    def _in_season(self, population: Population) -> Array:
        return population.exposure() * population.rates.selected.landed

    def release(self, data: Data) -> None:
        data.ages = self._composition(data, self._edges, None)


class LengthSamples(Landings):
    """Lengths of the landed fish, through the structure's length key and the gear's curves by length."""

    def __init__(self, context: Context, keeps_classes: bool = True) -> None:
        stock = context.model.stock
        context.model.schedules.structure.growth  # noqa: B018 - raises, with the way out, if there is no growth curve
        self._edges, self._unit = length_edges(stock, context.settings), stock.length_unit
        self.labels = (self._edges[:-1] + self._edges[1:]) / 2
        super().__init__(context, "length", (len(self.labels),) if keeps_classes else ())
        self._build_keys(context.model.schedules)

    def _build_keys(self, schedules: Schedules) -> None:
        structure, edges, timing = schedules.structure, self._edges[:, None], self._settings.length_timing
        self._structure, self._keys = structure, []
        for season, gear in enumerate(schedules.gears):
            key = structure.length_key(edges, structure.moments(season) if timing is None else [timing])
            key[key < 1e-12] = 0
            self._keys.append(np.ascontiguousarray(key * gear.landed_by_length(edges)[:, None]))

    def _in_season(self, population: Population) -> Array:
        if population.schedules.structure is not self._structure:
            self._build_keys(population.schedules)
        offered = population.exposure() * population.rates.selected.offered
        landed = kernels.transform(self._keys[population.season], offered)
        if population.size_limit is not None:
            landed *= share_above(self._edges[:, None], population.size_limit)
        return landed

    def release(self, data: Data) -> None:
        data.lengths = self._composition(data, self._edges, self._unit)


class MeanLengthRecord(LengthSamples):
    """The exact mean length of the landings above a cutoff, with error."""

    def __init__(self, context: Context) -> None:
        super().__init__(context, keeps_classes=False)
        model, given = context.model, context.settings.mean_length_cutoff
        self._errors = model.streams.errors("mean length", context.settings.mean_length_cv)
        if given is None:
            exposure = model.equilibrium.per_recruit(model.reference_points.fmsy).exposure
            seasons = zip(self._keys, exposure, model.schedules.gears, strict=True)
            landed = np.sum([(key * each * gear.select().offered).sum(axis=1) for key, each, gear in seasons], axis=0)
            cutoff = self._edges[np.argmax(landed >= landed.max(axis=0) / 2, axis=0)]
        elif given >= self._edges[-2]:
            raise InputError(f"observation.mean_length_cutoff = {given:g} is beyond every fish. Give one below Linf")
        else:
            cutoff = np.array([given])
        self._cutoff = cutoff * np.ones(model.replicates)
        self._counted = (self.labels[:, None] >= self._cutoff) * 1.0
        self._counted_lengths = self._counted * self.labels[:, None]

    def _observe(self, landed: Array, year: int) -> Array:
        with np.errstate(invalid="ignore"):
            mean = kernels.weigh(landed, self._counted_lengths) / kernels.weigh(landed, self._counted)
        return mean * self._errors[year - 1]

    def release(self, data: Data) -> None:
        data.mean_lengths = MeanLengths(values=self.released(data), first_year=self.first_year, cutoff=self._cutoff)


def length_edges(stock: Stock, settings: Observation) -> Array:
    """From 0 to past the largest fish. They follow from the settings alone, so every batch of replicates agrees."""
    width = settings.length_class_width
    linf = centre_of(stock.linf or 0.0)
    if width is None:
        power = 10 ** math.floor(math.log10(linf / 40))
        width = min((step * power for step in (1, 2, 5, 10)), key=lambda each: abs(math.log(each * 40 / linf)))
    reach = (1 + 3 * max(centre_of(stock.length_cv), 0.05)) * (1 if stock.linf == linf else 1.3)
    classes = math.ceil(linf * reach * max([1, *(multiplier for _, multiplier in stock.changes.linf)]) / width)
    if not 3 <= classes <= MAX_LENGTH_CLASSES:
        raise InputError(
            f"observation.length_class_width = {width:g} gives {classes} classes. "
            f"Choose a width that gives from 3 to {MAX_LENGTH_CLASSES}"
        )
    return width * np.arange(classes + 1.0)

"""Lengths, mean lengths and ages of the landings."""

import math
from dataclasses import replace
from functools import reduce

import numpy as np

from fishmse_common.settings import Array
from mse.errors import InputError
from mse.loop.observation.calibration import Calibration
from mse.loop.observation.sampling import sample_classes
from mse.loop.observation.source import Context, YearlySource
from mse.loop.observation_settings import Observation
from operating_models import kernels
from operating_models.biology.stock import Stock
from operating_models.fishing.curves import share_above
from operating_models.population import Harvest, Population
from operating_models.schedules.yearly import Schedules
from operating_models.uncertainty.distributions import centre_of
from procedures.data import Composition, Data, MeanLengths, Series

RECENT_YEARS = 15
LEAST_MEAN_LENGTH_LOG_SD = 0.02
MAX_LENGTH_CLASSES = 2500


class Landings(YearlySource):
    """Sums each observed year's landings by class over its seasons."""

    labels: Array
    """Each class's age, or its middle length."""

    def __init__(self, context: Context, kind: str, classes: tuple[int, ...], real: Series | None) -> None:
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
            real=real,
        )
        self._real = real if isinstance(real, Composition) else None
        self.fitted: dict[int, Array] = {}
        """For each real sample of the history, the mean share that the replicates have in each class."""
        self._last_season, self._landed = context.model.stock.seasons - 1, np.zeros(1)

    def _in_season(self, population: Population) -> Array:
        """The season's landings in numbers, [class, replicate]."""
        raise NotImplementedError

    def _keep(self, landed: Array, year: int) -> None:
        if year not in self.observed_years:
            self.fitted[year] = (landed / (landed.sum(axis=0) + 1e-300)).mean(axis=1)
            return
        size, spread = (getattr(self._settings, f"{self._kind}_{key}") for key in ("samples", "overdispersion"))
        sample, self._written = self.values[year - self.first_year], year - self.first_year + 1
        if size == "exact":
            sample[:] = np.where(landed.any(axis=0), landed, np.nan).T
        else:
            concentration = np.inf if spread == 1 else max(size - spread, 1e-9) / (spread - 1)
            sample_classes(landed, self._streams.seeds(f"{self._kind} samples", year), size, concentration, sample)
        if self._real and np.isnan(self._real.sample_size).all():  # Raised numbers, among which a sample would be lost.
            total = np.nansum(self._real.values) / len(self.real_years)
            sample[:] = sample * total / np.add.accumulate(sample, axis=1)[:, -1:]

    def after_fishing(self, population: Population, harvest: Harvest) -> None:
        year = population.year
        if self.looks_at(year) or (self._real and year in self.real_years and year <= self._streams.history_years):
            landed = self._in_season(population)
            self._landed = self._landed + landed if population.season else landed
            if population.season == self._last_season:
                self._keep(self._landed, year)

    def _composition(self, data: Data, edges: Array, unit: str | None) -> Composition:
        values, size = self.released(data), getattr(self._settings, f"{self._kind}_samples")
        sample_size = np.broadcast_to(np.nan if size == "exact" else float(size), values.shape[:2])
        plus_from = None
        if (real := self._real) is not None:
            later = values.shape[1] - len(real.years)
            sample_size = np.broadcast_to(np.append(real.sample_size, sample_size[0, :later]), values.shape[:2])
            if real.plus_from is not None:
                plus_from = np.append(
                    real.plus_from, np.full(later, real.plus_from[-1] if self._kind == "age" else np.nan)
                )
        return Composition(
            values=values,
            first_year=self.first_calendar_year,
            edges=edges,
            labels=self.labels,
            sample_size=sample_size,
            unit=unit,
            plus_from=plus_from,
        )


class AgeSamples(Landings):
    """Ages of the landed fish, read without error."""

    def __init__(self, context: Context) -> None:
        stock = context.model.stock
        if stock.model == "length":
            raise InputError('stock.model = "length" has no ages, which the procedure needs. Use the age model')
        self._edges = np.arange(stock.recruitment_age, stock.oldest_age + 2.0)
        self.labels, real = self._edges[:-1], context.observed.ages
        self._folding: Array | None = None
        if real:
            oldest = np.fmin(real.labels[-1], np.nan if real.plus_from is None else real.plus_from[-1])
            self._folding = (real.labels[:, None] == np.clip(self.labels, real.labels[0], oldest))[..., None] * 1.0
            self._edges, self.labels = real.edges, real.labels
        super().__init__(context, "age", (len(self.labels),), real)

    def _in_season(self, population: Population) -> Array:
        landed = population.exposure() * population.rates.selected.landed
        return landed if self._folding is None else kernels.transform(self._folding, landed)

    def release(self, data: Data) -> None:
        data.ages = self._composition(data, self._edges, None)


class LengthSamples(Landings):
    """Lengths of the landed fish, through the structure's length key and the gear's curves by length."""

    def __init__(self, context: Context, keeps_classes: bool = True) -> None:
        stock = context.model.stock
        context.model.schedules.structure.growth  # noqa: B018 - raises, with the way out, if there is no growth curve
        self._edges, self._unit = length_edges(stock, context.settings), stock.length_unit
        self.labels = (self._edges[:-1] + self._edges[1:]) / 2
        real: Series | None = context.observed.mean_lengths
        if keeps_classes and (real := context.observed.lengths):
            real = lengths = _widened(real, self._edges[-1])
            self._edges, self.labels = lengths.edges, lengths.labels
        super().__init__(context, "length", (len(self.labels),) if keeps_classes else (), real)
        self._build_keys(context.model.schedules)

    def _build_keys(self, schedules: Schedules) -> None:
        structure, edges, timing = schedules.structure, self._edges[:, None], self._settings.length_timing
        self._structure, self._keys = structure, []
        for season, gear in enumerate(schedules.gears):
            key = structure.length_key(edges, structure.moments(season) if timing is None else [timing])
            key[key < 1e-12] = 0
            self._keys.append(
                [np.ascontiguousarray(key * each.landed_by_length(edges)[:, None]) for each in gear.parts]
            )

    def _in_season(self, population: Population) -> Array:
        if population.schedules.structure is not self._structure:
            self._build_keys(population.schedules)
        exposure, gears = (
            population.exposure(),
            zip(self._keys[population.season], population.rates.selected.offered, strict=True),
        )
        landed = reduce(np.add, (kernels.transform(key, exposure * offered) for key, offered in gears))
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
        self._errors = model.streams.errors("mean length", cv := context.settings.mean_length_cv)
        if real := context.observed.mean_lengths:
            own_cv = context.given("mean_length_cv", cv)
            self.calibration = Calibration("mean length", real, model.streams, LEAST_MEAN_LENGTH_LOG_SD, cv=own_cv)
        if given is None:
            exposure = model.equilibrium.per_recruit(model.reference_points.fmsy).exposure
            seasons = zip(self._keys, exposure, model.schedules.gears, strict=True)
            parts = [
                (*pair, each) for keys, each, gear in seasons for pair in zip(keys, gear.select().offered, strict=True)
            ]
            landed = reduce(np.add, ((key * each * offered).sum(axis=1) for key, offered, each in parts))
            cutoff = self._edges[np.argmax(landed >= landed.max(axis=0) / 2, axis=0)]
        elif given >= self._edges[-2]:
            raise InputError(f"observation.mean_length_cutoff = {given:g} is beyond every fish. Give one below Linf")
        else:
            cutoff = np.array([given])
        self._cutoff = cutoff * np.ones(model.replicates)
        self._counted = (self.labels[:, None] >= self._cutoff) * 1.0
        self._counted_lengths = self._counted * self.labels[:, None]

    def _keep(self, landed: Array, year: int) -> None:
        with np.errstate(invalid="ignore"):
            mean = kernels.weigh(landed, self._counted_lengths) / kernels.weigh(landed, self._counted)
        self.record(year, mean, self._errors)

    def release(self, data: Data) -> None:
        cutoff = self._cutoff if self.calibration is None or self._settings.mean_length_cutoff else None
        data.mean_lengths = MeanLengths(values=self.released(data), first_year=self.first_calendar_year, cutoff=cutoff)


def _widened(real: Composition, top: float) -> Composition:
    """With empty classes added, so that simulated fish of any length have one."""
    width = real.edges[1] - real.edges[0]
    below, above = math.floor(real.edges[0] / width + 1e-9), max(math.ceil((top - real.edges[-1]) / width), 0)
    edges, labels = (
        np.r_[each[0] - width * np.arange(below, 0, -1), each, each[-1] + width * np.arange(1, above + 1)]
        for each in (real.edges, real.labels)
    )
    values = np.pad(real.values, ((0, 0), (0, 0), (below, above)))
    values[np.isnan(real.values).all(axis=2)] = np.nan
    return replace(real, values=values, edges=edges, labels=labels)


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

"""A stock's data as the fit takes them. Years count from 0, the first of the catch."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from fishmse_common.settings import Array
from mse.conditioning.fitted.settings import FISHED_START, LARGEST_SAMPLE, FitOptions
from mse.loop.observation_settings import IndexSettings
from operating_models.fishing.fishery import Fishery
from operating_models.uncertainty.distributions import Distribution
from procedures import data as observed
from procedures.estimators.catch_at_age.model import INDEX_SD
from procedures.estimators.catch_at_age.selection import Shape, by_age, half_of_peak
from procedures.indices import IndexErrors
from procedures.plus_groups import folded, plus_classes, plus_notes
from procedures.settings import Mask, ProcedureError, Years
from procedures.tables.years import spans

FEWEST_CATCHES = 5
_LEAST_FISH = 0.2
"""The least that one fish counts as in a weighted sample."""
_MEAN_LENGTH_SD, _LEAST_SD = 0.03, 0.1
"""The prior guess at an SD of mean length; and the least that any estimated SD can be, as a share of its guess."""


class Samples(NamedTuple):
    """Lengths or ages."""

    kind: Literal["lengths", "ages"]
    years: Years
    shares: Array
    """[sample, class]."""
    sizes: Array
    classes: Array
    """Of lengths, the edges between classes, the end ones being open. Of ages, 1 where each belongs: [class, age]."""
    half: float
    """A guess at the length or age at 50% selectivity."""


@dataclass(frozen=True)
class Series:
    """Yearly values with lognormal errors."""

    kind: Literal["index", "effort", "mean length"]
    name: str
    years: Years
    logs: Array
    unmixing: Array
    """[year, year]: turns errors into independent ones, each with the series' SD."""
    log_sd: float | None
    """None to estimate it, from a prior `guess`, and no lower than `least`."""
    guess: float
    least: float
    scale: tuple[float, float]
    """The prior mean and SD of the log of its ratio to what it measures."""
    settings: IndexSettings = field(default_factory=IndexSettings)

    @property
    def key(self) -> str:
        """Its name among the parts of a fit, which no other can have."""
        return f"{self.kind}: {self.name}"


class Evidence:
    """Raises `ProcedureError` if the data and the keys do not allow a fit."""

    def __init__(
        self,
        data: observed.Data,
        ages: Array,
        fishery: Fishery,
        indices: Mapping[str, IndexSettings],
        options: FitOptions,
        given: frozenset[str],
    ) -> None:
        self._options, self.notes = options, list[str]()
        self.catches, self.years = _catches(data)
        self.samples: list[Samples] = []
        self.series: list[Series] = []
        self._add_samples(data.lengths, None)
        self._add_samples(data.ages, ages)
        self._add_indices(data.indices, indices)
        if data.efforts is not None:
            self._add_series("effort", "effort", data.efforts, options.effort_log_sd, self.years[self.catches == 0])
        self.cutoff = options.mean_length_cutoff or 0.0
        if (means := data.mean_lengths) is not None:
            if means.cutoff is not None and options.mean_length_cutoff is None:
                self.cutoff = float(means.cutoff[0])
            sampled = [self.years[each.years] for each in self.samples if each.kind == "lengths"]
            sd = options.mean_length_cv and math.sqrt(math.log1p(options.mean_length_cv**2))
            self._add_series("mean length", "mean length", means, sd, sampled[0] if sampled else self.years[:0])

        self.catch_alone = not self.parts
        if self.catch_alone and fishery.target_depletion is None:
            raise ProcedureError(
                "catch alone cannot tell how depleted the stock is. Give fishery.target_depletion, the range of the "
                f'last SSB/B0, such as {{ distribution = "uniform", low = 0.2, high = 0.6 }}; or add an index, lengths '
                f"or ages from {spans(self.years)}"
            )
        self.fished_before = self._fished_before()
        self.start_given = options.initial_depletion is not None
        self.depletions: dict[str, float | Distribution] = {}
        """Priors on SSB/B0 in the first year and the last."""
        if self.fished_before:
            self.depletions["initial_depletion"] = options.initial_depletion or FISHED_START
        if fishery.target_depletion is not None:
            self.depletions["target_depletion"] = fishery.target_depletion
        self.shape = self._shape(any(f"{key}.".startswith("fishery.selectivity.") for key in given))
        """Of the fishery's selectivity, or None if it is not estimated."""

    @property
    def parts(self) -> list[Samples | Series]:
        """All that is fitted."""
        return [*self.samples, *self.series]

    @property
    def has_lengths(self) -> bool:
        """Whether any lengths or mean lengths are fitted."""
        return any(each.kind in ("lengths", "mean length") for each in self.parts)

    def _within(self, name: str, years: Years, seen: Mask) -> Mask:
        inside = (years >= self.years[0]) & (years <= self.years[-1])
        if (seen & ~inside).any():
            self.notes.append(f"With no catch for {spans(years[seen & ~inside])}, the fit leaves out {name} there.")
        return seen & inside

    def _add_samples(self, held: observed.Composition | None, ages: Array | None) -> None:
        if held is None:
            return
        kind: Literal["lengths", "ages"] = "lengths" if ages is None else "ages"
        counts = np.nan_to_num(held.values[0])
        if not (kept := self._within(f"the {kind}", held.years, counts.any(axis=1))).any():
            return
        if ages is None:
            plus = int(plus_classes(held).min())
            classes, half = held.edges[: plus + 1], half_of_peak(counts[kept, : plus or None], held.midpoints)
            counts = np.pad(folded(counts[kept], plus), ((0, 0), (1, 1)))[:, : len(classes) + 1]
        else:
            sorting = by_age(held, counts[kept], ages, "logistic")
            classes, half, counts = sorting.in_class, sorting.curve.half, sorting.counts
        sizes = np.fmin(_fish(held)[kept], LARGEST_SAMPLE)
        if self._options.effective_sample_size is not None:
            sizes[:] = self._options.effective_sample_size
        elif sizes.max() == LARGEST_SAMPLE:
            self.notes.append(
                f"A year's {kind} count as at most {LARGEST_SAMPLE} fish. data.effective_sample_size sets that weight."
            )
        self.notes += plus_notes(held, "For {}, every year is fitted with one open class from the lowest such.")
        shares = np.ascontiguousarray(counts / counts.sum(axis=1, keepdims=True))
        self.samples.append(Samples(kind, held.years[kept] - self.years[0], shares, sizes, classes, half))

    def _add_indices(self, indices: tuple[observed.Index, ...], settings: Mapping[str, IndexSettings]) -> None:
        sds, priors, names = self._options.index_log_sd, self._options.catchability_priors, [i.name for i in indices]
        for key, table in (("index_log_sd", sds), ("catchability_priors", priors)):
            if isinstance(table, dict) and (unknown := set(table) - set(names)):
                way_out = f"Use: {', '.join(names)}" if names else "Leave it out"
                raise ProcedureError(f'data.{key} names "{min(unknown)}", which is no index. {way_out}')
        for index in indices:
            own, scale = settings[index.name], (0.0, math.inf)
            if prior := priors.get(index.name):
                if not (prior.median and prior.cv) or prior.low is not None or prior.high is not None:
                    raise ProcedureError(
                        f"data.catchability_priors.{index.name} must be lognormal. Give only its median and cv"
                    )
                if own.hyperstability != 1 or own.creep:
                    raise ProcedureError(
                        f"data.catchability_priors.{index.name} needs a steady catchability, but that index has "
                        "hyperstability or creep. Leave one of them out"
                    )
                scale = math.log(prior.median), math.sqrt(math.log1p(prior.cv**2))
            sd = sds.get(index.name) if isinstance(sds, dict) else sds
            self._add_series("index", index.name, index, sd, self.years[:0], own, scale)

    def _add_series(
        self,
        kind: Literal["index", "effort", "mean length"],
        name: str,
        held: observed.Series,
        log_sd: float | None,
        skipped: Years,
        settings: IndexSettings | None = None,
        scale: tuple[float, float] = (0.0, math.inf),
    ) -> None:
        values, guess, settings = held.values[0], INDEX_SD, settings or IndexSettings()
        if kind == "mean length":
            guess, scale = _MEAN_LENGTH_SD, (0.0, 0.0)
        wanted = ~np.isin(held.years, skipped)
        if (zeros := held.years[wanted & (values <= 0)]).size:
            self.notes.append(f"Zeros in {name} count as missing: {spans(zeros)}.")
        kept = self._within(name, held.years, wanted & (values > 0))
        if kept.sum() <= math.isinf(scale[1]):
            if kept.any():
                self.notes.append(f"The fit leaves out {name}: one value shows no trend.")
            return
        years, factors, least = held.years[kept] - self.years[0], np.ones(kept.sum()), _LEAST_SD * guess
        if isinstance(held, observed.Index) and held.log_sd is not None and (held.log_sd[0, kept] > 0).any():
            errors, factors = held.log_sd[0, kept], IndexErrors().sd_factors(held, 0, kept)
            least = float(errors[errors > 0].mean())
        correlation = settings.autocorrelation ** np.abs(years[:, None] - years)
        unmixing = np.linalg.inv(np.linalg.cholesky(correlation)) / factors
        logs = np.log(values[kept]) - years * math.log1p(settings.creep)
        self.series.append(Series(kind, name, years, logs, unmixing, log_sd, max(guess, least), least, scale, settings))

    def _fished_before(self) -> bool:
        state, depletion = self._options.initial_state, self._options.initial_depletion
        if state == "unfished" and depletion is not None:
            raise ProcedureError('data.initial_depletion contradicts data.initial_state = "unfished". Leave one out')
        if state is None and depletion is None:
            return bool(self.catches[0] >= 0.1 * self.catches.max())
        return state != "unfished"

    def _shape(self, is_given: bool) -> Shape | None:
        shape, kinds = self._options.fitted_selectivity, {each.kind for each in self.samples}
        if shape is None:
            return None if is_given or not kinds else "logistic"
        if shape == "given":
            return None
        if is_given:
            raise ProcedureError(
                f'data.fitted_selectivity = "{shape}" would replace the fishery.selectivity that you gave. '
                "Leave one of them out"
            )
        if not kinds or (shape == "flexible" and "ages" not in kinds):
            raise ProcedureError(
                f'data.fitted_selectivity = "{shape}" needs {"" if shape == "flexible" else "lengths or "}ages from '
                f"{spans(self.years)}. Add them, or leave the key out"
            )
        return shape


def _fish(held: observed.Composition) -> Array:
    """Each year's sample size, or NaN. Raised numbers that read as single fish hold no more than their total.

    Shares add up to 1, and numbers in thousands or millions have some class with a small fraction.
    """
    counts = np.nan_to_num(held.values[0])
    totals, least = counts.sum(axis=1), np.where(counts > 0, counts, np.inf).min(axis=1)
    single = (totals > 1.5) & (least >= _LEAST_FISH)
    return np.where(np.isnan(held.sample_size[0]) & single, totals, held.sample_size[0])


def _catches(data: observed.Data) -> tuple[Array, Years]:
    if data.catches is None:
        raise ProcedureError('fishery.history = "fitted" needs catches, and data.files has none. Add a catch column')
    catches, years = np.array(data.catch[0], dtype=float), data.catch_years
    if (gaps := years[~(catches >= 0)]).size:
        raise ProcedureError(
            f'fishery.history = "fitted" needs the catch of every year, and there is none for {spans(gaps)}. '
            "Fill in your best estimate, or set data.first_year after the gap"
        )
    if (count := (catches > 0).sum()) < FEWEST_CATCHES:
        raise ProcedureError(
            f'fishery.history = "fitted" needs {FEWEST_CATCHES} years of catch above zero, not {count}. Add years'
        )
    return catches, years

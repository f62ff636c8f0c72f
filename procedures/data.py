"""What a procedure may know."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array
from procedures.estimate import Estimate
from procedures.settings import Mask, ProcedureError, Years

SOURCES = ("catch", "index", "effort", "lengths", "mean_length", "ages", "steps", "life_history", "truth")
"""The kinds of data that a rule can ask for."""

Observed = TypeVar("Observed")


@dataclass(frozen=True, kw_only=True)
class Series:
    """Yearly observations, [replicate, year], oldest first. Years are consecutive; a missing one holds NaN."""

    _YEAR_AXIS: ClassVar[int] = -1
    """Counted from the end, as an estimator that fits one at a time sees no replicate axis."""

    values: Array
    first_year: int

    @property
    def years(self) -> Years:
        """The year of each column."""
        return np.arange(self.first_year, self.first_year + self.values.shape[self._YEAR_AXIS])


@dataclass(frozen=True, kw_only=True)
class Index(Series):
    """A biomass index. Its last column is the newest observation.

    Example:
        ```python
        survey = data.indices[1]
        survey.values[:, survey.years >= 2015].mean(axis=1)
        ```
    """

    name: str = "index"
    timing: float = 0.5
    """When it is taken, as a share of the year; the mean of `timings`, if there are any."""
    timings: Array | None = None
    """When it was taken in each year, as a share of that year, [year], if the file says."""
    log_sd: Array | None = None
    """The standard error of the log of each value, shaped like `values`, if the file gives errors or limits."""


@dataclass(frozen=True, kw_only=True)
class DatedSamples:
    """The samples that one real stock's yearly lengths are the sums of, oldest first."""

    values: Array
    """[sample, class]."""
    times: Array
    """Decimal years."""
    years: Years
    """The year that each is summed into."""
    fault: str = ""
    """Why there are none, although the file has dates."""

    def within(self, years: Years) -> "DatedSamples":
        """Those of some years."""
        kept = np.isin(self.years, years)
        return replace(self, values=self.values[kept], times=self.times[kept], years=self.years[kept])


@dataclass(frozen=True, kw_only=True)
class Composition(Series):
    """Numbers caught by length or age class: `values` is [replicate, year, class]. An unsampled year is all NaN."""

    _YEAR_AXIS: ClassVar[int] = -2

    edges: Array
    """The lower edge of each class, and then the upper edge of the last. Evenly spaced."""
    labels: Array
    """What the source calls each class: its lower edge or its midpoint. For ages, the age."""
    sample_size: Array
    """Fish measured, [replicate, year]; NaN where the numbers are raised or exact, and so no sample size."""
    unit: str | None = None
    """The unit of length, if it is known."""
    weights: Array | None = None
    """Mean weights, shaped like `values`, if they were recorded."""
    samples: DatedSamples | None = None
    """If users' files date their lengths within the year."""
    parts: Array | None = None
    """`values` split on two more axes, if the file allows: male, female or unsexed; then landed or discarded."""
    listed: Mask | None = None
    """Shaped like `values`: where a file gave a number, be it zero, and did not skip the class. None is everywhere."""
    plus_from: Array | None = None
    """[year]: the lower edge of the class that also holds all larger or older fish. NaN, or None, if there is none."""

    @property
    def midpoints(self) -> Array:
        """The middle of each class."""
        return (self.edges[:-1] + self.edges[1:]) / 2


@dataclass(frozen=True, kw_only=True)
class MeanLengths(Series):
    """The mean length of the fish caught above a cutoff."""

    cutoff: Array | None = None
    """The cutoff Lc, [replicate], if it is known."""
    sample_size: Array | None = None
    """Fish measured, [replicate, year], if it is known."""


@dataclass(frozen=True, kw_only=True)
class Steps:
    """Catch and effort in equal steps within years, [replicate, step], oldest first. A closed step holds zeros."""

    numbers: Array
    """The catch in numbers; or in the file's own unit, if it has no mean weights."""
    effort: Array
    """NaN where it is not known."""
    weights: Array | None = None
    """The mean weight of a fish caught, in the unit of catch. NaN where none was."""
    first_step: int = 1
    length: float | None = None
    """Of a step, in years, if it is known."""
    years: Years | None = None
    """The year of each step, if they are dated."""
    dates: tuple[str, ...] = ()
    """The same in full, for users' files."""
    recruitment_season: Years | None = None
    """In a simulation: the season, from 0, in which the most fish come within the gear's reach, [replicate]."""
    quota_shares: Array | None = None
    """In a simulation: the share of a quota that is offered in each season, from January."""
    notes: tuple[str, ...] = ()
    """How they were read."""

    @property
    def labels(self) -> Years:
        """The number of each step."""
        return np.arange(self.first_step, self.first_step + self.numbers.shape[1])

    def part(self, kept: slice) -> "Steps":
        """Some consecutive steps."""
        return replace(
            self,
            numbers=self.numbers[:, kept],
            effort=self.effort[:, kept],
            weights=None if self.weights is None else self.weights[:, kept],
            first_step=self.first_step + kept.indices(self.numbers.shape[1])[0],
            years=None if self.years is None else self.years[kept],
            dates=self.dates[kept],
        )


@dataclass(frozen=True, kw_only=True)
class LifeHistory:
    """The life history that the manager assumes, bias included. Arrays are [replicate]; None is unknown."""

    linf: Array | None = None
    k: Array | None = None
    t0: Array | None = None
    length_cv: Array | None = None
    weight_a: Array | None = None
    weight_b: Array | None = None
    l50: Array | None = None
    l95: Array | None = None
    m: Array | None = None
    """Natural mortality of adults, per year."""
    m_k: Array | None = None
    """M/k, where it was given as such."""
    steepness: Array | None = None
    recruitment_sd: Array | None = None
    recruitment_bias_correction: bool = False
    """Whether the stock-recruit curve gives mean recruitment, and not the median."""
    at_age: dict[str, Array] = field(default_factory=dict)
    """`age`, `m`, `maturity`, `stock_weight` (1 January), `spawning_weight` and `catch_weight`, [replicate, age]."""
    spawning_time: float = 0.0
    stated: frozenset[str] = frozenset()
    """The traits that the procedure's keys replaced. `at_age` does not follow them."""


@dataclass(frozen=True, kw_only=True)
class Truth:
    """The true state, for reference procedures that ask for it openly. Arrays are [replicate]."""

    b_bmsy: Array
    """SSB at the latest spawning, over SSB at MSY."""
    b_b0: Array
    past_b_b0: Array
    """SSB/B0 at each spawning so far, [replicate, year]."""
    f_fmsy: Array
    """In the latest whole year."""
    biomass: Array
    """Exploitable biomass now."""
    fmsy: Array
    """As a harvest fraction: MSY over the exploitable biomass that goes with it at this time of year."""
    msy: Array
    effort_msy: Array
    """The effort that fishes at FMSY, in the unit of `Advice.effort`."""
    ssb: Array
    """This year's, in the stock's own unit. If spawning is still to come, F is taken to stay as it was."""
    f_per_effort: Array
    """The F of one unit of `Advice.effort`. Other efforts are in proportion, unless the gear saturates."""
    catch_at_f: Callable[[Array], Array]
    """The coming year's catch at an F."""
    first_year: int = 1
    """That of `past_b_b0`."""


_NO_ADVICE = np.full(1, np.nan)
_NO_ESTIMATE = Estimate(values={})


@dataclass(kw_only=True)
class Data:
    """All that had been observed when advice was due. Real data are a batch of one replicate.

    Each series ends at its own newest year, so `data.index[:, -1]` is the latest index whatever the lag.

    Example:
        ```python
        def mean_catch(data):
            return data.catch[:, -3:].mean(axis=1)
        ```
    """

    replicates: int
    year: int
    """The year in which the advice is formed."""
    advice_year: int
    """The year in which the advice takes effect."""
    catches: Series | None = None
    indices: tuple[Index, ...] = ()
    efforts: Series | None = None
    """Fishing effort. In a simulation, its unit is that of `Advice.effort`."""
    lengths: Composition | None = None
    mean_lengths: MeanLengths | None = None
    ages: Composition | None = None
    steps: Steps | None = None
    others: dict[str, Series] = field(default_factory=dict)
    """Further series by name, such as `advice`, `landings` and `discards`."""
    life_history: LifeHistory = LifeHistory()
    length_unit: str | None = None
    """In `mse assess`: the unit of the assumed lengths, if it is known."""
    truth: Truth | None = None
    seeds: NDArray[np.uint64] | None = None
    """A seed for each replicate, for methods that draw random numbers. It is the same at every decision."""
    last_advice: Array = field(default_factory=lambda: _NO_ADVICE)
    """The advice in force, [replicate]. At the first advice it is the procedure's starting catch."""
    last_effort: Array = field(default_factory=lambda: _NO_ADVICE)
    """The effort advice in force, [replicate]. It starts at 1."""
    estimate: Estimate = _NO_ESTIMATE
    """What the procedure's estimator made of these data."""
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
    def first_index(self) -> Index:
        """The index that rules follow."""
        return self.indices[0] if self.indices else present(None, "index")

    @property
    def index(self) -> Array:
        """The first index, [replicate, year]."""
        return self.first_index.values

    @property
    def index_years(self) -> Years:
        """The year of each column of `index`."""
        return self.first_index.years


def present(series: Observed | None, source: str) -> Observed:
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
            missing = np.isnan(values)
            return sum(np.where(missing, 0.0, values).T) / (count - missing.sum(axis=1))
    total /= count
    return total

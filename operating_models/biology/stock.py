"""The `stock` table: growth, maturity, natural mortality and recruitment.

Default values are those of Fischer, De Oliveira and Kell (2020). Their conventions are left to their presets.
"""

import itertools
import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainSerializer, WithJsonSchema, model_validator

from fishmse_common.settings import Positive, Settings, Share, YearSpan
from operating_models.settings import MAX_AGE, MAX_SEASONS, Rate, SharesByAge, Spread
from operating_models.uncertainty.distributions import Distribution, centre_of


def _in_order(points: tuple[tuple[int, float], ...]) -> tuple[tuple[int, float], ...]:
    if any(first[0] >= second[0] for first, second in itertools.pairwise(points)):
        raise ValueError("its years must rise")
    return points


def _rising(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] >= bounds[1]:
        raise ValueError("the lower bound comes first")
    return bounds


def _curve(value: object) -> object:
    if not callable(value) and value not in _NAMED_CURVES:
        raise ValueError(f"Allowed: {_CURVES_IN_WORDS}")
    return value


_NAMED_CURVES = ("beverton-holt", "ricker", "hockey-stick")
_CURVES_IN_WORDS = ", ".join(f'"{name}"' for name in _NAMED_CURVES) + '; or your own, such as "file.py:function"'
Curve = Annotated[
    Any,
    AfterValidator(_curve),
    PlainSerializer(lambda curve: getattr(curve, "label", curve)),
    WithJsonSchema({"allowed": _CURVES_IN_WORDS}),
]
"""The name of a stock-recruit curve, or a `UserFunction`."""
CalendarYear = Annotated[int, Field(ge=1, le=9999)]
_OF_ASSESSMENTS = (
    *("assessment_stock", "last_year", "assessment_cv", "biology_years", "resample_biology"),
    *("recruitment_a", "recruitment_b", "recruitment_years", "recruitment_lag"),
)
Age = Annotated[float, Field(gt=0, le=MAX_AGE)]
Fraction = Annotated[float, Field(gt=0, lt=1)]
Weights = Annotated[tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=1)]
Path = Annotated[tuple[tuple[Annotated[int, Field(ge=1)], Rate], ...], AfterValidator(_in_order)]
Proxy = Annotated[
    str,
    Field(pattern=r"^(none|F0\.1|Fmax|F[1-9]\d?%(SPR|B0))$", examples=["none", "F0.1", "Fmax", "F35%SPR", "F40%B0"]),
]


class Changes(Settings):
    """Multipliers through time, as [year, multiplier] points joined by straight lines and level beyond the ends."""

    natural_mortality: Path = Field((), description="[year, multiplier] points for M, joined by lines.")
    linf: Path = Field((), description="[year, multiplier] points for Linf.")
    k: Path = Field((), description="[year, multiplier] points for K.")
    natural_mortality_cv: Spread = Field(0.0, description="CV of a yearly median-one lognormal error on M.")
    k_cv: Spread = Field(0.0, description="CV of a yearly median-one lognormal error on K.")


class Stock(Settings):
    """The biology of one stock. Lists by age start at `recruitment_age`, and their last value repeats."""

    model: Literal["age", "length"] = Field("age", description="Whether numbers are kept by age or by length class.")

    assessment: str | None = Field(
        None, description="An assessment to start from: a table, an FLStock, a Report.sso, or a Lowestoft or SAM set."
    )
    assessment_stock: str | None = Field(None, description="The stock to take, if that file holds several.")
    last_year: CalendarYear | None = Field(None, description="Its last year to keep. Default: the last with catch.")
    assessment_cv: Spread = Field(0.0, description="CV of a mean-one error on the survivors of its last year.")
    biology_years: YearSpan | None = Field(
        None,
        description="Its first and last year whose M, maturity and weights stand for the future. Default: the last 3.",
    )
    resample_biology: bool = Field(False, description="Whether each future year draws one of those, not their means.")

    linf: Positive | Distribution | None = Field(None, description="Von Bertalanffy asymptotic length.")
    k: Rate | Distribution | None = Field(None, description="Von Bertalanffy growth rate, per year.")
    t0: Annotated[float, Field(ge=-20, le=5)] | Distribution = Field(-0.1, description="The age at length zero.")
    linf_k_correlation: float = Field(0.0, ge=-1, le=1, description="Between the normal scores of drawn Linf and K.")
    length_unit: Literal["cm", "mm"] = Field("cm", description="The unit of every length in the experiment.")
    length_cv: Annotated[float, Field(ge=0, le=0.5)] | Distribution = Field(
        0.1, description="CV of length at age; in the length model, of the length of recruits."
    )
    weight_a: Positive | Distribution | None = Field(None, description="a in grams = a·length^b.")
    weight_b: Annotated[float, Field(ge=1, le=5)] | Distribution = Field(3.0, description="b in grams = a·length^b.")
    weight: Weights | None = Field(None, description="Stock weight at each age, in place of the growth curve's.")
    catch_weight: Weights | None = Field(None, description="Catch weight at each age. Default: as `weight`.")
    weight_timing: Literal["spawning", "seasonal"] | None = Field(
        None,
        description="spawning: one weight a year, that at spawning. seasonal: stock weights at the start of each "
        "season and catch weights at its middle. Default: spawning with one season, else seasonal.",
    )

    l50: Positive | Distribution | None = Field(None, description="Length at 50% maturity.")
    l95: Positive | Distribution | None = Field(None, description="Length at 95% maturity, for an ogive in length.")
    a50: Age | Distribution | None = Field(None, description="Age at 50% maturity. It wins over a lone l50.")
    a95: Age | Distribution | None = Field(None, description="Age at 95% maturity. Default: a year after a50.")
    maturity: SharesByAge | None = Field(None, description="Share mature at each age, in place of an ogive.")

    natural_mortality: Rate | Distribution | Annotated[tuple[Rate, ...], Field(min_length=1)] | str = Field(
        "gislason", description="M per year: one value, a list by age, or the name of an estimator."
    )
    natural_mortality_multiplier: Rate | Distribution = Field(1.0, description="Scales M at every age.")
    seasonal_mortality: bool = Field(
        True, description="Whether an age's M is estimated at the middle of each season, or once at mid-year."
    )
    temperature: Annotated[float, Field(gt=0, le=40)] | Distribution | None = Field(
        None, description="Mean water temperature in °C, for Pauly's estimator of M."
    )
    longevity: Age | Distribution | None = Field(
        None, description="Maximum age, for estimators of M. Default: max_age."
    )
    adult_mortality: Rate | Distribution | None = Field(
        None, description="Adult M, for estimators that scale it by size."
    )
    changes: Changes = Field(Changes(), description="How M and growth change over time.")

    recruitment_age: int = Field(1, ge=0, le=20, description="The youngest age: the years from spawning to recruiting.")
    max_age: Annotated[int, Field(ge=1, le=MAX_AGE)] | Literal["rounded-up"] | None = Field(
        None,
        description="The plus group. Default: the first age past 95% of Linf, whose fish keep the size of that point. "
        "rounded-up: the same age, with fish of its own size.",
    )
    seasons: int = Field(1, ge=1, le=MAX_SEASONS, description="Time steps of equal length in a year.")
    spawning_time: Annotated[float, Field(ge=0, lt=1)] | Literal["a50"] | None = Field(
        0.0, description="When SSB is measured, as a share of the year. a50: the fraction in the age at 50% maturity."
    )
    length_classes: int = Field(50, ge=10, le=300, description="The number of classes in the length model.")
    growth_cv: Annotated[float, Field(ge=0, le=2)] | Distribution = Field(
        0.3, description="CV of a year's growth increment in the length model."
    )
    recruitment_length: Positive | None = Field(
        None, description="Mean length of recruits in the length model. Default: that at recruitment_age."
    )

    recruitment: Curve = Field("beverton-holt", description="The stock-recruit curve.")
    b0: Positive | Distribution = Field(1000.0, description="Unfished SSB on that curve. It sets the unit of catch.")
    steepness: Annotated[float, Field(gt=0.2, le=1)] | Distribution = Field(
        0.75, description="Share of unfished recruitment at 20% of B0."
    )
    recruitment_a: Positive | None = Field(
        None, description="Of an assessed stock, a in R = a·min(S, b), aS/(1 + bS) or aS·exp(−bS). Default: fitted."
    )
    recruitment_b: Positive | None = Field(None, description="b in the same curve. Default: fitted.")
    recruitment_years: YearSpan | None = Field(
        None, description="The first and last year of assessed recruits that the curve is fitted to. Default: all."
    )
    recruitment_lag: Annotated[int, Field(ge=0, le=20)] | None = Field(
        None, description="Of an assessed stock, the years from spawning to recruiting. Default: its first age."
    )
    recruitment_sd: Spread | Distribution = Field(0.6, description="Log-scale SD of the recruitment deviations.")
    recruitment_autocorrelation: Annotated[float, Field(gt=-1, lt=1)] | Distribution = Field(
        0.0, description="Of the deviations, from one year to the next."
    )
    recruitment_bias_correction: bool = Field(True, description="Whether the deviations are mean-one, not median-one.")
    recruitment_regimes: Path = Field((), description="[year, multiplier]: recruitment is scaled from that year on.")

    blim: Fraction | None = Field(
        None, description="The limit for risk, as a share of B0. Default: the SSB that gives 70% of R0."
    )
    blim_ssb: Positive | None = Field(None, description="That limit in the stock's own unit, in place of a share.")
    blim_bounds: Annotated[tuple[Share, Share], AfterValidator(_rising)] = Field(
        (0.1, 0.25), description="The shares of B0 within which that default is held."
    )
    collapse: Fraction | None = Field(None, description="SSB that counts as collapse, over B0. Default: half of Blim.")
    collapse_is_final: bool = Field(
        False, description="Whether SSB, catch and F are scored as zero from the first projection year of collapse on."
    )
    fmsy_proxy: Proxy = Field("none", description="The point that stands in for FMSY and MSY.")

    @property
    def has_growth(self) -> bool:
        """Whether fish have lengths."""
        return self.linf is not None and self.k is not None

    @property
    def plus_group_age(self) -> float:
        """The age whose size, maturity and M the plus group has.

        By default it is not rounded, so that a class that K or t0 adds starts as a copy of the one before it.
        """
        if isinstance(self.max_age, int):
            return self.max_age
        if self.k is None:
            return self.recruitment_age + len(self.weight or ()) - 1
        age = min(max(centre_of(self.t0) - math.log(0.05) / centre_of(self.k), self.recruitment_age + 1), MAX_AGE)
        return math.ceil(age) if self.max_age == "rounded-up" else age

    @property
    def oldest_age(self) -> int:
        """The plus group."""
        return math.ceil(self.plus_group_age)

    @property
    def spawns_at(self) -> float:
        """The time of spawning, as a share of the year."""
        if self.spawning_time != "a50":
            return self.spawning_time or 0.0
        if self.recruitment_age == 0 or self.maturity:
            return 0.0
        if self.a50 is not None:
            return centre_of(self.a50) % 1
        linf, k, t0, l50 = (centre_of(value or 0.0) for value in (self.linf, self.k, self.t0, self.l50))
        return (t0 - math.log1p(-l50 / linf) / k) % 1

    @property
    def spawning_step(self) -> tuple[int, float]:
        """The season of spawning, and the share of that season gone by then."""
        return locate_in_year(self.spawns_at, self.seasons)

    @property
    def recruitment_season(self) -> int:
        """The season at whose start recruits enter: the first from spawning on at age 0, else the year's first."""
        season, elapsed = self.spawning_step
        return season + math.ceil(elapsed) if self.recruitment_age == 0 else 0

    @property
    def spawning_lag(self) -> int:
        """The years from spawning to recruiting."""
        return self.recruitment_age if self.recruitment_lag is None else self.recruitment_lag

    @model_validator(mode="after")
    def _check_description(self) -> Self:
        if self.blim and self.blim_ssb:
            raise ValueError("stock.blim_ssb and stock.blim both set the limit. Keep one")
        if self.assessment is not None:
            return self
        if key := next((key for key in _OF_ASSESSMENTS if key in self.model_fields_set), None):
            raise ValueError(f"stock.{key} is for an assessed stock. Give stock.assessment, or remove this key")
        if self.weight is None or self.model == "length" or self.maturity is None:
            for key in ("linf", "k") if self.weight else ("linf", "k", "weight_a"):
                if getattr(self, key) is None and not (self.weight and self.a50 and self.l95 is None):
                    raise ValueError(f"stock.{key} is missing. Give it, or a stock.preset, or a stock.table by age")
        ogive = [key for key in ("l50", "l95", "a50", "a95") if getattr(self, key) is not None]
        if self.maturity is None and self.l50 is None and self.a50 is None:
            raise ValueError("stock.l50 is missing. Give it, or stock.a50, or a list by age as stock.maturity")
        if (self.maturity and ogive) or (self.l95 and (self.a50 or self.a95)):
            raise ValueError(
                f"stock.{ogive[0]} is one of two descriptions of maturity. Keep l50 and l95, a50 and a95, or the list"
            )
        if self.l50 and self.linf and centre_of(self.l50) >= centre_of(self.linf):
            raise ValueError(f"stock.l50 = {centre_of(self.l50):g} must be below stock.linf, and in the same unit")
        if self.l50 and self.linf and centre_of(self.l50) < 0.1 * centre_of(self.linf):
            raise ValueError(
                f"stock.l50 = {centre_of(self.l50):g} is under a tenth of stock.linf. Give both in one unit, or a50"
            )
        return self

    @model_validator(mode="after")
    def _check_structure(self) -> Self:
        if self.oldest_age <= self.recruitment_age:
            raise ValueError(f"stock.max_age = {self.oldest_age} must exceed stock.recruitment_age")
        if self.recruitment_season >= self.seasons:
            raise ValueError(
                f"stock.recruitment_age = 0 needs a season that starts at or after stock.spawning_time = "
                f"{self.spawning_time}. Raise stock.seasons, spawn earlier, or recruit at age 1"
            )
        if self.weight_timing == "spawning" and self.seasons > 1:
            raise ValueError('stock.weight_timing = "spawning" needs stock.seasons = 1. Use "seasonal"')
        if self.model == "length" and self.recruitment_age == 0:
            raise ValueError('stock.recruitment_age = 0 is not possible with stock.model = "length". Use 1 or more')
        if (self.changes.linf or self.changes.k or self.changes.k_cv) and not self.has_growth:
            raise ValueError("stock.changes has a change in growth, which needs stock.linf and stock.k. Give them")
        return self


def locate_in_year(time: float, seasons: int) -> tuple[int, float]:
    """The season (from 0) that holds a time of year, and the share of that season gone by then."""
    season = min(int(time * seasons + 1e-6), seasons - 1)
    elapsed = time * seasons - season
    return season, elapsed if elapsed > 1e-6 else 0.0

"""The `stock` table: growth, maturity, natural mortality and recruitment."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from operating_models.settings import MAX_AGE, MAX_SEASONS, Positive, Rate, Settings, SharesByAge, Spread


class Stock(Settings):
    """The biology of one stock. Lists by age start at `recruitment_age`, and their last value repeats."""

    linf: Positive = Field(description="Von Bertalanffy asymptotic length.")
    k: Rate = Field(description="Von Bertalanffy growth rate, per year.")
    t0: float = Field(-0.1, ge=-20, le=5, description="Von Bertalanffy age at length zero, in years.")
    weight_a: Positive = Field(description="a in weight = a·length^b.")
    weight_b: float = Field(ge=1, le=5, description="b in weight = a·length^b.")
    maturity: SharesByAge = Field(description="Share mature at each age.")
    natural_mortality: Rate | Annotated[tuple[Rate, ...], Field(min_length=1)] | str = Field(
        "gislason", description="M per year: one value, a list by age, or the name of an estimator."
    )
    natural_mortality_multiplier: Rate = Field(1.0, description="Scales M at every age.")

    recruitment_age: int = Field(1, ge=0, le=20, description="The youngest age in the model.")
    max_age: int = Field(ge=1, le=MAX_AGE, description="The plus group.")
    seasons: int = Field(1, ge=1, le=MAX_SEASONS, description="Time steps of equal length in a year.")
    spawning_time: float = Field(0.0, ge=0, lt=1, description="When SSB is measured, as a share of the year.")

    b0: Positive = Field(1000.0, description="Unfished SSB on the stock-recruit curve. It sets the unit of catch.")
    steepness: float = Field(0.75, gt=0.2, le=1, description="Share of unfished recruitment at 20% of B0.")
    recruitment_sd: Spread = Field(0.6, description="Log-scale SD of the median-one recruitment deviations.")

    blim: float = Field(0.2, gt=0, lt=1, description="The limit for risk, as a share of B0.")
    collapse: float = Field(0.1, gt=0, lt=1, description="SSB that counts as collapse, as a share of B0.")
    fmsy_proxy: Literal["none", "F40%B0"] = Field("none", description="The point that stands in for FMSY and MSY.")

    @property
    def spawning_step(self) -> tuple[int, float]:
        """The season of spawning, and the share of that season gone by then."""
        return locate_in_year(self.spawning_time, self.seasons)

    @property
    def recruitment_season(self) -> int:
        """The season at whose start recruits enter: the first from spawning on at age 0, else the year's first."""
        season, elapsed = self.spawning_step
        return season + math.ceil(elapsed) if self.recruitment_age == 0 else 0

    @model_validator(mode="after")
    def _check_ages(self) -> Self:
        if self.max_age <= self.recruitment_age:
            raise ValueError(f"stock.max_age = {self.max_age} must exceed stock.recruitment_age")
        if self.recruitment_season >= self.seasons:
            raise ValueError(
                f"stock.recruitment_age = 0 needs a season that starts at or after stock.spawning_time = "
                f"{self.spawning_time}. Raise stock.seasons, spawn earlier, or recruit at age 1"
            )
        return self


def locate_in_year(time: float, seasons: int) -> tuple[int, float]:
    """The season (from 0) that holds a time of year, and the share of that season gone by then."""
    season = min(int(time * seasons + 1e-6), seasons - 1)
    elapsed = time * seasons - season
    return season, elapsed if elapsed > 1e-6 else 0.0

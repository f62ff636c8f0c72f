"""The `fishery` table: selectivity, seasons, limits on fishing, and the years before management."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse_common.settings import Array, Settings, Share, YearSpan
from operating_models.fishing.curves import Curve, ListByAge
from operating_models.settings import MAX_YEARS, ModelError, SharesByAge, Spread, Year
from operating_models.uncertainty.distributions import Distribution

SHAPED_YEARS = 25
"""The one-way and roller-coaster histories take their shape in this many years at their end."""
_FISCHER_HISTORIES = ("one-way", "roller-coaster", "random")


class Fishery(Settings):
    """One fleet and its past."""

    selectivity: Curve | ListByAge | Literal["rising-to-a50", "maturity"] = Field(
        "rising-to-a50",
        description="A curve, a list by age, the maturity ogive, or a half-normal rise that is at half its height "
        "two years before a50.",
    )
    selectivity_years: YearSpan | None = Field(
        None,
        description="The first and last assessed year whose selectivity and discards stand for the future. Default: "
        "the last 3.",
    )
    resample_selectivity: bool = Field(
        False, description="Whether each future year draws one of those, not their means."
    )
    pooled_discards: bool = Field(
        True,
        description="Whether the mean landed share weighs those years by their catch in numbers, if that is known.",
    )
    quota_counts: Literal["landings", "catch"] = Field(
        "landings", description="What quotas, catch and yield count: landings, or dead discards too."
    )
    f_ages: tuple[Annotated[int, Field(ge=0)], Annotated[int, Field(ge=0)]] | None = Field(
        None, description="The first and last age over which F is a mean. Default: F is that at a selectivity of 1."
    )
    retention: Curve | SharesByAge = Field((1.0,), description="The share of the fish caught that is landed.")
    discard_mortality: Share = Field(1.0, description="The share of discarded fish that dies.")
    season_f_shares: tuple[Share, ...] | None = Field(
        None, description="Share of a year's F in each season, from January. Default: equal."
    )
    season_quota_shares: tuple[Share, ...] | None = Field(
        None, description="Share of a quota offered in each season, from January. Default: equal."
    )
    carry_over: bool = Field(True, description="Whether quota left in a season moves to the next of the same quota.")
    catch_limit: Annotated[float, Field(gt=0, lt=1)] | Literal["none"] = Field(
        "none", description="The most that a quota can take of an age in a season, as a share of its unfished "
        "mid-season numbers."
    )  # fmt: skip
    max_f: float = Field(5.0, gt=0, le=200, description="The highest F, per year, at which advice is pursued.")
    effort_exponent: float = Field(
        1.0, ge=0.1, le=3, description="F follows effort to this power: below 1, the gear saturates."
    )

    history: Literal[
        "ramp", "constant", "one-way", "roller-coaster", "random", "f-series", "relative-f-series", "catch-series",
        "fitted", "assessed",
    ] = Field(
        "ramp",
        description="The shape of fishing before management. fitted: a fit to `[data]`. assessed: `stock.assessment`.",
    )  # fmt: skip
    history_years: Year = Field(
        50,
        description="Years before management: by default 100 for one-way, roller-coaster and random, or a series' own.",
    )
    history_f: Annotated[float, Field(ge=0, le=100)] | Distribution = Field(
        1.0,
        description="The level of a ramp or constant history, as a multiple of FMSY. It scales any other F history.",
    )
    history_ramp_years: Year = Field(10, description="The year in which a ramp, rising from 0, reaches its level.")
    history_crash_f: Annotated[float, Field(ge=1, le=100)] | None = Field(
        None, description="A multiple of FMSY that stands in for Fcrash in the shape of a history."
    )
    history_series: (
        Annotated[tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=1, max_length=MAX_YEARS)] | None
    ) = Field(None, description="Each past year's F, F/FMSY or catch: a list, or a file with a year column.")
    history_f_cv: Spread = Field(
        0.0, description="CV of the median-one lognormal error on each past year's F or catch."
    )
    target_depletion: Annotated[float, Field(gt=0, le=2)] | Distribution | None = Field(
        None,
        description="SSB/B0 in the last past year. It is met by solving for B0 under a catch series, else for F. "
        "In a fitted history it is a prior.",
    )

    @property
    def follows_catches(self) -> bool:
        """Whether its history gives each year's catch, and not its F."""
        return self.history in ("catch-series", "fitted")

    def unshaped(self) -> Self:
        """The same fleet with a history that any stock can have, for when only the schedules are wanted."""
        return self.model_copy(update={"history": "constant", "history_series": None, "target_depletion": None})

    @model_validator(mode="before")
    @classmethod
    def _default_years(cls, table: Any) -> Any:
        if isinstance(series := table.get("history_series"), tuple) and 0 < len(series) <= MAX_YEARS:
            return {"history_years": len(series), **table}
        return {"history_years": 100, **table} if table.get("history") in _FISCHER_HISTORIES else table

    @model_validator(mode="after")
    def _check_history(self) -> Self:
        if self.history.endswith("-series") and self.history_series is None:
            raise ValueError(f'fishery.history = "{self.history}" needs fishery.history_series. Give a list or a file')
        if self.history_series is not None and not self.history.endswith("-series"):
            raise ValueError(
                f'fishery.history_series is not read by fishery.history = "{self.history}". '
                'Use "f-series", "relative-f-series" or "catch-series"'
            )
        if self.history_series is not None and len(self.history_series) != self.history_years:
            raise ValueError(
                f"fishery.history_years = {self.history_years}, but fishery.history_series has "
                f"{len(self.history_series)} years. Leave history_years out"
            )
        if self.history == "catch-series" and self.target_depletion is None:
            raise ValueError(
                'fishery.history = "catch-series" needs fishery.target_depletion to scale the stock. Give it'
            )
        if self.history in ("one-way", "roller-coaster") and self.history_years <= SHAPED_YEARS:
            raise ValueError(
                f"fishery.history_years = {self.history_years} is too few for a {self.history} history. "
                f"Give more than {SHAPED_YEARS}"
            )
        return self


class SharedFishery(Fishery):
    """One that several fleets make up, each with a gear of its own."""

    gears: tuple[tuple[float, tuple[tuple[str, Any], ...]], ...] = Field((), exclude=True)
    """For each, its share of F in the history, and the keys in which it differs."""


def season_shares(shares: tuple[float, ...] | None, seasons: int, key: str) -> Array:
    """The shares that `fishery.<key>` gives each season, which sum to one."""
    if shares is None:
        return np.full(seasons, 1 / seasons)
    if len(shares) != seasons or abs(sum(shares) - 1) > 1e-3:
        raise ModelError(
            f"fishery.{key} = {list(shares)} does not fit stock.seasons = {seasons}. "
            "Give one share for each season, summing to 1"
        )
    return np.array(shares) / sum(shares)

"""The `fishery` table: selectivity, seasons, limits on fishing, and the years before management."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from operating_models.settings import Array, ModelError, Settings, Share, SharesByAge, Spread, Year


class Fishery(Settings):
    """One fleet and its past."""

    selectivity: SharesByAge | Literal["maturity"] = Field("maturity", description="Selectivity at each age.")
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

    history_years: Year = Field(50, description="Years before management, starting unfished.")
    history_f: float = Field(1.0, ge=0, le=100, description="F in the history, as a multiple of FMSY or its proxy.")
    history_ramp_years: Year = Field(10, description="The year in which F, rising from 0, reaches its level.")
    history_f_cv: Spread = Field(0.0, description="CV of the median-one lognormal error on each past year's F.")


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

"""The `observation`, `management` and `implementation` tables."""

from typing import Literal

from pydantic import Field

from operating_models.settings import Positive, Settings, Share, SharesByAge, Spread, Year


class Observation(Settings):
    """How the truth becomes data."""

    index_cv: Spread = Field(0.2, description="CV of the index's median-one lognormal error.")
    index_timing: float = Field(
        0.5,
        ge=0,
        lt=1,
        description="When the index is taken, as a share of the year. The full-population calendar moves it to 0.",
    )
    index_first_year: Year = Field(1, description="The first year with an index. The history starts in year 1.")
    index_lag: int = Field(0, ge=0, le=100, description="Years of delay beyond the calendar's own.")
    index_selectivity: SharesByAge = Field((1.0,), description="The share of each age's biomass in the index.")
    index_catchability: Positive = Field(1.0, description="Index per unit of selected biomass.")


class Implementation(Settings):
    """How closely advice is followed. Errors are median-one lognormal, drawn each year."""

    catch_bias: Positive = Field(1.0, description="The catch sought, as a multiple of the quota.")
    catch_cv: Spread = Field(0.0, description="CV of the error on the catch sought.")
    effort_bias: Positive = Field(1.0, description="The effort applied, as a multiple of the advice.")
    effort_cv: Spread = Field(0.0, description="CV of the error on effort.")
    size_limit_bias: Positive = Field(1.0, description="The size limit kept to, as a multiple of the advice.")
    size_limit_cv: Spread = Field(0.0, description="CV of the error on the size limit.")
    closure_bias: Share = Field(1.0, description="The share of fishing that stops during a closed season.")
    closure_cv: Spread = Field(0.0, description="CV of the error on that share, which cannot pass 1.")
    effort_displacement: Share = Field(
        0.0, description="The share of effort stopped by a closure that moves to open time."
    )


class Management(Settings):
    """When advice is given."""

    calendar: Literal["interim", "in-year", "full-population"] = Field(
        "interim",
        description="interim: a quota from January, on last year's index. in-year: a quota from the first season "
        "after the survey. full-population: a quota from January, on an index of that same day.",
    )
    advice_interval: int = Field(1, ge=1, le=100, description="Years between decisions. Advice holds until the next.")

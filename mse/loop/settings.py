"""The `observation` and `management` tables."""

from typing import Literal

from pydantic import Field

from operating_models.settings import Positive, Settings, SharesByAge, Spread, Year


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


class Management(Settings):
    """When advice is given."""

    calendar: Literal["interim", "in-year", "full-population"] = Field(
        "interim",
        description="interim: a quota from January, on last year's index. in-year: a quota from the first season "
        "after the survey. full-population: a quota from January, on an index of that same day.",
    )
    advice_interval: int = Field(1, ge=1, le=100, description="Years between decisions. Advice holds until the next.")

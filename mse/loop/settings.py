"""The `management` and `implementation` tables."""

from typing import Annotated, Literal

from pydantic import Field

from fishmse_common.settings import Positive, Settings, Share
from operating_models.settings import Spread


class Implementation(Settings):
    """How closely advice is followed. Errors are median-one lognormal, drawn each year."""

    catch_bias: Positive = Field(1.0, description="The catch sought, as a multiple of the quota.")
    catch_cv: Spread = Field(0.0, description="CV of the error on the catch sought.")
    catch_autocorrelation: float = Field(0.0, gt=-1, lt=1, description="Of its logs, from one year to the next.")
    effort_bias: Positive = Field(1.0, description="The effort applied, as a multiple of the advice.")
    effort_cv: Spread = Field(0.0, description="CV of the error on effort.")
    effort_autocorrelation: float = Field(0.0, gt=-1, lt=1, description="Of its logs, from one year to the next.")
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
    advice_interval: Annotated[int, Field(ge=1, le=100)] | None = Field(
        None, description="Years between decisions. Default: the rule's own, which is 1 for most."
    )
    agreed_catch: tuple[Annotated[float, Field(ge=0, le=1e15)], ...] = Field(
        (),
        description="The catch of each of the first projection years, where already set. Advice starts after them.",
    )

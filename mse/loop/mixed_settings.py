"""The keys of a mixed fishery: several stocks, several fleets, or one quota on a complex."""

from typing import Annotated, Literal

from pydantic import Field

from fishmse_common.settings import Settings, Share
from operating_models.fishing.curves import Curve, ListByAge
from operating_models.settings import SharesByAge

MAX_STOCKS, MAX_FLEETS = 50, 50
USUAL_CAPACITY = 5
EFFORT_RULES = ("min", "max", "status-quo")
WHOLE_FISHERY = "all"
Capacity = Annotated[float, Field(gt=0, le=1e6)]
Correlation = Annotated[float, Field(ge=-1, le=1)]


class Sharing(Settings):
    """The keys of `management` that belong to the whole fishery."""

    effort: str = Field(
        "min",
        description='Where a fleet stops: "min", at its first quota; "max", at its last; "status-quo", at its recent '
        "effort; or at the quota of a named stock or complex.",
    )
    capacity: Capacity | None = Field(
        None,
        description=f"A fleet's most effort, over its recent effort. Default: {USUAL_CAPACITY} under max, else none.",
    )
    discards_reported: bool = Field(False, description="Whether the catch that is observed has over-quota discards.")


class StockKeys(Settings):
    """Those of `stocks.NAME`, beside its tables."""

    price: float = Field(1, ge=0, le=1e15, description="The worth of a unit of its landings, in the fishery's yield.")
    restricts: bool = Field(True, description="Whether its advice can stop a fleet.")
    recruitment_correlation: dict[str, Correlation] = Field(
        default_factory=dict, description="By the name of another stock, in place of the top-level one."
    )


class Catching(Settings):
    """How one fleet fishes one stock."""

    f_share: Share | None = Field(
        None,
        description="Its share of the stock's recent F, which sets its catchability. Default: quota_share; or with "
        "neither for any fleet, equal shares.",
    )
    quota_share: Share | None = Field(None, description="Its share of the quota. Default: f_share.")
    restricts: bool = Field(True, description="Whether the stock's advice can stop this fleet.")
    selectivity: Curve | ListByAge | Literal["rising-to-a50", "maturity"] | None = Field(
        None, description="In place of fishery.selectivity."
    )
    retention: Curve | SharesByAge | None = Field(None, description="In place of fishery.retention.")
    discard_mortality: Share | None = Field(None, description="In place of fishery.discard_mortality.")


class FleetKeys(Catching):
    """Those of `fleets.NAME`."""

    effort: str | None = Field(None, description="In place of management.effort.")
    capacity: Capacity | None = Field(None, description="In place of management.capacity.")
    stocks: dict[str, Catching] = Field(default_factory=dict, description="By stock, in place of the fleet's own keys.")


class ComplexKeys(Settings):
    """Those of `complexes.NAME`, beside its procedure."""

    stocks: tuple[str, ...] = Field(description="The stocks that share its quota.")
    data: str = Field("pooled", description='What its procedure sees: "pooled" data, or those of the stock named.')

"""The `[objectives]` table: one statement of what a procedure must do, for the ranking and for every analysis."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from fishmse_common.settings import Array, Settings

Risk = Literal["risk1", "risk2", "risk3", "risk3_corrected"]
_ROUNDING = 1e-9


class Bound(Settings):
    """A limit on a performance statistic."""

    statistic: str = Field(description="Any column of scores.csv, such as kobe_green, or a statistic of your own.")
    at_least: float | None = Field(None, description="Its lowest accepted value: 0.6 is 60%.")
    at_most: float | None = Field(None, description="Its highest accepted value.")
    periods: str | tuple[str, ...] = Field((), description="When it must hold. Default: objectives.periods.")
    stock: str | None = Field(
        None, description="The one of [stocks] for which it must hold. Default: the whole fishery."
    )


@dataclass(frozen=True)
class Condition:
    """One statistic in one period, which must be at most (`side` 1) or at least (−1) the `bound`.

    That of a named stock is written `stock:statistic`.
    """

    statistic: str
    period: str
    bound: float
    side: int = 1
    is_risk: bool = False

    def pooled(self, values: Array, weights: Array, worst: bool) -> Array:
        """The value of a set of operating models from that of each, [..., model]."""
        return np.asarray(self.side * (self.side * values).max(axis=-1) if worst else values @ weights / weights.sum())

    def excess(self, values: Array | float) -> Array:
        """How far values are on the wrong side, as a share of the bound. An undefined one is far."""
        return np.nan_to_num(self.side * (np.asarray(values) - self.bound) / (abs(self.bound) or 1), nan=1e6)

    def holds(self, values: Array | float) -> NDArray[np.bool_]:
        return np.asarray(self.excess(values) <= _ROUNDING)

    def __str__(self) -> str:
        name = self.statistic.replace("risk", "risk ").replace("_", ", ") if self.is_risk else self.statistic
        bound = f"{100 * self.bound:g}%" if self.is_risk else f"{self.bound:,.7g}"
        return f"{name} at {'most' if self.side > 0 else 'least'} {bound} ({self.period})"


class Objectives(Settings):
    """What a procedure must do in the reference set of operating models, and what is then preferred."""

    risk: Risk = Field("risk3", description="The measure of risk that is limited.")
    risk_limit: float = Field(0.05, gt=0, le=1, description="The most risk that is accepted: 0.05 is 5%.")
    periods: str | tuple[str, ...] = Field(
        (),
        description="The periods in which the limit must hold. Procedures are compared in the one that ends last. "
        "Default: the last period.",
    )
    models: Literal["worst", "weighted"] = Field(
        "worst",
        description="worst: the limit and the bounds must hold in every operating model of the reference set. "
        "weighted: they must hold for its weighted mean.",
    )
    bounds: tuple[Bound, ...] = Field((), description="Limits on other statistics.")
    maximise: str = Field(
        "yield_msy", description="What ranks those that meet them all: yield_msy, ssb_b0 or a statistic of your own."
    )

    def period(self, spans: Mapping[str, Sequence[int]]) -> str:
        """The one in which procedures are compared, given each period's first and last year."""
        named = [name for name in spans if name in listed(self.periods)] or list(spans)
        return max(reversed(named), key=lambda name: tuple(spans[name])[::-1])

    def conditions(self, period: str) -> list[Condition]:
        """All that must hold, risks first. `period` serves where none is named."""
        periods = listed(self.periods) or (period,)
        return [Condition(self.risk, name, self.risk_limit, is_risk=True) for name in periods] + [
            Condition(f"{each.stock}:{each.statistic}" if each.stock else each.statistic, name, bound, side)
            for each in self.bounds
            for name in listed(each.periods) or periods
            for bound, side in ((each.at_least, -1), (each.at_most, 1))
            if bound is not None
        ]


def listed(names: str | Collection[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(dict.fromkeys(names))


class ModelName(Settings):
    """The `operating_model` table. It changes no simulated number."""

    label: str | None = Field(None, description="What the operating model is called. Default: its varied keys.")
    set: Literal["reference", "robustness"] = Field(
        "reference", description="The reference set decides. Robustness models are shown beside it."
    )
    weight: float = Field(1, gt=0, le=1e15, description="Its weight in means over the reference set.")

"""The MSY and 40-10 rules, under their usual names."""

from collections.abc import Collection
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse_common.settings import Array
from procedures.data import Data
from procedures.rules.status import HockeyStick, _StatusRule
from procedures.settings import NotNegative


class _FromForecast(_StatusRule):
    """Takes the catch at FMSY from the estimator's forecast for the advice year, where it makes one."""

    def _at_reference_f(self, data: Data) -> Array:
        if self.advice_as == "catch" and data.estimate.catch_at is not None:
            return data.estimate.catch_at(np.ones(data.replicates))[0]
        return super()._at_reference_f(data)


class Msy(_FromForecast):
    """A share of the estimated catch at FMSY, or of MSY itself, whatever the stock's status."""

    target: NotNegative = Field(1.0, description="The share that is advised: 0.75 for the 75% MSY rule.")
    share_of: Literal["catch-at-fmsy", "msy"] = Field(
        "catch-at-fmsy", description="The catch at FMSY, which follows biomass, or the long-term MSY, which does not."
    )

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if self.share_of == "msy" and (self.advice_as not in (None, "catch") or self.pressure == "f_m"):
            raise ValueError(
                'procedure.share_of = "msy" advises a catch from MSY alone. Leave out advice_as and pressure'
            )
        return self

    def given(self, quantities: Collection[str]) -> Self:
        return self.model_copy(update={"advice_as": "catch"}) if self.share_of == "msy" else super().given(quantities)

    @property
    def _uncertain(self) -> str:
        return "msy" if self.share_of == "msy" else super()._uncertain

    def reads(self) -> tuple[str, ...]:
        if self.share_of == "msy":
            return "msy", *(name for name in super().reads() if name.endswith("_log_sd"))
        return super().reads()

    def _f_target(self, data: Data) -> dict[str, Array]:
        return {"f_target": np.full(data.replicates, self.target)}

    def _at_reference_f(self, data: Data) -> Array:
        return data.estimate["msy"] if self.share_of == "msy" else super()._at_reference_f(data)


class FortyTen(_FromForecast, HockeyStick):
    """The catch at FMSY from 40% of unfished biomass up, falling in a straight line to none at 10%."""

    status: Literal["b_bmsy", "b_b0", "spr"] = Field("b_b0", description="The estimate that the rule responds to.")
    limit: NotNegative = Field(0.1, description="The status below which F is at its floor.")
    trigger: NotNegative = Field(0.4, description="The status from which F is at its target.")
    ramp: Literal["f", "catch", "f-from-origin"] = Field(
        "catch", description=HockeyStick.model_fields["ramp"].description
    )

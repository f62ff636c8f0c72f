"""Leaving a given biomass in the sea at the end of the season."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from procedures.advice import Advice, not_finite
from procedures.data import Data
from procedures.rules.base import Rule
from procedures.settings import NotNegative


class Escapement(Rule):
    """The catch that leaves a given biomass at the end of the season, as a depletion model estimates it."""

    takes_estimator: ClassVar[bool] = True

    escapement: NotNegative = Field(description="The exploitable biomass to leave, in the unit of catch.")

    def reads(self) -> tuple[str, ...]:
        return "unfished_escapement", "escapement_cost"

    def start_years(self) -> int:
        return 1

    def advise(self, data: Data) -> Advice:
        surplus = np.maximum(data.estimate["unfished_escapement"] - self.escapement, 0)
        with np.errstate(all="ignore"):
            catch = surplus / data.estimate["escapement_cost"]
        return Advice(catch=catch, factors={"surplus": surplus}, failed=not_finite(catch))

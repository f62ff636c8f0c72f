"""Rules that follow the trend of an index."""

import numpy as np
from pydantic import Field

from procedures.advice import Advice, not_finite
from procedures.data import Data, mean_of_observed
from procedures.rules.base import Rule
from procedures.settings import Array, Positive, YearCount


class NOverM(Rule):
    """The last advice times the mean of the newest n index values over the mean of the m before them.

    A missing year is left out of its mean. With no ratio to be had, the advice has failed.
    """

    recent_years: YearCount = Field(description="n, which the rule's name gives.")
    earlier_years: YearCount = Field(description="m, which the rule's name gives.")
    multiplier: Positive = Field(1.0, description="Scales the advice.")

    def needs(self) -> dict[str, int]:
        return {"index": self.recent_years + self.earlier_years}

    def start_years(self) -> int:
        return self.earlier_years

    def index_level(self, data: Data) -> Array:
        return mean_of_observed(data.index[:, -self.recent_years :])

    def advise(self, data: Data) -> Advice:
        recent = self.index_level(data)
        earlier = mean_of_observed(data.index[:, -self.recent_years - self.earlier_years : -self.recent_years])
        with np.errstate(all="ignore"):
            ratio = recent / earlier
            catch = data.last_advice * ratio * self.multiplier
        factors = {"index_recent": recent, "index_earlier": earlier, "r": ratio}
        return Advice(catch=catch, factors=factors, failed=not_finite(catch))

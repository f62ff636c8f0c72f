"""Rules that hold something constant."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from procedures.advice import Advice, not_finite
from procedures.data import Data, mean_of_observed
from procedures.rules.base import Rule
from procedures.settings import NotNegative, Positive


class NoFishing(Rule):
    """No catch at all, whatever the cap: the bound on what any rule can do for the stock."""

    controlled: ClassVar[bool] = False

    def advise(self, data: Data) -> Advice:
        return Advice(catch=np.zeros(data.replicates))


class ConstantCatch(Rule):
    """The same catch every year."""

    catch: NotNegative | None = Field(None, description="The catch. Default: the starting advice.")
    multiplier: Positive = Field(1.0, description="Scales the advice.")

    def advise(self, data: Data) -> Advice:
        level = data.last_advice if self.catch is None else np.full(data.replicates, self.catch)
        return Advice(catch=data.memory.setdefault("catch", level) * self.multiplier)


class ConstantHarvestRate(Rule):
    """A fixed share of the newest index."""

    harvest_rate: NotNegative | None = Field(
        None, description="Catch per unit of index. Default: the starting advice over the mean of the newest three."
    )
    multiplier: Positive = Field(1.0, description="Scales the advice.")

    def needs(self) -> dict[str, int]:
        return {"index": 3 if self.harvest_rate is None else 1}

    def advise(self, data: Data) -> Advice:
        with np.errstate(all="ignore"):
            if self.harvest_rate is not None:
                data.memory["harvest_rate"] = np.full(data.replicates, self.harvest_rate)
            elif "harvest_rate" not in data.memory:
                data.memory["harvest_rate"] = data.last_advice / mean_of_observed(data.index[:, -3:])
            factors = {"index": data.index[:, -1], "harvest_rate": data.memory["harvest_rate"]}
            catch = factors["index"] * factors["harvest_rate"] * self.multiplier
        return Advice(catch=catch, factors=factors, failed=not_finite(catch))

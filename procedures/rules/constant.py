"""Rules that hold something constant."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array, Positive
from procedures.advice import Advice, not_finite
from procedures.data import Data, mean_of_observed, present
from procedures.review import Review, observed_years
from procedures.rules.base import Rule
from procedures.settings import NotNegative
from procedures.windows import is_merged, set_from_index
from procedures.zeros import as_reference


class NoFishing(Rule):
    """No catch at all, whatever the cap: the bound on what any rule can do for the stock."""

    controlled: ClassVar[bool] = False

    def advise(self, data: Data) -> Advice:
        return Advice(catch=np.zeros(data.replicates))


class ConstantCatch(Rule):
    """The same catch every year."""

    by_replicate: ClassVar[tuple[str, ...]] = ("multiplier",)

    catch: NotNegative | None = Field(None, description="The catch. Default: the starting advice.")
    multiplier: Positive = Field(1.0, description="Scales the advice.")

    def advise(self, data: Data) -> Advice:
        level = data.last_advice if self.catch is None else np.full(data.replicates, self.catch)
        return Advice(catch=data.memory.setdefault("catch", level) * self.multiplier)


class ConstantEffort(Rule):
    """The same effort every year."""

    effort: NotNegative = Field(1.0, description="The effort, as a multiple of that just before management.")

    def advises_catch(self) -> bool:
        return False

    def advise(self, data: Data) -> Advice:
        return Advice(effort=np.full(data.replicates, self.effort))


class PerfectFmsy(Rule):
    """The effort that fishes at the true FMSY: the yardstick for other rules."""

    by_replicate: ClassVar[tuple[str, ...]] = ("multiplier",)

    multiplier: Positive = Field(1.0, description="Scales the advice.")

    def needs(self) -> dict[str, int]:
        return {"truth": 1}

    def advises_catch(self) -> bool:
        return False

    def advise(self, data: Data) -> Advice:
        effort = present(data.truth, "truth").effort_msy * self.multiplier
        return Advice(effort=effort, failed=not_finite(effort))


class ConstantHarvestRate(Rule):
    """A fixed share of the newest index."""

    by_replicate: ClassVar[tuple[str, ...]] = ("multiplier",)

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
            elif is_merged(data):
                data.memory["harvest_rate"] = set_from_index(data, data.memory, "harvest_rate", _starting_rate)
            elif "harvest_rate" not in data.memory:
                data.memory["harvest_rate"] = _starting_rate(data)
            factors = {"index": data.index[:, -1], "harvest_rate": data.memory["harvest_rate"]}
            catch = factors["index"] * factors["harvest_rate"] * self.multiplier
        return Advice(catch=catch, factors=factors, failed=not_finite(catch))

    def review(self, data: Data, advice: Advice, review: Review) -> None:
        review.years["index"] = [int(data.index_years[-1])]
        if self.harvest_rate is None:
            review.years["harvest_rate"] = observed_years(data.first_index, data.index_years[-3:])


def _starting_rate(data: Data) -> Array:
    return data.last_advice / mean_of_observed(as_reference(data, data.index[:, -3:]))

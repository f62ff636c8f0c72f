"""Rules whose F is the stock's own, on the scale that `fishery.f_ages` gives."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from fishmse_common.settings import Positive
from procedures.advice import Advice, not_finite
from procedures.data import Data, present
from procedures.rules.base import Rule
from procedures.settings import ProcedureError

F = Annotated[
    float, Field(ge=0, le=200, description="Fishing mortality per year: the mean over `fishery.f_ages`, if given.")
]


class ConstantF(Rule):
    """The same fishing mortality every year."""

    f: F

    def needs(self) -> dict[str, int]:
        return {"truth": 1}

    def advises_catch(self) -> bool:
        return False

    def advise(self, data: Data) -> Advice:
        return Advice(effort=self.f / present(data.truth, "truth").f_per_effort)


class TriggerF(Rule):
    """A target F that falls in proportion to SSB below a trigger, both in the stock's own units: ICES's MSY rule."""

    takes_estimator: ClassVar[bool] = True

    f: F
    btrigger: Positive = Field(description="The SSB below which F falls, in the stock's own unit.")
    advises: Literal["catch", "f"] = Field(
        "catch", description="What is managed: the catch that this F would take of the stock as estimated, or F itself."
    )

    def needs(self) -> dict[str, int]:
        return {"truth": 1}

    def reads(self) -> tuple[str, ...]:
        return ("ssb",)

    def advises_catch(self) -> bool:
        return self.advises == "catch"

    def advise(self, data: Data) -> Advice:
        truth, ssb = present(data.truth, "truth"), data.estimate["ssb"]
        f = self.f * np.clip(ssb / self.btrigger, 0, 1)
        if self.advises == "f":
            return Advice(effort=f / truth.f_per_effort, factors={"f": f}, failed=not_finite(f))
        if data.estimate.catch_at_f is None:
            raise ProcedureError('this estimator cannot forecast a catch. Set advises = "f", or use "shortcut"')
        catch = data.estimate.catch_at_f(np.nan_to_num(f))
        return Advice(catch=catch, factors={"f": f}, failed=not_finite(f))

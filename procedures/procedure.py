"""A management procedure: a rule, then the cap, the safeguard and the buffer, which compose with any rule."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from procedures.advice import Advice
from procedures.caps import apply_cap
from procedures.data import Data, mean_of_observed
from procedures.rules.base import Rule
from procedures.safeguards import Safeguard, trigger_of
from procedures.settings import Array, NotNegative, Settings, Share, YearCount


class Controls(Settings):
    """The keys of the `procedure` table that go with every rule."""

    cap: tuple[Share, NotNegative] | Literal["none"] = Field(
        "none", description="The largest fall and the largest rise, as shares of the last advice."
    )
    safeguard: Safeguard = Field(
        "none",
        description="After the cap, advice is multiplied by min(1, index/trigger). The trigger is the lowest past "
        "index (Imin), 1.4 times it (Iminpa), a given multiple of it, or exp(mean − 1.645 SD) of the logs (Inorm).",
    )
    buffer: Annotated[float, Field(gt=0, le=1)] | Literal["none"] = Field(
        "none", description="The precautionary buffer: a multiplier applied last. ICES uses 0.8, a cut of 20%."
    )
    buffer_interval: YearCount | Literal["once"] = Field("once", description="Years before the buffer is due again.")
    previous_advice: NotNegative | None = Field(
        None, description="The advice in force at the first decision. Default: the mean of recent catches."
    )
    start_years: YearCount | None = Field(
        None, description="How many recent catches make that mean. Default: m for an n-over-m rule, else 3."
    )


@dataclass(frozen=True)
class Procedure:
    """A rule with its controls. It holds no state: what it must remember lives in `Data.memory`."""

    rule: Rule
    controls: Controls

    @property
    def needs(self) -> dict[str, int]:
        """The fewest years of each kind of data that the first advice takes."""
        needs = dict(self.rule.needs())
        if self.controls.previous_advice is None and self.rule.controlled:
            needs["catch"] = max(needs.get("catch", 0), self._start_years)
        if self.controls.safeguard != "none" and self.rule.controlled:
            needs["index"] = max(needs.get("index", 0), 2)
        return needs

    @property
    def _start_years(self) -> int:
        return self.controls.start_years or self.rule.start_years()

    def advise(self, data: Data) -> Advice:
        """The advice for every replicate. Where the rule fails, the last advice stands and is marked as failed."""
        if not self.rule.controlled:
            return self.rule.advise(data)
        memory: dict[str, Any] = data.memory.setdefault("procedure", {})
        last = memory["advice"] if memory else self._starting_catch(data)
        data.last_advice = last.copy()  # The rule's own, to change as it likes.
        advice = self.rule.advise(data)
        catch, factors, capped = advice.catch, {"previous_advice": last, **advice.factors}, advice.capped
        factors.setdefault("uncapped", catch)

        if self.controls.cap != "none":
            fall, rise = self.controls.cap
            catch, capped = apply_cap(catch, last, 1 - fall, 1 + rise)
        if self.controls.safeguard != "none":
            if "trigger" not in memory:
                memory["trigger"] = trigger_of(self.controls.safeguard, data)
            level, trigger = self.rule.index_level(data), memory["trigger"]
            factors["index_trigger"] = trigger
            factors["safeguard"] = np.divide(level, trigger, out=np.ones_like(level), where=level < trigger)
            catch = catch * factors["safeguard"]
        if self.controls.buffer != "none" and self._buffer_is_due(memory.get("buffer_year"), data.year):
            memory["buffer_year"] = data.year
            factors["buffer"] = np.full(data.replicates, self.controls.buffer)
            catch = catch * self.controls.buffer

        if advice.failed is not None:
            catch = np.where(advice.failed, last, catch)
        memory["advice"] = catch
        return Advice(catch=catch, factors=factors, capped=capped, failed=advice.failed)

    def _starting_catch(self, data: Data) -> Array:
        if self.controls.previous_advice is not None:
            return np.full(data.replicates, self.controls.previous_advice)
        return mean_of_observed(data.catch[:, -self._start_years :]).copy()

    def _buffer_is_due(self, last_applied: int | None, year: int) -> bool:
        interval = self.controls.buffer_interval
        return last_applied is None or (interval != "once" and year - last_applied >= interval)

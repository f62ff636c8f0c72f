"""Rules that answer the gap between an estimate and its goal: with a step in catch or effort, or with a size limit."""

from collections.abc import Collection
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse_common.settings import Array, Positive, Share
from procedures.advice import Advice, not_finite
from procedures.assumptions import assumed
from procedures.data import Data
from procedures.freshness import stale_estimate
from procedures.lengths import optimal_length
from procedures.rules.base import Rule

USUAL_GOALS = {"spr": 0.4, "f_m": 1.0, "f_fmsy": 1.0, "b_bmsy": 1.0, "b_b0": 0.4}
_PRESSURES = ("f_m", "f_fmsy", "z")


class _GoalRule(Rule):
    takes_estimator: ClassVar[bool] = True

    follow: Literal["spr", "f_m", "f_fmsy", "b_bmsy", "b_b0", "z"] | None = Field(
        None, description="The estimate that is steered. Default: the first of these that the estimator gives."
    )
    goal: Positive | None = Field(
        None, description="Its target. Default: 0.4 for spr and b_b0, none for z, and otherwise 1."
    )
    dead_band: Share = Field(0.0, description="Nothing changes while the estimate is within this share of the goal.")

    @model_validator(mode="after")
    def _check_goal(self) -> Self:
        if self.follow == "z" and self.goal is None:
            raise ValueError('procedure.follow = "z" has no usual target. Give procedure.goal')
        if self.goal is not None and self.follow is None:
            raise ValueError(f"procedure.goal = {self.goal:g} does not say of what. Give procedure.follow too")
        if self.follow in ("spr", "b_b0") and (self.goal or 0) >= 1:
            raise ValueError(f"procedure.goal = {self.goal:g} is a share of the unfished level. Give one below 1")
        return self

    def given(self, quantities: Collection[str]) -> Self:
        follow: str | None = self.follow
        follow = follow or next((name for name in USUAL_GOALS if name in quantities), None)
        return self.model_copy(update={"follow": follow})

    def compounds(self, data: Data) -> bool:
        return True

    def _gap(self, data: Data) -> Array:
        """How far the estimate is on the safe side of the goal, as a share of the goal from −1 to 1."""
        assert self.follow is not None
        gap = data.estimate[self.follow] / (self.goal or USUAL_GOALS[self.follow]) - 1
        gap = np.clip(-gap if self.follow in _PRESSURES else gap, -1, 1)
        return np.where(np.abs(gap) <= self.dead_band, 0.0, gap)


class StepToTarget(_GoalRule):
    """Steps catch or effort up or down, towards a target SPR, F/M or other estimate."""

    advice_as: Literal["catch", "effort"] = Field("effort", description="Which advice is stepped.")
    gain: Share = Field(0.2, description="The step for an estimate that is 100% off its goal, and so the largest.")

    def reads(self) -> tuple[str, ...]:
        return (self.follow or "spr",)

    def advises_catch(self) -> bool:
        return self.advice_as == "catch"

    def advise(self, data: Data) -> Advice:
        gap, held = self._gap(data), stale_estimate(data)
        factors = {"gap": gap, "step": 1 + self.gain * gap}
        if self.advice_as == "catch":
            return Advice(catch=data.last_advice * factors["step"], factors=factors, failed=not_finite(gap), held=held)
        return Advice(effort=data.last_effort * factors["step"], factors=factors, failed=not_finite(gap), held=held)


class SizeLimit(_GoalRule):
    """Holds effort, and sets a size limit from the life history: at once, or when an estimate first misses its goal."""

    limit_at: Literal["l50", "l95", "lopt", "lhybrid"] = Field(
        "lhybrid",
        description="The limit: a length at maturity; lopt, 3 linf ÷ (3 + M/k); or lhybrid, l50 + (linf − l50) ÷ 3.",
    )
    multiplier: Positive = Field(1.0, description="Multiplies that length.")

    def needs(self) -> dict[str, int]:
        return {"life_history": 1}

    def reads(self) -> tuple[str, ...]:
        return (self.follow,) if self.follow else ()

    def advises_catch(self) -> bool:
        return False

    def advise(self, data: Data) -> Advice:
        """The limit is never lifted: it changes the lengths of the catch, which would then read as a recovery."""
        limit = self.multiplier * self._length(data)
        if self.follow is None:
            return Advice(effort=data.last_effort, size_limit=limit)
        gap = self._gap(data)
        in_force = data.memory["limit_in_force"] = data.memory.get("limit_in_force", False) | (gap < 0)
        limit = np.where(in_force, limit, 0.0)
        return Advice(effort=data.last_effort, size_limit=limit, factors={"gap": gap}, failed=not_finite(gap))

    def _length(self, data: Data) -> Array:
        if self.limit_at == "lopt":
            return optimal_length(assumed(data, "linf"), assumed(data, "m_k"))
        if self.limit_at == "lhybrid":
            return (2 * assumed(data, "l50") + assumed(data, "linf")) / 3
        return assumed(data, self.limit_at)

"""Rules that set fishing mortality from an estimate of stock status."""

from abc import abstractmethod
from collections.abc import Collection
from statistics import NormalDist
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse_common.settings import Array, Share
from procedures.advice import Advice, not_finite
from procedures.data import Data, present
from procedures.freshness import ledger_of, stale_estimate
from procedures.review import Review
from procedures.rules.base import Rule
from procedures.settings import NotNegative
from procedures.windows import set_once


class _StatusRule(Rule):
    """Chooses F as a multiple of its reference, the factor `f_target`, and turns that into a catch or an effort."""

    takes_estimator: ClassVar[bool] = True

    advice_as: Literal["catch", "relative-catch", "effort"] | None = Field(
        None,
        description="catch: F × estimated biomass. relative-catch, effort: the newest one × F ÷ its estimated F. "
        "Default: catch if the estimator gives biomass, otherwise relative-catch.",
    )
    pressure: Literal["f_fmsy", "f_m"] | None = Field(
        None, description="The estimate that F is measured by. Default: f_fmsy, or f_m if there is no other."
    )
    p_star: float | None = Field(
        None, gt=0, le=0.5, description="P*, the accepted chance of overfishing: advice is times exp(sigma × z(P*))."
    )
    sigma: float | None = Field(
        None, ge=0, le=10, description="The log-scale SD for P*. Default: the estimator's, of biomass or else of F."
    )
    effort_msy_known: bool = Field(False, exclude=True)

    @model_validator(mode="after")
    def _check_buffer(self) -> Self:
        if self.sigma is not None and self.p_star is None:
            raise ValueError(f"procedure.sigma = {self.sigma:g} acts only through procedure.p_star. Give that too")
        if self.advice_as == "catch" and self.pressure == "f_m":
            raise ValueError(
                'procedure.pressure = "f_m" does not go with advice_as = "catch", which works from FMSY. '
                'Use "relative-catch" or "effort"'
            )
        return self

    @abstractmethod
    def _f_target(self, data: Data) -> dict[str, Array]:
        """Factors, ending in `f_target`."""

    def given(self, quantities: Collection[str]) -> Self:
        absolute = "biomass" in quantities and "fmsy" in quantities and self.pressure != "f_m"
        pressure = self.pressure or ("f_m" if "f_m" in quantities and "f_fmsy" not in quantities else "f_fmsy")
        settled = {
            "advice_as": self.advice_as or ("catch" if absolute else "relative-catch"),
            "pressure": pressure,
            "effort_msy_known": self.advice_as == "effort" and pressure == "f_fmsy" and "effort_msy" in quantities,
        }
        return self.model_copy(update=settled)

    @property
    def _scaled_source(self) -> str | None:
        """The series whose newest value is scaled, where the estimator gives no absolute level."""
        if self.advice_as == "catch" or self.effort_msy_known:
            return None
        return "effort" if self.advice_as == "effort" else "catch"

    @property
    def _uncertain(self) -> str:
        return "biomass" if self.advice_as == "catch" else str(self.pressure)

    def reads(self) -> tuple[str, ...]:
        level = (
            ("biomass", "fmsy") if self.advice_as == "catch" else (str(self.pressure),) * (not self.effort_msy_known)
        )
        return level + ((f"{self._uncertain}_log_sd",) if self.p_star is not None and self.sigma is None else ())

    def needs(self) -> dict[str, int]:
        return {self._scaled_source: 1} if self._scaled_source else {}

    def advises_catch(self) -> bool:
        return self.advice_as != "effort"

    def compounds(self, data: Data) -> bool:
        """An estimator that reads the catch gives the F that goes with the newest, so their ratio is a level."""
        ledger = ledger_of(data)
        return self._scaled_source is not None and not (ledger and ledger.reads_catch)

    def advise(self, data: Data) -> Advice:
        held = stale_estimate(data) if self.compounds(data) else None
        with np.errstate(all="ignore"):
            factors = self._f_target(data)
            level = factors["at_reference_f"] = self._at_reference_f(data)
            amount = np.where(factors["f_target"] == 0, 0.0, level * factors["f_target"])
            if self.p_star is not None:
                sigma = data.estimate.log_sd[self._uncertain] if self.sigma is None else np.full(len(level), self.sigma)
                factors["p_star_buffer"] = np.exp(sigma * NormalDist().inv_cdf(self.p_star))
                amount = amount * factors["p_star_buffer"]
        if self.advice_as == "effort":
            return Advice(effort=amount, factors=factors, failed=not_finite(amount), held=held)
        return Advice(catch=amount, factors=factors, failed=not_finite(amount), held=held)

    def _at_reference_f(self, data: Data) -> Array:
        """The catch or effort at FMSY, or at F = M. After a year with no fishing, its last value stands."""
        estimate = data.estimate
        if self._scaled_source is None:
            return estimate["effort_msy"] if self.effort_msy_known else estimate["fmsy"] * estimate["biomass"]
        newest = present(data.efforts if self.advice_as == "effort" else data.catches, self._scaled_source).values[
            :, -1
        ]
        level = newest / estimate[str(self.pressure)]
        known = np.where(np.isfinite(level) & (level > 0), level, data.memory.get("at_reference_f", np.nan))
        data.memory["at_reference_f"] = known
        return np.where(newest == 0, known, level)

    def review(self, data: Data, advice: Advice, review: Review) -> None:
        if self._scaled_source and (series := data.efforts if self.advice_as == "effort" else data.catches):
            review.years["at_reference_f"] = [int(series.years[-1])]


class HockeyStick(_StatusRule):
    """F is at its target above a trigger, and falls to a floor at a limit. Also 40-10, and constant F."""

    status: Literal["b_bmsy", "b_b0", "spr"] = Field("b_bmsy", description="The estimate that the rule responds to.")
    limit: NotNegative = Field(0.0, description="The status below which F is at its floor.")
    trigger: NotNegative | None = Field(
        None, description="The status from which F is at its target; 0 for constant F. Default: 1 for b_bmsy, else 0.4."
    )
    target: NotNegative = Field(1.0, description="The target F, as a multiple of FMSY, or of M if pressure is f_m.")
    floor: Share = Field(0.0, description="The lowest F, as a share of the target.")
    ramp: Literal["f", "catch", "f-from-origin"] = Field(
        "f",
        description="What is a straight line between limit and trigger: F; catch, as in the US 40-10 rule; "
        "or F along a line through the origin, with a step at the limit, as ICES has it.",
    )

    @property
    def _trigger(self) -> float:
        return self.trigger if self.trigger is not None else 1.0 if self.status == "b_bmsy" else 0.4

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.limit > self._trigger:
            raise ValueError(
                f"procedure.limit = {self.limit:g} is above procedure.trigger = {self._trigger:g}. "
                "Lower the limit or raise the trigger"
            )
        return self

    def reads(self) -> tuple[str, ...]:
        return ((self.status,) if self._trigger else ()) + super().reads()

    def _f_target(self, data: Data) -> dict[str, Array]:
        if not (trigger := self._trigger):
            return {"f_target": np.full(data.replicates, self.target)}
        status = data.estimate[self.status]
        foot = 0.0 if self.ramp == "f-from-origin" else self.limit
        line = (status - foot) / (trigger - foot)
        if self.ramp == "catch":
            line = np.where(line == 0, 0.0, line * trigger / status)
        share = np.where(status >= trigger, 1.0, np.where(status < self.limit, 0.0, line))
        share = self.floor + (1 - self.floor) * share
        return {"ramp": share, "f_target": share * self.target}


class RampedF(_StatusRule):
    """F is a share of FMSY or of today's F, and is cut below half of BMSY, as in the forecasts of CMSY."""

    target: NotNegative = Field(0.8, description="c: the target F, as a multiple of the reference F.")
    f_reference: Literal["fmsy", "current"] | NotNegative = Field(
        "fmsy", description="The reference F: FMSY, the F estimated at the first advice, or a multiple of FMSY."
    )
    below_half_bmsy: Literal["ramp", "close", "hold"] | None = Field(
        None,
        description="There F is multiplied by 2 × B/BMSY, by 0 or by 1. Default: close for a target of 0.5 or less, "
        "otherwise ramp.",
    )

    def reads(self) -> tuple[str, ...]:
        return ("b_bmsy", *([str(self.pressure)] if self.f_reference == "current" else []), *super().reads())

    def _f_target(self, data: Data) -> dict[str, Array]:
        ramp = np.minimum(2 * data.estimate["b_bmsy"], 1)
        below = self.below_half_bmsy or ("close" if self.target <= 0.5 else "ramp")
        if below != "ramp":
            ramp = np.floor(ramp) if below == "close" else np.ones(data.replicates)
        if self.f_reference == "current":
            reference = set_once(data.memory, "f_reference", lambda: data.estimate[str(self.pressure)])
        else:
            reference = np.full(data.replicates, 1.0 if self.f_reference == "fmsy" else self.f_reference)
        return {"ramp": ramp, "f_reference": reference, "f_target": self.target * reference * ramp}

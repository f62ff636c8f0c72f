"""The generalised depletion model, on users' files and in a procedure."""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array
from procedures.assessment import Assessment
from procedures.data import Data, Steps
from procedures.estimate import Estimate
from procedures.estimators.base import Estimator
from procedures.estimators.depletion.data import OnSteps, filled_weights
from procedures.estimators.depletion.fit import SPARE_STEPS, Fit, Model
from procedures.estimators.depletion.kernels import ALPHA, M
from procedures.estimators.depletion.results import assessed
from procedures.review import Review
from procedures.settings import Mask, ProcedureError, YearCount, Years

SIMULATED_YEARS = 5
Power = Annotated[float, Field(gt=0, le=10)] | Literal["estimated"]


class Depletion(OnSteps, Estimator):
    """Generalised depletion model: abundance from catch and effort within seasons, with M and pulses of recruits.

    N' = N·exp(−M) − C·exp(−M/2) + R, and the catch expected is q·E^α·N^β·exp(−M/2).
    """

    headline: ClassVar[tuple[str, ...]] = (
        "initial_abundance", "final_abundance", "initial_biomass", "final_biomass", "q", "alpha", "beta", "step_m",
    )  # fmt: skip

    step_m: float | None = Field(None, ge=0, le=5, description="Natural mortality per step. Default: from m.")
    estimate_m: bool = Field(False, description="Whether M is estimated, from that as a start.")
    alpha: Power = Field("estimated", description="Catch follows effort to this power.")
    beta: Power = Field(1.0, description="Catch follows abundance to this power.")
    catch_errors: Literal["lognormal", "normal"] = Field("lognormal", description="Of each step's catch.")
    pulses: tuple[int, ...] | int | Literal["auto"] = Field(
        "auto",
        description="The steps in which recruits arrive. auto: chosen by AIC, or in a simulation one each year.",
    )
    window_years: YearCount | None = Field(
        None, description=f"The newest years that are fitted. Default: all of a file, or {SIMULATED_YEARS} simulated."
    )
    steps_left: int | None = Field(
        None,
        ge=0,
        le=1000,
        description="Steps from the data's end until escapement is counted. Default: 0, or in a simulation until the "
        "next recruits.",
    )

    def needs(self) -> dict[str, int]:
        return {"steps": 1} | ({"life_history": 1} if self.step_m is None else {})

    def provides(self) -> tuple[str, ...]:
        return "biomass", "unfished_escapement", "escapement_cost"

    def assess(self, data: Data) -> Assessment:
        steps = self._window(data)
        fit = self._fit(steps, 0, self._m(data, steps)[0])
        assessment = assessed(fit, steps)
        if self.pulses == "auto":
            chosen = ", ".join(map(str, steps.labels[fit.pulses]))
            assessment.notes.append(
                f"AIC chose {f'pulses of recruits at steps {chosen}' if chosen else 'no pulse of recruits'}. "
                "The limits take that as known. Set pulses to choose yourself."
            )
        if self.alpha == "estimated" and not fit.model.free[ALPHA]:
            assessment.notes.append("Effort never changes, so alpha is 1.")
        if unfitted := int((((steps.numbers[0] > 0) | (steps.effort[0] > 0)) & ~fit.model.fitted).sum()):
            assessment.notes.append(f"Steps that lack a catch or an effort are not fitted: {unfitted}.")
        return assessment

    def estimate(self, data: Data) -> Estimate:
        steps, values = self._window(data), np.full((3, data.replicates), np.nan)
        for replicate, m in enumerate(self._m(data, steps).tolist()):
            try:
                fit = self._fit(steps, replicate, m)
            except ProcedureError:
                continue
            if fit.settled and not fit.runs_off:
                values[:, replicate] = self._outlook(fit, steps, replicate)
        year = None if steps.years is None else int(steps.years[-1])
        return Estimate(values=dict(zip(self.provides(), values, strict=True)), biomass_year=year)

    def review(self, data: Data, review: Review) -> None:
        assessment, steps = self.assess(data), self._window(data)
        if assessment.status == "not-converged":
            review.notes.append("The depletion model did not converge.")
        review.notes += assessment.notes
        final = assessment["final_abundance" if steps.weights is None else "final_biomass"]
        review.results |= {"biomass_low": final.low, "biomass_high": final.high}
        review.notes.append(
            f"The estimate is of the stock after step {steps.labels[-1]}, and escapement is counted "
            f"{self.steps_left or 0} steps later (steps_left). It holds for the rest of that season only."
        )

    def _window(self, data: Data) -> Steps:
        steps = self.chosen(data)
        years = self.window_years or (None if steps.recruitment_season is None else SIMULATED_YEARS)
        if years is None:
            return steps
        if steps.length is None:
            raise ProcedureError("window_years needs dated steps. Use first_step")
        return steps.part(slice(-round(years / steps.length), None))

    def _m(self, data: Data, steps: Steps) -> Array:
        """Per step, [replicate]."""
        if self.step_m is not None:
            if self.estimate_m and not self.step_m:
                raise ProcedureError("estimate_m cannot start from step_m = 0. Give a guess above 0")
            return np.full(data.replicates, self.step_m)
        if steps.length is None:
            raise ProcedureError(
                "the steps have no dates, so natural mortality is needed per step. Set step_m, to 0 if there is none"
            )
        if data.life_history.m is None:
            raise ProcedureError("natural mortality is needed. Set m, per year, or step_m")
        return np.broadcast_to(data.life_history.m * steps.length, data.replicates)

    def _fit(self, steps: Steps, replicate: int, m: float) -> Fit:
        alpha, beta = (None if isinstance(power, str) else power for power in (self.alpha, self.beta))
        catch, effort = steps.numbers[replicate], steps.effort[replicate]
        model = Model(catch, effort, m, alpha, beta, self.estimate_m, self.catch_errors == "lognormal")
        pulses = self._pulses(steps, replicate, model)
        if not model.allows(len(pulses or ())) or not catch.any():
            raise ProcedureError(
                f"only {model.count if catch.any() else 0} steps have catch and effort, and the model needs "
                f"{SPARE_STEPS} more than its {sum(model.free) + 1 + len(pulses or ())} parameters. Add steps, or use "
                "leslie"
            )
        fit = model.choose_pulses() if pulses is None else model.fit(pulses)
        if not math.isfinite(fit.squares):
            raise ProcedureError(f"no stock outlasts a natural mortality of {m:g} a step. Check m or step_m")
        return fit

    def _pulses(self, steps: Steps, replicate: int, model: Model) -> list[int] | None:
        """Their places among the steps; None if they are to be chosen."""
        simulated = steps.recruitment_season is not None
        if isinstance(self.pulses, str):
            if not simulated:
                return None
            places = np.flatnonzero(_recruiting(steps, replicate, steps.labels)).tolist()
        else:
            places = sorted({each - steps.first_step for each in np.atleast_1d(self.pulses).tolist()})
        seen = np.searchsorted(model.places, [*places, len(model.fitted)]).tolist()
        told = [place for at, place in enumerate(places) if 0 < seen[at] < seen[at + 1]]
        if not simulated and (untold := set(places) - set(told)):
            raise ProcedureError(
                f"pulses has step {min(untold) + steps.first_step}, but a pulse needs fished steps before it, and "
                f"between it and the next. The steps run from {steps.first_step} to {steps.labels[-1]}"
            )
        return told

    def _outlook(self, fit: Fit, steps: Steps, replicate: int) -> tuple[float, float, float]:
        """What it provides. Recruits that no fishing has measured yet are as many as the fitted pulses' median."""
        m, weights, fish = math.exp(fit.parameters[M]), filled_weights(steps, replicate), float(fit.abundance[-1])
        left = self.steps_left or 0
        shares, coming = np.full(max(left, 1), 1 / max(left, 1)), np.full(max(left, 1), weights[-1])
        biomass = fish * weights[-1]
        if steps.quota_shares is not None:
            seasons, count = len(steps.quota_shares), len(weights)
            labels = steps.first_step + np.arange(count + seasons + 1)
            arrivals = np.flatnonzero(_recruiting(steps, replicate, labels))
            for place in arrivals[(arrivals > fit.model.places[-1]) & (arrivals <= count)].tolist():
                fish += (np.median(fit.recruits) if fit.pulses else math.nan) * math.exp(-m * (count - place))
            if self.steps_left is None:
                left = int(arrivals[arrivals > count][0]) - count
            ahead = np.arange(max(left, 1))
            shares = steps.quota_shares[(labels[count] - 1 + ahead) % seasons] * (ahead < seasons)
            coming = weights[np.maximum(count - seasons + ahead % seasons, 0)]
            biomass = fish * coming[0]
        lasting = np.exp(-m * np.maximum(left - 0.5 - np.arange(len(shares)), 0))
        return biomass, fish * math.exp(-m * left) * coming[-1], math.fsum(shares * lasting / coming) * coming[-1]


def _recruiting(steps: Steps, replicate: int, labels: Years) -> Mask:
    """Which of these simulated steps bring recruits."""
    assert steps.recruitment_season is not None and steps.quota_shares is not None
    return np.asarray((labels - 1) % len(steps.quota_shares) == steps.recruitment_season[replicate])

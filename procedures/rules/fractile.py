"""The ICES rule for stocks that are assessed with a production model (WKLIFE X; Mildenberger et al. 2022)."""

from dataclasses import replace
from statistics import NormalDist
from typing import Literal

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array
from procedures.advice import Advice, not_finite
from procedures.data import Data
from procedures.rules.status import HockeyStick
from procedures.settings import NotNegative

ICES_FRACTILE, ICES_LIMIT, ICES_TRIGGER = 0.35, 0.3, 0.5
z_score = NormalDist().inv_cdf


class IcesFractile(HockeyStick):
    """The 35th percentile of the catch at FMSY, with F cut below half of BMSY and zero below 0.3 of it."""

    p_star: float = Field(ICES_FRACTILE, gt=0, le=0.5, description="The fractile of the predicted catch to advise.")
    limit: NotNegative = Field(ICES_LIMIT, description="The status below which F is at its floor.")
    trigger: NotNegative = Field(ICES_TRIGGER, description="The status from which F is at its target.")
    ramp: Literal["f", "catch", "f-from-origin"] = Field(
        "f-from-origin", description=HockeyStick.model_fields["ramp"].description
    )
    status_fractile: float = Field(0.5, gt=0, le=0.5, description="The fractile of status that the ramp responds to.")
    f_fractile: float = Field(
        0.5, gt=0, le=0.5, description="Below 0.5, lowers F until this is the chance that it exceeds its target."
    )

    def reads(self) -> tuple[str, ...]:
        fractiles = {self.status: self.status_fractile, self.pressure: self.f_fractile}
        return *super().reads(), *(f"{name}_log_sd" for name, fractile in fractiles.items() if fractile < 0.5)

    def _f_target(self, data: Data) -> dict[str, Array]:
        estimate = data.estimate
        if self.status_fractile < 0.5:
            status = estimate[self.status] * np.exp(z_score(self.status_fractile) * estimate.log_sd[self.status])
            data = replace(data, estimate=replace(estimate, values=estimate.values | {self.status: status}))
        factors = super()._f_target(data)
        if self.f_fractile < 0.5:
            factors["f_buffer"] = np.exp(z_score(self.f_fractile) * estimate.log_sd[str(self.pressure)])
            factors["f_target"] = factors.pop("f_target") * factors["f_buffer"]
        return factors

    def advise(self, data: Data) -> Advice:
        if data.estimate.catch_at is None or self.advice_as != "catch":
            return super().advise(data)
        with np.errstate(all="ignore"):
            factors = self._f_target(data)
            median, log_sd = data.estimate.catch_at(factors["f_target"])
            sigma = log_sd if self.sigma is None else np.full(data.replicates, self.sigma)
            buffer = np.exp(z_score(self.p_star) * sigma)
        factors |= {"predicted_catch": median, "predicted_catch_log_sd": log_sd, "p_star_buffer": buffer}
        return Advice(catch=median * buffer, factors=factors, failed=not_finite(median * buffer))

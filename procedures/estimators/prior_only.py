"""The depletion prior as an estimate: the baseline that a catch-only method must beat (Kell et al. 2022)."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse_common.formulas import Z_95
from fishmse_common.settings import Array
from procedures.assessment import Assessment
from procedures.data import Data
from procedures.estimate import Estimate
from procedures.estimators.production import defaults_2017, defaults_2023
from procedures.estimators.production.contrast import cannot_tell
from procedures.estimators.production.defaults_2023 import MSY_LOG_SD, NetworkPrior, msy_prior
from procedures.estimators.production.priors import R_RANGES, Windows, chosen_window
from procedures.estimators.production.series import check_catches
from procedures.review import Review

_CAUTION = cannot_tell("no model was fitted") + " B/k is the middle of its window, and MSY is from the largest catches."


class PriorOnly(NetworkPrior):
    """The depletion prior with no model: the baseline that a catch-only method must beat.

    B/k is the middle of its window, B/BMSY twice that, MSY the 2023 prior, and F/FMSY = (catch/MSY) / (B/BMSY).
    """

    headline: ClassVar[tuple[str, ...]] = ("r", "k", "msy", "b_b0", "b_bmsy", "f_fmsy")

    version: Literal[2017, 2023] = Field(
        2023, description="Whose rules give the default windows: those of CMSY (2017) or of CMSY++ (2023)."
    )

    @model_validator(mode="after")
    def _check_end(self) -> Self:
        if self.end_depletion == "none":
            raise ValueError('end_depletion = "none" leaves prior-only nothing to return. Give a window, or "default"')
        return self

    def needs(self) -> dict[str, int]:
        rules = defaults_2017 if self.version == 2017 else defaults_2023
        return {"catch": rules.FEWEST_YEARS} | self.prior_needs()

    def provides(self) -> tuple[str, ...]:
        uncertain = "b_b0", "b_bmsy", "msy", "f_fmsy", "biomass"
        return *uncertain, "fmsy", *(f"{name}_log_sd" for name in uncertain)

    def estimate(self, data: Data) -> Estimate:
        window, msy = self._windows(data).end, msy_prior(data.catch)
        b_bmsy = window.sum(axis=1)
        limits = self.r_limits(data) if self._knows_r(data) else np.tile(R_RANGES["medium"], (data.replicates, 1))
        fmsy = np.sqrt(limits.prod(axis=1)) / 2
        values = {"b_b0": b_bmsy / 2, "b_bmsy": b_bmsy, "msy": msy, "f_fmsy": data.catch[:, -1] / (msy * b_bmsy)}
        status_sd, msy_sd = np.log(window[:, 1] / window[:, 0]) / (2 * Z_95), np.full(data.replicates, MSY_LOG_SD)
        both = np.hypot(status_sd, msy_sd)
        return Estimate(
            values=values | {"fmsy": fmsy, "biomass": b_bmsy * msy / fmsy},
            log_sd={"b_b0": status_sd, "b_bmsy": status_sd, "msy": msy_sd, "f_fmsy": both, "biomass": both},
        )

    def review(self, data: Data, review: Review) -> None:
        check_catches(data)
        review.years["msy"] = review.years["b_bmsy"] = data.catch_years.tolist()
        review.notes.append(_CAUTION)
        if not self._knows_r(data):
            review.notes.append("Biomass and FMSY assume medium resilience, which cancels in the advice.")

    def assess(self, data: Data) -> Assessment:
        check_catches(data)
        assessment, msy = Assessment(status="prior-only", notes=[_CAUTION]), msy_prior(data.catch)[0]
        if self._knows_r(data):
            low, high = self.r_limits(data)[0]
            assessment.add("r", r := np.sqrt(low * high), low, high)
            assessment.add("k", *_lognormal(4 * msy / r, np.hypot(np.log(high / r), Z_95 * MSY_LOG_SD)))
        assessment.add("msy", *_lognormal(msy, Z_95 * MSY_LOG_SD))
        self._add_status(assessment, data, msy)
        keys = "start_depletion", "intermediate_depletion", "end_depletion"
        if defaulted := [key for key in keys if getattr(self, key) == "default"]:
            assessment.notes.append(f"The default rules of {self.version} set {', '.join(defaulted)}.")
        return assessment

    def _knows_r(self, data: Data) -> bool:
        return bool(self.resilience or self.r_range) or data.life_history.k is not None

    def _windows(self, data: Data) -> Windows:
        if self.version == 2023:
            return self.network_windows(data)
        position, first_year = self.given_position(data), int(data.catch_years[0])
        usual = defaults_2017.default_windows(data.catch, first_year).start
        start = chosen_window(self.start_depletion, usual, data, np.full(data.replicates, first_year))
        return self.windows(data, defaults_2017.default_windows(data.catch, first_year, start, position))

    def _add_status(self, assessment: Assessment, data: Data, msy: float) -> None:
        """Status along straight lines between the windows. An intermediate one in the first or last year yields."""
        start, intermediate, end, position = (each[0] for each in self._windows(data))
        laid = (int(position), intermediate), (0, start), (data.catch.shape[1] - 1, end)
        windows = {data.catch_years[place]: window for place, window in laid if np.isfinite(window).all()}
        assessment.curves["windows"] = [(year, *windows[year]) for year in sorted(windows)]
        known, *edges = np.array(assessment.curves["windows"]).T
        years = data.catch_years[data.catch_years >= known[0]]
        low, high = (np.interp(years, known, edge) for edge in edges)
        middle = (low + high) / 2
        assessment.add_series("b_b0", years, middle, low, high)
        assessment.add_series("b_bmsy", years, 2 * middle, 2 * low, 2 * high)
        f_fmsy = data.catch[0, -len(years) :] / (2 * middle * msy)
        down, up = (np.hypot(np.log(edge / middle), Z_95 * MSY_LOG_SD) for edge in (high, low))
        assessment.add_series("f_fmsy", years, f_fmsy, f_fmsy * np.exp(-down), f_fmsy * np.exp(up))
        if len(known) > 1:
            assessment.notes.append(
                f"Between the windows of {', '.join(f'{y:.0f}' for y in known)}, B/k is a straight line."
            )


def _lognormal(median: float, log_half_width: float) -> Array:
    """A median with its two limits."""
    return median * np.exp([0, -log_half_width, log_half_width])

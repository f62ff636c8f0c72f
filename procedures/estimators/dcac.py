"""Depletion-corrected average catch (MacCall 2009, ICES Journal of Marine Science 66: 2267–2271)."""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse_common.settings import Array
from procedures.assessment import Assessment, Method
from procedures.data import Data, present
from procedures.estimate import Estimate
from procedures.estimators.base import Estimator
from procedures.estimators.production.priors import year_in
from procedures.estimators.production.series import check_catches
from procedures.review import Review
from procedures.settings import ProcedureError
from procedures.tables.table import Table
from procedures.windows import set_once

DRAWS = 20_000
HIGHEST_ADVISED_M = 0.2
FEWEST_ADVISED_YEARS = 10
MOST_UNDEFINED = 0.025


class Dcac(Estimator, Method):
    """Depletion-corrected average catch: the mean catch, less the part that came from fishing the stock down.

    DCAC = ΣC / (n + W) over n years, with the windfall ratio W = Δ / (BMSY/B0 · FMSY/M · M).
    """

    headline: ClassVar[tuple[str, ...]] = ("dcac", "average_catch", "windfall_ratio")

    depletion_change: float = Field(
        0.6,
        gt=-1,
        lt=1,
        description="Δ: the fall in B/B0 from the first year of catch to the last; negative for a rise.",
    )
    depletion_change_sd: float = Field(0.1, ge=0, le=0.5, description="Its SD. Draws are normal, within −1 and 1.")
    fmsy_m: float = Field(0.8, gt=0, le=10, description="The median of FMSY over natural mortality.")
    fmsy_m_log_sd: float = Field(0.2, ge=0, le=2, description="The SD of its logarithm.")
    bmsy_b0: float = Field(0.4, gt=0, lt=1, description="The mean of BMSY as a share of unfished biomass.")
    bmsy_b0_sd: float = Field(0.05, ge=0, description="Its SD. Draws are from a beta distribution.")
    m_log_sd: float = Field(0.5, ge=0, le=2, description="The SD of log natural mortality, whose median is m.")

    @model_validator(mode="after")
    def _check_spread(self) -> Self:
        if self.bmsy_b0_sd >= (most := min(self.bmsy_b0, 1 - self.bmsy_b0) / 2):
            raise ValueError(
                f"bmsy_b0_sd = {self.bmsy_b0_sd:g} is too wide for bmsy_b0 = {self.bmsy_b0:g}, which must stay "
                f"between 0 and 1. Give less than {most:g}"
            )
        return self

    def needs(self) -> dict[str, int]:
        return {"catch": 5, "life_history": 1}

    def provides(self) -> tuple[str, ...]:
        uncertain = "b_bmsy", "b_b0", "msy", "biomass", "f_fmsy"
        return "fmsy", *uncertain, *(f"{name}_log_sd" for name in uncertain)

    def estimate(self, data: Data) -> Estimate:
        """DCAC stands for MSY. It is kept from the first advice on, because Δ describes the years before that."""
        kept = set_once(self.memory(data), "dcac", lambda: self._summaries(data).ravel())
        dcac, dcac_sd, status_sd, both = kept.reshape(4, -1)
        b_bmsy, fmsy = np.full(data.replicates, self._assumed_status), self.fmsy_m * _mortality(data)
        values = {"b_bmsy": b_bmsy, "b_b0": b_bmsy * self.bmsy_b0, "fmsy": fmsy, "msy": dcac}
        values |= {"biomass": b_bmsy * dcac / fmsy, "f_fmsy": data.catch[:, -1] / (b_bmsy * dcac)}
        log_sd = {"b_bmsy": status_sd, "b_b0": status_sd, "msy": dcac_sd, "biomass": both, "f_fmsy": both}
        return Estimate(values=values, log_sd=log_sd)

    def review(self, data: Data, review: Review) -> None:
        review.years["msy"] = data.catch_years.tolist()
        review.notes += self.assess(data).notes
        review.notes.append(f"DCAC stands for MSY. B/BMSY = {self._assumed_status:.2g} is assumed, not estimated.")

    def assess(self, data: Data) -> Assessment:
        check_catches(data)
        years, m = data.catch.shape[1], float(_mortality(data)[0])
        windfall, _ = self._draw(data, 0)
        if not windfall.size:
            raise ProcedureError(
                f"depletion_change = {self.depletion_change:g} is more growth than {years} years allow at "
                f"m = {m:g}, even with no fishing. Give a value nearer 0, or check m"
            )
        draws = {"dcac": data.catch[0].sum() / (years + windfall), "windfall_ratio": windfall}
        assessment = Assessment(draws={name: values[:2000] for name, values in draws.items()})
        for name, values in draws.items():
            assessment.add(name, *np.quantile(values, [0.5, 0.025, 0.975]))
        assessment.add("average_catch", data.catch[0].mean())
        assessment.notes = _cautions(years, m, 1 - len(windfall) / DRAWS)
        assessment.status = "doubtful" if assessment.notes else "ok"
        if "depletion_change" not in self.model_fields_set:
            assessment.notes.append(
                f"depletion_change is the default, {self.depletion_change:g}. The result rests on it, so give your own."
            )
        assessment.notes.append("DCAC cannot tell the stock's status: the fall in biomass is an input.")
        return assessment

    @classmethod
    def keys_from(cls, row: Table) -> dict[str, Any]:
        years = {"first_year": year_in(row, "StartYear"), "last_year": year_in(row, "EndYear")}
        return {key: year for key, year in years.items() if year is not None}

    @property
    def _assumed_status(self) -> float:
        """B/BMSY: 1, unless a fall of Δ must end below that."""
        return min(1.0, (1 - self.depletion_change) / self.bmsy_b0)

    def _summaries(self, data: Data) -> Array:
        """[4, replicate]: DCAC's median; then log(median / 16th percentile) of DCAC, B/BMSY and their product."""
        years, summaries = data.catch.shape[1], np.full((4, data.replicates), np.nan)
        usable = np.isfinite(data.catch).all(axis=1) & data.catch.any(axis=1)
        for replicate in np.flatnonzero(usable).tolist():
            windfall, status = self._draw(data, replicate)
            if windfall.size:
                dcac = data.catch[replicate].copy().sum() / (years + windfall)
                median, low = np.quantile([dcac, status, dcac * status], [0.5, 0.1587], axis=1)
                summaries[:, replicate] = median[0], *np.log(median / low)
        return summaries

    def _draw(self, data: Data, replicate: int) -> tuple[Array, Array]:
        """W and the assumed B/BMSY, less draws in which the stock outgrows an unfished one; none if that is half."""
        from scipy.special import ndtr, ndtri

        random = np.random.default_rng(present(data.seeds, "seed")[replicate])
        change, bmsy_b0 = np.full(DRAWS, self.depletion_change), np.full(DRAWS, self.bmsy_b0)
        spread = np.hypot(self.m_log_sd, self.fmsy_m_log_sd)
        fmsy = self.fmsy_m * _mortality(data)[replicate] * random.lognormal(0, spread, DRAWS)
        if sd := self.depletion_change_sd:
            low, high = ndtr((np.array([-1, 1]) - self.depletion_change) / sd)
            change += sd * ndtri(random.uniform(low, high, DRAWS))
        if sd := self.bmsy_b0_sd:
            size = self.bmsy_b0 * (1 - self.bmsy_b0) / sd**2 - 1
            bmsy_b0 = random.beta(self.bmsy_b0 * size, (1 - self.bmsy_b0) * size, DRAWS)
        windfall = change / (bmsy_b0 * fmsy)
        possible = windfall > -data.catch.shape[1]
        possible &= possible.mean() > 0.5
        return windfall[possible], np.minimum(1, (1 - change) / bmsy_b0)[possible]


def _mortality(data: Data) -> Array:
    if data.life_history.m is None:
        raise ProcedureError("dcac needs natural mortality, and none is given. Set m, per year")
    return data.life_history.m


def _cautions(years: int, m: float, undefined: float) -> list[str]:
    """The reasons to doubt a result."""
    cautions = []
    if m > HIGHEST_ADVISED_M:
        cautions.append(
            f"M = {m:.3g} is above {HIGHEST_ADVISED_M}, where DCAC is not advised: the correction is small, "
            "and the result is little more than the average catch."
        )
    if years < FEWEST_ADVISED_YEARS:
        cautions.append(f"There are only {years} years of catch, and DCAC is meant for {FEWEST_ADVISED_YEARS} or more.")
    if undefined > MOST_UNDEFINED:
        cautions.append(
            f"{undefined:.0%} of the draws are left out, because the stock could not have grown so much even unfished."
        )
    return cautions

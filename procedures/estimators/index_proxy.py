"""Stock status read straight from an index."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array, Positive, YearSpan
from procedures.data import Data, mean_of_observed, present
from procedures.estimate import Estimate
from procedures.estimators.base import Estimator
from procedures.review import Review, observed_years
from procedures.settings import YearCount
from procedures.windows import between, newest_observed, set_from_index, shared_span
from procedures.zeros import as_reference


class IndexProxy(Estimator):
    """The index stands for biomass and catch ÷ index for F, each against its mean in years of assumed status."""

    reads_every_index: ClassVar[bool] = False

    index_years: YearCount = Field(1, description="How many of the newest index values are averaged.")
    reference_years: YearSpan | None = Field(
        None, description="The first and last year of assumed status. Default: all those seen at the first advice."
    )
    reference_b_bmsy: Positive = Field(1.0, description="The B/BMSY assumed in the reference years.")
    reference_f_fmsy: Positive = Field(1.0, description="The F/FMSY assumed in the reference years.")
    bmsy_b0: float = Field(0.5, gt=0, lt=1, description="BMSY as a share of unfished biomass, which gives b_b0.")
    index_msy: Positive | None = Field(None, description="The index at BMSY. Default: from the reference years.")
    harvest_rate_msy: Positive | None = Field(
        None, description="Catch ÷ index at FMSY. Default: from the reference years."
    )

    def needs(self) -> dict[str, int]:
        return {"catch": 1, "index": self.index_years}

    def provides(self) -> tuple[str, ...]:
        return "b_bmsy", "b_b0", "f_fmsy", "msy"

    def estimate(self, data: Data) -> Estimate:
        memory, catches = self.memory(data), present(data.catches, "catch")
        with np.errstate(all="ignore"):
            index_msy = set_from_index(data, memory, "index_msy", self._index_msy)
            rate_msy = set_from_index(data, memory, "harvest_rate_msy", self._harvest_rate_msy)
            b_bmsy = mean_of_observed(data.index[:, -self.index_years :]) / index_msy
            span = shared_span(catches, data.first_index)
            index = newest_observed(between(data.first_index, *span))
            f_fmsy = catches.values[:, -1] / index / rate_msy
        values = {"b_bmsy": b_bmsy, "b_b0": b_bmsy * self.bmsy_b0, "f_fmsy": f_fmsy, "msy": index_msy * rate_msy}
        values |= {"index_msy": index_msy, "harvest_rate_msy": rate_msy}
        return Estimate(values=values, biomass_year=int(data.index_years[-1]))

    def _index_span(self, data: Data) -> tuple[int, int]:
        return shared_span(data.first_index, within=self.reference_years, key="reference_years")

    def _rate_span(self, data: Data) -> tuple[int, int]:
        catches = present(data.catches, "catch")
        return shared_span(catches, data.first_index, within=self.reference_years, key="reference_years")

    def _index_msy(self, data: Data) -> Array:
        if self.index_msy is not None:
            return np.full(data.replicates, self.index_msy)
        past = between(data.first_index, *self._index_span(data))
        return mean_of_observed(as_reference(data, past)) / self.reference_b_bmsy

    def _harvest_rate_msy(self, data: Data) -> Array:
        if self.harvest_rate_msy is not None:
            return np.full(data.replicates, self.harvest_rate_msy)
        span = self._rate_span(data)
        rates = between(present(data.catches, "catch"), *span) / between(data.first_index, *span)
        return mean_of_observed(np.where(np.isfinite(rates), rates, np.nan)) / self.reference_f_fmsy

    def review(self, data: Data, review: Review) -> None:
        index = data.first_index
        review.years["b_bmsy"] = review.years["b_b0"] = observed_years(index, index.years[-self.index_years :])
        review.years["f_fmsy"] = [int(data.catch_years[-1])]
        for name, span in (("index_msy", self._index_span), ("harvest_rate_msy", self._rate_span)):
            if getattr(self, name) is None:
                first, last = span(data)
                review.years[name] = observed_years(index, range(first, last + 1))

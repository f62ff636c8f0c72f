"""Rules that follow the trend of an index."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from fishmse_common.compiling import compiled
from fishmse_common.lanes import SPAN, read, span, where, write
from fishmse_common.settings import Array, Positive
from procedures.advice import Advice, not_finite
from procedures.data import Data, mean_of_observed
from procedures.freshness import where_stale
from procedures.review import Review, observed_years
from procedures.rules.base import Rule
from procedures.settings import YearCount
from procedures.zeros import counts_zeros


class NOverM(Rule):
    """The last advice times the mean of the newest n index values over the mean of the m before them.

    A missing year is left out of its mean. With no ratio to be had, the advice has failed. With no new
    index value, it is held.
    """

    by_replicate: ClassVar[tuple[str, ...]] = ("multiplier",)

    recent_years: YearCount = Field(description="n, which the rule's name gives.")
    earlier_years: YearCount = Field(description="m, which the rule's name gives.")
    multiplier: Positive = Field(1.0, description="Scales the advice.")

    def needs(self) -> dict[str, int]:
        return {"index": self.recent_years + self.earlier_years}

    def start_years(self) -> int:
        return self.earlier_years

    def compounds(self, data: Data) -> bool:
        return True

    def index_level(self, data: Data) -> Array:
        return mean_of_observed(data.index[:, -self.recent_years :])

    def advise(self, data: Data) -> Advice:
        with np.errstate(all="ignore"):
            factors = index_trend(data, self.recent_years, self.earlier_years)
            catch = data.last_advice * factors["r"]
            if isinstance(self.multiplier, np.ndarray) or self.multiplier != 1:
                catch *= self.multiplier
                factors["m"] = np.full(data.replicates, self.multiplier)
        held = where_stale(data, "index", data.first_index)
        return Advice(catch=catch, factors=factors, failed=not_finite(catch), held=held)

    def review(self, data: Data, advice: Advice, review: Review) -> None:
        review_trend(data, self.recent_years, self.earlier_years, review)
        review.years["index_level"] = review.years["index_recent"]


def index_trend(data: Data, recent_years: int, earlier_years: int) -> dict[str, Array]:
    """The ratio `r`, and the two means of the index that make it."""
    window = np.ascontiguousarray(data.index.T[-recent_years - earlier_years :], float)
    found = _two_means(window, max(len(window) - recent_years, 0), counts_zeros(data))
    return {"index_recent": found[0], "index_earlier": found[1], "r": found[2]}


@compiled
def _two_means(index: Array, split: int, zeros_count: bool) -> Array:
    """Of the observed values, [year, replicate], from row `split` on and before it; then their ratio.

    Zeros are left out of the earlier mean unless they count. A window of zeros alone stays 0, and gives no ratio.
    """
    found = np.empty((3, index.shape[1]))
    for r in range(0, index.shape[1], SPAN):
        recent = earlier = recent_count = earlier_count = used = span(0)
        for year in range(len(index)):
            value = read(index, year, r)
            seen, counted = where(value >= -np.inf, value, 0.0), where(value >= -np.inf, 1.0, 0.0)
            if year >= split:
                recent, recent_count = recent + seen, recent_count + counted
            else:
                earlier, earlier_count = earlier + seen, earlier_count + counted
                used += counted if zeros_count else where(abs(value) > 0, 1.0, 0.0)
        recent, earlier = recent / recent_count, earlier / where(used > 0, used, earlier_count)
        write(found, 0, r, recent)
        write(found, 1, r, earlier)
        write(found, 2, r, recent / earlier)
    return found


def review_trend(data: Data, recent_years: int, earlier_years: int, review: Review) -> None:
    """Add the years behind `index_trend`."""
    index, years = data.first_index, data.index_years[-recent_years - earlier_years :]
    review.years["index_recent"] = observed_years(index, years[-recent_years:])
    review.years["index_earlier"] = observed_years(index, years[:-recent_years])
    review.years["r"] = observed_years(index, years)

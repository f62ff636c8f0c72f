"""The ICES rules for category 3 stocks, as version 0.1.1 of the R package cat3advice applies them.

The biomass safeguard b and the stability clause are the procedure's `safeguard` and `cap`, with defaults set here.
"""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array, Positive, Share
from procedures.advice import Advice, not_finite
from procedures.data import Data, mean_of_observed, present
from procedures.freshness import where_stale
from procedures.review import Review, observed_years
from procedures.rules.discards import DiscardRule
from procedures.rules.length_reference import LengthReference
from procedures.rules.trend import index_trend, review_trend
from procedures.settings import Mask, NotNegative, ProcedureError, YearCount
from procedures.windows import between, is_merged, set_from_index, shared_span

_STABILITY = {"cap": (0.3, 0.2), "safeguard": "Iminpa", "cap_below_trigger": False}


class _TrendRule(DiscardRule):
    """The last advice times the 2-over-3 ratio r, and further factors. With no new index value, it is held."""

    by_replicate: ClassVar[tuple[str, ...]] = ("multiplier",)

    def needs(self) -> dict[str, int]:
        return super().needs() | {"index": 5}

    def compounds(self, data: Data) -> bool:
        return True

    def _follow_trend(self, data: Data, further: dict[str, Array], product: Array) -> Advice:
        start, factors = self.starting_point(data)
        with np.errstate(all="ignore"):
            factors |= index_trend(data, 2, 3) | further
            catch = start * factors["r"] * product
        held = where_stale(data, "index", data.first_index)
        return Advice(catch=catch, factors=factors, failed=not_finite(catch), held=held)

    def review(self, data: Data, advice: Advice, review: Review) -> None:
        review_trend(data, 2, 3, review)
        super().review(data, advice, review)


class Rfb(_TrendRule, LengthReference):
    """ICES rfb: last advice × index trend × mean length ÷ its reference × safeguard × multiplier."""

    usual_controls: ClassVar[dict[str, Any]] = _STABILITY

    multiplier: Positive | None = Field(None, description="m. Default: 0.95 if k is below 0.2, otherwise 0.9.")
    mean_length_years: YearCount = Field(1, description="How many of the newest yearly mean lengths are averaged.")

    def needs(self) -> dict[str, int]:
        return super().needs() | self.length_needs() | {self.length_source: self.mean_length_years}

    def usual_interval(self) -> int:
        return 2

    def advise(self, data: Data) -> Advice:
        factors, k = self.length_factors(data), data.life_history.k
        means = self.mean_lengths(data, slice(-self.mean_length_years, None), factors.get("lc"))
        factors["mean_length"] = mean_of_observed(means)
        factors["f"] = factors["mean_length"] / factors["reference_length"]
        if (stale := where_stale(data, "lengths", self.length_series(data))) is not None:
            factors["f"] = np.where(stale & np.isfinite(factors["f"]), 1.0, factors["f"])
        usual = 0.9 if k is None else np.where(k < 0.2, 0.95, 0.9)
        factors["m"] = np.full(data.replicates, usual if self.multiplier is None else self.multiplier)
        return self._follow_trend(data, factors, factors["f"] * factors["m"])

    def review(self, data: Data, advice: Advice, review: Review) -> None:
        self.review_lengths(data, review)
        series = self.length_series(data)
        review.years["mean_length"] = review.years["f"] = observed_years(
            series, series.years[-self.mean_length_years :]
        )
        if data.life_history.k is None and self.multiplier is None:
            review.notes.append("k is not given, so m is 0.9. It is 0.95 for k below 0.2.")
        _review_growth(data, review, "rfb", 0, 0.32)
        super().review(data, advice, review)


class Rb(_TrendRule):
    """ICES rb: last advice × index trend × safeguard × 0.5, for stocks with no usable lengths."""

    usual_controls: ClassVar[dict[str, Any]] = _STABILITY

    multiplier: Positive = Field(0.5, description="m.")

    def usual_interval(self) -> int:
        return 2

    def advise(self, data: Data) -> Advice:
        multiplier = np.full(data.replicates, self.multiplier)
        return self._follow_trend(data, {"m": multiplier}, multiplier)


class TwoOverThree(_TrendRule):
    """The ICES rule of 2012: 2-over-3 with a cap of 20%, and a buffer of 20% at most every third year."""

    usual_controls: ClassVar[dict[str, Any]] = {"cap": (0.2, 0.2), "buffer": 0.8, "buffer_interval": 3}

    multiplier: Positive = Field(1.0, description="Scales the advice.")
    buffer_unless_index_rise: NotNegative | None = Field(
        None, description="Waive the buffer where the 2-over-3 ratio of the index is up by more than this share."
    )
    buffer_unless_effort_fall: Share | None = Field(
        None, description="Waive the buffer where the 2-over-3 ratio of effort is down by more than this share."
    )

    def needs(self) -> dict[str, int]:
        return super().needs() | ({} if self.buffer_unless_effort_fall is None else {"effort": 5})

    def index_level(self, data: Data) -> Array:
        return mean_of_observed(data.index[:, -2:])

    def advise(self, data: Data) -> Advice:
        factors = {"m": np.full(data.replicates, self.multiplier)}
        if self.buffer_unless_effort_fall is not None:
            effort = present(data.efforts, "effort").values
            with np.errstate(all="ignore"):
                factors["effort_ratio"] = mean_of_observed(effort[:, -2:]) / mean_of_observed(effort[:, -5:-2])
        return self._follow_trend(data, factors, factors["m"])

    def buffer_waived(self, data: Data, factors: dict[str, Array]) -> Mask | None:
        waived = np.zeros(data.replicates, bool)
        if self.buffer_unless_index_rise is not None:
            waived |= factors["r"] > 1 + self.buffer_unless_index_rise
        if self.buffer_unless_effort_fall is not None:
            waived |= factors["effort_ratio"] < 1 - self.buffer_unless_effort_fall
        return waived

    def review(self, data: Data, advice: Advice, review: Review) -> None:
        super().review(data, advice, review)
        review.years["index_level"] = review.years["index_recent"]


class Chr(DiscardRule, LengthReference):
    """ICES chr: index × the mean harvest rate of years with large enough fish × safeguard × 0.5."""

    usual_controls: ClassVar[dict[str, Any]] = _STABILITY
    by_replicate: ClassVar[tuple[str, ...]] = ("multiplier",)

    multiplier: Positive = Field(0.5, description="m.")
    index_years: YearCount = Field(1, description="How many of the newest index values are averaged.")
    harvest_rate: NotNegative | None = Field(
        None, description="The target H, in dead catch per unit of index. Default: its mean over the reference years."
    )
    harvest_rate_years: tuple[int, ...] | None = Field(
        None, min_length=1, description="Each reference year. Default: those whose mean length reaches the reference."
    )
    harvest_rate_multiplier: Positive = Field(1.0, description="Scales the mean over the reference years to give H.")

    @property
    def _uses_lengths(self) -> bool:
        return self.harvest_rate is None and self.harvest_rate_years is None

    def needs(self) -> dict[str, int]:
        needs = super().needs() | {"index": self.index_years} | ({"catch": 1} if self.harvest_rate is None else {})
        return needs | (self.length_needs() if self._uses_lengths else {})

    def index_level(self, data: Data) -> Array:
        return mean_of_observed(data.index[:, -self.index_years :])

    def advise(self, data: Data) -> Advice:
        factors = self.starting_point(data)[1] | (self.length_factors(data) if self._uses_lengths else {})
        rate = factors["harvest_rate"] = set_from_index(data, data.memory, "harvest_rate", self._target)
        factors |= {"index_level": self.index_level(data), "m": np.full(data.replicates, self.multiplier)}
        catch = factors["index_level"] * rate * self.multiplier / self.dead_share(data)
        return Advice(catch=catch, factors=factors, failed=not_finite(catch))

    def _target(self, data: Data) -> Array:
        if self.harvest_rate is not None:
            return np.full(data.replicates, self.harvest_rate)
        if is_merged(data):
            return mean_of_observed(self._reference_rates(data, True)[1]) * self.harvest_rate_multiplier
        wanted = np.isnan(data.memory.get("harvest_rate", np.nan))
        years, rates = self._reference_rates(data, wanted, data.memory.get("searched_to"))
        data.memory["searched_to"] = years[-1]
        return mean_of_observed(rates) * self.harvest_rate_multiplier

    def _reference_rates(self, data: Data, wanted: Mask | bool, since: int | None = None) -> tuple[range, Array]:
        """Years, and the harvest rate in each: NaN unless it is a reference year of a replicate that is wanted.

        A search of the lengths starts at `since`, where an earlier one ended.
        """
        catches, index = self.dead_catches(data), data.first_index
        lengths = [self.length_series(data)] if self._uses_lengths else []
        first, last = shared_span(catches, index, *lengths)
        if lengths:
            first = first if since is None else since
            columns = slice(first - lengths[0].first_year, last - lengths[0].first_year + 1)
            lc = np.where(wanted, data.memory["lc"], np.nan) if "lc" in data.memory else None
            chosen = self.mean_lengths(data, columns, lc) >= data.memory["reference_length"][:, None]
        else:
            if outside := [year for year in self.harvest_rate_years or () if not first <= year <= last]:
                raise ProcedureError(
                    f"procedure.harvest_rate_years holds {outside[0]}, but catch and index share only {first}–{last}. "
                    "Choose years in there"
                )
            chosen = np.isin(np.arange(first, last + 1), self.harvest_rate_years or ())
        level = between(index, first, last)
        rates = np.full_like(level, np.nan)
        np.divide(between(catches, first, last), level, out=rates, where=chosen & (level > 0))
        return range(first, last + 1), rates

    def review(self, data: Data, advice: Advice, review: Review) -> None:
        review.years["index_level"] = observed_years(data.first_index, data.index_years[-self.index_years :])
        if self._uses_lengths:
            self.review_lengths(data, review)
        if self.harvest_rate is None:
            years, rates = self._reference_rates(data, True)
            review.years["harvest_rate"] = [year for year, rate in zip(years, rates[0], strict=True) if rate >= 0]
            if self._uses_lengths and not review.years["harvest_rate"]:
                raise ProcedureError(
                    f"chr has no target: in no year of {years[0]}–{years[-1]} with a catch and an index did the mean "
                    f"length reach the reference length, {data.memory['reference_length'][0]:.5g}. "
                    "Give harvest_rate or harvest_rate_years, or use another rule"
                )
        _review_growth(data, review, "chr", 0.32, 0.45)
        super().review(data, advice, review)


def _review_growth(data: Data, review: Review, rule: str, lowest: float, highest: float) -> None:
    if (k := data.life_history.k) is not None and not lowest <= k[0] < highest:
        span = f"from {lowest} to {highest}" if lowest else f"below {highest}"
        review.notes.append(f"ICES applies {rule} to stocks with k {span}, and here k is {k[0]:g}.")

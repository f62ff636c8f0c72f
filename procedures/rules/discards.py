"""Catch advice where some of the catch is discarded, and some of that survives."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from fishmse_common.settings import Array, Share, YearSpan
from procedures.advice import Advice
from procedures.data import Data, Series, mean_of_observed, present
from procedures.review import Review, observed_years
from procedures.rules.base import Rule
from procedures.settings import ProcedureError
from procedures.windows import between, shared_span


class DiscardRule(Rule):
    """A rule that works in dead catch, and advises the catch that goes with it."""

    discard_rate: float | None = Field(None, ge=0, lt=1, description="The share of the catch that is discarded.")
    discard_years: YearSpan | None = Field(
        None, description="The first and last year whose mean of discards ÷ catch is the discard rate. For real data."
    )
    discard_survival: Share = Field(0.0, description="The share of discards that survives.")

    @model_validator(mode="after")
    def _check_discards(self) -> Self:
        if self.discard_rate is not None and self.discard_years is not None:
            raise ValueError("procedure.discard_rate and procedure.discard_years both set the discard rate. Give one")
        if self.discard_survival and self.discard_rate is None and self.discard_years is None:
            raise ValueError(
                f"procedure.discard_survival = {self.discard_survival:g} needs a discard rate. "
                "Give discard_rate or discard_years"
            )
        return self

    def needs(self) -> dict[str, int]:
        return {"catch": 1, "others.discards": 1} if self.discard_years else {}

    def _discard_span(self, data: Data) -> tuple[int, int]:
        catches = present(data.catches, "catch")
        return shared_span(catches, data.others["discards"], within=self.discard_years, key="discard_years")

    def _rate(self, data: Data) -> Array:
        if self.discard_years is None:
            return np.full(data.replicates, self.discard_rate or 0.0)
        span = self._discard_span(data)
        with np.errstate(all="ignore"):
            shares = between(data.others["discards"], *span) / between(present(data.catches, "catch"), *span)
        return mean_of_observed(shares)

    def dead_share(self, data: Data) -> Array | float:
        """The share of the advised catch that dies."""
        return 1 - self._rate(data) * self.discard_survival if self.discard_survival else 1.0

    def dead_catches(self, data: Data) -> Series:
        """Catches less the discards that survive. Without a series of discards, the discard rate gives them."""
        catches = present(data.catches, "catch")
        if not self.discard_survival:
            return catches
        if (discards := data.others.get("discards")) is None:
            return Series(
                values=catches.values * np.reshape(self.dead_share(data), (-1, 1)), first_year=catches.first_year
            )
        whole, dying = (data.others["landings"], 1) if "landings" in data.others else (catches, 0)
        span = shared_span(whole, discards)
        dead = between(whole, *span) + between(discards, *span) * (dying - self.discard_survival)
        return Series(values=dead, first_year=span[0])

    def starting_point(self, data: Data) -> tuple[Array, dict[str, Array]]:
        """The catch that kills as much, at today's discard rate, as the last advice was meant to; and its factors."""
        if not self.discard_survival:
            return data.last_advice, {}
        share = self.dead_share(data)
        dead = data.last_advice * share
        if "advice" in data.others and "advice_discards" in data.others:
            advised, discards = data.others["advice"], data.others["advice_discards"]
            first, last = shared_span(advised, discards)
            for year in range(first, min(last, data.year) + 1):
                total, discarded = between(advised, year, year)[:, 0], between(discards, year, year)[:, 0]
                in_force = (total == data.last_advice) & np.isfinite(discarded)
                dead = np.where(in_force, total - discarded * self.discard_survival, dead)
        return dead / share, {"previous_advice_dead": dead, "cap_base": dead / share}

    def review(self, data: Data, advice: Advice, review: Review) -> None:
        if (self.discard_rate is None and self.discard_years is None) or advice.catch is None:
            return
        rate, catch = float(self._rate(data)[0]), float(advice.catch[0])
        if self.discard_years:
            first, last = self._discard_span(data)
            review.years["discard_rate"] = observed_years(data.others["discards"], range(first, last + 1))
            if not rate < 1:
                raise ProcedureError(
                    f"procedure.discard_years = {list(self.discard_years)} gives a discard rate of {rate:g}. "
                    "Choose years with discards below the catch, or give discard_rate"
                )
        review.results |= {"discard_rate": rate, "landings": catch * (1 - rate), "discards": catch * rate}
        if self.discard_survival:
            share = 1 - rate * self.discard_survival
            review.results |= {"uncapped_dead": advice.factors["uncapped"][0] * share, "advice_dead": catch * share}

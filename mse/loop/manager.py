"""One procedure at work on a stock, or on a complex of them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from fishmse_common.settings import Array
from mse.loop.fleet import Fleet
from mse.loop.scenario import Managed
from mse.loop.stock_run import StockRun
from procedures.advice import Advice
from procedures.data import Data, Series
from procedures.procedure import Procedure

POOLED_SOURCES = ("catch", "index", "effort")
_RECENT_YEARS = 3
Pooled = TypeVar("Pooled", bound=Series)


class Manager:
    """Asks for advice when it falls due, and hands it to the fleet."""

    def __init__(
        self, procedure: Procedure, managed: Managed, everyone: Sequence[StockRun], keeps_details: bool
    ) -> None:
        self._keeps_details = keeps_details
        self.procedure, self._stocks = procedure, [everyone[place] for place in managed.stocks]
        self._seen = self._stocks if managed.indicator is None else [everyone[managed.indicator]]
        self.lead = self._seen[0]
        self.fleet = Fleet(self.lead.model, self.lead.world.implementation)
        self.decisions: dict[int, Advice] = {}
        """Each piece of advice, by the lead stock's year in which it took effect."""
        self._memory: dict[str, Any] = {}
        self._raising = self._to_the_complex() if len(self._seen) < len(self._stocks) else None

    def _to_the_complex(self) -> Array:
        """The complex's recent landings over the indicator's, or else their MSYs'. So its quota follows the advice."""

        def size(stock: StockRun) -> tuple[Array, Array]:
            recent = reduce(np.add, (catch for _, catch, _ in stock.record[-_RECENT_YEARS:]))
            return recent, stock.model.reference_points.msy

        (recent, msy), (own, own_msy) = (
            (reduce(np.add, each) for each in zip(*map(size, self._stocks), strict=True)),
            size(self.lead),
        )
        return np.divide(recent, own, out=msy / own_msy * np.ones_like(own), where=own > 0)

    def act(self) -> None:
        """Data → procedure → Advice → implement, if a quota year starts with this season."""
        lead = self.lead
        calendar, year = lead.calendar, lead.population.year
        if not calendar.starts_quota_year(year, lead.population.season):
            return
        if calendar.advice_is_due(year, self.procedure.rule.usual_interval()):
            seen = [each.observer.data(each.population.year, self._memory) for each in self._seen]
            advice = self.procedure.advise(seen[0] if len(seen) == 1 else _pooled(seen))
            if self._raising is not None and advice.catch is not None:
                advice = replace(advice, catch=advice.catch * self._raising)
            self._advice = advice
            self.decisions[year] = advice if self._keeps_details else Advice(capped=advice.capped, failed=advice.failed)
        if agreed := year < calendar.first_advice:
            quota = sum(each.world.management.agreed_catch[year - calendar.first_year] for each in self._stocks)
            self._advice = Advice(catch=np.full(lead.model.replicates, quota))
        self.fleet.start_quota_year(self._advice, lead.population, exact=agreed)
        for each in self._stocks:
            each.population.size_limit = lead.population.size_limit


def _pooled(each: Sequence[Data]) -> Data:
    """The sums of the catches and of the first indices, and the first stock's effort."""
    first = each[0]
    catches, indices = (
        [data.catches for data in each if data.catches],
        [data.indices[0] for data in each if data.indices],
    )
    pooled = (replace(_summed(indices), log_sd=None, timings=None),) if indices else ()
    return replace(first, catches=_summed(catches) if catches else None, indices=pooled, others={})


def _summed(series: Sequence[Pooled]) -> Pooled:
    """Over the years that all span, counted back from the advice. A year that one lacks is missing."""
    start, end = max(each.first_year for each in series), min(each.first_year + each.values.shape[1] for each in series)
    values = reduce(np.add, (each.values[:, start - each.first_year : end - each.first_year] for each in series))
    return replace(series[0], values=values, first_year=start)

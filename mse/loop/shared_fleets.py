"""Fleets that share stocks: the effort that each puts in, and what it then lands and discards."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array
from mse.loop.fleet import effort_for, effort_unit
from mse.loop.manager import Manager
from mse.loop.scenario import Mixed
from mse.loop.stock_run import StockRun
from operating_models import kernels
from operating_models.fishing.gear import Selected, blended
from operating_models.population import Harvest, Population

TALLIES = ("effort", "landings", "discards", "choke", "quota", "quota_landings")
"""What is summed for each stock and fleet. The last two are of the stock's complex, if it is in one."""
_ROUNDING = 1e-7


class SharedFleets:
    """Arrays are [fleet, replicate], or [fleet, stock or quota, replicate]. Effort is 1 at the end of the history.

    Until it is tallied, effort stands for effort^α, to which F is proportional. The stocks share α.
    """

    def __init__(
        self,
        mixed: Mixed,
        stocks: Sequence[StockRun],
        managers: Sequence[Manager | None],
        periods: Sequence[tuple[int, int]],
    ) -> None:
        self._mixed, self._stocks, self._managers, self._periods = mixed, stocks, managers, periods
        fleets, replicates = mixed.fleets, stocks[0].model.replicates
        self._shape = len(fleets), len(managers), replicates
        self._quota_of = [
            next(at for at, each in enumerate(mixed.managed) if s in each.stocks) for s in range(len(stocks))
        ]
        self._gear_of, self._heeds = (
            np.array([each.gears for each in fleets]),
            np.array([each.heeds for each in fleets]),
        )
        self._restricted = np.array([each.restricted for each in fleets])[..., None]
        self._sides, self._capacity = np.array([[each.side, each.capacity] for each in fleets], float).T.copy()
        self._capacity **= stocks[0].model.fishery.effort_exponent
        self._quota_shares = np.array([each.quota_shares for each in fleets]).T[..., None]
        starts = np.cumsum([0, *(len(each.population.numbers) for each in stocks)])
        self._layout = starts, np.array(self._quota_of), self._gear_of, self._heeds, self._sides

        # [stock, season, replicate]: each stock's F at an effort of 1.
        self._unit = np.array(
            [each.model.f_shares[:, None] * effort_unit(each.model) * np.ones(replicates) for each in stocks]
        )
        self._f_shares = np.array([each.f_shares for each in fleets])[..., None]
        self._survives = [any(gear.survival for gear in each.model.schedules.gears[0].parts) for each in stocks]
        self._alone = len(fleets) == 1 and len(managers) == len(stocks) and not any(self._survives)
        self._caught = np.zeros(self._shape)
        self._laid_out: dict[int, tuple[list[Any], list[list[Selected]], Array, Array]] = {}
        self.tallies = np.zeros((len(TALLIES), len(periods), len(fleets), len(stocks), replicates))
        """Yearly means over each period."""
        self.efforts = np.zeros((len(fleets), stocks[0].world.projection_years, replicates))

    def fish(self) -> list[Harvest]:
        """Fish every stock for a season."""
        populations, season = [each.population for each in self._stocks], self._stocks[0].population.season
        for population in populations:
            population.apply_size_limit()
        catchability = self._f_shares * self._unit[:, season]
        quotas, limits = self._allowances(season)
        effort, needed, kept = (self._solve_alone if self._alone else self._solve)(
            populations, catchability, quotas, limits
        )
        f = catchability * effort[:, None]
        taken = [self._take(place, each, f[:, place], kept) for place, each in enumerate(populations)]
        landable = np.stack([each for each, _ in taken], axis=1)
        by_quota = self._by_quota(landable)
        over = by_quota > quotas * (1 + _ROUNDING)
        landed = landable * np.divide(quotas, by_quota, out=np.ones(self._shape), where=over)[:, self._quota_of]
        by_quota = np.where(over, quotas, by_quota)
        self._caught += by_quota
        for manager, landings in zip(self._managers, reduce(np.add, by_quota), strict=True):
            if manager:
                manager.fleet.count(landings)
        self._tally(effort, needed, landed, landable - landed, by_quota)
        landings, whole = reduce(np.add, landed), reduce(np.add, landable)
        return [
            Harvest(landings[place], total, whole[place] if self._mixed.discards_reported else None)
            for place, (_, total) in enumerate(taken)
        ]

    def _by_quota(self, by_stock: Array) -> Array:
        return np.stack([reduce(np.add, (by_stock[:, s] for s in each.stocks)) for each in self._mixed.managed], axis=1)

    def _allowances(self, season: int) -> tuple[Array, Array]:
        """Quotas, and limits on effort: from advice on effort, or else from the most F at which a quota is pursued."""
        quotas, limits = np.full((2, *self._shape), np.inf)
        if season == self._stocks[0].calendar.start_season:
            self._caught[:] = 0
        for place, (manager, managed) in enumerate(zip(self._managers, self._mixed.managed, strict=True)):
            if manager is None:
                continue
            offered, f = manager.fleet.allowance(season, self._caught[:, place], self._quota_shares[place])
            bounds = [] if f is None else [(self._stocks.index(manager.lead), f)]
            if offered is not None:
                quotas[:, place] = offered
                bounds += [(s, self._stocks[s].population.rates.highest_f) for s in managed.stocks]
            for s, most in bounds:
                if (unit := self._unit[s, season]).all():
                    limits[:, place] = np.minimum(limits[:, place], most / unit)
        return quotas, limits

    def _solve_alone(
        self, populations: Sequence[Population], catchability: Array, quotas: Array, limits: Array
    ) -> tuple[Array, Array, None]:
        """One fleet with a quota for each stock needs no rounds: each stock's own F gives its effort."""
        needed = limits
        for s, (population, place) in enumerate(zip(populations, self._quota_of, strict=True)):
            rates, quota, q = population.rates, quotas[0, place], catchability[0, s]
            if quota[0] < np.inf and q.all() and self._restricted[0, place, 0]:
                f = kernels.solve_f(population.numbers, rates.table, quota, rates.highest_f)
                landable = kernels.weigh(population.numbers, rates.landed_weight) > 0 if not quota.all() else True
                needed[0, place] = np.where(landable, np.minimum(f / q, limits[0, place]), limits[0, place])
        counted, side = needed[0, self._heeds[0]], self._sides[0]
        chosen = np.where(counted < np.inf, side * counted, -np.inf).max(axis=0, initial=-np.inf)
        effort = np.minimum(
            side * np.where(chosen > -np.inf, chosen, side) if side else np.ones_like(chosen), self._capacity[0]
        )
        return effort[None], needed, None

    def _solve(
        self, populations: Sequence[Population], catchability: Array, quotas: Array, limits: Array
    ) -> tuple[Array, Array, Array]:
        rates, season = [each.rates for each in populations], populations[0].season
        known = self._laid_out.get(season)
        if known is None or any(one is not other for one, other in zip(rates, known[0], strict=True)):
            known = self._laid_out[season] = rates, *_gear_arrays(populations, self._layout[0])
        numbers = np.concatenate([each.numbers for each in populations])
        return kernels.solve_efforts(
            numbers, known[2], known[3], catchability, quotas, limits, self._capacity, self._layout
        )

    def _take(self, stock: int, population: Population, f: Array, kept: Array | None) -> tuple[Array, Array]:
        """Each fleet's landable catch, and the stock's F."""
        total, place, gear_of = reduce(np.add, f), self._quota_of[stock], self._gear_of[:, stock]
        manager, gears = self._managers[place], population.schedules.gears[population.season].parts
        limited = bool(manager and not np.isnan(manager.fleet.quotas[-1][0]) and self._sides.any())
        shares = f / (total + 1e-300)
        if kept is None or (len(gears) == 1 and not self._survives[stock]):
            harvest = population.take_shared(total, None, limited)
            return shares * harvest.landings, harvest.f
        parts = self._laid_out[population.season][1][stock]
        selected = blended(parts, _by_gear(shares, gear_of, len(gears)))
        if self._survives[stock]:
            put_back = _by_gear(shares * (1 - kept[:, place]), gear_of, len(gears))
            spared = (
                gear.survival * part.landed * share for gear, part, share in zip(gears, parts, put_back, strict=True)
            )
            selected = selected._replace(dead=selected.dead - reduce(np.add, spared))
        harvest = population.take_shared(total, selected, limited)
        exposure, starts = population.exposure(), self._layout[0]
        landable = self._laid_out[population.season][3][1, : len(gears), starts[stock] : starts[stock + 1]]
        return shares * np.array([kernels.weigh(exposure, each) for each in landable])[gear_of], harvest.f

    def _tally(self, effort: Array, needed: Array, landed: Array, discards: Array, by_quota: Array) -> None:
        stock = self._stocks[0]
        year, seasons = stock.population.year - stock.world.fishery.history_years, stock.world.stock.seasons
        if year < 1:
            return
        spent = effort_for(stock.model, effort)
        self.efforts[:, year - 1] += spent / seasons
        if not (
            inside := [
                (at, last - first + 1) for at, (first, last) in enumerate(self._periods) if first <= year <= last
            ]
        ):
            return
        needed = np.where(self._restricted, needed, np.inf)
        chokes = (needed == needed.min(axis=1, keepdims=True)) & (needed <= effort[:, None] * (1 + _ROUNDING))
        advised = [each.fleet.quotas[-1] if each else np.full(self._shape[2], np.nan) for each in self._managers]
        quotas = self._quota_shares.swapaxes(0, 1) * np.array(advised) / seasons
        own = self._quota_of
        values = spent[:, None] / seasons, landed, discards, chokes[:, own] / seasons, quotas[:, own], by_quota[:, own]
        for place, years in inside:
            for tally, each in zip(self.tallies[:, place], values, strict=True):
                tally += each / years


def _by_gear(values: Array, gear_of: NDArray[np.int64], gears: int) -> list[Array]:
    return [reduce(np.add, values[gear_of == gear], np.zeros(values.shape[1])) for gear in range(gears)]


def _gear_arrays(
    populations: Sequence[Population], starts: NDArray[np.int64]
) -> tuple[list[list[Selected]], Array, Array]:
    """Each stock's gears' rates; and `natural` and `gears` for `solve_efforts`."""
    natural = np.concatenate([np.broadcast_to(each.rates.natural, each.numbers.shape) for each in populations])
    gears = [each.schedules.gears[each.season].parts for each in populations]
    parts = [[gear.select(each.size_limit) for gear in own] for each, own in zip(populations, gears, strict=True)]
    arrays = np.zeros((3, max(map(len, gears)), *natural.shape))
    for s, population in enumerate(populations):
        weight = population.schedules.catch_weight[population.season]
        for place, (gear, part) in enumerate(zip(gears[s], parts[s], strict=True)):
            for row, values in enumerate((part.dead, part.landed * weight, part.landed * gear.survival)):
                arrays[row, place, starts[s] : starts[s + 1]] = values
    return parts, natural, arrays

"""Where the projection's own equations settle under a constant F."""

from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from operating_models.biology.recruitment import StockRecruit
from operating_models.schedules.yearly import Schedules


class PerRecruit(NamedTuple):
    """What one recruit comes to. The first two are [season, class, replicate], the others [replicate]."""

    numbers: Array
    exposure: Array
    """F times mean numbers: the fish that a selectivity of 1 would take."""
    ssb: Array
    landings: Array


class Equilibrium:
    """Equilibrium SSB and yield, over B0, as functions of the yearly F, [replicate]."""

    def __init__(self, schedules: Schedules, curve: StockRecruit, f_shares: Array) -> None:
        self.schedules, self.curve = schedules, curve
        self._f_shares, self._spawning_step = f_shares[:, None, None], schedules.structure.stock.spawning_step
        self.unfished = self.per_recruit(np.zeros(1))

    def per_recruit(self, f: Array) -> PerRecruit:
        """Numbers, SSB and yearly landings per recruit."""
        schedules, (season, elapsed) = self.schedules, self._spawning_step
        total = f * self._f_shares * schedules.dead + schedules.natural
        survival = np.exp(-total)
        numbers = schedules.structure.per_recruit(survival)
        spawners = numbers[season] * np.exp(-elapsed * total[season]) * schedules.spawning_weight
        if schedules.f_before_spawning is not None:
            spawners = spawners * np.exp(-f * schedules.dead[0] * schedules.f_before_spawning)
        exposure = f * self._f_shares * numbers * (1 - survival) / total
        landings = exposure * schedules.landed * schedules.catch_weight
        return PerRecruit(numbers, exposure, spawners.sum(axis=0), landings.sum(axis=0).sum(axis=0))

    def adult_mortality(self) -> Array:
        """Yearly M, averaged over unfished spawning biomass."""
        spawners = self.unfished.numbers[self._spawning_step[0]] * self.schedules.spawning_weight
        return (spawners * self.schedules.natural.sum(axis=0)).sum(axis=0) / spawners.sum(axis=0)

    def spr(self, f: Array) -> Array:
        """The spawning potential ratio."""
        return self.per_recruit(f).ssb / self.unfished.ssb

    def depletion(self, f: Array) -> Array:
        """SSB/B0."""
        return self.curve.equilibrium(self.spr(f))

    def landings(self, f: Array) -> Array:
        """Yearly yield over B0."""
        each = self.per_recruit(f)
        return self.curve.equilibrium(each.ssb / self.unfished.ssb) * each.landings / (each.ssb + 1e-300)

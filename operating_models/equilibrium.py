"""Where the projection's own equations settle under a constant F."""

from typing import NamedTuple

import numpy as np

from operating_models.recruitment import BevertonHolt
from operating_models.schedules import Schedules
from operating_models.settings import Array


class PerRecruit(NamedTuple):
    """What one recruit comes to. `numbers` is [season, class, replicate], the others [replicate]."""

    numbers: Array
    ssb: Array
    landings: Array


class Equilibrium:
    """Equilibrium SSB and yield as functions of the yearly F, [replicate]."""

    def __init__(
        self, schedules: Schedules, curve: BevertonHolt, b0: float, f_shares: Array, spawning_step: tuple[int, float]
    ) -> None:
        self.schedules, self.curve, self.b0 = schedules, curve, b0
        self._f_shares, self._spawning_step = f_shares[:, None, None], spawning_step
        self.unfished = self.per_recruit(np.zeros(1))
        self.r0 = b0 / self.unfished.ssb

    def per_recruit(self, f: Array) -> PerRecruit:
        """Numbers, SSB and yearly landings per recruit."""
        schedules, (season, elapsed) = self.schedules, self._spawning_step
        fishing = f * self._f_shares * schedules.selectivity
        total = fishing + schedules.natural
        survival = np.exp(-total)
        numbers = schedules.structure.per_recruit(survival)
        spawners = numbers[season] * np.exp(-elapsed * total[season]) * schedules.spawning_weight
        landings = numbers * schedules.catch_weight * fishing / total * (1 - survival)
        return PerRecruit(numbers, spawners.sum(axis=0), landings.sum(axis=0).sum(axis=0))

    def depletion(self, f: Array) -> Array:
        """SSB/B0."""
        return self.curve.equilibrium(self.per_recruit(f).ssb / self.unfished.ssb)

    def landings(self, f: Array) -> Array:
        """Yearly yield."""
        each = self.per_recruit(f)
        return self.b0 * self.curve.equilibrium(each.ssb / self.unfished.ssb) * each.landings / (each.ssb + 1e-300)

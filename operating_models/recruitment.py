"""The stock-recruit curve, in units of the unfished stock."""

from dataclasses import dataclass

import numpy as np

from operating_models.settings import Array


@dataclass(frozen=True)
class BevertonHolt:
    """R/R0 = 4h·d / (1 − h + (5h − 1)·d), with d = SSB/B0 and h the steepness."""

    steepness: float

    def recruits(self, depletion: Array) -> Array:
        """R/R0 at SSB/B0."""
        h = self.steepness
        return depletion / (depletion * ((5 * h - 1) / (4 * h)) + ((1 - h) / (4 * h) + 1e-300))

    def equilibrium(self, spr: Array) -> Array:
        """SSB/B0 where a spawning potential ratio settles; 0 if the stock cannot replace itself."""
        h = self.steepness
        return np.maximum(4 * h * spr - (1 - h), 0) / (5 * h - 1)

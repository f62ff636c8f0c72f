"""Stock-recruit curves, in units of the unfished stock: d = SSB/B0, and h is the steepness, R/R0 at d = 0.2."""

from abc import ABC, abstractmethod

import numpy as np

from fishmse_common.settings import Array
from operating_models.biology.stock import Stock
from operating_models.randomness import Streams
from operating_models.traits import Traits


class StockRecruit(ABC):
    """A curve through (1, 1). Arrays are [replicate]."""

    def __init__(self, steepness: Array) -> None:
        self.steepness = steepness

    @abstractmethod
    def recruits(self, depletion: Array) -> Array:
        """R/R0 at SSB/B0."""

    @abstractmethod
    def equilibrium(self, spr: Array) -> Array:
        """SSB/B0 where a spawning potential ratio settles; 0 if the stock cannot replace itself."""


class BevertonHolt(StockRecruit):
    """R/R0 = 4h·d / (1 − h + (5h − 1)·d)."""

    def __init__(self, steepness: Array) -> None:
        super().__init__(steepness)
        self._intercept, self._slope = (1 - steepness) / (4 * steepness), (5 * steepness - 1) / (4 * steepness)
        self._intercept += 1e-300  # A steepness of 1 must not make 0/0 of an empty sea.

    def recruits(self, depletion: Array) -> Array:
        return depletion / (depletion * self._slope + self._intercept)

    def equilibrium(self, spr: Array) -> Array:
        return np.maximum(spr - self._intercept, 0) / self._slope


class Ricker(StockRecruit):
    """R/R0 = d·(5h)^(1.25·(1 − d))."""

    def recruits(self, depletion: Array) -> Array:
        return depletion * np.exp(1.25 * np.log(5 * self.steepness) * (1 - depletion))

    def equilibrium(self, spr: Array) -> Array:
        return np.maximum(1 + np.log(np.maximum(spr, 1e-300)) / (1.25 * np.log(5 * self.steepness)), 0)


class HockeyStick(StockRecruit):
    """R/R0 = min(1, 5h·d), which breaks at d = 0.2/h."""

    def recruits(self, depletion: Array) -> Array:
        return np.minimum(5 * self.steepness * depletion, 1)

    def equilibrium(self, spr: Array) -> Array:
        return np.where(5 * self.steepness * spr >= 1, spr, 0)


CURVES: dict[str, type[StockRecruit]] = {"beverton-holt": BevertonHolt, "ricker": Ricker, "hockey-stick": HockeyStick}


def log_deviations(stock: Stock, traits: Traits, streams: Streams) -> Array:
    """The log of each year's recruitment over the curve's, [year, replicate]. Year 1 starts at equilibrium."""
    sd = traits["recruitment_sd"]
    deviations = streams.deviations("recruitment", sd, traits["recruitment_autocorrelation"])
    if stock.recruitment_bias_correction:
        deviations -= sd**2 / 2
    deviations[0] = 0
    return deviations


def regimes(stock: Stock, years: int) -> Array:
    """Each year's multiplier on recruitment, [year, 1]."""
    multipliers = np.ones((years, 1))
    for year, multiplier in stock.recruitment_regimes:
        multipliers[year - 1 :] = multiplier
    return multipliers

"""Stock-recruit curves, in units of the unfished stock: d = SSB/B0, and h is the steepness, R/R0 at d = 0.2."""

from abc import ABC, abstractmethod

import numpy as np

from fishmse_common.settings import Array
from fishmse_common.user_code.functions import UserFunction
from operating_models.biology.stock import Stock
from operating_models.settings import ModelError
from operating_models.uncertainty.randomness import Streams
from operating_models.uncertainty.traits import Traits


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


class UserCurve(StockRecruit):
    """A user's function of depletion, and of steepness if it takes that too. It may be domed, or depensatory."""

    _GRID = np.r_[np.geomspace(1e-9, 0.01, 30)[:-1], np.linspace(0.01, 1, 100), np.geomspace(1, 20, 30)[1:]]

    def __init__(self, function: UserFunction, steepness: Array) -> None:
        super().__init__(steepness)
        self._function, self._takes_steepness = function, "steepness" in function.signature.parameters
        if not np.allclose(at_b0 := self.recruits(np.ones(1)), 1, rtol=1e-6):
            raise self._fault(f"gives {at_b0[0]:g} for the unfished stock. Return R/R0, which is 1 where SSB/B0 is 1")
        self._per_spawner = np.array([self.recruits(np.array([each])) / each for each in self._GRID])

    def _fault(self, problem: str) -> ModelError:
        return ModelError(f'stock.recruitment = "{self._function.label}" {problem}')

    def recruits(self, depletion: Array) -> Array:
        depletion, steepness = (np.array(each) for each in np.broadcast_arrays(depletion, self.steepness))
        try:
            given = self._function(depletion.copy(), **({"steepness": steepness} if self._takes_steepness else {}))
            recruits = np.broadcast_to(np.asarray(given, dtype=float), depletion.shape)
        except Exception as error:
            raise self._fault(
                f"raised {type(error).__name__}: {error}. It must take an array of SSB/B0, and return R/R0 for each"
            ) from error
        if (bad := ~(np.isfinite(recruits) & (recruits >= 0))).any():
            raise self._fault(f"gives {recruits[bad][0]} at SSB/B0 = {depletion[bad][0]:g}. Return 0 or more")
        return recruits

    def equilibrium(self, spr: Array) -> Array:
        """The largest stock that replaces itself."""
        grows = spr * self._per_spawner >= 1
        last = np.minimum(len(grows) - 1 - grows[::-1].argmax(axis=0), len(grows) - 2)
        low, high = self._GRID[last], self._GRID[last + 1]
        for _ in range(48):
            middle = (low + high) / 2
            above = spr * self.recruits(middle) >= middle
            low, high = np.where(above, middle, low), np.where(above, high, middle)
        return np.where(grows.any(axis=0), low, 0)


CURVES: dict[str, type[StockRecruit]] = {"beverton-holt": BevertonHolt, "ricker": Ricker, "hockey-stick": HockeyStick}


def stock_recruit(stock: Stock, steepness: Array) -> StockRecruit:
    """The stock's curve."""
    curve = stock.recruitment
    return CURVES[curve](steepness) if isinstance(curve, str) else UserCurve(curve, steepness)


def log_deviations(stock: Stock, traits: Traits, streams: Streams, past: Array | None = None) -> Array:
    """The log of each year's recruitment over the curve's, [year, replicate]. Year 1 starts at equilibrium.

    With those of a given `past`, the future carries on from the last of them, unless it is to have none.
    """
    sd, autocorrelation = traits["recruitment_sd"], traits["recruitment_autocorrelation"]
    mean = -(sd**2) / 2 if stock.recruitment_bias_correction else 0
    if past is not None:
        return streams.carried_on("recruitment", sd, autocorrelation, len(past), past[-1] - mean) + mean
    deviations = streams.deviations("recruitment", sd, autocorrelation) + mean
    deviations[0] = 0
    return deviations


def regimes(stock: Stock, streams: Streams) -> Array:
    """Each year's multiplier on recruitment, [year, 1]."""
    multipliers = np.ones((streams.years, 1))
    for year, multiplier in stock.recruitment_regimes:
        multipliers[streams.counted(year) - 1 :] = multiplier
    return multipliers

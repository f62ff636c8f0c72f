"""Settings that are drawn for each replicate."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse_common.settings import Array, Settings

_PARAMETERS = {
    "lognormal": ("median", "cv"),
    "normal": ("mean", "sd"),
    "uniform": ("low", "high"),
    "beta": ("mean", "sd", "low", "high"),
}


class Distribution(Settings):
    """A distribution, cut off at `low` and `high` and at the ends of what its key allows."""

    distribution: Literal["lognormal", "normal", "uniform", "beta"] = Field(
        description="lognormal takes median and cv; normal mean and sd; uniform low and high; beta mean, sd, low, high."
    )
    median: float | None = Field(None, gt=0, description="Of a lognormal.")
    cv: float | None = Field(None, gt=0, le=5, description="Of a lognormal.")
    mean: float | None = Field(None, description="Of a normal or a beta.")
    sd: float | None = Field(None, gt=0, description="Of a normal or a beta.")
    low: float | None = Field(None, description="No draw is lower.")
    high: float | None = Field(None, description="No draw is higher.")

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        wanted = _PARAMETERS[self.distribution]
        given = {name for name, value in vars(self).items() if value is not None} - {"distribution"}
        if not set(wanted) <= given <= {*wanted, "low", "high"}:
            raise ValueError(f"a {self.distribution} distribution takes {', '.join(wanted)}")
        low, high = self._ends(-math.inf, math.inf)
        if not low < self.centre < high:
            raise ValueError("low must be below high, with the mean or median between them")
        if self.distribution == "beta" and self._spread**2 >= (self.centre - low) * (high - self.centre):
            raise ValueError("sd is too large for a beta between low and high: lower it")
        return self

    @property
    def centre(self) -> float:
        """The value that stands for the whole distribution where replicates must agree, as on the number of ages."""
        if self.distribution == "uniform":
            return sum(self._ends(-math.inf, math.inf)) / 2
        return self.median or self.mean or 0.0

    @property
    def _spread(self) -> float:
        return self.sd or math.sqrt(math.log1p((self.cv or 0) ** 2))

    def _ends(self, lowest: float, highest: float) -> tuple[float, float]:
        return lowest if self.low is None else self.low, highest if self.high is None else self.high

    def lies_within(self, lowest: float, highest: float) -> bool:
        """Whether its centre and its own ends respect a key's range."""
        low, high = self._ends(lowest, highest)
        return lowest <= low < self.centre < high <= highest

    def draw(self, normal: Array, lowest: float, highest: float) -> Array:
        """The values at the same quantiles as standard normal draws, so that scenarios stay paired."""
        from scipy.special import betaincinv, ndtr, ndtri

        share, (low, high) = ndtr(normal), self._ends(lowest, highest)
        if self.distribution == "uniform":
            return low + (high - low) * share
        if self.distribution == "beta":
            mean, sd = (self.centre - low) / (high - low), self._spread / (high - low)
            size = mean * (1 - mean) / sd**2 - 1
            return low + (high - low) * betaincinv(mean * size, (1 - mean) * size, share)
        ends, centre, logged = np.array([low, high]), self.centre, self.distribution == "lognormal"
        if logged:
            ends, centre = np.log(np.maximum(ends, 1e-300)), math.log(centre)
        below, above = ndtr((ends - centre) / self._spread)
        values = centre + self._spread * ndtri(below + (above - below) * share)
        return np.exp(values) if logged else values


def centre_of(value: float | Distribution) -> float:
    """A number itself, or a distribution's centre."""
    return value.centre if isinstance(value, Distribution) else value

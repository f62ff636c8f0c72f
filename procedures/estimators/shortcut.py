"""The shortcut approach: the truth with the error of an assessment, in place of running one."""

import math
from dataclasses import replace

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array, Positive
from procedures.data import Data, present
from procedures.estimate import Estimate
from procedures.estimators.perfect import Perfect

_POWERS = {"b_bmsy": 1, "b_b0": 1, "biomass": 1, "ssb": 1, "f_fmsy": -1}
"""A stock that is thought larger is thought to be fished more lightly."""


class Shortcut(Perfect):
    """The true state, with an autocorrelated error on stock size that stands for an assessment's."""

    error_cv: float = Field(0.2, ge=0, le=5, description="CV of the median-one lognormal error on stock size.")
    error_autocorrelation: float = Field(0.5, gt=-1, lt=1, description="Of its logs, from one year to the next.")
    error_bias: Positive = Field(1.0, description="The median estimate of stock size, as a multiple of the truth.")

    def estimate(self, data: Data) -> Estimate:
        true, error = super().estimate(data), self._error(data)
        values = {name: each * error ** _POWERS.get(name, 0) for name, each in true.values.items()}
        catch_at_f = present(true.catch_at_f, "truth")
        return replace(true, values=values, catch_at_f=lambda f: catch_at_f(f) * error)

    def _error(self, data: Data) -> Array:
        """The series steps through every year, so that procedures with other intervals meet the same errors."""
        memory, rho = self.memory(data), self.error_autocorrelation
        start = memory.setdefault("start", data.advice_year)
        for step in range(memory.get("steps", 0), data.advice_year - start + 1):
            fresh = _normal(present(data.seeds, "seeds"), step)
            memory["error"] = rho * memory["error"] + math.sqrt(1 - rho**2) * fresh if step else fresh
            memory["steps"] = step + 1
        return self.error_bias * np.exp(math.sqrt(math.log1p(self.error_cv**2)) * memory["error"])


def _normal(seeds: np.ndarray, step: int) -> Array:
    """A standard normal draw for each seed, by SplitMix64 (Steele, Lea and Flood 2014)."""
    from scipy.special import ndtri

    bits = seeds + np.uint64((step + 1) * 0x9E3779B97F4A7C15 % 2**64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(ndtri(((bits >> np.uint64(12)) + 0.5) / 2**52))

"""Von Bertalanffy growth."""

from dataclasses import dataclass

import numpy as np

from fishmse_common.settings import Array


@dataclass(frozen=True)
class Growth:
    """One year's growth curve. Parameters are [replicate], and broadcast along the last axis."""

    linf: Array
    k: Array
    t0: Array

    def length(self, age: Array | float) -> Array:
        """Mean length at an age; negative before t0."""
        return -self.linf * np.expm1(-self.k * (age - self.t0))

    def age(self, length: Array) -> Array:
        """The age at which a length is the mean; very old from Linf up."""
        return self.t0 - np.log(np.maximum(1 - length / self.linf, 1e-12)) / self.k

    def grown(self, length: Array, years: float) -> Array:
        """Mean length some years on. Nothing shrinks."""
        return length - np.maximum(self.linf - length, 0) * np.expm1(-self.k * years)

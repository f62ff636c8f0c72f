"""Estimators of natural mortality, per year. Each takes the traits it uses as keywords; lengths are in cm."""

from collections.abc import Callable

import numpy as np

from procedures.settings import Array


def gislason(*, linf: Array, k: Array, length: Array) -> Array:
    """Gislason et al. (2010): M at length."""
    return np.exp(0.55) * k * length**-1.61 * linf**1.44


FORMULAS: dict[str, Callable[..., Array]] = {"gislason": gislason}

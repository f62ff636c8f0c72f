"""Small formulas that many parts need."""

import math

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array

LN19 = math.log(19)
Z_95 = 1.96
"""Standard errors on each side of a 95% interval, as the papers and their programs round it."""
EXACT_Z_95 = 1.959963984540054


def logistic(x: Array, at_50: Array | float, width: Array | float) -> Array:
    """The ogive that is 0.5 at `at_50`, and 0.95 a `width` further on."""
    return 1 / (1 + np.exp(np.minimum(-LN19 * (x - at_50) / width, 700)))


def pareto_front(risks: Array, yields: Array) -> NDArray[np.intp]:
    """The candidates that no other beats on one count while matching on the other, from the lowest risk up."""
    order = np.lexsort((-yields, risks))
    order = order[np.isfinite(risks[order])]
    best_before = np.maximum.accumulate(np.r_[-np.inf, yields[order]])[:-1]
    return order[yields[order] > best_before]

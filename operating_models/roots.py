"""Root finding for one equation a replicate."""

from collections.abc import Callable

import numpy as np

from fishmse_common.settings import Array


def bisect(falling: Callable[[Array], Array], low: Array, high: Array, steps: int = 44) -> Array:
    """Where a function turns from positive to not, between positive bounds, by halving the interval of logs.

    The number of steps is fixed, so that one replicate's root cannot depend on another's.
    """
    for _ in range(steps):
        middle = np.sqrt(low * high)
        positive = falling(middle) > 0
        low, high = np.where(positive, middle, low), np.where(positive, high, middle)
    return np.sqrt(low * high)

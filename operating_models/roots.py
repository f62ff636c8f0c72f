"""Root finding for one equation a replicate."""

from collections.abc import Callable

import numpy as np

from fishmse_common.settings import Array

_STEPS_AT_ONCE = 6


def bisect(falling: Callable[[Array], Array], low: Array, high: Array, steps: int = 44) -> Array:
    """Where a function turns from positive to not, between positive bounds, by halving the interval of logs.

    The number of steps is fixed, so that one replicate's root cannot depend on another's.
    """
    for _ in range(steps):
        middle = np.sqrt(low * high)
        positive = falling(middle) > 0
        low, high = np.where(positive, middle, low), np.where(positive, high, middle)
    return np.sqrt(low * high)


def bisect_formula(falling: Callable[[Array], Array], low: Array, high: Array, steps: int = 44) -> Array:
    """`bisect` for a function that broadcasts. If all replicates have the same, every point that the next few steps
    could visit is tried in one call."""
    if len(low) > 1 or len(falling(low)) > 1:
        return bisect(falling, low, high, steps)
    for left in range(steps, 0, -_STEPS_AT_ONCE):
        last = 2 ** min(left, _STEPS_AT_ONCE)
        points, gap = np.empty(last + 1), last
        points[:1], points[last:] = low, high
        while gap > 1:
            points[gap // 2 :: gap] = np.sqrt(points[:-1:gap] * points[gap::gap])
            gap //= 2
        positive, first = falling(points) > 0, 0
        while last - first > 1:
            middle = (first + last) // 2
            first, last = (middle, last) if positive[middle] else (first, middle)
        low, high = points[[first]], points[[last]]
    return np.sqrt(low * high)

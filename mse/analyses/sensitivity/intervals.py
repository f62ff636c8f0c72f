"""95% intervals for a sweep's yield and risk."""

import math

import numpy as np

from fishmse_common.settings import Array
from mse.analyses.intervals import wilson


def paired_ratio(values: Array, base: Array) -> tuple[float, float, float]:
    """The ratio of two means of paired amounts, [replicate], that are never negative, and Fieller's interval.

    The interval is NaN with one replicate, and where the base's mean cannot be told from zero.
    """
    from scipy.special import stdtrit

    count, mean = len(base), float(base.mean())
    ratio = float(values.mean()) / mean
    if count < 2:
        return ratio, math.nan, math.nan
    spread = np.cov(values - ratio * base, base) * stdtrit(count - 1, 0.975) ** 2 / count
    room = mean**2 - spread[1, 1]
    if room <= 0:
        return ratio, math.nan, math.nan
    reach = math.sqrt(spread[0, 1] ** 2 + room * spread[0, 0])
    return ratio, max(0.0, ratio - (spread[0, 1] + reach) / room), ratio - (spread[0, 1] - reach) / room


def risk_interval(risk: float, error: float, replicates: int) -> tuple[float, float]:
    """Wilson's interval, for as many independent trials as would give that standard error."""
    trials = max(replicates, risk * (1 - risk) / error**2) if error > 1e-12 else replicates
    return wilson(risk, trials)

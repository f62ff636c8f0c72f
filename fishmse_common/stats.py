"""A few of SciPy's functions, under its names. Importing them takes longer than fitting a stock."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array


class Test(NamedTuple):
    """The outcome of a test."""

    statistic: float
    pvalue: float


def lambertw(x: float) -> float:
    """The w at which w exp(w) = x, for x ≥ 0, by Newton's method on its logarithm."""
    if not 0 < x < math.inf:
        return x
    w = math.log1p(x)
    for _ in range(6):
        w *= (1 + math.log(x / w)) / (1 + w)
    return w


def ttest_1samp(sample: Array, mean: float) -> Test:
    """Student's two-sided test, by Abramowitz and Stegun's 26.7.3 and 26.7.4. A p below 1e-15 is only rounding."""
    freedom = len(sample) - 1
    t = float((sample.mean() - mean) / sample.std(ddof=1) * len(sample) ** 0.5)
    angle, odd = math.atan(abs(t) / freedom**0.5), freedom % 2
    term, total = math.sin(angle) * math.cos(angle) ** odd, 0.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
    return Test(t, max(0.0, 1 - (2 / math.pi * (angle + total) if odd else total)))


class chi2:
    """The chi-squared distribution."""

    @staticmethod
    def sf(x: float, freedom: int) -> float:
        """The chance of more than x, by Abramowitz and Stegun's 26.4.4 and 26.4.5."""
        half, odd = x / 2, freedom % 2
        terms = (half ** (power / 2) / math.gamma(power / 2 + 1) for power in range(odd, freedom - 1, 2))
        return float(odd * math.erfc(half**0.5) + math.exp(-half) * sum(terms))


def shapiro(sample: Array) -> Test:
    """Shapiro and Wilk's test of normality for four or more values, as approximated by Royston (1992)."""
    count = len(sample)
    scores = np.array([NormalDist().inv_cdf((rank + 0.625) / (count + 0.25)) for rank in range(count)])
    ends = 2 if count > 5 else 1
    shifts = [np.polyval(each, count**-0.5) for each in _END_SHIFTS[:ends]]
    outer, inner = scores[::-1][:ends] / np.linalg.norm(scores) + shifts, scores[ends:-ends]
    weights = np.concatenate([-outer, inner * np.sqrt((1 - 2 * outer @ outer) / (inner @ inner)), outer[::-1]])
    centred = np.sort(sample) - sample.mean()
    w = float((weights @ centred) ** 2 / (centred @ centred))
    y = math.log(max(1 - w, 1e-300))
    if count <= 11:
        y = -math.log(max(0.459 * count - 2.273 - y, 1e-300))
    mean, log_sd = (np.polyval(each, count if count <= 11 else math.log(count)) for each in _MOMENTS[count > 11])
    return Test(w, math.erfc((y - mean) / math.exp(log_sd) / 2**0.5) / 2)


_END_SHIFTS = (
    (-2.706056, 4.434685, -2.071190, -0.147981, 0.221157, 0),
    (-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0),
)
_MOMENTS = (
    ((-0.0006714, 0.025054, -0.39978, 0.5440), (-0.0020322, 0.062767, -0.77857, 1.3822)),
    ((0.0038915, -0.083751, -0.31082, -1.5861), (0.0030302, -0.082676, -0.4803)),
)

"""Risk 3 is the largest of several noisy shares, so it reads high, and varies less than any one of them."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fishmse_common.formulas import EXACT_Z_95
from fishmse_common.settings import Array

_DRAWS = 128


class WorstYear(NamedTuple):
    """Of the share of replicates below a limit."""

    error: float
    """The SD of the largest share, over seeds."""
    corrected: float
    corrected_error: float


@cache
def _normal(years: int) -> Array:
    """Fixed standard normal draws in opposite pairs, [year, draw]."""
    half = np.random.default_rng(years).standard_normal((years, _DRAWS))
    half /= np.sqrt(np.square(half).mean(axis=1, keepdims=True))
    return np.hstack([half, -half])


def worst_year(below: NDArray[np.bool_]) -> WorstYear:
    """From flags, [year, replicate], by a parametric bootstrap.

    Noise has spread the years' shares, so they are first drawn towards their mean until the rest of the spread is
    what noise cannot explain. A plain bootstrap finds too little bias where the years are alike.
    """
    years, count = below.shape
    flags = below.astype(np.float32)
    together = (flags @ flags.T).astype(float) / count  # Whole numbers, so exact in any order.
    shares = together.diagonal()
    most, mean = float(shares.max()), float(shares.mean())
    if count < 2:
        return WorstYear(np.nan, most, np.nan)
    bias, narrowing = 0.0, 1.0
    if 0 < most < 1 and years > 1:
        covariance, gaps = together - shares[:, None] * shares, shares - mean
        noise = (covariance.trace() - covariance.sum() / years) / count
        likely = mean + gaps * np.sqrt(max(1 - noise / max(np.square(gaps).sum(), 1e-30), 0))
        sd = np.sqrt(covariance.diagonal()) + 1e-30
        correlation = covariance / sd / sd[:, None]
        np.fill_diagonal(correlation, 1 + 1e-6)
        errors = np.sqrt(likely * (1 - likely) / count)
        drawn = (likely[:, None] + errors[:, None] * np.linalg.cholesky(correlation) @ _normal(years)).max(axis=0)
        bias, narrowing = drawn.mean() - likely.max(), min(drawn.std() / errors[likely.argmax()], 1)
    corrected = min(max(most - bias, mean), most)
    plain = np.sqrt(most * (1 - most) / (count - 1))
    return WorstYear(narrowing * plain, corrected, np.sqrt(narrowing) * plain)


def wilson_limit(share: ArrayLike, trials: ArrayLike, side: int) -> Array:
    """The lower (−1) or upper (1) end of Wilson's 95% interval."""
    share, pull = np.asarray(share, float), EXACT_Z_95**2 / np.asarray(trials)
    reach = np.sqrt(np.maximum(pull * share * (1 - share), 0) + pull**2 / 4)
    limit = (share + pull / 2 + side * reach) / (1 + pull)
    return np.asarray(np.clip((np.minimum if side < 0 else np.maximum)(limit, share), 0, 1))


def risk3_interval(risk3: Array | float, corrected: Array | float, replicates: ArrayLike) -> tuple[Array, Array]:
    """A 95% interval for the true risk in the worst year.

    It is widened for doubt about the correction, which is too small where years are alike, and too large where one
    is a little worse than the rest. The two shares were chosen on made-up flags, and checked in the loop.
    """
    bias = risk3 - corrected
    lowest = np.maximum(corrected - bias / 8, 0)
    return wilson_limit(lowest, replicates, -1), wilson_limit(corrected + bias / 2, replicates, 1)

"""Risk 3 is the largest of several noisy shares, so it reads high, and varies less than any one of them."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from fishmse_common.formulas import EXACT_Z_95
from fishmse_common.settings import Array

_DRAWS = 128


@cache
def bootstrap_draws(years: int) -> Array:
    """Fixed standard normal draws in opposite pairs, [year, draw]."""
    half = np.random.default_rng(years).standard_normal((years, _DRAWS))
    half /= np.sqrt(np.square(half).mean(axis=1, keepdims=True))
    return np.hstack([half, -half])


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

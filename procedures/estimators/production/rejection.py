"""What the two rejection samplers, CMSY and AMSY, share."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array
from procedures.data import Data
from procedures.estimate import Estimate
from procedures.settings import ProcedureError

Singles = NDArray[np.float32]
Offsets = NDArray[np.int64]

BLOCK = 500
"""The r-k pairs that a kernel takes through the years side by side."""
MOST_DRAWS = 2000
PERCENTILES = (50, 2.5, 97.5)
_POOL = 8192


@cache
def noise_pool(sd: float) -> Singles:
    """Lognormal errors with median 1: evenly spaced quantiles, shuffled, and then the first `BLOCK` again.

    Each year a block of pairs reads a run of them from a random offset. So the errors of any one trajectory are
    independent draws from the pool, at the cost of one random number for the whole block.
    """
    quantiles = [NormalDist().inv_cdf((place + 0.5) / _POOL) for place in range(_POOL)]
    shuffled = np.random.default_rng(0).permutation(quantiles)
    return np.exp(sd * np.resize(shuffled, _POOL + BLOCK)).astype(np.float32)


def noise_offsets(generator: np.random.Generator, *shape: int) -> Offsets:
    """Random places in a pool: `shape`, and then one for each of two kinds of error."""
    return generator.integers(_POOL, size=(*shape, 2))


def generator_for(data: Data, replicate: int) -> np.random.Generator:
    """A replicate's own random numbers."""
    return np.random.default_rng(0 if data.seeds is None else int(data.seeds[replicate]))


def thinned(draws: dict[str, Array]) -> dict[str, Array]:
    """At most `MOST_DRAWS` of some joint draws, evenly spaced."""
    count = len(next(iter(draws.values())))
    places = np.linspace(0, count - 1, min(count, MOST_DRAWS)).astype(int)
    return {name: values[places] for name, values in draws.items()}


def with_log_sds(quantities: Sequence[str]) -> tuple[str, ...]:
    """What an estimator provides if each quantity comes with an SD."""
    return (*quantities, *(f"{name}_log_sd" for name in quantities))


def estimate_each(
    replicates: int, quantities: Sequence[str], fit: Callable[[int], dict[str, tuple[float, float]]]
) -> Estimate:
    """Gather each replicate's values and log SDs. One whose fit raises `ProcedureError` is NaN."""
    found = np.full((len(quantities), 2, replicates), np.nan)
    for replicate in range(replicates):
        with suppress(ProcedureError), np.errstate(all="ignore"):
            fitted = fit(replicate)
            found[:, :, replicate] = [fitted[name] for name in quantities]
    return estimate_from(quantities, found)


def estimate_from(quantities: Sequence[str], found: Array) -> Estimate:
    """From [quantity, (value, log SD), replicate]."""
    return Estimate(
        values=dict(zip(quantities, found[:, 0], strict=True)), log_sd=dict(zip(quantities, found[:, 1], strict=True))
    )

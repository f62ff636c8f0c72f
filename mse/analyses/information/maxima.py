"""E[max U] − max E[U] from noisy means, less the bias of a maximum, and with an interval.

A plain bootstrap finds too little bias where procedures tie, because noise has parted them in the sample. So the
resampled errors are also laid over means in which procedures that are close to the best have been made to tie with it.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array

TIES = (0.0, 1.5, 3.0)
"""The gaps to the best procedure, in standard errors of the paired difference, that count as ties."""


@dataclass(frozen=True)
class Outcomes:
    """Things that might be learned, and the expected utility of each procedure once they are."""

    chances: Array
    """[outcome]"""
    means: Array
    """[outcome, procedure]"""
    errors: Array
    """How far resampling moves the means, [outcome, procedure, resample]."""
    allowed: NDArray[np.bool_] | slice = field(default_factory=lambda: slice(None))
    """The procedures that may then be chosen."""


@dataclass(frozen=True)
class Value:
    """A value of information with its 95% interval, and the same as a share of the best utility without it."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan
    share: float = np.nan
    share_low: float = np.nan
    share_high: float = np.nan
    uncorrected: float = np.nan


def _errors_of_maximum(means: Array, errors: Array) -> Array:
    """How far each resample moves each outcome's maximum, [tie, outcome, resample]."""
    gaps = means.max(axis=1, keepdims=True) - means
    spread = (errors - errors[np.arange(len(means)), means.argmax(axis=1)][:, None]).std(axis=2)
    return np.array([(errors - np.where(gaps <= tie * spread, 0, gaps)[..., None]).max(axis=1) for tie in TIES])


def value_of_learning(blocks: Iterable[Outcomes], today: Outcomes, widening: float) -> Value:
    """The value of learning which outcome holds. Chances sum to 1 over all blocks.

    `today` is the one outcome of learning nothing, on which shares are based. `widening` allows for few replicates.
    """
    parts = [
        (
            block.chances @ block.means[:, block.allowed].max(axis=1),
            block.chances @ _errors_of_maximum(block.means[:, block.allowed], block.errors[:, block.allowed]),
            block.chances @ block.means[:, today.allowed],
            np.tensordot(block.chances, block.errors[:, today.allowed], 1),
        )
        for block in blocks
    ]
    informed, informed_errors, means, errors = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
    misses = informed_errors - _errors_of_maximum(means[None], errors[None])[:, 0]
    gains, rounding = informed - means, 1e-12 * float(np.abs(means).max())
    plain = float(gains.min())
    estimate = plain - float(misses[1:].mean())
    never_helps = max(plain, np.abs(misses[0]).max()) <= rounding  # In the sample, and in every resample.

    def bounds(divisor_errors: Array | float) -> tuple[float, float, float]:
        low, high = _interval(gains, informed_errors[:, None] - errors - divisor_errors, widening)
        ends = estimate, min(low, estimate), max(high, estimate)
        value, low, high = (0.0 if never_helps or each <= rounding else each for each in ends)
        return value, low, high

    value, low, high = bounds(0)
    now = today.means[0, today.allowed]
    best, best_errors = float(now.max()), today.errors[0, today.allowed][now.argmax()]
    shares = [np.nan] * 3
    if best > 3 * best_errors.std() + rounding:
        shares = [each / best for each in bounds(value / best * best_errors)]
        shares[1] *= low > 0
    return Value(value, low, high, shares[0], shares[1], shares[2], plain if plain > rounding else 0.0)


def _interval(gains: Array, misses: Array, widening: float) -> tuple[float, float]:
    """Bounds on the least of the gains over each procedure, [procedure], from their errors, [tie, procedure, resample].

    Any procedure might truly be best today, so the lower bound is the least of theirs, under any view of the ties.
    """
    bias = misses.mean(axis=2)
    below, above = bias + widening * (np.quantile(misses, [0.025, 0.975], axis=2) - bias)
    best = gains.argmin()
    # Where no other choice wins in the sample, errors can only be upward, yet the true value may be above zero.
    return float((gains - above).min()), float(gains[best] + max(-below[0, best], above[0, best]))

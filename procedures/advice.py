"""What a procedure decides."""

import math
from dataclasses import dataclass, field

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import Mask


@dataclass(frozen=True, kw_only=True)
class Advice:
    """One decision for each replicate; arrays are [replicate].

    With both a catch and an effort, fishing stops at whichever is reached first. With neither, effort is 1.

    Example:
        ```python
        def cautious(data):
            return Advice(catch=0.9 * data.last_advice, failed=np.isnan(data.index[:, -1]))
        ```
    """

    catch: Array | None = None
    """The quota of landings for one year."""
    effort: Array | None = None
    """Effort as a multiple of its mean over the last three years before management."""
    size_limit: Array | None = None
    """The smallest length that may be landed. Smaller fish are discarded."""
    closed_season: tuple[Array, Array] | None = None
    """When the fishery closes and reopens, as shares of the year. If it reopens earlier, that is in the next year."""
    factors: dict[str, Array] = field(default_factory=dict)
    """The steps of the sum, by name, so that a reader can redo it."""
    capped: Mask | None = None
    """Where a cap changed the advice."""
    failed: Mask | None = None
    """Where no advice could be worked out, so that the fallback applies."""
    held: Mask | None = None
    """Where there was no new observation to act on, so that the advice in force stands."""


def not_finite(values: Array) -> Mask | None:
    """Where values are NaN or infinite, as `Advice.failed` takes it: None if nowhere."""
    return None if math.isfinite(np.add.reduce(values)) else ~np.isfinite(values)


def either(first: Mask | None, second: Mask | None) -> Mask | None:
    """Where one mask or the other holds, None standing for nowhere."""
    return second if first is None else first if second is None else first | second

"""What a procedure decides."""

import math
from dataclasses import dataclass, field

import numpy as np

from procedures.settings import Array, Mask


@dataclass(frozen=True, kw_only=True)
class Advice:
    """One decision for each replicate; arrays are [replicate]."""

    catch: Array
    """The quota for one year."""
    factors: dict[str, Array] = field(default_factory=dict)
    """The steps of the sum, by name, so that a reader can redo it."""
    capped: Mask | None = None
    """Where a cap changed the advice."""
    failed: Mask | None = None
    """Where no advice could be worked out, so that the fallback applies."""


def not_finite(values: Array) -> Mask | None:
    """Where values are NaN or infinite, as `Advice.failed` takes it: None if nowhere."""
    return None if math.isfinite(np.add.reduce(values)) else ~np.isfinite(values)

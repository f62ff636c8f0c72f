"""What a procedure decides."""

from dataclasses import dataclass, field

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

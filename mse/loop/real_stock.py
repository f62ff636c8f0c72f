"""What a world holds of a real stock: its data, and a history that comes from an assessment or a fit."""

import hashlib
import pickle
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from operating_models.past import Past
from procedures.data import Data


def digest_of(*parts: Any) -> str:
    """Of numbers, text and arrays, however they are nested. Objects that are equal but not one make no difference."""
    digest = hashlib.sha256()

    class Sink:
        write = digest.update

    pickler = pickle.Pickler(Sink(), protocol=4)
    pickler.fast = True
    pickler.dump(parts)
    return digest.hexdigest()[:32]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Digested:
    """Too large to compare whole, so its digest stands for it, in fingerprints too."""

    digest: str

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Digested) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.digest}>"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RealData(Digested):
    """The user's own observations: a batch of one, in calendar years."""

    data: Data
    given: frozenset[str]
    """The dotted keys that the user wrote, and that are therefore not estimated from these data."""
    ended: frozenset[str] = frozenset()
    """The indices that are no longer taken."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Conditioned(Digested):
    """A history for every replicate, and what to know of it."""

    past: Past
    notes: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    """Sentences on a poor fit, which belong beside the answer."""
    draws: pd.DataFrame | None = None
    """Of a fit: a row for each life history that was tried, and whether it was `kept`."""

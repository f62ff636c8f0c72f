"""What a reader of advice on real data is told beyond the numbers. No simulation spends time on it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from procedures.data import Series


@dataclass
class Review:
    """Filled in by each part of a procedure, after it has advised a batch of one."""

    years: dict[str, list[int]] = field(default_factory=dict)
    """The years of data behind each factor."""
    results: dict[str, float] = field(default_factory=dict)
    """What follows from the advice, such as landings."""
    notes: list[str] = field(default_factory=list)
    """Cautions about the method or the data."""


def observed_years(series: Series, years: Iterable[int]) -> list[int]:
    """Those of the years in which the first replicate has an observation."""
    seen = np.isfinite(series.values[0]).reshape(len(series.years), -1).any(axis=1)
    return sorted(set(series.years[seen].tolist()).intersection(years))

"""Compiled sampling of fish from a catch."""

import numpy as np
from numpy.typing import NDArray

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array


@compiled
def _uniform(seed: np.uint64, counter: int) -> float:
    """The draw at a place in a SplitMix64 stream (Steele, Lea and Flood 2014), on [0, 1)."""
    bits = seed + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@compiled
def sample_classes(numbers: Array, seeds: NDArray[np.uint64], size: int, concentration: float) -> Array:
    """Dirichlet-multinomial counts, [replicate, class], from a catch that is [class, replicate]; NaN with no catch.

    A Pólya urn: fish i copies an earlier one with chance i/(i + concentration). An infinite concentration gives the
    multinomial, and a small sample is then the start of a larger one.
    """
    classes, replicates = numbers.shape
    counts, slots = np.zeros((replicates, classes)), 256
    cumulative, guide, drawn = np.empty(classes), np.empty(slots + 1, np.uint16), np.empty(size, np.uint16)
    for r in range(replicates):
        total = 0.0
        for c in range(classes):
            total += numbers[c, r]
            cumulative[c] = total
        if not total > 0:
            counts[r] = np.nan
            continue
        guide[:] = 0
        for c in range(classes):  # The guide holds the first class that can answer a draw in each slot.
            cumulative[c] /= total
            guide[int(np.ceil(cumulative[c] * slots))] = c + 1
        first = guide[0]
        for slot in range(slots):
            first = max(first, guide[slot])
            guide[slot] = first
        for fish in range(size):
            share = _uniform(seeds[r], 2 * fish)
            if concentration < np.inf and _uniform(seeds[r], 2 * fish + 1) * (fish + concentration) < fish:
                found = np.uint64(drawn[int(share * fish)])
            else:
                found = np.uint64(guide[np.uint64(share * slots)])
                while cumulative[found] <= share:
                    found += np.uint64(1)
            drawn[fish] = found
            counts[r, found] += 1
    return counts

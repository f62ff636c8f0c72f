"""Compiled sampling of fish from a catch."""

import numpy as np
from numpy.typing import NDArray

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array

_MOST_COUNTED_CLASSES, _MOST_COUNTED_FISH = 150, 4000  # With more, it is quicker to look up each fish's class.


@compiled
def _bits(seed: np.uint64, counter: int) -> np.uint64:
    """The draw at a place in a SplitMix64 stream (Steele, Lea and Flood 2014)."""
    bits = seed + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@compiled
def _uniform(seed: np.uint64, counter: int) -> float:
    """That draw, on [0, 1)."""
    return float(np.int64(_bits(seed, counter) >> np.uint64(11))) * 2.0**-53


def sample_classes(numbers: Array, seeds: NDArray[np.uint64], size: int, concentration: float) -> Array:
    """Dirichlet-multinomial counts, [replicate, class], from a catch that is [class, replicate]; NaN with no catch.

    A Pólya urn: fish i copies an earlier one with chance i/(i + concentration). An infinite concentration gives the
    multinomial, and a small sample is then the start of a larger one.
    """
    counts: Array
    if concentration == np.inf and len(numbers) <= _MOST_COUNTED_CLASSES and size <= _MOST_COUNTED_FISH:
        counts = _count_by_class(numbers, seeds, size)
    else:
        counts = _draw_by_fish(numbers, seeds, size, concentration)
    return counts


@compiled
def _count_by_class(numbers: Array, seeds: NDArray[np.uint64], size: int) -> Array:
    """Count the draws below each class's upper bound. Their first 16 bits, many to a vector, nearly always tell."""
    classes, replicates = numbers.shape
    counts, cumulative = np.empty((replicates, classes)), np.empty(classes)
    leading = np.full(-(-size // 64) * 64, 2**16 - 1, np.uint16)
    for r in range(replicates):
        total, seed = 0.0, seeds[r]
        for c in range(classes):
            total += numbers[c, r]
            cumulative[c] = total
        lowest = np.uint16(2**16 - 1)
        for fish in range(size):
            leading[fish] = np.uint16(_bits(seed, 2 * fish) >> np.uint64(48))
            lowest = min(lowest, leading[fish])
        counted = 0
        for c in range(classes):
            below, bound = counted, cumulative[c] / total
            if counted < size and bound * 2**16 >= lowest:
                edge, fewest, ties = np.uint16(min(bound * 2**16, 2**16 - 1)), np.uint16(0), False
                for fish in range(len(leading)):
                    fewest = np.uint16(fewest + np.uint16(leading[fish] < edge))
                    ties |= leading[fish] == edge
                below = int(fewest)
                if ties:
                    for fish in range(size):
                        below += leading[fish] == edge and _uniform(seed, 2 * fish) < bound
            counts[r, c], counted = below - counted if total > 0 else np.nan, below
    return counts


@compiled
def _draw_by_fish(numbers: Array, seeds: NDArray[np.uint64], size: int, concentration: float) -> Array:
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

"""Compiled sampling of fish from a catch."""

import numpy as np
from numpy.typing import NDArray

from fishmse_common.compiling import compiled
from fishmse_common.lanes import SPAN, read, span, where, write
from fishmse_common.settings import Array

_MOST_COUNTED_CLASSES, _MOST_COUNTED_FISH = 150, 4000  # With more, it is quicker to look up each fish's class.
_BLOCK, _FISH = 64, 256  # Replicates and fish whose draws stay in the first-level cache.
_TOP = 2**16 - 1
Short = NDArray[np.uint16]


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


def sample_classes(numbers: Array, seeds: NDArray[np.uint64], size: int, concentration: float, counts: Array) -> None:
    """Fill `counts`, [replicate, class], with a Dirichlet-multinomial sample of a catch that is [class, replicate].

    It is NaN with no catch. A Pólya urn: fish i copies an earlier one with chance i/(i + concentration). An infinite
    concentration gives the multinomial, and a small sample is then the start of a larger one.
    """
    if concentration == np.inf and len(numbers) <= _MOST_COUNTED_CLASSES and size <= _MOST_COUNTED_FISH:
        _count_by_class(numbers, seeds, size, counts)
    else:
        _draw_by_fish(numbers, seeds, size, concentration, counts)


@compiled
def _count_by_class(numbers: Array, seeds: NDArray[np.uint64], size: int, counts: Array) -> None:
    """Count the draws below each class's upper bound. Their first 16 bits, many replicates to a vector, nearly always
    tell. The loops over a block have a fixed length and no branches, so that LLVM vectorises them."""
    classes, replicates = numbers.shape
    bounds, own = np.empty((classes, _BLOCK)), np.empty(_BLOCK, np.uint64)
    edges, below = np.empty((classes, _BLOCK), np.uint16), np.empty((classes + 1, _BLOCK), np.uint16)
    for first in range(0, replicates, _BLOCK):
        used = min(_BLOCK, replicates - first)
        for i in range(_BLOCK):
            own[i] = seeds[first + min(i, used - 1)]
        for i in range(0, _BLOCK, SPAN):
            caught = span(0)
            for c in range(classes):
                caught += read(numbers, c, first + i) if i < used else span(0)
                write(bounds, c, i, caught)
            for c in range(classes):
                write(bounds, c, i, where(caught > 0, read(bounds, c, i) / caught, 0.0))
        for c in range(classes):
            for i in range(_BLOCK):
                edges[c, i], below[0, i], below[c + 1, i] = np.int32(min(bounds[c, i] * 2**16, _TOP)), 0, 0
        for fish in range(0, size, _FISH):
            _count_some(bounds, edges, own, fish, min(size - fish, _FISH), below)
        for i in range(used):
            for c in range(classes):
                counts[first + i, c] = np.int32(below[c + 1, i] - below[c, i]) if bounds[-1, i] > 0 else np.nan


@compiled
def _count_some(bounds: Array, edges: Short, seeds: NDArray[np.uint64], first: int, size: int, below: Short) -> None:
    """Add to `below`, from its second row on, the fish of one part of a block's samples."""
    leading = np.full((-(-size // 8) * 8, _BLOCK), _TOP, np.uint16)
    found, nearest = np.empty(_BLOCK, np.uint16), np.empty(_BLOCK, np.uint16)
    lowest, highest = np.full(_BLOCK, _TOP, np.uint16), np.zeros(_BLOCK, np.uint16)
    for fish in range(size):
        for i in range(_BLOCK):
            draw = leading[fish, i] = np.uint16(_bits(seeds[i], 2 * (first + fish)) >> np.uint64(48))
            lowest[i], highest[i] = min(lowest[i], draw), max(highest[i], draw)
    for c in range(len(bounds)):
        doubtful = 0
        for i in range(_BLOCK):
            doubtful += (edges[c, i] >= lowest[i]) & (edges[c, i] <= highest[i]) & (bounds[c, i] > 0)
            found[i], nearest[i] = 0, _TOP
        for fish in range(0, len(leading) if doubtful else 0, 8):
            for i in range(_BLOCK):
                fewer, least, edge = found[i], nearest[i], edges[c, i]
                for later in range(8):
                    draw = leading[np.uint64(fish + later), i]
                    fewer, least = np.uint16(fewer + (draw < edge)), min(least, np.uint16(draw ^ edge))
                found[i], nearest[i] = fewer, least
        ties = 0
        for i in range(_BLOCK):
            past = edges[c, i] > highest[i]
            below[c + 1, i] += size if past else found[i]
            nearest[i] |= past
            ties += nearest[i] == 0
        for i in range(_BLOCK if ties else 0):
            for fish in range(size if nearest[i] == 0 else 0):
                if leading[fish, i] == edges[c, i] and _uniform(seeds[i], 2 * (first + fish)) < bounds[c, i]:
                    below[c + 1, i] += 1


@compiled
def _draw_by_fish(numbers: Array, seeds: NDArray[np.uint64], size: int, concentration: float, counts: Array) -> None:
    (classes, replicates), slots = numbers.shape, 256
    cumulative, guide, drawn = np.empty(classes), np.empty(slots + 1, np.uint16), np.empty(size, np.uint16)
    for r in range(replicates):
        total = 0.0
        for c in range(classes):
            total += numbers[c, r]
            cumulative[c] = total
        counts[r] = 0 if total > 0 else np.nan
        if not total > 0:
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

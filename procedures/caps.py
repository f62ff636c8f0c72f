"""The cap on changes in advice."""

from collections.abc import Iterable

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array
from procedures.settings import Mask


def cap_multiples(caps: Iterable[tuple[float, float] | str]) -> Array:
    """The lowest and the highest multiple of the last advice under each cap, [cap, 2]."""
    return np.array([(-np.inf, np.inf) if isinstance(cap, str) else (1 - cap[0], 1 + cap[1]) for cap in caps], float)


@compiled
def apply_cap(advice: Array, last: Array, multiples: Array) -> tuple[Array, Mask]:
    """Advice held between two multiples of the last, and where that changed it. Caps have equal parts of the batch.

    Advice of zero has no upper limit after it, or a closed fishery could never reopen.
    """
    limited, changed = np.empty(len(last)), np.empty(len(last), np.bool_)
    size = np.uint64(len(last) // len(multiples))
    for part in range(np.uint64(len(multiples))):
        lowest, highest = multiples[part, 0], multiples[part, 1]
        for r in range(part * size, part * size + size):
            floor, ceiling = lowest * last[r], highest * last[r] if last[r] > 0 else np.inf
            low, high = advice[r] < floor, advice[r] > ceiling
            limited[r], changed[r] = floor if low else ceiling if high else advice[r], low | high
    return limited, changed

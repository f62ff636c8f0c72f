"""The cap on changes in advice."""

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array
from procedures.settings import Mask


@compiled
def apply_cap(advice: Array, last: Array, lowest: float, highest: float) -> tuple[Array, Mask]:
    """Advice held between two multiples of the last, and where that changed it.

    Advice of zero has no upper limit after it, or a closed fishery could never reopen.
    """
    limited, changed = np.empty(len(last)), np.empty(len(last), np.bool_)
    for r in range(len(last)):
        floor, ceiling = lowest * last[r], highest * last[r] if last[r] > 0 else np.inf
        low, high = advice[r] < floor, advice[r] > ceiling
        limited[r], changed[r] = floor if low else ceiling if high else advice[r], low | high
    return limited, changed

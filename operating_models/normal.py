"""The normal distribution. SciPy's takes longer to import than a small study takes to run."""

import math

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array


def ndtr(scores: Array) -> Array:
    """The chance that a standard normal draw is below each score."""
    below: Array = _ndtr(np.array(scores, float).ravel()).reshape(np.shape(scores))
    return below


@compiled
def _ndtr(scores: Array) -> Array:
    for place in range(len(scores)):
        scores[place] = 0.5 * math.erfc(-scores[place] * math.sqrt(0.5))
    return scores

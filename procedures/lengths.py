"""Length at first capture, mean length and optimal length, as ICES defines them. Class labels are used as given."""

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array


def first_capture_length(numbers: Array, labels: Array, width: float | None = None) -> Array:
    """Lc, [replicate]: the first class with at least half as many fish as the fullest, over all the years given.

    `numbers` is [replicate, year, class]. With `width`, classes are first merged into ones that start at its multiples.
    A replicate with no fish has NaN.
    """
    pooled = sum(np.nan_to_num(numbers[:, year]) for year in range(numbers.shape[1])) + np.zeros(len(labels))
    if width is not None:
        labels, wide_class = np.unique(np.floor(labels / width + 1e-9) * width, return_inverse=True)
        narrow, pooled = pooled, np.zeros((len(pooled), len(labels)))
        for column, wide in enumerate(wide_class):
            pooled[:, wide] += narrow[:, column]
    most = pooled.max(axis=1)
    return np.where(most > 0, labels[np.argmax(pooled >= most[:, None] / 2, axis=1)], np.nan)


@compiled
def mean_length_above(numbers: Array, labels: Array, cutoff: Array, inclusive: bool) -> Array:
    """The mean length of the fish above each replicate's cutoff, [replicate, year]; NaN where there are none.

    `numbers` is [replicate, year, class]. A replicate whose cutoff is NaN costs nothing.
    """
    replicates, years, classes = numbers.shape
    means = np.full((replicates, years), np.nan)
    for r in range(replicates):
        if np.isnan(cutoff[r]):
            continue
        edge = cutoff[r] * (1 - 1e-9 if inclusive else 1 + 1e-9)  # Labels such as 0.1 × 3 are not exact.
        first = np.searchsorted(labels, edge, side="left") if inclusive else np.searchsorted(labels, edge, side="right")
        for year in range(years):
            fish = total = 0.0
            for column in range(first, classes):
                count = numbers[r, year, column]
                if count > 0:
                    fish += count
                    total += count * labels[column]
            if fish > 0:
                means[r, year] = total / fish
    return means


def optimal_length(linf: Array, m_k: Array) -> Array:
    """Lopt, at which an unfished cohort's biomass peaks."""
    return 3 * linf / (3 + m_k)

"""Proxies for a minimum landing size that is safe at any effort (ICES WKLIFE V 2015, section 6.2)."""

import math

import numpy as np

from procedures.life_history.reference_points import rising_root
from procedures.life_history.traits import Traits, length_at, ogive

_GROWTH_TYPES = 400


def heavy_f(m: float) -> float:
    """The F that stands for uncontrolled effort: the top of the report's range, or more for a short-lived stock."""
    return max(1.2, 2 * m)


def mean_spawnings(traits: Traits, f: float, lc: float, width: float) -> float:
    """Spawnings in the life of an animal that spawns at all: the exact mean of the report's individual-based model.

    Each keeps its size relative to the mean curve. Each year from age 1 it may mature for good, spawns, and may die.
    """
    from scipy.special import ndtri

    sizes = 1 + traits.get("length_cv", 0.1) * ndtri((np.arange(_GROWTH_TYPES) + 0.5) / _GROWTH_TYPES)
    last = traits.get("longevity", min(14 / traits["m"], 1000))
    ages = np.arange(1.0, max(math.floor(last), 1) + 1)
    lengths = sizes[:, None] * length_at(ages, traits["linf"], traits["k"], traits["t0"])
    total = traits["m"] + f * ogive(lengths, lc, width)
    alive = np.exp(total - total.cumsum(axis=1))
    mature = 1 - (1 - ogive(lengths, traits["l50"], traits["maturity_width"])).cumprod(axis=1)
    first_spawnings = (alive * np.diff(mature, axis=1, prepend=0)).sum()
    return float((alive * mature).sum() / first_spawnings) if first_spawnings > 0 else math.nan


def landing_sizes(traits: Traits, lc: float, width: float) -> dict[str, float]:
    """The proxies that the traits allow. `l_robust` keeps at a heavy F the spawnings that F = M leaves today."""
    linf = traits["linf"]
    sizes = {"l_two_thirds": 0.66 * linf}
    if "l95" in traits:
        sizes["l_mature"] = traits["l95"]
    if "l50" in traits:
        start = max(lc, traits["l50"])
        wanted = mean_spawnings(traits, traits["m"], start, width)
        sizes["l_hybrid"] = traits["l50"] + (linf - traits["l50"]) / 3
        robust = rising_root(
            lambda size: np.array([mean_spawnings(traits, heavy_f(traits["m"]), size[0], width) - wanted]),
            np.array([start]),
            np.array([linf]),
        )
        sizes["l_robust"] = float(robust[0]) if wanted > 1 + 1e-9 else math.nan
    return sizes

"""Equilibrium reference points, [replicate]. A point that does not exist is NaN, never a search bound."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from operating_models.equilibrium import Equilibrium
from operating_models.roots import bisect
from operating_models.settings import Array, ModelError
from operating_models.stock import Stock

LOWEST_F, HIGHEST_F = 1e-6, 100.0


@dataclass(frozen=True)
class ReferencePoints:
    """The points that scores refer to. `fmsy`, `msy` and `bmsy` are those of the proxy, if the stock names one."""

    b0: Array
    r0: Array
    fmsy: Array
    msy: Array
    bmsy: Array
    blim: Array
    collapse: Array


def f_at_zero(falling: Callable[[Array], Array]) -> Array:
    """The F at which a falling function of F reaches zero."""
    low, high = np.array([LOWEST_F]), np.array([HIGHEST_F])
    return np.where(falling(high) <= 0, bisect(falling, low, high), np.nan)


def f_at_peak(curve: Callable[[Array], Array]) -> Array:
    """The F at the highest point of a function of F."""
    grid = np.geomspace(LOWEST_F, HIGHEST_F, 65)
    best = np.argmax([curve(np.array([f])) for f in grid], axis=0)
    low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
    peak = bisect(lambda f: curve(f * (1 + 1e-5)) - curve(f * (1 - 1e-5)), low, high, steps=30)
    return np.where(curve(peak) > curve(grid[-1:]) * (1 + 1e-9), peak, np.nan)


def reference_points(stock: Stock, equilibrium: Equilibrium) -> ReferencePoints:
    """The reference points of a stock, which must have an FMSY or the proxy that it names."""
    if stock.fmsy_proxy == "none":
        fmsy = f_at_peak(equilibrium.landings)
    else:
        fmsy = f_at_zero(lambda f: equilibrium.depletion(f) - 0.4)
    if np.isnan(fmsy).any():
        raise ModelError(
            f'FMSY is undefined with stock.fmsy_proxy = "{stock.fmsy_proxy}": no F up to {HIGHEST_F:g} reaches it. '
            "Choose another proxy, or let the fishery select younger fish"
        )
    b0 = np.array([stock.b0])
    return ReferencePoints(
        b0=b0,
        r0=equilibrium.r0,
        fmsy=fmsy,
        msy=equilibrium.landings(fmsy),
        bmsy=b0 * equilibrium.depletion(fmsy),
        blim=b0 * stock.blim,
        collapse=b0 * stock.collapse,
    )

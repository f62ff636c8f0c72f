"""Equilibrium reference points, [replicate]. A point that does not exist is NaN, never a search bound."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fishmse_common.settings import Array
from operating_models.biology.stock import Stock
from operating_models.reference_points.equilibrium import Equilibrium
from operating_models.roots import bisect_formula
from operating_models.settings import ModelError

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

    def scaled(self, factor: Array) -> "ReferencePoints":
        """The points of a stock that is `factor` times as large."""
        return ReferencePoints(**{name: each if name == "fmsy" else each * factor for name, each in vars(self).items()})


def f_at_zero(falling: Callable[[Array], Array]) -> Array:
    """The F at which a falling function of F reaches zero."""
    low, high = np.array([LOWEST_F]), np.array([HIGHEST_F])
    return np.where(falling(high) <= 0, bisect_formula(falling, low, high), np.nan)


def f_at_peak(curve: Callable[[Array], Array]) -> Array:
    """The F at the highest point of a function of F."""
    grid = np.geomspace(LOWEST_F, HIGHEST_F, 65)
    at_highest = curve(grid[-1:])
    best = np.argmax(curve(grid)[:, None] if len(at_highest) == 1 else [curve(np.array([f])) for f in grid], axis=0)
    low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
    peak = bisect_formula(lambda f: curve(f * (1 + 1e-5)) - curve(f * (1 - 1e-5)), low, high, steps=30)
    return np.where(curve(peak) > at_highest * (1 + 1e-9), peak, np.nan)


def named_f(name: str, equilibrium: Equilibrium) -> Array:
    """The F of "FMSY", "Fcrash", "Fmax", "F0.1", or a name such as "F35%SPR" or "F40%B0"."""

    def yield_per_recruit(f: Array) -> Array:
        return equilibrium.per_recruit(f).landings

    def slope(f: Array) -> Array:
        return (yield_per_recruit(f * (1 + 1e-4)) - yield_per_recruit(f * (1 - 1e-4))) / (2e-4 * f)

    if name in ("FMSY", "Fmax"):
        return f_at_peak(equilibrium.landings if name == "FMSY" else yield_per_recruit)
    if name == "Fcrash":
        return f_at_zero(equilibrium.depletion)
    if name == "F0.1":
        at_origin = slope(np.array([1e-9]))
        return f_at_zero(lambda f: slope(f) - 0.1 * at_origin)
    percent, _, kind = name[1:].partition("%")
    measure, level = equilibrium.spr if kind == "SPR" else equilibrium.depletion, float(percent) / 100
    f = f_at_zero(lambda f: measure(f) - level)
    # A hockey stick's equilibrium drops to zero at once, past every level below its break.
    return np.where(np.abs(measure(np.nan_to_num(f)) - level) < 1e-6, f, np.nan)


def limit_depletion(stock: Stock, equilibrium: Equilibrium) -> Array:
    """Blim over B0: as given, or else where recruitment is 70% of R0, held within the stock's bounds."""
    if stock.blim is not None:
        return np.array([stock.blim])
    blim = bisect_formula(lambda depletion: 0.7 - equilibrium.curve.recruits(depletion), np.array([1e-9]), np.ones(1))
    blim = np.clip(blim, *stock.blim_bounds)
    return np.where(blim < 1e-6, np.nan, blim)


def reference_points(stock: Stock, equilibrium: Equilibrium) -> ReferencePoints:
    """The reference points for a B0 of 1. The stock must have an FMSY, or the proxy that it names."""
    name = "FMSY" if stock.fmsy_proxy == "none" else stock.fmsy_proxy
    fmsy = named_f(name, equilibrium)
    msy = equilibrium.landings(np.nan_to_num(fmsy))
    if not (msy > 0).all():
        some = f" in {np.mean(~(msy > 0)):.1%} of replicates" if len(msy) > 1 else ""
        raise ModelError(
            f'stock.fmsy_proxy = "{stock.fmsy_proxy}" leaves scores without a yardstick: {name} is undefined or '
            f'collapses the stock{some}. Choose a proxy such as "F0.1" or "F40%SPR"'
        )
    one = np.ones(1)
    blim = one if stock.blim_ssb else limit_depletion(stock, equilibrium)  # That is set when the stock has its size.
    if np.isnan(blim).any():
        raise ModelError("stock.blim is needed, as recruitment never falls at this steepness. Give it, such as 0.2")
    return ReferencePoints(
        b0=one,
        r0=1 / equilibrium.unfished.ssb,
        fmsy=fmsy,
        msy=msy,
        bmsy=equilibrium.depletion(fmsy),
        blim=one * blim,
        collapse=one * (blim / 2 if stock.collapse is None else stock.collapse),
    )

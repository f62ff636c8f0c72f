"""Reference points of per-recruit curves, [draw]. A point that does not exist is NaN, never a search bound."""

from collections.abc import Callable

import numpy as np

from fishmse_common.settings import Array

Sums = Callable[[Array], tuple[Array, Array]]
"""Yield and spawning biomass per recruit, [draw], at a fully selected F, [draw]."""

HIGHEST_F_M = 100.0
"""A point that needs more fishing than this multiple of M is undefined."""
_KNOTS = np.linspace(np.log(1e-3), np.log(HIGHEST_F_M), 41)
_FINE = np.linspace(_KNOTS[0], _KNOTS[-1], 801)


class Curves:
    """Yield per recruit and SPR as splines in log F/M, so that every point comes from one pass over F."""

    def __init__(self, sums: Sums, m: Array) -> None:
        from scipy.interpolate import CubicSpline

        self._m, tiny = m, 1e-9 * m
        first_yield, unfished = sums(tiny)
        self._first_slope = first_yield / tiny
        yields, spawners = np.array([sums(m * np.exp(knot)) for knot in _KNOTS]).transpose(1, 0, 2)
        yield_curve = CubicSpline(_KNOTS, yields)
        self._yield = yield_curve(_FINE)
        self._slope = yield_curve(_FINE, 1) / (np.exp(_FINE)[:, None] * m)
        self._spr = CubicSpline(_KNOTS, spawners / np.where(unfished > 0, unfished, np.inf))(_FINE)

    def f01(self) -> Array:
        """Where the slope of yield is a tenth of that at the origin."""
        return self._first_zero(self._slope - 0.1 * self._first_slope)

    def fmax(self) -> Array:
        """Where yield per recruit is highest."""
        return self._peak(self._yield)

    def f_at_spr(self, spr: float) -> Array:
        """Where SPR has fallen to this share."""
        return self._first_zero(self._spr - spr)

    def fmsy(self, steepness: float) -> Array:
        """Where yield is highest, with Beverton–Holt recruitment."""
        recruits = (4 * steepness - (1 - steepness) / np.maximum(self._spr, 1e-12)) / (5 * steepness - 1)
        return self._peak(self._yield * np.maximum(recruits, 0))

    def _first_zero(self, falling: Array) -> Array:
        after, draws = (falling <= 0).argmax(axis=0), np.arange(falling.shape[1])
        above, below = falling[after - 1, draws], falling[after, draws]
        return self._f(after + below / np.where(after > 0, above - below, np.nan))

    def _peak(self, curve: Array) -> Array:
        best, draws = curve.argmax(axis=0), np.arange(curve.shape[1])
        exists = (best > 0) & (curve[best, draws] > curve[-1] * (1 + 1e-6))
        before, top, after = (curve[np.clip(best + step, 0, len(curve) - 1), draws] for step in (-1, 0, 1))
        return self._f(best + 0.5 * (before - after) / np.where(exists, before - 2 * top + after, np.nan))

    def _f(self, place: Array) -> Array:
        return self._m * np.exp(_FINE[0] + place * (_FINE[1] - _FINE[0]))


def rising_root(rising: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Where a rising function reaches zero: `low` if it already has there, and NaN if it has not by `high`."""
    start, already, ever = low, rising(low) >= 0, rising(high) >= 0
    for _ in range(18):
        middle = (low + high) / 2
        reached = rising(middle) >= 0
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.where(already, start, np.where(ever, high, np.nan))

"""Fitting a stock–recruit curve to assessed pairs, by least squares on logs.

The curves are R = a·min(S, b), aS/(1 + bS) and aS·exp(−bS). Arrays are [pair, replicate] or [replicate].
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array

_GRIDS = (60, 13, 13, 13, 13, 13)
LEAST_REPLACEMENT = 1.1
"""A fitted curve lets a spawner of a small unfished stock leave at least this many."""


class Fit(NamedTuple):
    a: Array
    b: Array
    sd: Array
    on_bound: np.ndarray


@dataclass(frozen=True)
class Curves:
    """One kind of curve, for stocks with this unfished SSB per recruit. What is not None is held fixed."""

    kind: str
    per_recruit: Array
    a: Array | None = None
    b: Array | None = None
    b0: Array | None = None

    def log_shape(self, ssb: Array, b: Array) -> Array:
        """ln(R/a)."""
        if self.kind == "hockey-stick":
            return np.log(np.minimum(ssb, b))
        return np.log(ssb) - (b * ssb if self.kind == "ricker" else np.log1p(b * ssb))

    def a_at(self, steepness: Array) -> Array:
        """The a that goes with a steepness."""
        if self.kind == "beverton-holt":
            return 4 * steepness / (np.maximum(1 - steepness, 1e-9) * self.per_recruit)
        return (5 * steepness) ** (1.25 if self.kind == "ricker" else 1) / self.per_recruit

    def steepness(self, a: Array) -> Array:
        """The inverse of `a_at`. A hockey stick's passes 1 where it breaks below a fifth of B0."""
        ratio = a * self.per_recruit
        return (
            ratio / (4 + ratio) if self.kind == "beverton-holt" else ratio ** (0.8 if self.kind == "ricker" else 1) / 5
        )

    def b0_per_scale(self, a: Array) -> Array:
        """B0 over b for a hockey stick, and B0 times b for the others."""
        ratio = a * self.per_recruit
        return ratio if self.kind == "hockey-stick" else np.log(ratio) if self.kind == "ricker" else ratio - 1

    def unfished(self, a: Array, b: Array) -> Array:
        """B0."""
        return self.b0_per_scale(a) * (b if self.kind == "hockey-stick" else 1 / b)

    @property
    def free(self) -> int:
        """How many parameters are fitted."""
        return max(2 - sum(each is not None for each in (self.a, self.b, self.b0)), 0)

    def fit(self, ssb: Array, log_recruits: Array, mean_one: bool, sd: Array | None) -> Fit:
        """With `mean_one` the curve is the mean of recruitment, which lies half a variance above the fitted logs."""
        fit = self._least_squares(ssb, log_recruits)
        sd = fit.sd if sd is None else sd
        if mean_one and self.free:
            fit = self._least_squares(ssb, log_recruits + sd**2 / 2)
        return fit._replace(sd=sd)

    def _least_squares(self, ssb: Array, logs: Array) -> Fit:
        columns, on_bound = np.arange(logs.shape[1]), np.zeros(logs.shape[1], bool)
        if self.b is not None:
            b = self.b
        elif self.a is not None and self.b0 is not None:
            b = (self.b0 / self.b0_per_scale(self.a)) ** (1 if self.kind == "hockey-stick" else -1)
        else:
            low, high = ends = self._bounds(ssb)
            for count in _GRIDS:
                grid = np.linspace(low, high, count)
                best = np.argmin([self._profile(ssb, logs, np.exp(each))[1] for each in grid], axis=0)
                low, high = grid[np.maximum(best - 1, 0), columns], grid[np.minimum(best + 1, count - 1), columns]
            b = np.exp(grid[best, columns])
            on_bound = (np.abs(np.log(b) - np.array(ends)) < 1e-3).any(axis=0)
        log_a, squares = self._profile(ssb, logs, b)
        return Fit(np.exp(log_a), b, np.sqrt(squares / max(len(logs) - self.free, 1)), on_bound)

    def _bounds(self, ssb: Array) -> tuple[Array, Array]:
        """Of ln b. A free curve bends within reach of the SSBs seen: the pairs say nothing of a stock below them."""
        least, most = ssb.min(axis=0), ssb.max(axis=0)
        if self.a is not None:
            least, most = least / 1e10, most * 1e3
        elif self.kind != "hockey-stick":
            least, most = least / 5, most * 5
        ends = np.log([least, most] if self.kind == "hockey-stick" else [1 / most, 1 / least])
        return ends[0], ends[1]

    def _profile(self, ssb: Array, logs: Array, b: Array) -> tuple[Array, Array]:
        """The best ln a at this b, and the sum of squares."""
        gaps, floor = logs - self.log_shape(ssb, b), np.log(LEAST_REPLACEMENT / self.per_recruit)
        if self.a is not None:
            log_a = np.log(self.a)
        elif self.b0 is not None:
            log_a = np.maximum(np.log(self.b0 / self.per_recruit) - self.log_shape(self.b0, b), floor)
        else:
            log_a = np.maximum(np.add.accumulate(gaps)[-1] / len(gaps), floor)
        return log_a, np.add.accumulate((gaps - log_a) ** 2)[-1]

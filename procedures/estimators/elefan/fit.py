"""The search for ELEFAN's best growth curve. The score is a step function with many peaks, so nothing climbs it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.elefan.model import Restructured, explained, restructure
from procedures.settings import Years

GRID = (31, 101, 24)
"""Values of Linf, K and the birth date."""
_RANDOM_DATINGS, _TRIES = 20, 10


@dataclass(frozen=True)
class Samples:
    """Numbers, [sample, class], with each sample's decimal year and the independent fish behind it."""

    numbers: Array
    times: Array
    sizes: Array
    edges: Array
    plus: Years | None = None
    """The place of each sample's plus group; past the last class where it has none."""


class Best(NamedTuple):
    """A curve as (Linf, K, birth date), and its ESP/ASP."""

    curve: Array
    share: float


class Search:
    """The score over a grid of curves, and the best curve near its peaks."""

    def __init__(self, samples: Samples, window: int, linf: tuple[float, float], k: tuple[float, float]) -> None:
        self.samples, self._window = samples, window
        self.restructured = restructure(samples.numbers, window, samples.plus)
        self.linfs, self.ks = (
            np.geomspace(*span, count if span[0] < span[1] else 1) for span, count in zip((linf, k), GRID, strict=False)
        )
        self._lowest, self._highest = np.array([linf, k]).T
        self._cell = np.r_[np.log(self._highest / self._lowest), 1] / GRID
        births = (np.arange(GRID[2]) + 0.5) / GRID[2]
        self._grid = np.stack(np.meshgrid(self.linfs, self.ks, births, indexing="ij"), axis=-1).reshape(-1, 3)
        shares = self._score(self.restructured, self._grid, samples.times)
        self.surface: Array = shares.reshape(len(self.linfs), len(self.ks), -1).max(axis=2)
        """ESP/ASP at the best birth date, [Linf, K]."""
        self._ranked = self._grid[np.argsort(-shares, kind="stable")]

    def best(self) -> Best:
        """The same whatever the seed."""
        return self._refined(self.restructured, self._ranked[:400], 400, 8, np.random.default_rng(0))

    def bootstrap(self, count: int, random: np.random.Generator) -> Array:
        """The best curves of resampled fish, [draw, 3]. Each search starts from the grid's higher ground."""
        samples, sizes = self.samples, np.ceil(self.samples.sizes).astype(np.int64)
        shares = samples.numbers / samples.numbers.sum(axis=1, keepdims=True)
        starts = self._ranked[: max(24_000 // max(len(sizes), 12), 200)]
        drawn = (random.multinomial(sizes, shares).astype(float) for _ in range(count))
        redrawn = (restructure(numbers, self._window, samples.plus) for numbers in drawn)
        return np.array([self._refined(each, starts, len(starts) // 50, 4, random).curve for each in redrawn])

    def progression(self) -> float:
        """By how many SDs the samples score better on their own dates than on random ones."""
        random = np.random.default_rng(0)
        count = max(120_000 // max(len(self.samples.times), 12), 1000)
        curves = self._grid[random.permutation(len(self._grid))[:count]]
        datings = [self.samples.times, *random.random((_RANDOM_DATINGS, len(self.samples.times)))]
        own, *others = (self._score(self.restructured, curves, times).max() for times in datings)
        return float((own - np.mean(others)) / max(np.std(others), 1e-9))

    def _score(self, peaks: Restructured, curves: Array, times: Array) -> Array:
        first, second = self.samples.edges[:2]
        sums: Array = explained(curves, times, peaks.scores, peaks.runs, first, second - first)
        return sums / (peaks.available or 1.0)

    def _refined(self, peaks: Restructured, curves: Array, kept: int, rounds: int, random: np.random.Generator) -> Best:
        """Try curves about the best ones, ever more closely. Of those that tie at the top, take the most central."""
        shares = self._score(peaks, curves, self.samples.times)
        for spread in np.geomspace(1, 0.15, rounds):
            top = np.argsort(-shares, kind="stable")[:kept]
            steps = random.normal(size=(len(top) * _TRIES, 3)) * self._cell * spread
            tried = np.repeat(curves[top], _TRIES, axis=0)
            tried[:, :2] = np.clip(tried[:, :2] * np.exp(steps[:, :2]), self._lowest, self._highest)
            tried[:, 2] = (tried[:, 2] + steps[:, 2]) % 1
            curves, shares = (
                np.vstack([curves[top], tried]),
                np.r_[shares[top], self._score(peaks, tried, self.samples.times)],
            )
        tied = curves[shares >= shares.max() - 1e-12]
        places = np.log(tied[:, :2])
        return Best(tied[((places - places.mean(axis=0)) ** 2).sum(axis=1).argmin()], float(shares.max()))

"""The search for ELEFAN's best growth curve. The score is a step function with many peaks, so nothing climbs it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.elefan.model import Convention, Restructured, explained, restructure
from procedures.settings import Years

GRID = (31, 101, 24)
"""Values of Linf, K and the birth date."""
_RANDOM_DATINGS, _TRIES = 20, 10
_CURVES, _GENERATIONS = 60, 260
"""The seasonal search: the curves in each population, and their generations."""
_CIRCULAR = np.array([False, False, True, False, True])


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
    """A curve as (Linf, K, birth date, C, ts), and its ESP/ASP."""

    curve: Array
    share: float


class Search:
    """The score over a grid of curves with no season, and the best curve near its peaks."""

    def __init__(
        self, samples: Samples, window: int, linf: tuple[float, float], k: tuple[float, float], convention: Convention
    ) -> None:
        self.samples, self._window, self._convention = samples, window, convention
        self.restructured = restructure(samples.numbers, window, samples.plus, convention)
        self.linfs, self.ks = (
            np.geomspace(*span, count if span[0] < span[1] else 1) for span, count in zip((linf, k), GRID, strict=False)
        )
        self.lowest, self.highest = np.array([linf, k]).T
        self._cell = np.r_[np.log(self.highest / self.lowest), 1] / GRID
        births = (np.arange(GRID[2]) + 0.5) / GRID[2]
        self._grid = np.stack(np.meshgrid(self.linfs, self.ks, births, 0, 0, indexing="ij"), axis=-1).reshape(-1, 5)
        self._shares = self.score(self.restructured, self._grid)
        self.ranked: Array = self._grid[np.argsort(-self._shares, kind="stable")]

    def best(self) -> Best:
        """The same whatever the seed."""
        return self._refined(self.restructured, self.ranked[:400], 400, 8, np.random.default_rng(0))

    def surface(self, c: float, ts: float) -> Array:
        """ESP/ASP in a given season at the best birth date, [Linf, K]."""
        shares = self.score(self.restructured, self._grid + np.array([0, 0, 0, c, ts])) if c else self._shares
        highest: Array = shares.reshape(len(self.linfs), len(self.ks), -1).max(axis=2)
        return highest

    def resampled(self, random: np.random.Generator) -> Restructured:
        """Each sample's fish, drawn again."""
        samples, sizes = self.samples, np.ceil(self.samples.sizes).astype(np.int64)
        numbers = random.multinomial(sizes, samples.numbers / samples.numbers.sum(axis=1, keepdims=True))
        return restructure(numbers.astype(float), self._window, samples.plus, self._convention)

    def bootstrap(self, count: int, random: np.random.Generator) -> Array:
        """The best curves of resampled fish, [draw, 5]. Each search starts from the grid's higher ground."""
        starts = self.ranked[: max(24_000 // max(len(self.samples.times), 12), 200)]
        redrawn = (self.resampled(random) for _ in range(count))
        return np.array([self._refined(each, starts, len(starts) // 50, 4, random).curve for each in redrawn])

    def progression(self) -> float:
        """By how many SDs the samples score better on their own dates than on random ones."""
        random = np.random.default_rng(0)
        count = max(120_000 // max(len(self.samples.times), 12), 1000)
        curves = self._grid[random.permutation(len(self._grid))[:count]]
        datings = [self.samples.times, *random.random((_RANDOM_DATINGS, len(self.samples.times)))]
        own, *others = (self.score(self.restructured, curves, times).max() for times in datings)
        return float((own - np.mean(others)) / max(np.std(others), 1e-9))

    def score(self, peaks: Restructured, curves: Array, times: Array | None = None) -> Array:
        """ESP/ASP of each curve, on the samples' own dates unless others are given."""
        first, second = self.samples.edges[:2]
        times = self.samples.times if times is None else times
        sums: Array = explained(curves, times, peaks.scores, peaks.runs, peaks.shared, first, second - first)
        return sums / (peaks.available or 1.0)

    def _refined(self, peaks: Restructured, curves: Array, kept: int, rounds: int, random: np.random.Generator) -> Best:
        """Try curves about the best ones, ever more closely."""
        shares = self.score(peaks, curves)
        for spread in np.geomspace(1, 0.15, rounds):
            top = np.argsort(-shares, kind="stable")[:kept]
            steps = random.normal(size=(len(top) * _TRIES, 3)) * self._cell * spread
            tried = np.repeat(curves[top], _TRIES, axis=0)
            tried[:, :2] = np.clip(tried[:, :2] * np.exp(steps[:, :2]), self.lowest, self.highest)
            tried[:, 2] = (tried[:, 2] + steps[:, 2]) % 1
            curves, shares = np.vstack([curves[top], tried]), np.r_[shares[top], self.score(peaks, tried)]
        return _central(curves, shares)


class SeasonalSearch:
    """Differential evolution (Storn and Price 1997), as a grid is too slow in five dimensions.

    Each population keeps to its own band of Linf. Left free, all go to the broadest peak, which may not be the highest.
    """

    def __init__(self, search: Search, without_season: Best) -> None:
        self._search, random = search, np.random.default_rng(0)
        self._bounds = np.array([np.r_[search.lowest, 0, 0, 0], np.r_[search.highest, 1, 1, 1]])
        islands = int(np.clip(750 // len(search.samples.times), 8, 30))
        edges = np.geomspace(search.lowest[0], search.highest[0], islands + 1).clip(*self._bounds[:, 0])
        bands = np.tile(self._bounds[:, None, None], (1, islands, 1, 1))
        bands[:, :, 0, 0] = edges[:-1], edges[1:]
        curves = random.random((islands, _CURVES, 5))
        curves[..., :2] = bands[0, ..., :2] * (bands[1, ..., :2] / bands[0, ..., :2]) ** curves[..., :2]
        # With this curve among them, the result is no worse than it.
        curves[np.searchsorted(edges[1:-1], without_season.curve[0]), 0] = without_season.curve
        visited = []
        for _ in range(_GENERATIONS // 20):
            curves, shares = self._evolved([search.restructured] * islands, curves, bands, 20, random)
            visited.append(curves)
        self._visited = np.reshape(visited, (-1, 5))
        self._best = _central(curves.reshape(-1, 5), shares.ravel())

    def best(self) -> Best:
        """The same whatever the seed."""
        return self._best

    def bootstrap(self, count: int, random: np.random.Generator) -> Array:
        """The best curves of resampled fish, [draw, 5]. Each search starts from curves that the first one visited."""
        search, found = self._search, list[Array]()
        tried = max(14_400 // max(len(search.samples.times), 12), 200)
        for done in range(0, count, 50):
            redrawn, starts = [search.resampled(random) for _ in range(min(50, count - done))], []
            for peaks in redrawn:
                curves = random.choice(self._visited, tried, replace=False)
                starts.append(curves[np.argsort(-search.score(peaks, curves), kind="stable")[: max(tried // 30, 15)]])
            ends = self._evolved(redrawn, np.array(starts), self._bounds, 50, random)
            found += [_central(*each).curve for each in zip(*ends, strict=True)]
        return np.array(found)

    def _evolved(
        self, peaks: list[Restructured], curves: Array, bounds: Array, generations: int, random: np.random.Generator
    ) -> tuple[Array, Array]:
        """Populations, [island, curve, 5], each on its own samples, and their scores. Linf and K move by their logs."""
        search, (islands, size, _) = self._search, curves.shape

        def score(curves: Array) -> Array:
            return np.array([search.score(*each) for each in zip(peaks, curves, strict=True)])

        shares = score(curves)
        for _ in range(generations):
            tried, one, other = curves[np.arange(islands)[:, None], random.integers(size, size=(3, islands, size))]
            weight = random.uniform(0.3, 0.9, (islands, size, 1))
            tried[..., :2] *= (one[..., :2] / other[..., :2]) ** weight
            gaps = (one - other)[..., 2:]
            tried[..., 2:] += weight * (gaps - _CIRCULAR[2:] * np.round(gaps))
            tried = np.clip(tried - _CIRCULAR * np.floor(tried), bounds[0], bounds[1])
            tried = np.where(random.random(curves.shape) < 0.9, tried, curves)
            better = (scores := score(tried)) >= shares
            curves, shares = np.where(better[..., None], tried, curves), np.maximum(scores, shares)
        return curves, shares


def _central(curves: Array, shares: Array) -> Best:
    """Of the curves that tie at the top, the most central in Linf and K."""
    tied = curves[shares >= shares.max() - 1e-12]
    places = np.log(tied[:, :2])
    return Best(tied[((places - places.mean(axis=0)) ** 2).sum(axis=1).argmin()], float(shares.max()))

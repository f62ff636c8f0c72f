"""CMSY's search for viable r-k pairs, on the schedule of the authors' program (Froese et al. 2017)."""

from dataclasses import dataclass, field, replace

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array
from procedures.estimators.production.rejection import BLOCK, Offsets, Singles, noise_offsets, noise_pool

AUTHORS_PAIRS = 10_000
FEWEST_TRAJECTORIES = 5
USUAL_NOISE = 0.1


@compiled
def viable_paths(
    r: Singles,
    inverse_k: Singles,
    starts: Singles,
    catch: Singles,
    position: int,
    windows: Singles,
    growth_noise: Singles,
    catch_noise: Singles,
    offsets: Offsets,
) -> tuple[Offsets, Singles]:
    """For each start and pair, the first trial whose B/k stays above 0.01 and passes through both windows.

    `r` and `inverse_k` are [pair], `starts` [start, pair], `windows` [(at `position`, at the end), (low, high)] and
    `offsets` [start, trial, year, 2]. Returns each trajectory's pair, and its B/k as [trajectory, year].
    """
    one, four, floor, collapsed = np.float32(1), np.float32(4), np.float32(0.01), np.float32(np.nan)
    pairs, years, count = len(r), len(catch), 0
    owners, kept = np.empty(starts.size, np.int64), np.empty((starts.size, years), np.float32)
    paths = np.empty((years, pairs), np.float32)
    for start in range(len(starts)):
        found = np.zeros(pairs, np.bool_)
        for pair in range(pairs):
            paths[0, pair] = starts[start, pair]
        for trial in range(offsets.shape[1]):
            for year in range(years - 1):
                growth = growth_noise[offsets[start, trial, year, 0] :]
                error = catch_noise[offsets[start, trial, year, 1] :]
                now, then, taken = paths[year], paths[year + 1], catch[year]
                for pair in range(pairs):
                    level = now[pair]
                    production = r[pair] * level * (one - level) * min(one, four * level)
                    level += production * growth[pair] - taken * inverse_k[pair] * error[pair]
                    then[pair] = level if level >= floor else collapsed
            for pair in range(pairs):
                between, end = paths[position, pair], paths[years - 1, pair]
                inside = (windows[0, 0] <= between) & (between <= windows[0, 1])
                if inside & (windows[1, 0] <= end) & (end <= windows[1, 1]) & ~found[pair]:
                    found[pair], owners[count] = True, pair
                    for year in range(years):
                        kept[count, year] = paths[year, pair]
                    count += 1
    return owners[:count].copy(), kept[:count].copy()


@dataclass(kw_only=True)
class Search:
    """One stock's search. `r`, `k` and `paths` hold an entry for each viable trajectory, pooled over the passes."""

    catch: Array
    """Smoothed, [year]."""
    windows: Array
    """B/k, [(start, intermediate, end), (low, high)]; NaN where dropped."""
    position: int
    r_limits: tuple[float, float]
    k_limits: tuple[float, float]
    pairs: int
    """The size of the first pass. Later passes, and the counts that call for them, are in proportion."""
    generator: np.random.Generator
    noise: float = USUAL_NOISE
    tried: int = 0
    trials: int = 3
    """For each pair and start, in the latest pass."""
    r: Array = field(default_factory=lambda: np.empty(0))
    k: Array = field(default_factory=lambda: np.empty(0))
    paths: list[Singles] = field(default_factory=list)

    def run(self) -> None:
        """Make the first pass, and whichever further ones its results call for."""
        scale, (k_low, k_high) = self.pairs / AUTHORS_PAIRS, self.k_limits
        self._pass(1, self.r_limits, self.k_limits, trials=3)
        if np.sum((self.k < 1.1 * k_low) & (self.r < np.mean(self.r_limits))) > 10 * scale:
            self.k_limits = k_low / 2, k_high
            self._pass(1, self.r_limits, self.k_limits, trials=3)
        passes = self._search_harder(scale)
        if len(self.r) >= FEWEST_TRAJECTORIES and np.sum(self.r > 0.9 * self.r_limits[1]) < 5 * scale:
            r_low = float(np.percentile(self.r, 60))
            size = passes + 1 if passes < 2 else 3 if len(self.r) > 500 * scale else 6
            self._pass(size, (r_low, self.r_limits[1]), (0.8 * self.k.min(), self.k[self.r >= r_low].max()), trials=3)

    def within(self, r_limits: Array, k_limits: Array) -> tuple[Array, Array, Array]:
        """The r, k and B/k [trajectory, year] of trajectories inside limits: those found, and those of one more pass.

        That pass is ours. It only steadies the percentiles of B/k, which would otherwise rest on a few dozen pairs.
        """
        more = replace(self, pairs=self.pairs // 2, paths=list(self.paths))
        r_span, k_span = np.clip(r_limits, self.r.min(), self.r.max()), np.clip(k_limits, self.k.min(), self.k.max())
        more._pass(1, tuple(r_span), tuple(k_span), self.trials)
        inside = (r_limits[0] < more.r) & (more.r < r_limits[1]) & (k_limits[0] < more.k) & (more.k < k_limits[1])
        return more.r[inside], more.k[inside], np.concatenate(more.paths)[inside].astype(float)

    def _search_harder(self, scale: float) -> int:
        """Up to three ever larger passes, closing in on the viable k. Returns how many were made."""
        (low, high), starts, passes = self.k_limits, 11, 0
        while passes < 3 and len(self.r) <= 1000 * scale:
            passes += 1
            if len(self.r):
                low, high = np.sqrt(self.k_limits[0] * self.k.min()), np.sqrt(high * self.k.max())
            if passes == 2 and len(self.r) < 50 * scale:
                self.noise, starts = 2 * USUAL_NOISE, 21
            self._pass(passes, self.r_limits, (low, high), trials=6, starts=starts)
        return passes

    def _pass(
        self, size: int, r_limits: tuple[float, float], k_limits: tuple[float, float], trials: int, starts: int = 11
    ) -> None:
        count, generator, unit = size * self.pairs, self.generator, self.catch.max()
        r, k = (np.exp(generator.uniform(low, high, count)) for low, high in np.log([r_limits, k_limits]))
        lowest, highest = np.where(np.isnan(self.windows[0]), (0.01, 1), self.windows[0])
        first = np.linspace(lowest, highest, starts, dtype=np.float32)
        windows = np.where(np.isnan(self.windows[1:]), (0, np.inf), self.windows[1:]).astype(np.float32)
        rates, inverse_k, catch = (each.astype(np.float32) for each in (r, unit / k, self.catch / unit))
        pools = noise_pool(self.noise), noise_pool(float(np.sqrt(np.log1p(self.noise**2))))
        owners = []
        for begin in range(0, count, BLOCK):
            block = slice(begin, begin + BLOCK)
            places = noise_offsets(generator, starts)[:, :1] + np.arange(len(rates[block]))
            levels = first[:, None] * noise_pool(0.1 * self.noise)[places]
            offsets = noise_offsets(generator, starts, trials, len(catch))
            pairs, paths = viable_paths(
                rates[block], inverse_k[block], levels, catch, self.position, windows, *pools, offsets
            )
            owners.append(begin + pairs)
            self.paths.append(paths)
        viable, self.trials = np.concatenate(owners), trials
        self.r, self.k, self.tried = np.append(self.r, r[viable]), np.append(self.k, k[viable]), self.tried + count

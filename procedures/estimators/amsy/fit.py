"""AMSY's search for the r and k_q that imply plausible catches, as in the authors' program (Froese et al. 2020)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array
from procedures.estimators.production.rejection import BLOCK, Offsets, Singles, noise_offsets, noise_pool
from procedures.estimators.production.series import gaussian_smooth

PAIRS_FOR_EACH_WANTED, TRIALS, INDEX_SD, CORRELATION = 10, 30, 0.3, -0.607
FEW_TRIALS, FEWEST_TRIALS = 20, 10


class Filters(NamedTuple):
    """Limits to the implied catch in every year."""

    least_of_k: float
    most_of_biomass: float
    most_of_msy: float
    least_f_fmsy: float
    most_f_fmsy: float


PROCESS_SDS = (0.05, 0.07, 0.1, 0.15)
FILTERS = (
    Filters(-0.06, 0.25, 10, -25, 12),
    Filters(-0.02, 0.5, 5, -3, 5),
    Filters(0, 1, 3, -3, 5),
    Filters(0, 1.4, 2, -3, 5),
)
"""These and the process errors are by resilience, from very low to high."""
_NO_FILTERS = Filters(-np.inf, np.inf, np.inf, -np.inf, np.inf)


class Trials(NamedTuple):
    """Trials that passed. `biomass` (X) and `catch` (Y, a year shorter) are [trial, year], as shares of k_q."""

    r: Array
    k: Array
    biomass: Singles
    catch: Singles


@compiled
def passing_trials(
    r: Singles,
    inverse_k: Singles,
    index: Singles,
    position: int,
    window: Singles,
    filters: Singles,
    index_noise: Singles,
    process_noise: Singles,
    offsets: Offsets,
) -> tuple[Offsets, Singles, Singles]:
    """Every trial whose implied catches pass the `Filters`, and whose B/k at `position` is in the window.

    `r` and `inverse_k` are [pair], and `offsets` [trial, year, 2]. Returns each trial's pair, biomass and catch.
    """
    one, four, failed = np.float32(1), np.float32(4), np.float32(np.nan)
    pairs, years, most, count = len(r), len(index), len(r) * len(offsets), 0
    owners = np.empty(most, np.int64)
    kept_biomass, kept_catch = np.empty((most, years), np.float32), np.empty((most, years - 1), np.float32)
    catch = np.zeros((years + 1, pairs), np.float32)  # Two rows of zeros start the running mean.
    of_k, of_biomass, of_msy = filters[0], filters[1], filters[2] / four
    for trial in range(len(offsets)):
        for year in range(years - 1):
            error, process = index_noise[offsets[trial, year, 0] :], process_noise[offsets[trial, year, 1] :]
            earlier, last, now = catch[year], catch[year + 1], catch[year + 2]
            seen, next_seen, weight = index[year], index[year + 1], one / np.float32(min(year + 1, 3))
            least = filters[3] * seen / np.float32(2) if year < years - 2 else np.float32(-np.inf)
            greatest = filters[4] * seen / np.float32(2) if year < years - 2 else np.float32(np.inf)
            alive = np.int32(0)
            for pair in range(pairs):
                rate, scale = r[pair], inverse_k[pair]
                level = seen * scale * error[pair]
                grown = level + rate * level * (one - level) * min(one, four * level)
                taken = (earlier[pair] + last[pair] + (grown * process[pair] - next_seen * scale)) * weight
                ceiling = min(of_biomass * level, rate * min(of_msy, greatest * scale))
                passes = (taken >= max(of_k, least * rate * scale)) & (taken <= ceiling)
                now[pair] = taken if passes else failed
                alive = np.int32(alive | passes)
            if not alive:
                break
        else:
            for pair in range(pairs):
                if np.isnan(catch[years, pair]):
                    continue
                level = index[position] * inverse_k[pair] * index_noise[offsets[trial, position, 0] + pair]
                if window[0] <= level <= window[1]:
                    owners[count] = pair
                    for year in range(years):
                        kept_biomass[count, year] = (
                            index[year] * inverse_k[pair] * index_noise[offsets[trial, year, 0] + pair]
                        )
                    for year in range(years - 1):
                        kept_catch[count, year] = catch[year + 2, pair]
                    count += 1
    return owners[:count], kept_biomass[:count], kept_catch[:count]


def k_range(smooth: Array, position: int, window: tuple[float, float]) -> tuple[float, float]:
    """The prior range of k_q, from the smoothed index [year] and the B/k window at `position`."""
    middle, runner_up = np.mean(window), np.sort(smooth)[-2]
    low, high = smooth[position] * np.array(window) / middle**2
    if low < runner_up:
        low = runner_up * (0.9 if middle >= 0.85 else 1)
    if smooth.max() < 2 * smooth.min():
        low *= 2 if middle < 0.3 else 1.5 if middle < 0.6 else 1
    return low, np.clip(high, (1.5 if middle < 0.6 else 1.3) * low, 3 * low)


@dataclass(kw_only=True)
class Search:
    """One stock's search."""

    index: Array
    """Corrected for creep, with no gaps, [year]."""
    position: int
    window: tuple[float, float]
    """B/k at `position`; NaN if dropped."""
    r_limits: tuple[float, float]
    resilience: int
    wanted: int
    """The passing trials at which it stops. The pairs that it may try are in proportion."""
    generator: np.random.Generator
    widened: bool = False
    unfiltered: bool = False

    def __post_init__(self) -> None:
        bandwidth = max(3, np.log(2) / np.sqrt(np.prod(self.r_limits)))
        self.smooth = gaussian_smooth(self.index[None], bandwidth)[0]
        self.k_limits = k_range(self.smooth, self.position, (0.01, 1) if np.isnan(self.window[0]) else self.window)

    def prior_pairs(self, count: int) -> tuple[Array, Array]:
        """Draws of r and k_q: bivariate lognormal, with each range as ± 2 SDs."""
        first, second = self.generator.standard_normal((2, count))
        second = CORRELATION * first + math.sqrt(1 - CORRELATION**2) * second
        r, k = (
            math.sqrt(low * high) * np.exp((1.2 if self.widened else 1) * math.log(high / low) / 4 * normal)
            for (low, high), normal in ((self.r_limits, first), (self.k_limits, second))
        )
        return r, k

    def run(self) -> Trials:
        """The trials that pass; failing that, those from wider priors; failing that, trials with no test at all."""
        filters, (low, high) = FILTERS[self.resilience], self.window
        if self.index.min() <= 0.1 * np.sort(self.smooth)[-2]:
            filters = filters._replace(most_of_biomass=np.inf)
        window = (0, np.inf) if np.isnan(low) else (low if low > 0.01 else 1e-4, high)
        found = self._sample(pairs := PAIRS_FOR_EACH_WANTED * self.wanted, TRIALS, window, filters)
        if _count(found) < FEW_TRIALS:
            self.widened, self.smooth = True, gaussian_smooth(self.index[None], 5)[0]
            found += self._sample(2 * pairs, TRIALS, window, filters)
        if _count(found) < FEWEST_TRIALS:
            self.unfiltered = True
            found = self._sample(self.wanted, 1, (0, np.inf), _NO_FILTERS)
        return Trials(*map(np.concatenate, zip(*found, strict=True)))

    def _sample(self, pairs: int, trials: int, window: tuple[float, float], filters: Filters) -> list[Trials]:
        found: list[Trials] = []
        unit, lacking = self.smooth.max(), self.wanted
        index, bounds, limits = (np.array(each, np.float32) for each in (self.smooth / unit, window, filters))
        pools = noise_pool(INDEX_SD), noise_pool(PROCESS_SDS[self.resilience])
        for _ in range(0, pairs, BLOCK):
            r, k = self.prior_pairs(BLOCK)
            offsets = noise_offsets(self.generator, trials, len(index))
            owners, biomass, catch = passing_trials(
                r.astype(np.float32),
                (unit / k).astype(np.float32),
                index,
                self.position,
                bounds,
                limits,
                *pools,
                offsets,
            )
            if not len(owners) and found:
                continue
            kept = owners <= (np.sort(owners)[lacking - 1] if len(owners) > lacking else BLOCK)
            found.append(Trials(r[owners[kept]], k[owners[kept]], biomass[kept], catch[kept]))
            if (lacking := lacking - len(found[-1].r)) <= 0:
                break
        return found


def _count(found: list[Trials]) -> int:
    return sum(len(each.r) for each in found)

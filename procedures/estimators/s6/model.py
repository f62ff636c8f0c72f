"""S6's size-structured equilibrium: its grids, its fit and its reference points. Weights are in grams."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array
from procedures.estimators.length.catch_shares import (
    ACTIVITY,
    GROWTH,
    STEEPNESS,
    WEIGHT_MIDPOINTS,
    WEIGHTS,
    Grid,
    s6_traits,
)
from procedures.estimators.length.share_fit import FEWEST_CLASSES, ShareFit, fit_shares, padded, subdivided
from procedures.plus_groups import folded
from procedures.settings import Years

EGG, EFFICIENCY = 0.001, 0.1
"""w0 and εr."""
LOWEST_F_K, HIGHEST_F_K = 0.01, 100.0
LARGEST_WINF = 8.0
"""Times the heaviest fish, where Winf is estimated."""
_WEIGHTS, _STEPS, _PLUS_STEPS = 1000, 100, 12


class Traits(NamedTuple):
    """The life history that S6 assumes."""

    weight_a: float
    weight_b: float
    winf: float
    """NaN: estimated."""
    mortality: float
    """Physiological mortality a. NaN: M/(3K)·(Wmat/Winf)^¼."""
    m_k: float
    wmat: float
    """NaN: Winf/4."""
    steepness: float = math.nan
    """Of Beverton–Holt recruitment. NaN: it follows from physiology, by w0 and εr."""

    @property
    def constants(self) -> Array:
        """As `s6_traits` takes them."""
        return np.array([self.mortality, self.m_k, self.wmat])


class Status(NamedTuple):
    """What follows from a set of parameters. F and FMSY are per year at the growth constant A = 4.47."""

    f_fmsy: float
    spr: float
    f: float
    fmsy: float
    w50: float
    winf: float


@dataclass(frozen=True)
class Sample:
    """One sample on the grid that is fitted to it."""

    grid: Grid
    numbers: Array
    edges: Array
    """The weights that bound each class."""
    starts: Array
    low: Array
    high: Array
    steepness: float = math.nan

    def fit(self, sample_size: float) -> ShareFit | None:
        """None if it does not converge."""
        return fit_shares(self.grid, self.numbers, sample_size, self.starts, self.low, self.high)

    def with_mortality(self, multiple: float, fit: ShareFit) -> Self:
        """The same with a multiple of the physiological mortality, to be started from a fit."""
        grid = self.grid._replace(constants=self.grid.constants * [multiple, multiple, 1])
        return replace(self, grid=grid, starts=fit.parameters[None])

    def status(self, parameters: Array) -> Status:
        """F/FMSY, SPR and FMSY are NaN if the stock cannot replace itself even unfished."""
        w50, winf = np.exp(parameters[:2])
        f = np.expm1(parameters[2]) * growth_rate(winf)
        mortality, wmat = s6_traits(self.grid.constants, winf)
        stock = Stock(winf, mortality, wmat, w50, self.grid.model == WEIGHT_MIDPOINTS, self.steepness)
        if stock.collapses:
            return Status(np.nan, np.nan, f, np.nan, w50, winf)
        fmsy = stock.fmsy()
        return Status(f / fmsy, stock.per_recruit(f)[0] / stock.unfished, f, fmsy, w50, winf)


def growth_rate(winf: float) -> float:
    """The von Bertalanffy K that S6's growth stands for."""
    return float(GROWTH / 3 * winf**-0.25)


@compiled
def _per_recruit(f: float, natural: Array, fished: Array, spawners: Array, caught: Array) -> tuple[float, float]:
    """Spawning biomass and yield, from the hazards up to each step (`fished` at F = 1) and what a fish adds in it."""
    biomass = catch = 0.0
    for step in range(len(natural)):
        if spawners[step] + caught[step] > 1e-30:
            alive = math.exp(-natural[step] - f * fished[step])
            biomass += spawners[step] * alive
            catch += caught[step] * alive
    return biomass, f * catch


class Stock:
    """Sums between 1,000 log-spaced weights from the egg to Winf, at each step's middle; `package`: its start."""

    def __init__(
        self, winf: float, mortality: float, wmat: float, w50: float, package: bool = False, steepness: float = math.nan
    ) -> None:
        step, place = np.log(winf / EGG) / (_WEIGHTS - 1), 0.0 if package else 0.5
        logs = np.log(EGG) + step * (np.arange(_WEIGHTS - 1) + place)
        weight, root = np.exp(logs), np.exp(logs / 4)
        mature, selected = (1 / (1 + np.exp(STEEPNESS * (np.log(half) - logs))) for half in (wmat, w50))
        growth = GROWTH * weight / root * (1 - root / winf**0.25 * (ACTIVITY + (1 - ACTIVITY) * mature))
        time = weight * (np.expm1(step) if package else step) / growth
        hazards = mortality * GROWTH / root * time, selected * time
        natural, fished = (each.cumsum() - (1 - place) * each for each in hazards)
        self._sums = natural, fished, mature * weight * time, selected * weight * time
        self._replacement, self._rate = winf**0.25 * EGG / (EFFICIENCY * (1 - ACTIVITY) * GROWTH), growth_rate(winf)
        self.unfished = self.per_recruit(0.0)[0]
        if not math.isnan(steepness):
            self._replacement = self.unfished * (1 - steepness) / (4 * steepness)

    @property
    def collapses(self) -> bool:
        """Whether it dies out with no fishing."""
        return not self.unfished > self._replacement

    def per_recruit(self, f: float) -> tuple[float, float]:
        """Spawning biomass and yield."""
        return _per_recruit(f, *self._sums)

    def equilibrium_yield(self, f: float) -> float:
        """Over the most recruits possible; negative where the stock dies out."""
        biomass, catch = self.per_recruit(f)
        return catch * (1 - self._replacement / biomass) if biomass > 1e-200 else -np.inf

    def fmsy(self) -> float:
        """By a golden-section search on ln F, and a parabola through its last points."""
        if self.collapses:
            return np.nan

        def height(log_f: float) -> float:
            return self.equilibrium_yield(self._rate * math.exp(log_f))

        low, high, best = -9.0, 6.0, -3.27
        top = height(best)
        while high - low > 0.1:
            probe = best + 0.382 * (high - best if high - best > best - low else low - best)
            if (value := height(probe)) > top or (value == top and probe < best):
                low, high, best, top = (best, high, probe, value) if probe > best else (low, best, probe, value)
            else:
                low, high = (low, probe) if probe > best else (probe, high)
        left, right = height(best - 0.02), height(best + 0.02)
        if (bend := 2 * top - left - right) > 0:
            best += min(max(0.01 * (right - left) / bend, -0.1), 0.1)
        return self._rate * float(np.exp(best))


def by_length_class(traits: Traits, edges: Array, numbers: Array, plus: int | None = None) -> Sample | None:
    """The data's own classes, each integrated over its weights.

    That which holds Winf takes heavier fish too, and so does the one at `plus`.
    """
    fixed = np.isfinite(traits.winf)
    top = (traits.winf / traits.weight_a) ** (1 / traits.weight_b) if fixed else edges[np.flatnonzero(numbers)[-1] + 1]
    lengths, first = padded(edges, top)
    count = int(np.searchsorted(lengths, top * (1 - 1e-9)))
    counts = np.bincount(np.minimum(first + np.arange(len(numbers)), count - 1), numbers, count).astype(float)
    steps, classes = subdivided(lengths[: count + 1], top / _STEPS)
    bounds = lengths[: count + 1]
    if not fixed:  # One empty class beyond the heaviest fish.
        beyond = top * LARGEST_WINF ** (np.arange(1, _PLUS_STEPS + 1) / _PLUS_STEPS / traits.weight_b)
        steps, classes = np.append(steps, beyond), np.append(classes, np.full(_PLUS_STEPS, count))
        bounds, counts = np.append(bounds, beyond[-1]), np.append(counts, 0)
    if plus is not None and (last := first + plus) < len(counts) - 1:
        classes, counts = np.minimum(classes, last), folded(counts, last)[: last + 1]
        bounds, count = np.append(bounds[: last + 1], bounds[-1]), last + 1
    sizes = traits.weight_a * np.array([steps[:-1], (steps[:-1] + steps[1:]) / 2, steps[1:]]) ** traits.weight_b
    weights = traits.weight_a * bounds**traits.weight_b
    return _sample(traits, WEIGHTS, sizes, classes, counts, weights, weights[count - 1])


def by_weight_class(traits: Traits, edges: Array, numbers: Array, width: float | None) -> Sample | None:
    """As the s6model package: each length class goes whole into an even weight class, and empty ones are ignored."""
    weights = traits.weight_a * ((edges[:-1] + edges[1:]) / 2) ** traits.weight_b
    fixed, heaviest = np.isfinite(traits.winf), weights[np.flatnonzero(numbers)[-1]]
    width = width or _round((traits.winf if fixed else heaviest) / 50)
    count = int(traits.winf / width) if fixed else int(heaviest / width) + 1
    counts = np.bincount(np.minimum(weights / width, count).astype(int), numbers, count + 1)[:count].astype(float)
    sizes, classes = width * (np.arange(count) + np.array([[0], [0.5], [1]])), np.where(counts > 0, range(count), -1)
    return _sample(
        traits,
        WEIGHT_MIDPOINTS,
        sizes,
        classes,
        counts,
        width * np.arange(count + 1, dtype=float),
        width * (count - 0.5),
    )


def _round(value: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    choices = 10 ** np.floor(np.log10(value)) * np.array([1, 2, 5, 10])
    return float(choices[np.abs(np.log(choices / value)).argmin()])


def _sample(
    traits: Traits, model: int, sizes: Array, classes: Years, counts: Array, edges: Array, heaviest: float
) -> Sample | None:
    """None if the fish fill too few classes. An estimate of Winf must be above `heaviest`."""
    if np.count_nonzero(counts) < FEWEST_CLASSES:
        return None
    logs, floor = np.log(np.maximum(sizes, 1e-300)), 1e-6 if model == WEIGHTS else 1e-300
    grid = Grid(model, classes.astype(np.int64), logs, sizes**0.25, np.zeros(0), traits.constants, floor)
    least = traits.winf if np.isfinite(traits.winf) else np.fmax(heaviest, traits.wmat) * 1.001
    most = traits.winf if np.isfinite(traits.winf) else least * LARGEST_WINF
    low, high = np.log([least * 1e-6, least, 1 + LOWEST_F_K]), np.log([least, most, 1 + HIGHEST_F_K])
    # Selection is sharp, so a sample with two modes has an optimum below each.
    small = edges[1 + np.searchsorted(counts.cumsum(), np.array([0.03, 0.25]) * counts.sum())]
    return Sample(grid, counts, edges, np.log([[w50, 1.3 * least, 2] for w50 in small]), low, high, traits.steepness)

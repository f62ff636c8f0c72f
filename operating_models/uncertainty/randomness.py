"""Paired random draws: each is fixed by the seed, the process, the year and the replicate, and by nothing else."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array
from operating_models.settings import MAX_YEARS


@dataclass(frozen=True)
class Streams:
    """The draws of a range of replicates. Years count from 1, the first of the history.

    A stream is keyed by its year's distance from the end of the history, so that models with histories of different
    lengths still face the same future.
    """

    seed: int
    replicates: range
    history_years: int
    years: int
    first_year: int = 1
    """The calendar year of year 1."""
    recruitment_mix: tuple[tuple[int, float, float], ...] = ()
    """Where recruitment is correlated among stocks: each one's seed, and its weights in year 1 and in later years."""
    copies: int = 1
    """How many times the replicates follow one another, so that as many procedures can run side by side."""

    @property
    def size(self) -> int:
        """The length of the replicate axis."""
        return len(self.replicates) * self.copies

    def counted(self, year: int) -> int:
        """A setting's year, counted from 1. One below `first_year`, as a default or a preset has it, already is."""
        return year - self.first_year + 1 if year >= self.first_year else year

    def sequence(self, process: str, year: int | None = None) -> np.random.SeedSequence:
        """The seed of one process in one year, or of one that is drawn once."""
        key: Any = np.array([self._position(year), *process.encode()], np.uint32)  # A tuple takes far longer.
        return np.random.SeedSequence(self.seed, spawn_key=(key,))

    def _position(self, year: int | None) -> int:
        return 0 if year is None else 1 + MAX_YEARS + year - self.history_years

    def normal(self, process: str, year: int | None = None) -> Array:
        """Standard normal draws, [replicate]."""
        if self.copies > 1:
            return np.tile(replace(self, copies=1).normal(process, year), self.copies)
        if process != "recruitment" or not self.recruitment_mix:
            return _normal(self, process, year)
        return sum(
            (
                (first if year == 1 else later) * _normal(replace(self, seed=seed, recruitment_mix=()), process, year)
                for seed, first, later in self.recruitment_mix
            ),
            np.zeros(len(self.replicates)),
        )

    def seeds(self, process: str, year: int | None = None) -> NDArray[np.uint64]:
        """A seed for each replicate, for compiled code that draws numbers of its own."""
        return np.concatenate([_seeds(self, process, year)] * self.copies)

    def deviations(self, process: str, sd: Array | float, autocorrelation: Array | float = 0.0) -> Array:
        """A stationary AR(1) normal series with mean 0 and marginal standard deviation `sd`, [year, replicate]."""
        if not np.any(sd):
            return np.zeros((self.years, self.size))
        series = np.array([self.normal(process, year) for year in range(1, self.years + 1)])
        series[0] *= sd
        series[1:] *= sd * np.sqrt(1 - autocorrelation**2)
        for row in range(1, self.years) if np.any(autocorrelation) else ():
            series[row] += autocorrelation * series[row - 1]
        return series

    def carried_on(self, process: str, sd: Array, autocorrelation: Array, year: int, known: Array) -> Array:
        """The same series where its value in one year is `known`, [replicate]. Only the later years have meaning.

        A series with no spread carries nothing on.
        """
        series = self.deviations(process, sd, autocorrelation)
        steps = np.arange(1, self.years - year + 1)[:, None]
        series[year:] += autocorrelation**steps * (known * (sd > 0) - series[year - 1])
        return series

    def errors(self, process: str, cv: float, autocorrelation: float = 0.0) -> Array:
        """Median-one lognormal multipliers with coefficient of variation `cv`, [year, replicate]."""
        if cv == 0:
            return np.broadcast_to(1.0, (self.years, self.size))
        logs = replace(self, copies=1).deviations(process, math.sqrt(math.log1p(cv**2)), autocorrelation)
        return np.tile(np.exp(logs, out=logs), self.copies)


@lru_cache(maxsize=256)  # The worlds of an experiment mostly share their draws.
def _seeds(streams: Streams, process: str, year: int | None) -> NDArray[np.uint64]:
    bits = np.random.PCG64(streams.sequence(process, year)).advance(streams.replicates.start)
    return bits.random_raw(len(streams.replicates))


@lru_cache(maxsize=1024)
def _normal(streams: Streams, process: str, year: int | None) -> Array:
    """A normal draw takes a varying number of bits, so the way to a replicate leads through all those before it."""
    generator, wanted = np.random.default_rng(streams.sequence(process, year)), streams.replicates
    bookmark = _bookmark(streams.seed, process, streams._position(year))
    drawn, state = bookmark[0]
    if 0 < drawn <= wanted.start:
        generator.bit_generator.state = state
    else:
        drawn = 0
    draws = generator.standard_normal(wanted.stop - drawn)[wanted.start - drawn :].copy()
    bookmark[0] = wanted.stop, generator.bit_generator.state
    draws.flags.writeable = False
    return draws


@lru_cache(maxsize=16_384)
def _bookmark(seed: int, process: str, position: int) -> list[tuple[int, Any]]:
    """How far a stream was last read, and its state there. Without it, time would grow as the replicates' square."""
    return [(0, None)]

"""What the age and the length model have in common."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from fishmse_common.settings import Array
from operating_models.biology.growth import Growth
from operating_models.biology.stock import Stock, locate_in_year
from operating_models.normal import ndtr
from operating_models.settings import ModelError


class Structure(ABC):
    """A stock's classes in one year, and how fish move through them.

    Arrays are [class, replicate]. The last axis may have length 1 if replicates agree. Times are shares of the year.
    """

    def __init__(self, stock: Stock, growth: Growth | None, classes: int) -> None:
        self.stock, self.classes, self._growth = stock, classes, growth

    @property
    def growth(self) -> Growth:
        """This year's growth curve, for whatever needs lengths."""
        if self._growth is None:
            raise ModelError(
                "stock.linf is missing: lengths are needed here, for length data, a size limit, a curve by length or "
                "an estimator of M. Give stock.linf and stock.k"
            )
        return self._growth

    @abstractmethod
    def age(self, time: float) -> Array:
        """The age of each class, or the age that matches its length."""

    @abstractmethod
    def length(self, time: float) -> Array:
        """The mean length of each class."""

    @abstractmethod
    def length_sd(self, time: float) -> Array:
        """The spread of lengths within each class."""

    def mortality_sizes(self, season: int) -> tuple[Array, Array]:
        """The age and the length at which a season's M is worked out."""
        middle = (season + 0.5) / self.stock.seasons
        return self.age(middle), self.length(middle)

    @abstractmethod
    def listed(self, values: tuple[float, ...], key: str) -> Array:
        """A setting's list by age, as [class, 1]."""

    @abstractmethod
    def following(self, growth: Growth) -> Self:
        """The next year's structure, under that year's growth."""

    @abstractmethod
    def add_recruits(self, numbers: Array, recruits: Array) -> None:
        """Let `recruits` into `numbers`."""

    @abstractmethod
    def advance(self, survivors: Array, season: int) -> Array:
        """The numbers at the start of the season after `season`, before any recruits.

        `survivors` start with a spare row, and may be overwritten.
        """

    @abstractmethod
    def per_recruit(self, survival: Array) -> Array:
        """Equilibrium numbers at the start of each season, from seasonal survival; both [season, class, replicate]."""

    def moments(self, season: int) -> list[float]:
        """Evenly spread times that stand for the whole of a season."""
        count = -(-6 // self.stock.seasons)
        return [(season + (step + 0.5) / count) / self.stock.seasons for step in range(count)]

    def length_key(self, edges: Array, times: list[float]) -> Array:
        """The share of each class in each length class, [length, class, replicate], averaged over `times`.

        Lengths are normal within a class, and the end classes take the tails. `edges` is [edge, replicate].
        """
        inner = edges[1:-1, None]
        below = sum(ndtr((inner - self.length(time)) / (self.length_sd(time) + 1e-12)) for time in times) / len(times)
        return np.diff(below, axis=0, prepend=0, append=1)

    def into_season(self, time: float) -> float:
        """Years since the start of the season that holds `time`."""
        return locate_in_year(time, self.stock.seasons)[1] / self.stock.seasons

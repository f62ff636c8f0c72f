"""The age-structured model."""

import copy
from typing import Self

import numpy as np

from fishmse_common.settings import Array
from operating_models.biology.growth import Growth
from operating_models.biology.stock import Stock
from operating_models.settings import ModelError
from operating_models.structures.base import Structure

SHORTEST = 1e-3  # Of Linf: the length of fish younger than t0.


class AgeStructure(Structure):
    """Classes are ages, with birthdays on 1 January and a plus group."""

    def __init__(self, stock: Stock, growth: Growth | None, length_cv: Array) -> None:
        self.ages = np.arange(stock.recruitment_age, stock.oldest_age + 1.0)[:, None]
        super().__init__(stock, growth, len(self.ages))
        self._length_cv, self._recruitment_season = length_cv, stock.recruitment_season
        self._january_age = np.minimum(self.ages, stock.plus_group_age)
        self._january_length = np.nan * self.ages if growth is None else growth.length(self._january_age)

    def age(self, time: float) -> Array:
        return self._january_age + time

    def length(self, time: float) -> Array:
        return np.maximum(self.growth.grown(self._january_length, time), SHORTEST * self.growth.linf)

    def length_sd(self, time: float) -> Array:
        return self._length_cv * self.length(time)

    def mortality_sizes(self, season: int) -> tuple[Array, Array]:
        """Mid-season; or else mid-year, which for recruits is the middle of their part of the year."""
        if self.stock.seasonal_mortality:
            return super().mortality_sizes(season)
        age, length = self.age(0.5), self.length(0.5)
        time = 0.5 + 0.5 * self._recruitment_season / self.stock.seasons
        age[0], length[0] = self.age(time)[0], self.length(time)[0]
        return age, length

    def listed(self, values: tuple[float, ...], key: str) -> Array:
        if len(values) > self.classes:
            raise ModelError(
                f"{key} has {len(values)} values, but the stock has {self.classes} ages. "
                "Shorten it or raise stock.max_age"
            )
        return np.pad(np.array(values, dtype=float), (0, self.classes - len(values)), mode="edge")[:, None]

    def following(self, growth: Growth) -> Self:
        """Each cohort keeps the length that it has reached. The plus group has that of its newest members."""
        later = copy.copy(self)
        youngest, older = np.broadcast_arrays(growth.length(self.ages), self.growth.grown(self._january_length, 1))
        later._growth, later._january_length = growth, np.concatenate([youngest[:1], older[:-1]])
        if (step := (self._january_age[-1] - self._january_age[-2]).item()) < 1:
            later._january_length[-1] = self.growth.grown(self._january_length[-2], step)
        return later

    def add_recruits(self, numbers: Array, recruits: Array) -> None:
        numbers[0] = recruits

    def advance(self, survivors: Array, season: int) -> Array:
        if season < self.stock.seasons - 1:
            return survivors[1:]
        survivors[0] = 0
        survivors[-2] += survivors[-1]
        return survivors[:-1]

    def per_recruit(self, survival: Array) -> Array:
        survival = survival.copy()
        survival[: self._recruitment_season, 0] = 1
        through = np.cumprod(survival, axis=0)
        numbers = np.ones_like(survival)
        numbers[0, 1:] = np.cumprod(through[-1, :-1], axis=0)
        numbers[0, -1] /= 1 - through[-1, -1]
        numbers[1:] = numbers[0] * through[:-1]
        numbers[: self._recruitment_season, 0] = 0
        return numbers

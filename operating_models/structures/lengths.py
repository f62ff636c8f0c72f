"""The length-structured model, for animals that cannot be aged."""

import copy
from typing import Self

import numpy as np

from fishmse_common.settings import Array
from operating_models import kernels
from operating_models.biology.growth import Growth
from operating_models.biology.stock import Stock
from operating_models.normal import ndtr
from operating_models.settings import ModelError
from operating_models.structures.base import Structure
from operating_models.uncertainty.traits import Traits

HEADROOM = 1.15  # The classes reach this multiple of the largest Linf, as fast growers overshoot it.


class LengthStructure(Structure):
    """Classes are lengths at the start of a season, and a transition matrix moves fish up at its end.

    A season's increment is lognormal about von Bertalanffy's. Classes scale with each replicate's Linf, which is one of
    their midpoints.
    """

    def __init__(self, stock: Stock, growth: Growth, traits: Traits) -> None:
        super().__init__(stock, growth, stock.length_classes)
        reach = HEADROOM * max([1, *(multiplier for _, multiplier in stock.changes.linf)])
        self._width = growth.linf / (max(round(self.classes / reach), 1) - 0.5)
        self.midpoints = (np.arange(self.classes)[:, None] + 0.5) * self._width
        self._first_growth, self._increment_cv = growth, traits["growth_cv"] * np.sqrt(stock.seasons)
        self._transition = self._transition_matrix()

        length = traits.get("recruitment_length", growth.length(stock.recruitment_age))
        if (length <= 0).any() or (length >= growth.linf).any():
            raise ModelError(
                f"stock.recruitment_length comes to {length[np.argmax((length <= 0) | (length >= growth.linf))]:.4g}. "
                "Give one between 0 and stock.linf"
            )
        start = np.zeros((1, 1))
        self._recruits = self._allot(start, length + start, traits["length_cv"])[:, 0]

    def _allot(self, start: Array, increment: Array, cv: Array) -> Array:
        """Where `start` plus a lognormal increment with this mean lands, [to class, from, replicate].

        A length between two midpoints is split between them in the shares that keep its mean, so that growth has no
        bias from the class width. Those shares are second differences of E[max(length − midpoint, 0)].
        """
        gap, sd = self.midpoints[:, None] - start, np.sqrt(np.log1p(cv**2)) + 1e-9
        score = (np.log(np.maximum(increment, 1e-300)) - np.log(np.maximum(gap, 1e-200))) / sd + sd / 2
        excess = np.where(gap > 0, increment * ndtr(score) - gap * ndtr(score - sd), increment - gap)
        at_least = np.clip(-np.diff(excess, axis=0) / self._width, 0, 1)
        shares = -np.diff(at_least, axis=0, prepend=1, append=0)
        shares[shares < 1e-13] = 0
        return shares / shares.sum(axis=0)

    def _transition_matrix(self) -> Array:
        increment = self.growth.grown(self.midpoints, 1 / self.stock.seasons) - self.midpoints
        upwards = np.tri(self.classes)[..., None]
        return np.ascontiguousarray(upwards * self._allot(self.midpoints, increment, self._increment_cv))

    def age(self, time: float) -> Array:
        return self._first_growth.age(self.length(time))

    def length(self, time: float) -> Array:
        return self.growth.grown(self.midpoints, self.into_season(time))

    def length_sd(self, time: float) -> Array:
        """Half a class, so that regrouping leaves no ripple, plus the spread of growth so far in the season."""
        return np.hypot(self._width / 2, self._increment_cv * (self.length(time) - self.midpoints))

    def listed(self, values: tuple[float, ...], key: str) -> Array:
        if len(values) > 1:
            raise ModelError(f'{key} is a list by age, and stock.model = "length" has no ages. Describe it by length')
        return np.full((self.classes, 1), float(values[0]))

    def following(self, growth: Growth) -> Self:
        later = copy.copy(self)
        later._growth = growth
        later._transition = later._transition_matrix()
        return later

    def add_recruits(self, numbers: Array, recruits: Array) -> None:
        reached = np.flatnonzero(self._recruits.any(axis=1))[-1] + 1
        numbers[:reached] += self._recruits[:reached] * recruits

    def advance(self, survivors: Array, season: int) -> Array:
        return kernels.transform(self._transition, survivors[1:])

    def per_recruit(self, survival: Array) -> Array:
        """Nothing shrinks, so each class follows from the smaller ones."""
        seasons, replicates = (
            len(survival),
            max(each.shape[-1] for each in (survival, self._transition, self._recruits)),
        )
        numbers, survivors = np.zeros((2, seasons, self.classes, replicates))
        for c in range(self.classes):
            staying = self._transition[c, c] * survival[:, c]
            arriving = (self._transition[c, :c] * survivors[:, :c]).sum(axis=1)
            arriving[-1] += self._recruits[c]
            in_a_year = np.zeros(replicates)
            for season in range(seasons):
                in_a_year = in_a_year * staying[season] + arriving[season]
            numbers[0, c] = in_a_year / (1 - staying.prod(axis=0))
            for season in range(1, seasons):
                numbers[season, c] = numbers[season - 1, c] * staying[season - 1] + arriving[season - 1]
            survivors[:, c] = numbers[:, c] * survival[:, c]
        return numbers

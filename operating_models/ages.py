"""Age structure: how fish enter the model and move through its classes."""

from dataclasses import dataclass

import numpy as np

from operating_models.settings import Array


@dataclass(frozen=True)
class AgeStructure:
    """Classes are ages, with birthdays on 1 January and a plus group. Numbers are [class, replicate]."""

    seasons: int
    recruitment_season: int

    def add_recruits(self, numbers: Array, recruits: Array) -> None:
        """Let `recruits` into `numbers`."""
        numbers[0] = recruits

    def advance(self, survivors: Array, season: int) -> Array:
        """The numbers at the start of the season after `season`, before any recruits."""
        if season < self.seasons - 1:
            return survivors
        aged = np.empty_like(survivors)
        aged[0] = 0
        aged[1:] = survivors[:-1]
        aged[-1] += survivors[-1]
        return aged

    def per_recruit(self, survival: Array) -> Array:
        """Equilibrium numbers at the start of each season, from seasonal survival; both [season, class, replicate]."""
        survival = survival.copy()
        survival[: self.recruitment_season, 0] = 1
        through = np.cumprod(survival, axis=0)
        numbers = np.ones_like(survival)
        numbers[0, 1:] = np.cumprod(through[-1, :-1], axis=0)
        numbers[0, -1] /= 1 - through[-1, -1]
        numbers[1:] = numbers[0] * through[:-1]
        numbers[: self.recruitment_season, 0] = 0
        return numbers

"""Implementation: how advice becomes fishing."""

import copy
from typing import Self

import numpy as np

from operating_models.model import OperatingModel
from operating_models.population import Harvest, Population
from operating_models.settings import Array
from procedures.advice import Advice


class Fleet:
    """Fishes as in the history until advice arrives, and then to the advice."""

    def __init__(self, model: OperatingModel) -> None:
        self._model = model
        self._shares, self._offered_share = model.quota_shares.tolist(), 0.0
        self._nothing = np.zeros(model.replicates)
        self.quotas: list[Array] = []
        """The quota of each quota year so far."""
        self.caught: list[Array] = []
        """The landings against each of them."""

    def copy(self) -> Self:
        """A fleet with the same past and a future of its own."""
        twin = copy.copy(self)
        twin.quotas, twin.caught = list(self.quotas), list(self.caught)
        return twin

    def start_quota_year(self, advice: Advice) -> None:
        """Take on a year's advice. What is left of the last quota lapses."""
        self._offered_share = 0.0
        self.quotas.append(advice.catch)
        self.caught.append(self._nothing)

    def fish(self, population: Population) -> Harvest:
        """Fish for one season."""
        model, season = self._model, population.season
        if not self.quotas:
            return population.take_f(model.history_f[population.year - 1] * model.f_shares[season])
        quota, caught, first = self.quotas[-1], self.caught[-1], self._offered_share == 0
        self._offered_share += self._shares[season]
        if model.fishery.carry_over and not first:
            offered = np.maximum(quota * self._offered_share - caught, self._nothing)
        else:
            offered = quota * self._shares[season]
        harvest = population.take_quota(offered)
        self.caught[-1] = harvest.landings if first else caught + harvest.landings
        return harvest

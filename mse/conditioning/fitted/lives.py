"""Each replicate's life history, read from the operating model so that the fit and the simulation agree."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fishmse_common.settings import Array
from mse.loop.observation_settings import IndexSettings
from operating_models.biology.stock import Stock
from operating_models.fishing.fishery import Fishery
from operating_models.fishing.gear import by_class, fine_edges
from operating_models.model import OperatingModel
from operating_models.uncertainty.distributions import Distribution, centre_of
from operating_models.uncertainty.randomness import Streams
from operating_models.uncertainty.traits import centred
from procedures.estimators.catch_at_age import kernels
from procedures.estimators.catch_at_age.biology import Biology
from procedures.life_history.mortality import FORMULAS

DEPLETIONS = 0.0, 2.0
"""The range of a drawn SSB/B0."""
_BLOCK = 50


@dataclass(frozen=True)
class Life:
    """One replicate's. Arrays are [age] unless noted."""

    traits: dict[str, float]
    """The numbers of the `stock` table, and the depletions that are given."""
    biology: Biology
    selectivity: Array
    """As `fishery.selectivity` has it."""
    index_selectivity: dict[str, Array | None]
    """None is the fishery's."""
    quota_limit: Array
    """The highest F that a catch can put on each age."""
    edges: Array
    """Of the operating model's fine length classes, or empty where no lengths are needed."""
    at_length: Array
    """[fine class, age]: the share of each age in each of them, through the year."""


class Lives:
    """A replicate's first life history is the one that any experiment with this seed gives it."""

    def __init__(
        self,
        stock: Stock,
        fishery: Fishery,
        depletions: Mapping[str, float | Distribution],
        indices: Mapping[str, IndexSettings],
        with_lengths: bool,
        seed: int,
    ) -> None:
        self._stock, self._indices, self._with_lengths, self._seed = stock, indices, with_lengths, seed
        self._fishery = fishery.model_copy(update={"history": "constant", "target_depletion": None})
        self._depletions = depletions
        self._latest: dict[int, tuple[int, list[Life]]] = {}
        self.drawn = [key for key, value in vars(stock).items() if isinstance(value, Distribution) and key != "b0"]
        """The keys of the stock that differ between replicates."""

    def central(self) -> Life:
        """With each distribution's centre."""
        streams = self._streams(range(1), 0)
        depletions = {key: np.array([centre_of(value)]) for key, value in self._depletions.items()}
        return self._read(OperatingModel(centred(self._stock), self._fishery, streams, FORMULAS), depletions)[0]

    def draw(self, replicate: int, attempt: int) -> Life:
        """Attempts count from 0."""
        first = replicate - replicate % _BLOCK
        if attempt not in self._latest or self._latest[attempt][0] != first:
            streams, depletions = self._streams(range(first, first + _BLOCK), attempt), {}
            for key, value in self._depletions.items():
                if isinstance(value, Distribution):
                    depletions[key] = value.draw(streams.normal(f"fishery.{key}"), *DEPLETIONS)
                else:
                    depletions[key] = np.array([value])
            model = OperatingModel(self._stock, self._fishery, streams, FORMULAS)
            self._latest[attempt] = first, self._read(model, depletions)
        return self._latest[attempt][1][replicate - first]

    def _streams(self, replicates: range, attempt: int) -> Streams:
        seed, years = self._seed, self._fishery.history_years
        if attempt:
            seed = int(np.random.SeedSequence(seed, spawn_key=(attempt,)).generate_state(1, np.uint64)[0])
        return Streams(seed, replicates, years, years)

    def _read(self, model: OperatingModel, depletions: dict[str, Array]) -> list[Life]:
        schedules, stock = model.schedules, model.stock
        structure, ages = schedules.structure, np.arange(stock.recruitment_age, stock.oldest_age + 1.0)
        edges, at_length = np.empty((0, 1)), np.empty((0, len(ages), 1))
        if self._with_lengths:
            edges = fine_edges(structure)
            at_length = structure.length_key(edges, structure.moments(0))
        seen = {
            name: by_class(index.selectivity, f"the selectivity of {name}", structure, index.timing, schedules.maturity)
            for name, index in self._indices.items()
            if index.selectivity != "fishery"
        }

        def life(place: int) -> Life:
            def own(values: Array) -> Array:
                return np.array(values[..., place % values.shape[-1]], order="C")

            traits = {key: float(own(values)) for key, values in (model.traits | depletions).items()}
            m, fecundity, time = own(schedules.natural[0]), own(schedules.spawning_weight), float(stock.spawns_at)
            unfished = np.exp(m - np.cumsum(m))
            unfished[-1] /= -np.expm1(-m[-1])
            per_recruit = kernels.Stock(
                m=m,
                fecundity=fecundity,
                catch_weight=own(schedules.catch_weight[0]),
                unfished=unfished,
                unfished_ssb=float((unfished * np.exp(-time * m) * fecundity).sum()),
                steepness=traits["steepness"],
                spawning_time=time,
                recruitment_age=stock.recruitment_age,
                ricker=stock.recruitment == "ricker",
            )
            weight = own(schedules.stock_weight[0])
            return Life(
                traits=traits,
                biology=Biology(ages, per_recruit, own(schedules.maturity), weight, traits["recruitment_sd"]),
                selectivity=own(schedules.gears[0].caught),
                index_selectivity={name: own(seen[name]) if name in seen else None for name in self._indices},
                quota_limit=own(model.timeline.base.rates[0].quota_limit),
                edges=own(edges),
                at_length=own(at_length),
            )

        return [life(place) for place in range(model.replicates)]

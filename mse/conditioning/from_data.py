"""A history that is fitted to the user's data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from mse.conditioning.fitted.settings import FitOptions
from mse.conditioning.sources import HistorySource
from mse.loop.observation_settings import IndexSettings
from mse.loop.real_stock import Conditioned, digest_of
from mse.loop.scenario import World
from procedures.data import Data

_FOR_THE_FUTURE = {"blim", "blim_ssb", "blim_bounds", "collapse", "collapse_is_final", "fmsy_proxy"}
_SHAPE_THE_FIT = ("timing", "selectivity", "hyperstability", "creep")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FromData(HistorySource):
    """`data` are those of the years of catch."""

    is_slow: ClassVar[bool] = True

    data: Data
    options: FitOptions
    given: frozenset[str]

    def key(self, world: World) -> str:
        last = world.first_year + world.fishery.history_years - 1
        past_regimes = [each for each in world.stock.recruitment_regimes if each[0] <= last]
        stock = world.stock.model_dump(exclude={*_FOR_THE_FUTURE, "recruitment_regimes"})
        seen = {name: [getattr(each, key) for key in _SHAPE_THE_FIT] for name, each in self._indices(world).items()}
        return digest_of(self.digest, repr((stock, past_regimes, world.fishery, seen, world.seed)))

    def _indices(self, world: World) -> dict[str, IndexSettings]:
        observation = world.observation
        return {
            index.name: observation.indices[index.name] if place else observation.first_index
            for place, index in enumerate(self.data.indices)
        }

    def condition(self, world: World, replicates: int, done: Callable[[int], None]) -> Conditioned:
        from mse.conditioning.fitted.histories import fit_histories

        fit = fit_histories(
            world.stock,
            world.fishery,
            self.data,
            self._indices(world),
            self.options,
            world.seed,
            replicates,
            self.given,
            done,
        )
        digest = digest_of(self.key(world), replicates)
        return Conditioned(digest=digest, past=fit.past, notes=fit.notes, flags=fit.flags, draws=fit.draws)

"""A scenario: one world, one procedure, and the periods over which it is scored."""

from dataclasses import dataclass

from fishmse_common.user_code.functions import UserFunction
from mse.loop.observation_settings import Observation
from mse.loop.real_stock import Conditioned, Digested, RealData
from mse.loop.settings import Implementation, Management
from operating_models.biology.stock import Stock
from operating_models.fishing.fishery import Fishery
from operating_models.past import Past
from operating_models.uncertainty.randomness import Streams
from procedures.procedure import Procedure


@dataclass(frozen=True)
class World:
    """Everything but the procedure. Scenarios in one world share its history and its draws."""

    seed: int
    replicates: int
    projection_years: int
    stock: Stock
    fishery: Fishery
    observation: Observation
    management: Management
    implementation: Implementation
    first_year: int = 1
    """The calendar year in which the history starts; 1 if the run is undated."""
    real: RealData | None = None
    source: Digested | None = None
    """The assessment or fit that the history is to come from."""
    conditioned: Conditioned | None = None
    """What came of that. It takes the place of `source` when the scenario is about to run."""

    def streams(self, replicates: range) -> Streams:
        """The draws of some replicates."""
        return Streams(self.seed, replicates, self.fishery.history_years, self.years, self.first_year)

    def past(self, replicates: range) -> Past | None:
        """Their history, if it was assessed or fitted."""
        return self.conditioned.past.of(replicates) if self.conditioned else None

    @property
    def model_key(self) -> tuple[object, ...]:
        """Worlds with the same key have the same operating model."""
        return (
            self.stock,
            self.fishery,
            self.seed,
            self.years,
            self.first_year,
            self.real,
            self.source,
            self.conditioned,
        )

    @property
    def observed_series(self) -> list[str]:
        """What real data of later years can be compared with: the catch, and then each real index."""
        if self.real is None:
            return ["catch"] * (self.first_year > 1)
        return ["catch", *(index.name for index in self.real.data.indices)]

    @property
    def years(self) -> int:
        """Years of history and projection together."""
        return self.fishery.history_years + self.projection_years


@dataclass(frozen=True)
class Scenario:
    """One cell of an experiment's grid."""

    number: int
    world: World
    procedure: Procedure
    periods: dict[str, tuple[int, int]]
    """The first and last projection year, counted from 1, of each period that is scored."""
    keeps_details: bool = False
    keeps_years: bool = False
    """Whether each replicate's catch and risk are kept for every projection year, as some analyses need."""
    keeps_numbers: bool = False
    """Whether the details include numbers by class, and each replicate's parameters and reference points."""
    statistics: tuple[UserFunction, ...] = ()
    """The user's own performance statistics."""
    corrects_risk3: bool = True
    draws: int = 0
    """How many replicates are kept whole, for figures and exports."""

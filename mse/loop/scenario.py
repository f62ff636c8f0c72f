"""A scenario: one world, one procedure, and the periods over which it is scored."""

from dataclasses import dataclass

from fishmse_common.user_code.functions import UserFunction
from mse.loop.observation_settings import Observation
from mse.loop.settings import Implementation, Management
from operating_models.biology.stock import Stock
from operating_models.fishing.fishery import Fishery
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

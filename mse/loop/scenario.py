"""A scenario: one world, one procedure, and the periods over which it is scored."""

from collections.abc import Callable
from dataclasses import dataclass, replace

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
    recruitment_mix: tuple[tuple[int, float, float], ...] = ()
    """See `Streams`."""

    def streams(self, replicates: range, copies: int = 1) -> Streams:
        """The draws of some replicates, that many times over."""
        years = self.fishery.history_years, self.years, self.first_year
        return Streams(self.seed, replicates, *years, self.recruitment_mix, copies)

    def past(self, replicates: range, copies: int = 1) -> Past | None:
        """Their history, if it was assessed or fitted."""
        return self.conditioned.past.of(replicates, copies) if self.conditioned else None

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
            self.recruitment_mix,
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
class Member:
    """One stock of a mixed fishery. Its name is empty if the experiment names no stocks."""

    name: str
    world: World
    price: float = 1.0


@dataclass(frozen=True)
class Managed:
    """A stock or a complex, and its procedure if it has one. Stocks are given by their places."""

    name: str
    stocks: tuple[int, ...]
    procedure: Procedure | None
    indicator: int | None
    """The stock whose data the procedure sees; None if they are pooled."""


@dataclass(frozen=True)
class SharedFleet:
    """One fleet of a mixed fishery."""

    name: str
    side: int
    """Whether it stops at the first of the quotas that it heeds (−1), at the last (1), or at its recent effort (0)."""
    capacity: float
    f_shares: tuple[float, ...]
    """By stock."""
    gears: tuple[int, ...]
    """By stock, the place of its gear among that stock's; −1 if it does not catch it."""
    quota_shares: tuple[float, ...]
    """By managed stock or complex, as are the next two."""
    restricted: tuple[bool, ...]
    heeds: tuple[bool, ...]


@dataclass(frozen=True)
class Mixed:
    """Stocks that share fleets. Each is in exactly one of `managed`."""

    members: tuple[Member, ...]
    managed: tuple[Managed, ...]
    fleets: tuple[SharedFleet, ...]
    discards_reported: bool = False

    def needs(self, stock: int) -> dict[str, int]:
        """The data that are observed of a stock, and how many years of each its procedure needs."""
        [own] = (each for each in self.managed if stock in each.stocks)
        return own.procedure.needs if own.procedure and own.indicator in (None, stock) else {}


@dataclass(frozen=True)
class Scenario:
    """One cell of an experiment's grid. With named stocks, `world` gives only its seed, replicates and years."""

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
    mixed: Mixed | None = None

    @property
    def members(self) -> tuple[Member, ...]:
        return self.mixed.members if self.mixed else (Member("", self.world),)

    @property
    def managed(self) -> tuple[Managed, ...]:
        return self.mixed.managed if self.mixed else (Managed("", (0,), self.procedure, 0),)

    @property
    def stock_names(self) -> list[str]:
        return [each.name for each in self.mixed.members if each.name] if self.mixed else []

    @property
    def procedures(self) -> list[Procedure]:
        return [each.procedure for each in self.managed if each.procedure]

    def needs(self, stock: int) -> dict[str, int]:
        """See `Mixed.needs`."""
        return self.mixed.needs(stock) if self.mixed else self.procedure.needs

    def with_worlds(self, change: Callable[[World], World]) -> "Scenario":
        """With the world of each stock changed."""
        if self.mixed is None:
            return self if (world := change(self.world)) is self.world else replace(self, world=world)
        members = tuple(replace(each, world=change(each.world)) for each in self.members)
        world = self.world if self.stock_names else members[0].world
        return replace(self, world=world, mixed=replace(self.mixed, members=members))

"""The closed loop: the one place that holds the order of events."""

import copy
from collections.abc import Iterator
from functools import partial
from typing import Self

import numpy as np

from mse.loop.calendar import Calendar
from mse.loop.details import details
from mse.loop.fleet import Fleet
from mse.loop.memory import BATCH_BYTES, Cache, replicate_bytes
from mse.loop.observation.observer import Observer
from mse.loop.scenario import Scenario, World
from mse.loop.trajectories import Trajectories
from operating_models.fishing.target_depletion import condition
from operating_models.model import OperatingModel
from operating_models.population import Population
from operating_models.randomness import Streams
from operating_models.settings import Array
from procedures.advice import Advice
from procedures.life_history.mortality import FORMULAS
from procedures.procedure import Procedure

MOST_REPLICATES_AT_ONCE = 2000  # More would leave the processor's cache, and gain nothing.
_MODELS, _HISTORIES = Cache[OperatingModel](), Cache["Simulation"]()

# Freeing one large, untouched block teaches glibc's allocator to keep that much for reuse. Otherwise it hands each
# scenario's memory back to the system, and page faults take a quarter of the time.
np.empty(30_000_000, np.uint8)


class Simulation:
    """A range of replicates of one world, moving through time."""

    def __init__(self, world: World, replicates: range, needs: frozenset[str]) -> None:
        self.world, self.model, self.calendar = world, operating_model(world, replicates), Calendar(world)
        self.population, self.fleet = Population(self.model), Fleet(self.model, world.implementation)
        self.observer = Observer(self.model, world.observation, self.calendar, needs)
        self.decisions: dict[int, Advice] = {}
        """Each piece of advice, by the year in which it took effect."""
        self._memory: dict[str, object] = {}
        self._record: list[tuple[Array, ...]] = []

    def run_season(self, procedure: Procedure | None) -> None:
        """Operating model → observe → Data → procedure → Advice → implement → operating model."""
        population, year, season = self.population, self.population.year, self.population.season
        population.open_season()
        self.observer.before_fishing(population)
        if procedure and self.calendar.starts_quota_year(year, season):
            if self.calendar.advice_is_due(year, procedure.rule.usual_interval()):
                self._advice = self.decisions[year] = procedure.advise(self.observer.data(year, self._memory))
            self.fleet.start_quota_year(self._advice, population)
        harvest = self.fleet.fish(population)
        self.observer.after_fishing(population, harvest)

        if season == 0:
            self._record.append((population.biomass(), *harvest))
        else:
            biomass, catch, f = self._record[-1]
            self._record[-1] = biomass, catch + harvest.landings, f + harvest.f
        population.close_season()

    def run_history(self) -> Self:
        """Run up to the first advice."""
        while not self.calendar.starts_quota_year(self.population.year, self.population.season):
            self.run_season(None)
        return self

    def project(self, procedure: Procedure) -> Self:
        """A copy of this simulation, managed by `procedure` to the last year."""
        twin = copy.copy(self)
        twin.population, twin.fleet, twin.observer = self.population.copy(), self.fleet.copy(), self.observer.copy()
        twin.decisions, twin._memory, twin._record = {}, {}, self._record.copy()
        while twin.population.year <= self.world.years:
            twin.run_season(procedure)
        return twin

    def trajectories(self) -> Trajectories:
        """The record of a finished projection."""
        years, replicates = self.world.projection_years, self.model.replicates
        capped, failed = np.full((2, years, replicates), np.nan)
        for year, advice in self.decisions.items():
            if (row := year - self.calendar.first_year) < years:
                capped[row] = 0 if advice.capped is None else advice.capped
                failed[row] = 0 if advice.failed is None else advice.failed
        biomass, catch, f = (np.array(rows) for rows in zip(*self._record, strict=True))
        ssb, points = np.array(self.population.ssb), vars(self.model.reference_points)
        if self.world.stock.collapse_is_final:
            collapsed = np.logical_or.accumulate(ssb[-years:] < points["collapse"])
            for series in (ssb, biomass, catch, f):
                series[-years:][collapsed] = 0
        return Trajectories(
            ssb=ssb,
            biomass=biomass,
            catch=catch,
            f=f,
            quota=np.array(self.fleet.quotas[:years]),
            quota_caught=np.array(self.fleet.caught[:years]),
            capped=capped,
            failed=failed,
            details={},
            **{name: np.broadcast_to(values, replicates) for name, values in points.items()},
        )


def operating_model(world: World, replicates: range) -> OperatingModel:
    """The world's operating model, shared with every world that differs only in observation or management."""
    streams = Streams(world.seed, replicates, world.fishery.history_years, world.years)
    return _MODELS.get(
        (world.stock, world.fishery, streams),
        replicate_bytes(world, frozenset()) * len(replicates),
        lambda: condition(OperatingModel(world.stock, world.fishery, streams, FORMULAS)),
    )


def histories(world: World, replicates: range, needs: frozenset[str]) -> Iterator[Simulation]:
    """Each batch up to its first advice. Those that are small enough are kept for other procedures with these needs."""
    each = replicate_bytes(world, needs)
    for batch in batches(world, replicates, needs):
        yield _HISTORIES.get((world, batch, needs), each * len(batch), partial(_history, world, batch, needs))


def _history(world: World, replicates: range, needs: frozenset[str]) -> Simulation:
    return Simulation(world, replicates, needs).run_history()


def split_replicates(replicates: range, parts: int) -> list[range]:
    """Consecutive ranges of near-equal size. None holds a lone replicate, whose sums NumPy would order differently."""
    parts = max(1, min(parts, len(replicates) // 2))
    edges = [len(replicates) * part // parts for part in range(parts + 1)]
    return [replicates[edges[part] : edges[part + 1]] for part in range(parts)]


def batches(world: World, replicates: range, needs: frozenset[str] = frozenset()) -> list[range]:
    """The ranges that are simulated together."""
    most = min(MOST_REPLICATES_AT_ONCE, max(2, BATCH_BYTES // replicate_bytes(world, needs)))
    return split_replicates(replicates, -(-len(replicates) // most))


def simulate(scenario: Scenario, replicates: range | None = None) -> Trajectories:
    """Run some or all replicates of a scenario. Each comes out the same whichever others run with it."""
    replicates = range(scenario.world.replicates) if replicates is None else replicates
    pasts = histories(scenario.world, replicates, frozenset(scenario.procedure.needs))
    runs = []
    for past in pasts:
        finished = past.project(scenario.procedure)
        runs.append(finished.trajectories())
        if scenario.keeps_details:
            runs[-1].details.update(details(finished, runs[-1], scenario.procedure.estimator is not None))
    return Trajectories.join(runs)

"""The closed loop: the one place that holds the order of events."""

import copy
from typing import Self

import numpy as np

from fishmse_common.settings import Array
from mse.loop.calendar import Calendar
from mse.loop.details import details, observed_series, replicate_details
from mse.loop.fleet import Fleet
from mse.loop.memory import BATCH_BYTES, Cache, numbers_fit, replicate_bytes
from mse.loop.observation.observer import Observer
from mse.loop.scenario import Scenario, World
from mse.loop.statistics import own_statistics
from mse.loop.trajectories import Trajectories
from operating_models.model import OperatingModel
from operating_models.population import Population, history_of
from operating_models.settings import ModelError
from operating_models.target_depletion import meet_target_depletion
from procedures.advice import Advice
from procedures.data import Series
from procedures.life_history.mortality import FORMULAS
from procedures.procedure import Procedure

SIZED_YEARS = 5
MOST_REPLICATES_AT_ONCE = 2000  # More would leave the processor's cache, and gain nothing.


class Simulation:
    """A range of replicates of one world, moving through time."""

    def __init__(self, world: World, model: OperatingModel, needs: frozenset[str], keeps_numbers: bool = False) -> None:
        self.world, self.model, self.calendar = world, model, Calendar(world)
        self.population, self.fleet = Population(self.model), Fleet(self.model, world.implementation)
        self.observer = Observer(self.model, world.observation, self.calendar, needs, world.real)
        self.decisions: dict[int, Advice] = {}
        """Each piece of advice, by the year in which it took effect."""
        self.numbers: list[Array] | None = [] if keeps_numbers else None
        """Each year's numbers by class, just after recruitment."""
        self._memory: dict[str, object] = {}
        self._record: list[tuple[Array, ...]] = []

    def run_season(self, procedure: Procedure | None) -> None:
        """Operating model → observe → Data → procedure → Advice → implement → operating model."""
        population, year, season = self.population, self.population.year, self.population.season
        population.open_season()
        if self.numbers is not None and season == self.world.stock.recruitment_season:
            self.numbers.append(population.numbers.astype(np.float32))
        self.observer.before_fishing(population)
        if procedure and self.calendar.starts_quota_year(year, season):
            if self.calendar.advice_is_due(year, procedure.rule.usual_interval()):
                self._advice = self.decisions[year] = procedure.advise(self.observer.data(year, self._memory))
            if agreed := year < self.calendar.first_advice:
                quota = self.world.management.agreed_catch[year - self.calendar.first_year]
                self._advice = Advice(catch=np.full(self.model.replicates, quota))
            self.fleet.start_quota_year(self._advice, population, exact=agreed)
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
        twin.numbers = copy.copy(self.numbers)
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
            recruits=np.array(self.population.recruits),
            quota=np.array(self.fleet.quotas[:years]),
            quota_caught=np.array(self.fleet.caught[:years]),
            capped=capped,
            failed=failed,
            details={},
            statistics={},
            observed=observed_series(self.world, self.observer.sources, catch),
            **{name: np.broadcast_to(values, replicates) for name, values in points.items()},
        )


def operating_model(world: World, replicates: range) -> OperatingModel:
    """The operating model of some replicates of a world."""
    past = world.past(replicates)
    model = meet_target_depletion(OperatingModel(world.stock, world.fishery, world.streams(replicates), FORMULAS, past))
    if world.real and not past and "stock.b0" not in world.real.given and not world.fishery.follows_catches:
        _size_to_real_catch(model, world.real.data.catches)
    return model


def _size_to_real_catch(model: OperatingModel, catches: Series | None) -> None:
    """Make each replicate of a made-up stock as large as it must be to have given the last real catches."""
    if catches is None:
        return
    rows = catches.years - model.streams.first_year
    known = np.flatnonzero((rows >= 0) & (rows < model.fishery.history_years) & (catches.values[0] > 0))[-SIZED_YEARS:]
    simulated = np.add.accumulate(history_of(model).catch[rows[known]])[-1] if len(known) else np.zeros(1)
    if not simulated.all():
        raise ModelError("stock.b0 is needed, as the history has no catch in the last years of the data. Give it")
    b0 = model.reference_points.b0 * catches.values[0, known].sum() / simulated
    model.rescale(b0, model.history_scale, model.deviation_scale)


class SharedWork:
    """The operating models and histories that the scenarios of one run have in common, as far as memory allows."""

    def __init__(self) -> None:
        self._models, self._histories = Cache[OperatingModel](), Cache[Simulation]()

    def model(self, world: World, replicates: range) -> OperatingModel:
        """Worlds that differ only in observation or management share it."""
        key = world.model_key, replicates
        size = replicate_bytes(world, frozenset()) * len(replicates)
        return self._models.get(key, size, lambda: operating_model(world, replicates))

    def history(
        self, world: World, replicates: range, needs: frozenset[str], keeps_numbers: bool = False
    ) -> Simulation:
        """A batch up to its first advice. Procedures with the same needs share it."""
        return self._histories.get(
            (world, replicates, needs, keeps_numbers),
            replicate_bytes(world, needs) * len(replicates),
            lambda: Simulation(world, self.model(world, replicates), needs, keeps_numbers).run_history(),
        )


def split_replicates(replicates: range, parts: int) -> list[range]:
    """Consecutive ranges of near-equal size. None holds a lone replicate, whose sums NumPy would order differently."""
    parts = max(1, min(parts, len(replicates) // 2))
    edges = [len(replicates) * part // parts for part in range(parts + 1)]
    return [replicates[edges[part] : edges[part + 1]] for part in range(parts)]


def batches(world: World, replicates: range, needs: frozenset[str] = frozenset()) -> list[range]:
    """The ranges that are simulated together."""
    most = min(MOST_REPLICATES_AT_ONCE, max(2, BATCH_BYTES // replicate_bytes(world, needs)))
    return split_replicates(replicates, -(-len(replicates) // most))


def simulate(scenario: Scenario, replicates: range | None = None, shared: SharedWork | None = None) -> Trajectories:
    """Run some or all replicates of a scenario. Each comes out the same whichever others run with it."""
    world, procedure, shared = scenario.world, scenario.procedure, shared or SharedWork()
    needs, runs = frozenset(procedure.needs), []
    for batch in batches(world, range(world.replicates) if replicates is None else replicates, needs):
        finished = shared.history(world, batch, needs, scenario.keeps_numbers and numbers_fit(world)).project(procedure)
        runs.append(run := finished.trajectories())
        if scenario.keeps_details:
            sources, estimated = finished.observer.sources, procedure.estimator is not None
            run.details.update(details(finished.model, sources, finished.decisions, run, estimated))
        if scenario.keeps_numbers:
            run.details.update(replicate_details(finished.model, finished.numbers))
        run.statistics.update(own_statistics(scenario.statistics, run, scenario.periods))
    return Trajectories.join(runs)

"""The closed loop: the one place that holds the order of events."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from mse.loop.details import details, replicate_details
from mse.loop.manager import Manager
from mse.loop.memory import BATCH_BYTES, Cache, fleet_bytes, numbers_fit, replicate_bytes
from mse.loop.scenario import Scenario, World
from mse.loop.shared_fleets import SharedFleets
from mse.loop.statistics import own_statistics
from mse.loop.stock_run import StockRun
from mse.loop.trajectories import Trajectories
from mse.loop.whole_fishery import whole_fishery
from operating_models.model import OperatingModel
from operating_models.population import Harvest, history_of
from operating_models.settings import ModelError
from operating_models.target_depletion import meet_target_depletion
from procedures.data import Series
from procedures.life_history.mortality import FORMULAS

SIZED_YEARS = 5
MOST_REPLICATES_AT_ONCE = 2000  # More would leave the processor's cache, and gain nothing.
MOST_YEARS_AT_ONCE = 500_000  # Over all replicates.


def run_season(stocks: Sequence[StockRun], managers: Sequence[Manager], fish: Callable[[], Iterable[Harvest]]) -> None:
    """Operating model → observe → Data → procedure → Advice → implement → operating model."""
    for stock in stocks:
        stock.open_season()
    for manager in managers:
        manager.act()
    for stock, harvest in zip(stocks, fish(), strict=True):
        stock.close_season(harvest)


def run_history(stock: StockRun) -> StockRun:
    """Run up to the first advice."""
    population = stock.population
    while not stock.calendar.starts_quota_year(population.year, population.season):
        run_season([stock], [], lambda: [population.take_history()])
    return stock


def project(scenario: Scenario, histories: Sequence[StockRun]) -> Iterator[Trajectories]:
    """Manage the scenario's stocks from their histories to the last year. The records are `StockRun.trajectories`."""
    stocks, mixed = [each.copy() for each in histories], scenario.mixed
    units = scenario.managed
    managers = [
        Manager(each.procedure, each, stocks, scenario.keeps_details) if each.procedure else None for each in units
    ]
    acting, first = [each for each in managers if each], stocks[0]
    fleets = mixed and SharedFleets(mixed, stocks, managers, list(scenario.periods.values()))
    fish = fleets.fish if fleets else lambda: [acting[0].fleet.fish(first.population)]
    while first.population.year <= first.world.years:
        run_season(stocks, acting, fish)

    manager_of = {s: manager for each, manager in zip(units, managers, strict=True) for s in each.stocks}
    records = [_record(scenario, stock, manager_of[place]) for place, stock in enumerate(stocks)]
    for runs in zip(*records, strict=True):
        whole = whole_fishery(mixed, list(runs), fleets.tallies, fleets.efforts) if mixed and fleets else runs[0]
        scored: list[Trajectories] = [whole, *whole.stocks]
        for run in scored:
            run.statistics.update(own_statistics(scenario.statistics, run, scenario.periods))
        yield whole


def _record(scenario: Scenario, stock: StockRun, manager: Manager | None) -> Iterator[Trajectories]:
    shift = stock.calendar.first_year - manager.lead.calendar.first_year if manager else 0
    decisions = {year + shift: advice for year, advice in manager.decisions.items()} if manager else {}
    for run in stock.trajectories(manager.fleet if manager else None, decisions):
        if scenario.keeps_details:
            estimated = bool(manager and manager.procedure.estimator)
            run.details.update(details(stock.model, stock.observer.sources, decisions, run, estimated))
        if scenario.keeps_numbers:
            run.details.update(replicate_details(stock.model, stock.numbers))
        yield run


def operating_model(world: World, replicates: range, copies: int = 1) -> OperatingModel:
    """The operating model of some replicates of a world, that many times over."""
    past, streams = world.past(replicates, copies), world.streams(replicates, copies)
    model = meet_target_depletion(OperatingModel(world.stock, world.fishery, streams, FORMULAS, past))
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
        self._models, self._histories = Cache[OperatingModel](), Cache[StockRun]()

    def model(self, world: World, replicates: range, copies: int = 1) -> OperatingModel:
        """Worlds that differ only in observation or management share it."""
        return self._models.get(
            (replicates, copies, world.model_key),
            lambda: replicate_bytes(world, frozenset()) * len(replicates) * copies,
            lambda: operating_model(world, replicates, copies),
            -(-world.replicates // len(replicates)),
        )

    def history(
        self, world: World, replicates: range, needs: frozenset[str], keeps_numbers: bool = False, copies: int = 1
    ) -> StockRun:
        """A batch up to its first advice. Procedures with the same needs share it."""
        return self._histories.get(
            (replicates, copies, needs, keeps_numbers, world),
            lambda: replicate_bytes(world, needs) * len(replicates) * copies,
            lambda: run_history(StockRun(world, self.model(world, replicates, copies), needs, keeps_numbers)),
            -(-world.replicates // len(replicates)),
        )


def split_replicates(replicates: range, parts: int) -> list[range]:
    """Consecutive ranges of near-equal size. None holds a lone replicate, whose sums NumPy would order differently."""
    parts = max(1, min(parts, len(replicates) // 2))
    edges = [len(replicates) * part // parts for part in range(parts + 1)]
    return [replicates[edges[part] : edges[part + 1]] for part in range(parts)]


def batches(world: World, replicates: range, size: int = 0) -> list[range]:
    """The ranges that are simulated together, if a replicate takes `size` bytes, or else what its world does."""
    fitting = min(BATCH_BYTES // (size or replicate_bytes(world, frozenset())), MOST_YEARS_AT_ONCE // world.years)
    most = min(MOST_REPLICATES_AT_ONCE, max(2, fitting))
    return split_replicates(replicates, -(-len(replicates) // most))


def simulate(scenario: Scenario, replicates: range | None = None, shared: SharedWork | None = None) -> Trajectories:
    """Run some or all replicates of a scenario. Each comes out the same whichever others run with it."""
    shared, wanted = shared or SharedWork(), range(scenario.world.replicates) if replicates is None else replicates
    stocks = [(each.world, frozenset(scenario.needs(place))) for place, each in enumerate(scenario.members)]
    # Each batch has a fixed cost for each stock, so several stocks get more room.
    size = (sum(replicate_bytes(*each) for each in stocks) + fleet_bytes(scenario)) // min(len(stocks), 3)
    keeps_numbers = scenario.keeps_numbers and all(numbers_fit(world, len(stocks)) for world, _ in stocks)
    runs = (
        next(project(scenario, [shared.history(world, batch, needs, keeps_numbers) for world, needs in stocks]))
        for batch in batches(scenario.world, wanted, size)
    )
    return Trajectories.join(runs, len(wanted))

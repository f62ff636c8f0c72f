"""Checks that need a scenario's parts together."""

from mse.conditioning.conditioner import Conditioner
from mse.experiment.problems import SettingError, within_stock
from mse.loop.scenario import Managed, Scenario, World
from mse.loop.simulation import SharedWork, batches
from mse.loop.stock_run import StockRun
from operating_models.uncertainty.traits import is_uncertain

_PREFIXES = {"lengths": "length", "mean_length": "length", "ages": "age"}


class Feasibility:
    """Checks scenarios, and what they share only once."""

    def __init__(self) -> None:
        self._checked: set[object] = set()
        self._shared = SharedWork()
        self._conditioner = Conditioner()

    def check(self, scenario: Scenario) -> None:
        """Set up its worlds without running them, and see that each procedure gets the years of data it needs."""
        for place, member in enumerate(scenario.members):
            with within_stock(member.name):
                self._check(member.world, scenario.needs(place))
        for each in scenario.mixed.managed if scenario.mixed else [Managed("", (0,), scenario.procedure, 0)]:
            size_limit = each.procedure and each.procedure.controls.size_limit
            if size_limit not in (None, "none") and not all(
                scenario.members[s].world.stock.has_growth for s in each.stocks
            ):
                raise SettingError(f"procedure.size_limit = {size_limit} needs lengths. Give stock.linf and stock.k")

    def _check(self, world: World, needs: dict[str, int]) -> None:
        if (key := (world, frozenset(needs.items()))) in self._checked:
            return
        if world.source:
            world = self._conditioner.conditioned(world, 2)
        elif (is_uncertain(world.stock) or is_uncertain(world.fishery)) and world.model_key not in self._checked:
            for replicates in batches(world, range(world.replicates)):  # Any one draw could be impossible.
                self._shared.model(world, replicates)
            self._checked.add(world.model_key)
        model = self._shared.model(world, range(min(2, world.replicates)))
        observer = StockRun(world, model, frozenset(needs)).observer
        for source, years in needs.items():
            if (available := observer.years_available(source)) < years:
                prefix = _PREFIXES.get(source, source)
                if world.real:
                    raise SettingError(
                        f"procedure.rule needs {years} years of {source}, but its first advice would have {available}. "
                        f"Add them to data.files, or use another rule; or to pretend that there were some, set "
                        f"observation.{prefix}_first_year"
                    )
                raise SettingError(
                    f"procedure.rule needs {years} years of {source}, but its first advice would have {available}. "
                    f"Lower observation.{prefix}_first_year or observation.{prefix}_lag, raise fishery.history_years, "
                    "or use a rule that needs fewer"
                )
        self._checked.add(key)

"""Checks that need a scenario's parts together."""

from dataclasses import replace

from mse.conditioning.conditioner import Conditioner
from mse.experiment.problems import SettingError, within_stock
from mse.loop.scenario import Scenario, World
from mse.loop.simulation import SharedWork, batches
from mse.loop.stock_run import StockRun
from operating_models.uncertainty.traits import is_uncertain
from procedures.rules.absolute_f import ConstantF, TriggerF

_PREFIXES = {"lengths": "length", "mean_length": "length", "ages": "age", "steps": "catch"}


def _check_saturation(scenario: Scenario) -> None:
    """Refuse what takes F to be in proportion to effort, where it is not."""
    powers = {each.world.fishery.effort_exponent for each in scenario.members}
    if powers == {1}:
        return
    if len(powers) > 1:
        raise SettingError(
            "fishery.effort_exponent differs among the stocks, but their fleets have one effort. Give all the same"
        )
    key = f"fishery.effort_exponent = {powers.pop():g}"
    for rule in (each.rule for each in scenario.procedures):
        if isinstance(rule, ConstantF | TriggerF) and not rule.advises_catch():
            raise SettingError(
                f"{key} does not go with a rule that sets F itself. Leave it out, or advise an effort or a catch"
            )
    for world in (each.world for each in scenario.members):
        if world.fishery.history == "fitted" and world.real:
            indices = [world.observation.first_index, *world.observation.indices.values()]
            rates = world.real.data.indices and any(each.selectivity == "fishery" for each in indices)
            if rates or world.real.data.efforts:
                raise SettingError(
                    f'fishery.history = "fitted" cannot allow for {key} in effort, or in an index with the '
                    "fishery's selectivity. Leave out the key or those data"
                )


class Feasibility:
    """Checks scenarios, and what they share only once."""

    def __init__(self) -> None:
        self._checked: set[object] = set()
        self._shared = SharedWork()
        self._conditioner = Conditioner()

    def check(self, scenario: Scenario) -> None:
        """Set up its worlds without running them, and see that each procedure gets the years of data it needs."""
        _check_saturation(scenario)
        for place, member in enumerate(scenario.members):
            with within_stock(member.name):
                self._check(member.world, scenario.needs(place))
        for each in scenario.managed:
            size_limit = each.procedure and each.procedure.controls.size_limit
            if size_limit not in (None, "none") and not all(
                scenario.members[s].world.stock.has_growth for s in each.stocks
            ):
                raise SettingError(f"procedure.size_limit = {size_limit} needs lengths. Give stock.linf and stock.k")

    def _check(self, world: World, needs: dict[str, int]) -> None:
        """The seed matters only where parameters are drawn."""
        drawn = world.source or is_uncertain(world.stock) or is_uncertain(world.fishery)
        if (key := (world if drawn else replace(world, seed=0), frozenset(needs.items()))) in self._checked:
            return
        if world.source:
            world = self._conditioner.conditioned(world, 2)
        elif drawn and world.model_key not in self._checked:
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

"""Checks that need a scenario's parts together."""

from mse.experiment.problems import SettingError
from mse.loop.scenario import Scenario
from mse.loop.simulation import Simulation, batches, operating_model
from operating_models.traits import is_uncertain

_PREFIXES = {"lengths": "length", "mean_length": "length", "ages": "age"}


def check_feasible(scenario: Scenario, checked: set[object]) -> None:
    """Set up the scenario's world without running it, and see that the procedure gets the years of data it needs."""
    world, needs = scenario.world, scenario.procedure.needs
    size_limit = scenario.procedure.controls.model_dump().get("size_limit")
    if size_limit not in (None, "none") and not world.stock.has_growth:
        raise SettingError(f"procedure.size_limit = {size_limit} needs lengths. Give stock.linf and stock.k")
    if (key := (world, frozenset(needs.items()))) in checked:
        return
    if (is_uncertain(world.stock) or is_uncertain(world.fishery)) and (world.stock, world.fishery) not in checked:
        for replicates in batches(world, range(world.replicates)):  # Any one draw could be impossible.
            operating_model(world, replicates)
        checked.add((world.stock, world.fishery))
    observer = Simulation(world, range(min(2, world.replicates)), frozenset(needs)).observer
    for source, years in needs.items():
        if (available := observer.years_available(source)) < years:
            prefix = _PREFIXES.get(source, source)
            raise SettingError(
                f"procedure.rule needs {years} years of {source}, but its first advice would have {available}. "
                f"Lower observation.{prefix}_first_year or observation.{prefix}_lag, raise fishery.history_years, "
                "or use a rule that needs fewer"
            )
    checked.add(key)

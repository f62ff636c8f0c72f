"""Checks that need a scenario's parts together."""

from mse.experiment.problems import SettingError
from mse.loop.scenario import Scenario
from mse.loop.simulation import Simulation

_WAYS_OUT = {
    "index": "Lower observation.index_first_year or observation.index_lag, raise fishery.history_years, "
    "or use a rule that needs fewer",
    "catch": "Raise fishery.history_years, or set procedure.start_years or procedure.previous_advice",
}


def check_feasible(scenario: Scenario, checked: set[object]) -> None:
    """Set up the scenario's world without running it, and see that the procedure gets the years of data it needs."""
    needs = scenario.procedure.needs
    if (key := (scenario.world, frozenset(needs.items()))) in checked:
        return
    checked.add(key)
    observer = Simulation(scenario.world, range(1), frozenset(needs)).observer
    for source, years in needs.items():
        if (available := observer.years_available(source)) < years:
            raise SettingError(
                f"procedure.rule needs {years} years of {source}, but its first advice would have {available}. "
                f"{_WAYS_OUT[source]}"
            )

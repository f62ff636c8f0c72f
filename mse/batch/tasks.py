"""Tasks: what a worker is given, and what it does."""

import itertools
from collections.abc import Sequence
from typing import Any

from mse.loop.scenario import Scenario
from mse.loop.scores import Summary, summarise
from mse.loop.simulation import simulate

REPLICATE_YEARS_A_TASK = 1_000_000  # Enough to dwarf the cost of sending it, few enough to keep workers level.


def plan(scenarios: Sequence[Scenario], workers: int) -> list[list[Scenario]]:
    """Batches of scenarios, with those that share an operating model and a history side by side."""
    order: dict[object, int] = {}

    def place(scenario: Scenario) -> tuple[int, int]:
        world, needs = scenario.world, frozenset(scenario.procedure.needs)
        return order.setdefault((world.stock, world.fishery), len(order)), order.setdefault((world, needs), len(order))

    work = [scenario.world.replicates * scenario.world.projection_years for scenario in scenarios]
    size = max(1, min(REPLICATE_YEARS_A_TASK // max(work), len(scenarios) // (4 * workers)))
    ordered = iter(sorted(scenarios, key=place))
    return list(iter(lambda: list(itertools.islice(ordered, size)), []))


def run_task(scenarios: Sequence[Scenario]) -> dict[int, Summary]:
    """Simulate each scenario and reduce it to scores on the spot."""
    known: dict[str, Any] = {}
    return {scenario.number: summarise(scenario, simulate(scenario), known) for scenario in scenarios}

"""Compiling kernels once, before the workers start, so that they find them in the cache."""

from collections.abc import Collection

import numpy as np

from mse.loop.scenario import Scenario
from mse.loop.simulation import Simulation, operating_model
from procedures.caps import apply_cap


def load_kernels(scenarios: Collection[Scenario]) -> None:
    """Run two replicates of a history for each kind of model and data. Users' rules are not called."""
    kinds = {
        (each.world.stock.model, frozenset(each.procedure.needs) & {"lengths", "ages"}): each for each in scenarios
    }
    for (_, needs), scenario in kinds.items():
        model = operating_model(scenario.world, range(min(2, scenario.world.replicates)))
        population = Simulation(scenario.world, model, needs).run_history().population
        population.open_season()
        population.take_quota(population.biomass())
        population.numbers_at(0.5)
        apply_cap(np.ones(2), np.ones(2), 1.0, 1.0)

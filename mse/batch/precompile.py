"""Compiling kernels once, before the workers start, so that they find them in the cache."""

from collections.abc import Collection

import numpy as np

from mse.loop.scenario import Scenario
from mse.loop.simulation import operating_model, run_history
from mse.loop.stock_run import StockRun
from procedures.caps import apply_cap


def load_kernels(scenarios: Collection[Scenario]) -> None:
    """Run two replicates of a history for each kind of model and data. Users' rules are not called."""
    stocks = [(member.world, each.needs(place)) for each in scenarios for place, member in enumerate(each.members)]
    kinds = {(world.stock.model, frozenset(needs) & {"lengths", "ages"}): world for world, needs in stocks}
    for (_, needs), world in kinds.items():
        model = operating_model(world, range(min(2, world.replicates)))
        population = run_history(StockRun(world, model, needs)).population
        population.open_season()
        population.take_quota(population.biomass())
        population.numbers_at(0.5)
        apply_cap(np.ones(2), np.ones(2), np.ones((1, 2)))

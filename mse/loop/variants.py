"""Scenarios whose procedures are variants of one another run as one wide batch, which spreads Python's fixed costs."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from mse.loop.memory import replicate_bytes
from mse.loop.scenario import Scenario
from mse.loop.simulation import SharedWork, project
from mse.loop.trajectories import Trajectories
from operating_models.uncertainty.traits import is_uncertain
from procedures.estimators.user import UserEstimator
from procedures.rules.user import UserRule
from procedures.variants import common_part, side_by_side

WIDE_BYTES = 80_000_000
"""A wider batch would leave the processor's cache."""
FEWEST_SPARED = 4
"""Each width needs a history of its own, which costs about as much as this many passes through the loop spare."""


def variant_groups(scenarios: Mapping[str, Scenario]) -> Iterator[dict[str, Scenario]]:
    """The scenarios in groups for `simulate_variants`, and in groups of one where they must run alone."""
    groups: dict[object, list[str]] = {}
    for name, each in scenarios.items():
        key = (each.world, common_part(each.procedure), each.statistics, *each.periods.items())
        groups.setdefault(key if _can_share(each) else name, []).append(name)
    batches = [batch for names in groups.values() for batch in _cut(names, scenarios[names[0]])]
    kinds = [(scenarios[first].world, *scenarios[first].needs(0), len(others)) for first, *others in batches]
    counts = Counter(kinds)
    for names, kind in zip(batches, kinds, strict=True):
        pays = counts[kind] * (len(names) - 1) >= FEWEST_SPARED
        for batch in [names] if pays else ([name] for name in names):
            yield {name: scenarios[name] for name in batch}


def _cut(names: list[str], scenario: Scenario) -> list[list[str]]:
    """Into as few batches as fit, of near-equal width."""
    size = replicate_bytes(scenario.world, frozenset(scenario.needs(0))) * scenario.world.replicates if names[1:] else 1
    parts = -(-len(names) // max(1, WIDE_BYTES // size))
    return [names[len(names) * part // parts : len(names) * (part + 1) // parts] for part in range(parts)]


def _can_share(scenario: Scenario) -> bool:
    """Not with users' code, which sees its own replicates alone; nor where each replicate's model takes solving for."""
    world, procedure = scenario.world, scenario.procedure
    if scenario.mixed or scenario.keeps_details or scenario.keeps_numbers or world.replicates < 2:
        return False
    if isinstance(procedure.rule, UserRule) or isinstance(procedure.estimator, UserEstimator):
        return False
    past = world.conditioned and world.conditioned.past
    drawn = is_uncertain(world.stock) or is_uncertain(world.fishery) or (past and not past.assessed)
    return not drawn and world.fishery.target_depletion is None and isinstance(world.stock.recruitment, str)


def simulate_variants(group: Sequence[Scenario], shared: SharedWork) -> Iterator[Trajectories]:
    """What `simulate` gives for each. Use each before taking the next."""
    first, count = group[0], group[0].world.replicates
    history = shared.history(first.world, range(count), frozenset(first.needs(0)), copies=len(group))
    return project(replace(first, procedure=side_by_side([each.procedure for each in group], count)), [history])

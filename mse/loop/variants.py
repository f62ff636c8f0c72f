"""Scenarios that differ only in their procedures run as one wide batch, which spreads Python's fixed costs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from mse.loop.memory import replicate_bytes
from mse.loop.scenario import Scenario, World
from mse.loop.simulation import SharedWork, project
from mse.loop.trajectories import Trajectories
from operating_models.uncertainty.traits import is_uncertain
from procedures.estimators.user import UserEstimator
from procedures.rules.user import UserRule
from procedures.variants import batch_key, common_part, side_by_side

WIDE_BYTES = 80_000_000
"""A wider batch would leave the processor's cache."""
LEAST_ROOM = 4
"""Where fewer scenarios would fit, the fixed costs matter less than that each width needs a history of its own."""


def variant_groups(scenarios: Mapping[str, Scenario]) -> Iterator[dict[str, Scenario]]:
    """The scenarios in groups for `simulate_variants`, and in groups of one where they must run alone."""
    groups: dict[object, dict[object, list[str]]] = {}
    for name, each in scenarios.items():
        if _can_share(each):
            key = each.world, batch_key(each.procedure), each.statistics, *each.periods.items()
            groups.setdefault(key, {}).setdefault(common_part(each.procedure), []).append(name)
        else:
            groups[name] = {name: [name]}
    for families in (list(each.values()) for each in groups.values()):
        first = scenarios[families[0][0]]
        room = WIDE_BYTES // (replicate_bytes(first.world, frozenset(first.needs(0))) * first.world.replicates)
        for names in _packed(families, room if room >= LEAST_ROOM else 1):
            yield {name: scenarios[name] for name in names}


def _packed(families: list[list[str]], room: int) -> Iterator[list[str]]:
    """Batches that keep variants together. A family that is too large is cut into near-equal parts."""
    batch: list[str] = []
    for names in families:
        parts = -(-len(names) // room)
        for part in (names[len(names) * place // parts : len(names) * (place + 1) // parts] for place in range(parts)):
            if len(batch) + len(part) > room:
                yield batch
                batch = []
            batch += part
    yield batch


def _can_share(scenario: Scenario) -> bool:
    """Not with users' code, which sees its own replicates alone."""
    world, procedure = scenario.world, scenario.procedure
    if scenario.mixed or scenario.keeps_details or scenario.keeps_numbers or world.replicates < 2:
        return False
    if isinstance(procedure.rule, UserRule) or isinstance(procedure.estimator, UserEstimator):
        return False
    return isinstance(world.stock.recruitment, str) and not _has_a_model_for_each_replicate(world)


def _has_a_model_for_each_replicate(world: World) -> bool:
    """Each copy of the replicates would then work theirs out again."""
    stock, fishery = world.stock, world.fishery
    drawn = is_uncertain(stock) or is_uncertain(fishery)
    fitted = world.conditioned is not None and not world.conditioned.past.assessed
    yearly = stock.changes.natural_mortality_cv or stock.changes.k_cv
    resampled = stock.resample_biology or fishery.resample_selectivity
    return bool(drawn or fitted or yearly or resampled or fishery.target_depletion is not None)


def simulate_variants(group: Sequence[Scenario], shared: SharedWork) -> Iterator[Trajectories]:
    """What `simulate` gives for each. Use each before taking the next."""
    first, count = group[0], group[0].world.replicates
    history = shared.history(first.world, range(count), frozenset(first.needs(0)), copies=len(group))
    return project(replace(first, procedure=side_by_side([each.procedure for each in group], count)), [history])

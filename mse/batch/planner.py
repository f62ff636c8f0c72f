"""Cutting the work that is left into tasks of about a second, from the speed measured so far.

Quick scenarios go in batches that share a history. A slow one is split by replicates. No cut changes a result.
"""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

from mse.batch.store import Store
from mse.batch.tasks import Outcome, Task
from mse.loop.scenario import Scenario
from procedures.rules.user import UserRule

TASK_SECONDS = 1.0
MOST_REPLICATE_YEARS = 4_000_000  # In one task, which bounds the memory of what it sends back.
MOST_IN_A_PIECE = 1_000_000  # History included. A piece is sent back whole, not as scores.
BUILT_IN_RATE = 4e-7  # Seconds a replicate-year: the first guess for a rule of ours with no estimator.
WORTH_SPLITTING = 1e-6  # A scenario that proves quicker than this runs whole, as storing pieces takes half as long.


@dataclass
class _Kind:
    """Scenarios that should take about as long for each replicate-year."""

    key: str
    rate: float | None
    waiting: deque[tuple[str, range]] = field(default_factory=deque)
    left: int = 0
    """Replicate-years not finished."""
    on_trial: bool = False
    shortest: float = math.inf
    """The least that a task has taken. Where that is long, pieces are made longer to spread the fixed cost."""


def _kind_of(scenario: Scenario) -> tuple[str, bool]:
    """A key, and whether the speed is unknown."""
    world, procedures = scenario.world, scenario.procedures
    which = [
        (each.rule if isinstance(each.rule, UserRule) else sorted(each.needs), each.estimator) for each in procedures
    ]
    size = scenario.mixed and (len(scenario.mixed.members), len(scenario.mixed.fleets))
    key = which, size, world.stock.model, world.management.advice_interval, scenario.keeps_details
    return repr(key), bool(size) or any(isinstance(each.rule, UserRule) or each.estimator for each in procedures)


class Planner:
    """Hands out tasks until every scenario has been handed out or dropped."""

    def __init__(self, scenarios: Mapping[str, Scenario], store: Store, rates: dict[str, float]) -> None:
        """`rates` are the speeds that earlier planners measured, and gain those of this one."""
        self._scenarios, self._kinds, self._rates = scenarios, dict[str, _Kind](), rates
        self._kind: dict[str, _Kind] = {}
        self.again: deque[Task] = deque()
        """Tasks to hand out once more."""
        order: dict[object, int] = {}

        def place(fingerprint: str) -> tuple[int, int]:
            world = scenarios[fingerprint].world
            return order.setdefault(world.model_key, len(order)), order.setdefault(world, len(order))

        for fingerprint in sorted(scenarios, key=place):
            scenario = scenarios[fingerprint]
            key, unknown = _kind_of(scenario)
            rate = rates.get(key, None if unknown else BUILT_IN_RATE)
            kind = self._kind[fingerprint] = self._kinds.setdefault(key, _Kind(key, rate))
            for gap in store.gaps(fingerprint, scenario.world.replicates):
                kind.waiting.append((fingerprint, gap))
                kind.left += self._size(fingerprint, gap)

    def _size(self, fingerprint: str, replicates: range | None) -> int:
        world = self._scenarios[fingerprint].world
        return (world.replicates if replicates is None else len(replicates)) * world.projection_years

    def seconds_left(self) -> float | None:
        """The work not yet finished, on one worker; None while some speed is unknown."""
        busy = [kind for kind in self._kinds.values() if kind.left > 0]
        if any(kind.rate is None for kind in busy):
            return None
        return sum((kind.rate or 0) * kind.left for kind in busy)

    def next_task(self, workers: int) -> Task | None:
        """The next task, or None if there is none until a running one ends."""
        if self.again:
            return self.again.popleft()
        kinds = [kind for kind in self._kinds.values() if kind.waiting]
        for kind in kinds:
            if kind.rate is None and not kind.on_trial:
                kind.on_trial, fingerprint = True, kind.waiting[0][0]
                return Task({fingerprint: self._scenarios[fingerprint]}, trial=True)
        timed = [kind for kind in kinds if kind.rate is not None]
        return self._cut(timed[0], workers) if timed else None

    def _cut(self, kind: _Kind, workers: int) -> Task:
        rate, (fingerprint, gap) = kind.rate or 0, kind.waiting.popleft()
        scenario, size = self._scenarios[fingerprint], self._size(fingerprint, gap)
        seconds = max(TASK_SECONDS, 3 * kind.shortest if kind.shortest < math.inf else 0)
        slow = size * rate > 1.5 * seconds and self._rates.get(kind.key, math.inf) > WORTH_SPLITTING
        if len(gap) < scenario.world.replicates or (slow and len(gap) >= 4):
            # Even counts, and never a lone replicate, whose sums NumPy would order differently.
            world, stocks = scenario.world, len(scenario.members)
            fitting = min(seconds / rate / world.projection_years, MOST_IN_A_PIECE / stocks / world.years)
            count = 2 * max(1, round(fitting / 2))
            count = len(gap) if len(gap) - count < 2 else count
            if gap[count:]:
                kind.waiting.appendleft((fingerprint, gap[count:]))
            return Task({fingerprint: scenario}, gap[:count])

        budget = min(TASK_SECONDS, (self.seconds_left() or TASK_SECONDS) / (2 * workers)) / rate
        budget = min(budget, MOST_REPLICATE_YEARS / (40 if scenario.keeps_details else 1) / len(scenario.members))
        batch = {fingerprint: scenario}
        while kind.waiting:
            fingerprint, gap = kind.waiting[0]
            size += self._size(fingerprint, gap)
            if size > budget or len(gap) < self._scenarios[fingerprint].world.replicates:
                break
            batch[kind.waiting.popleft()[0]] = self._scenarios[fingerprint]
        return Task(batch)

    def finished(self, task: Task, outcome: Outcome) -> None:
        """Learn from a task's speed, and drop what is left of the scenarios that failed in it."""
        kind = self._kind[next(iter(task.scenarios))]
        if outcome.replicate_years:
            kind.rate = self._rates[kind.key] = max(outcome.seconds / outcome.replicate_years, 1e-9)
            kind.shortest = min(kind.shortest, outcome.shortest)
        if task.trial:
            kind.on_trial = False
        else:
            kind.left -= sum(self._size(name, task.replicates) for name in task.scenarios)
        if outcome.failures:
            kind.left -= sum(self._size(*item) for item in kind.waiting if item[0] in outcome.failures)
            kind.waiting = deque(item for item in kind.waiting if item[0] not in outcome.failures)

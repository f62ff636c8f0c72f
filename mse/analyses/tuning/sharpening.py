"""A search's best is partly luck, and sits on the limit. So its last steps take more replicates, and a margin."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.analyses.evaluation import Evaluator
from mse.analyses.tuning.search import Point, crossing, ranked, within
from mse.analyses.tuning.trials import Search, add_trials, scores
from mse.experiment.scenarios import MAX_FITTED_REPLICATES
from mse.experiment.schema import MAX_REPLICATE_YEARS

MARGIN = 2.0
"""In standard errors. The check on fresh draws has as much error again, and is then passed about nine times in ten."""
MOST_GROWTH, ENOUGH_EVENTS = 8, 400
_ROUNDS, _YIELD_TOLERANCE = 4, 0.005
_NEAR_ENOUGH = 0.3
"""To the limit less its margin, in standard errors."""


def sharpen(evaluator: Evaluator, searches: Sequence[Search]) -> None:
    """Give each finished search that found anything its `sharper` one, all in step."""
    wanted, pairs = [], [(search, _successor(search)) for search in searches if not search.best().failure]
    for search, sharper in pairs:
        error = math.sqrt(search.aim.limit * (1 - search.aim.limit) / search.replicates)
        wanted += [(sharper, point) for point in dict.fromkeys(_best_within(search, step * error) for step in (1, -2))]
    for done in range(_ROUNDS + 1):
        if wanted:
            evaluator.say(f"  With more replicates: {sum(len(search.scenarios) for search, _ in wanted)} runs")
        add_trials(evaluator, wanted)
        wanted = [(sharper, point) for search, sharper in pairs for point in _next(search, sharper, done)]
    for search, sharper in pairs:
        search.sharper = sharper


def _successor(search: Search) -> Search:
    count, years = (
        search.replicates,
        max(each.world.years * len(each.members) for each in (search.scenarios | search.others).values()),
    )
    most = min(MOST_GROWTH * count, MAX_FITTED_REPLICATES, MAX_REPLICATE_YEARS // years)
    changes = {"replicates": max(count, min(most, math.ceil(ENOUGH_EVENTS / search.aim.limit)))}
    return replace(search, aim=replace(search.aim, margin=MARGIN), changes=changes, trials={})


def _best_within(search: Search, change: float) -> Point:
    trials = search.in_order()
    return trials[ranked(*scores(trials), search.aim.limit + change)[0]].point


def _next(search: Search, sharper: Search, done: int) -> list[Point]:
    """A safer point if none is safe; else one on the line from the best to the nearest that yields more."""
    best, limit = sharper.best(), sharper.aim.limit
    if not within(best.strain, limit):
        point = _best_within(search, -limit * min(1, 0.6 + 0.4 * done))
        return [point] * (point not in sharper.trials)
    if best.strain > limit - _NEAR_ENOUGH * math.sqrt(limit * (1 - limit) / sharper.replicates):
        return []
    richer = [
        each for each in sharper.in_order() if each.objective > best.objective + _YIELD_TOLERANCE * abs(best.objective)
    ]
    if not richer:
        point = _best_within(search, limit * 0.6)
        return [point] * (point not in sharper.trials)
    other = min(richer, key=lambda each: each.strain)
    share = crossing(max(best.strain, 0), other.strain, limit)
    point = tuple(
        parameter.value(float(np.interp(share, (0, 1), (parameter.position(one), parameter.position(two)))))
        for parameter, one, two in zip(sharper.parameters, best.point, other.point, strict=True)
    )
    return [point] * (point not in sharper.trials)

"""A tuned procedure's yield, as a share of MSY and in the unit of catch, and the same in resamples."""

from collections.abc import Sequence

import numpy as np

from fishmse_common.settings import Array
from mse.analyses.evaluation import Evaluator
from mse.analyses.monitoring.bootstrap import RESAMPLES, at_limit, resamples
from mse.analyses.tuning.scoring import combined_risk, risk_events
from mse.analyses.tuning.search import SCAN
from mse.analyses.tuning.trials import Search, Trial, add_trials

NEIGHBOURS = (-1 / 2, -1 / 4, -1 / 8, 1 / 8, 1 / 4, 1 / 2)  # In steps of the scan.


def try_neighbours(evaluator: Evaluator, searches: Sequence[Search]) -> None:
    """Try values on both sides of each best one, where resamples will find theirs."""
    wanted = []
    for search in searches:
        if search.succeeded():
            [parameter], [best] = search.parameters, search.best().point
            near = dict.fromkeys(parameter.value(parameter.position(best) + step / (SCAN - 1)) for step in NEIGHBOURS)
            wanted += [(search, (value,)) for value in near]
    add_trials(evaluator, wanted)


def replicate_yields(search: Search, trial: Trial) -> Array:
    """Mean yearly catch over the weighted models, [replicate, 2]: as a share of MSY, and in the unit of catch."""
    relative = np.array([run.replicates("yield_msy", search.aim.period) for run in trial.runs])
    msy = np.array([run.msy() for run in trial.runs])
    return np.column_stack([search.weights @ relative, search.weights @ (relative * msy)])


def resampled_yields(search: Search) -> Array:
    """Both yields of the procedure as tuned in each resample, [resample, 2]. Designs share their resamples."""
    aim, trials, count = search.aim, search.in_order(), search.replicates
    risks, yields = np.full((RESAMPLES, len(trials)), np.nan), np.full((RESAMPLES, len(trials), 2), np.nan)
    start = 0
    for counts in resamples(count, next(iter(search.scenarios.values())).world.seed):
        rows = slice(start, start := start + len(counts))
        for place, trial in enumerate(trials):
            if not trial.failure:
                events = (risk_events(run.below_blim(aim.period), aim.risk) for run in trial.runs)
                each = np.column_stack([(counts @ flags.T).max(axis=1) / count for flags in events])
                risks[rows, place] = combined_risk(each, search.weights, search.worst)
                yields[rows, place] = counts @ replicate_yields(search, trial) / count
    return at_limit(risks, yields, aim.limit, search.parameters[0].whole)
